//! Persistent red-black trees that share their subtrees through `Arc`.

use crate::shared::setup::random;
use rayon::prelude::*;
use std::cmp::Ordering;
use std::sync::Arc;

type Tree = Option<Arc<Node>>;

struct Node {
    red: bool,
    left: Tree,
    key: u64,
    right: Tree,
}

fn node(red: bool, left: Tree, key: u64, right: Tree) -> Tree {
    Some(Arc::new(Node { red, left, key, right }))
}

fn if_red(tree: &Tree) -> Option<&Node> {
    tree.as_deref().filter(|node| node.red)
}

fn rotated([a, b, c, d]: [&Tree; 4], [x, y, z]: [u64; 3]) -> Tree {
    node(true, node(false, a.clone(), x, b.clone()), y, node(false, c.clone(), z, d.clone()))
}

fn balance(red: bool, left: Tree, key: u64, right: Tree) -> Tree {
    if !red && let Some(child) = if_red(&left) {
        if let Some(low) = if_red(&child.left) {
            return rotated([&low.left, &low.right, &child.right, &right], [low.key, child.key, key]);
        }
        if let Some(mid) = if_red(&child.right) {
            return rotated([&child.left, &mid.left, &mid.right, &right], [child.key, mid.key, key]);
        }
    }
    if !red && let Some(child) = if_red(&right) {
        if let Some(mid) = if_red(&child.left) {
            return rotated([&left, &mid.left, &mid.right, &child.right], [key, mid.key, child.key]);
        }
        if let Some(high) = if_red(&child.right) {
            return rotated([&left, &child.left, &high.left, &high.right], [key, child.key, high.key]);
        }
    }
    node(red, left, key, right)
}

fn insert(key: u64, tree: &Tree) -> Tree {
    let Some(here) = tree else { return node(true, None, key, None) };
    match key.cmp(&here.key) {
        Ordering::Less => balance(here.red, insert(key, &here.left), here.key, here.right.clone()),
        Ordering::Greater => balance(here.red, here.left.clone(), here.key, insert(key, &here.right)),
        Ordering::Equal => tree.clone(),
    }
}

fn add(key: u64, tree: &Tree) -> Tree {
    let tree = insert(key, tree);
    match if_red(&tree) {
        Some(root) => node(false, root.left.clone(), root.key, root.right.clone()),
        None => tree,
    }
}

fn contains(mut tree: &Tree, key: u64) -> bool {
    while let Some(here) = tree.as_deref().filter(|here| here.key != key) {
        tree = if key < here.key { &here.left } else { &here.right };
    }
    tree.is_some()
}

pub fn main(size: u64) {
    let extend = |tree: Tree, version: u64| {
        (version * size..(version + 1) * size).fold(tree, |tree, i| add(random(i) % (16 * size), &tree))
    };
    let shared = extend(None, 0);
    let hits = |version| {
        let tree = extend(shared.clone(), version);
        (0..size).filter(|probe| contains(&tree, 16 * probe)).count()
    };
    println!("{}", (1..65u64).into_par_iter().map(hits).sum::<usize>());
}
