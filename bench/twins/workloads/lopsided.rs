//! One task keeps and revises a forest of boxed trees, while the other builds and drops them.

use crate::shared::setup::{mix, random};

enum Tree {
    Leaf(u64),
    Node(Box<[Tree; 2]>),
}

fn build(depth: u32, x: u64) -> Tree {
    match depth {
        0 => Tree::Leaf(x),
        _ => Tree::Node(Box::new([build(depth - 1, 2 * x), build(depth - 1, 2 * x + 1)])),
    }
}

fn sum(tree: &Tree) -> u64 {
    match tree {
        Tree::Leaf(x) => *x,
        Tree::Node(halves) => sum(&halves[0]) + sum(&halves[1]),
    }
}

fn keeper(size: u64) -> u64 {
    let mut forest: Vec<Tree> = (0..size).map(|i| build(8, i)).collect();
    for step in 0..6 * size {
        forest[(random(step) % size) as usize] = build(8, step);
    }
    // The process is about to end, and the `.dl` program frees nothing at exit either.
    forest.leak().iter().map(sum).fold(0, mix)
}

pub fn main(size: u64) {
    let waster = || (0..12 * size).map(|step| sum(&build(8, step))).fold(0, mix);
    let (kept, wasted) = rayon::join(|| keeper(size), waster);
    println!("{kept} {wasted}");
}
