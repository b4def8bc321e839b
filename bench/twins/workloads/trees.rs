//! The paper's `build` and `selectmap`: `Box` for trees with one owner, `Arc` for shared ones.
//! A leaf lies inline in its parent's block.

use crate::shared::setup::{mix, random};
use rayon::prelude::*;
use std::sync::Arc;

/// Subtrees of at most this depth are handled sequentially.
const CUTOFF: u32 = 12;

fn fork<T: Send>(depth: u32, left: impl FnOnce() -> T + Send, right: impl FnOnce() -> T + Send) -> [T; 2] {
    if depth <= CUTOFF { [left(), right()] } else { rayon::join(left, right).into() }
}

enum Owned {
    Leaf(u64),
    Node(Box<[Owned; 2]>),
}

impl Owned {
    fn build(depth: u32, first: u64) -> Owned {
        let Some(below) = depth.checked_sub(1) else { return Owned::Leaf(first) };
        let half = |first| move || Owned::build(below, first);
        Owned::Node(Box::new(fork(depth, half(first), half(first + (1 << below)))))
    }

    fn sum(&self, depth: u32) -> u64 {
        match self {
            Owned::Leaf(x) => *x,
            Owned::Node(halves) => {
                fork(depth, || halves[0].sum(depth - 1), || halves[1].sum(depth - 1)).iter().sum()
            }
        }
    }
}

pub fn build_many(depth: u32) {
    let kept = Owned::build(depth, 0);
    let checksum = (0..8).map(|step| depth.saturating_sub(2 * step)).fold(0, |checksum, small| {
        let trees = (0..2u64 << (depth - small)).into_par_iter();
        mix(checksum, trees.map(|i| Owned::build(small, i).sum(small)).sum())
    });
    println!("{checksum} {}", kept.sum(depth));
    // The process is about to end, and the `.dl` program frees nothing at exit either.
    std::mem::forget(kept);
}

#[derive(Clone)]
enum Shared {
    Leaf(u64),
    Node(Arc<[Shared; 2]>),
}

impl Shared {
    fn build(depth: u32, first: u64) -> Shared {
        if depth == 0 {
            return Shared::Leaf(first);
        }
        let half = |side: u64| Shared::build(depth - 1, first + (side << (depth - 1)));
        Shared::Node(Arc::new(fork(depth, || half(0), || half(1))))
    }

    fn sum(&self, depth: u32) -> u64 {
        match self {
            Shared::Leaf(x) => *x,
            Shared::Node(pair) => {
                fork(depth, || pair[0].sum(depth - 1), || pair[1].sum(depth - 1)).iter().sum()
            }
        }
    }

    /// `None` if nothing changes, which spares the reference counts of untouched subtrees.
    fn selectmap(&self, depth: u32, change: &(impl Fn(u64) -> Option<u64> + Sync)) -> Option<Shared> {
        match self {
            Shared::Leaf(x) => change(*x).map(Shared::Leaf),
            Shared::Node(pair) => {
                let half = |side: usize| pair[side].selectmap(depth - 1, change);
                match fork(depth, || half(0), || half(1)) {
                    [None, None] => None,
                    [left, right] => Some(Shared::Node(Arc::new([
                        left.unwrap_or_else(|| pair[0].clone()),
                        right.unwrap_or_else(|| pair[1].clone()),
                    ]))),
                }
            }
        }
    }
}

pub fn revise(depth: u32) {
    let original = Shared::build(depth, 0);
    let revised = (0..16).fold(original.clone(), |tree, round| {
        let change = |x| (random(x + round) & ((2 << (round % 4)) - 1) == 0).then_some(x + round);
        tree.selectmap(depth, &change).unwrap_or(tree)
    });
    println!("{} {}", original.sum(depth), revised.sum(depth));
    std::mem::forget((original, revised));
}
