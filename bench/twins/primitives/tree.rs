//! Persistent weight-balanced trees, with parallel operations by splitting and joining, as in `ordered_tree.dl`.

use std::cmp::Ordering;
use std::sync::Arc;

pub trait Value: Copy + Send + Sync {}
impl<V: Copy + Send + Sync> Value for V {}

pub type Tree<V> = Option<Arc<Node<V>>>;

pub struct Node<V> {
    left: Tree<V>,
    entry: (i64, V),
    right: Tree<V>,
    size: usize,
}

pub fn size<V>(tree: &Tree<V>) -> usize {
    tree.as_ref().map_or(0, |node| node.size)
}

fn fork<A: Send, B: Send>(size: usize, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    if size > 1024 { rayon::join(a, b) } else { (a(), b()) }
}

fn node<V>(left: Tree<V>, entry: (i64, V), right: Tree<V>) -> Tree<V> {
    Some(Arc::new(Node { size: size(&left) + size(&right) + 1, left, entry, right }))
}

/// A node that has no other owner gives up its subtrees without touching their counts.
fn open<V: Value>(tree: Tree<V>) -> (Tree<V>, (i64, V), Tree<V>) {
    match Arc::try_unwrap(tree.expect("it is not empty")) {
        Ok(own) => (own.left, own.entry, own.right),
        Err(shared) => (shared.left.clone(), shared.entry, shared.right.clone()),
    }
}

fn outweighs(m: usize, n: usize) -> bool {
    m > 3 * n + 2
}

fn needs_one_rotation(light: usize, inner: usize, outer: usize) -> bool {
    let are_alike = |m, n| !outweighs(m, n) && !outweighs(n, m);
    inner == 0 || are_alike(light, inner) && are_alike(light + inner + 1, outer)
}

fn balanced<V: Value>(left: Tree<V>, entry: (i64, V), right: Tree<V>) -> Tree<V> {
    if outweighs(size(&right), size(&left)) {
        let (inner, top, outer) = open(right);
        if needs_one_rotation(size(&left), size(&inner), size(&outer)) {
            return node(node(left, entry, inner), top, outer);
        }
        let (a, middle, b) = open(inner);
        node(node(left, entry, a), middle, node(b, top, outer))
    } else if outweighs(size(&left), size(&right)) {
        let (outer, top, inner) = open(left);
        if needs_one_rotation(size(&right), size(&inner), size(&outer)) {
            return node(outer, top, node(inner, entry, right));
        }
        let (a, middle, b) = open(inner);
        node(node(outer, top, a), middle, node(b, entry, right))
    } else {
        node(left, entry, right)
    }
}

fn join<V: Value>(left: Tree<V>, entry: (i64, V), right: Tree<V>) -> Tree<V> {
    if outweighs(size(&left), size(&right)) {
        let (a, top, b) = open(left);
        balanced(a, top, join(b, entry, right))
    } else if outweighs(size(&right), size(&left)) {
        let (a, top, b) = open(right);
        balanced(join(left, entry, a), top, b)
    } else {
        node(left, entry, right)
    }
}

fn without_least<V: Value>(tree: Tree<V>) -> ((i64, V), Tree<V>) {
    let (left, entry, right) = open(tree);
    if left.is_none() {
        return (entry, right);
    }
    let (least, rest) = without_least(left);
    (least, balanced(rest, entry, right))
}

fn join_if<V: Value>(left: Tree<V>, entry: Option<(i64, V)>, right: Tree<V>) -> Tree<V> {
    match entry {
        Some(entry) => join(left, entry, right),
        None if left.is_none() || right.is_none() => left.or(right),
        None => {
            let (least, rest) = without_least(right);
            join(left, least, rest)
        }
    }
}

fn split<V: Value>(tree: Tree<V>, key: i64) -> (Tree<V>, bool, Tree<V>) {
    if tree.is_none() {
        return (None, false, None);
    }
    let (left, entry, right) = open(tree);
    match key.cmp(&entry.0) {
        Ordering::Equal => (left, true, right),
        Ordering::Less => {
            let (below, is_found, above) = split(left, key);
            (below, is_found, join(above, entry, right))
        }
        Ordering::Greater => {
            let (below, is_found, above) = split(right, key);
            (join(left, entry, below), is_found, above)
        }
    }
}

/// Which keys stay: those in only the first tree, in both, and in only the second.
pub fn combine<const FIRST: bool, const BOTH: bool, const SECOND: bool>(
    a: &Tree<()>,
    b: Tree<()>,
) -> Tree<()> {
    let Some(root) = a else { return b.filter(|_| SECOND) };
    if b.is_none() {
        return if FIRST { a.clone() } else { None };
    }
    let (below, is_found, above) = split(b, root.entry.0);
    let over = combine::<FIRST, BOTH, SECOND>;
    let (left, right) = fork(root.size, || over(&root.left, below), || over(&root.right, above));
    join_if(left, (if is_found { BOTH } else { FIRST }).then_some(root.entry), right)
}

pub fn of_sorted<V: Value>(entries: &[(i64, V)]) -> Tree<V> {
    let (mid, size) = (entries.len() / 2, entries.len());
    let &entry = entries.get(mid)?;
    let (left, right) = fork(size, || of_sorted(&entries[..mid]), || of_sorted(&entries[mid + 1..]));
    node(left, entry, right)
}

pub fn filter<V: Value>(tree: &Tree<V>, keep: &(impl Fn(&(i64, V)) -> bool + Sync)) -> Tree<V> {
    let root = tree.as_ref()?;
    let (left, right) = fork(root.size, || filter(&root.left, keep), || filter(&root.right, keep));
    join_if(left, Some(root.entry).filter(keep), right)
}

pub fn map<V: Value>(tree: &Tree<V>, f: &(impl Fn(V) -> V + Sync)) -> Tree<V> {
    let root = tree.as_ref()?;
    let (left, right) = fork(root.size, || map(&root.left, f), || map(&root.right, f));
    Some(Arc::new(Node { left, entry: (root.entry.0, f(root.entry.1)), right, size: root.size }))
}

pub fn sum<V: Value>(tree: &Tree<V>, term: &(impl Fn((i64, V)) -> i64 + Sync)) -> i64 {
    let Some(root) = tree else { return 0 };
    let (left, right) = fork(root.size, || sum(&root.left, term), || sum(&root.right, term));
    left + term(root.entry) + right
}

pub fn write<V: Value>(tree: &Tree<V>, item: &(impl Fn((i64, V)) -> i64 + Sync), target: &mut [i64]) {
    let Some(root) = tree else { return };
    let (low, high) = target.split_at_mut(size(&root.left));
    high[0] = item(root.entry);
    fork(root.size, || write(&root.left, item, low), || write(&root.right, item, &mut high[1..]));
}
