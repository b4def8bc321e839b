//! A persistent tree, an eighth of which is rebuilt in each round.

use std::sync::Arc;

/// Subtrees below this depth are made and read by one thread.
const PARALLEL_DEPTH: usize = 6;

enum Tree {
    Tip(String),
    Quad([Arc<Tree>; 4]),
}

fn four<T: Send>(depth: usize, make: impl Fn(usize) -> T + Sync) -> [T; 4] {
    if depth >= PARALLEL_DEPTH {
        return std::array::from_fn(make);
    }
    let ((a, b), (c, d)) =
        rayon::join(|| rayon::join(|| make(0), || make(1)), || rayon::join(|| make(2), || make(3)));
    [a, b, c, d]
}

fn grow(depth: usize, height: usize, seed: usize) -> Arc<Tree> {
    Arc::new(match height {
        0 => Tree::Tip((seed & 1023).to_string()),
        _ => Tree::Quad(four(depth, |k| grow(depth + 1, height - 1, 4 * seed + k))),
    })
}

fn renew(round: usize, depth: usize, tree: &Tree) -> Arc<Tree> {
    let is_kept = |k: usize| (depth == 4 && k != round & 3) || (depth == 5 && k & 1 == (round >> 2) & 1);
    Arc::new(match tree {
        Tree::Tip(text) => Tree::Tip(((text.len() + round) & 1023).to_string()),
        Tree::Quad(children) => Tree::Quad(four(depth, |k| {
            if is_kept(k) { children[k].clone() } else { renew(round, depth + 1, &children[k]) }
        })),
    })
}

fn letters(depth: usize, tree: &Tree) -> usize {
    match tree {
        Tree::Tip(text) => text.len(),
        Tree::Quad(children) => four(depth, |k| letters(depth + 1, &children[k])).iter().sum(),
    }
}

/// Frees in parallel what no other version shares.
fn release(depth: usize, tree: Arc<Tree>) {
    if let Some(Tree::Quad([a, b, c, d])) = Arc::into_inner(tree).filter(|_| depth < PARALLEL_DEPTH) {
        let both = |x, y| rayon::join(|| release(depth + 1, x), || release(depth + 1, y));
        rayon::join(|| both(a, b), || both(c, d));
    }
}

pub fn main(height: usize) {
    let mut tree = grow(0, height, 0);
    for round in 1..=60 {
        let renewed = renew(round, 0, &tree);
        release(0, std::mem::replace(&mut tree, renewed));
    }
    println!("{}", letters(0, &tree));
    // The `.dl` program frees nothing at exit either.
    std::mem::forget(tree);
}
