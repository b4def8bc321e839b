//! Percolation on a grid, with a concurrent union-find.

use crate::shared::setup::random;
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn find(parents: &[AtomicUsize], mut v: usize) -> usize {
    loop {
        let parent = parents[v].load(Relaxed);
        if parent == v {
            return v;
        }
        let grandparent = parents[parent].load(Relaxed);
        if grandparent != parent {
            parents[v].store(grandparent, Relaxed);
        }
        v = grandparent;
    }
}

fn union(parents: &[AtomicUsize], mut a: usize, mut b: usize) {
    loop {
        (a, b) = (find(parents, a), find(parents, b));
        if a == b || parents[a.max(b)].compare_exchange(a.max(b), a.min(b), Relaxed, Relaxed).is_ok() {
            return;
        }
    }
}

fn regions(side: usize, percent: u64) -> usize {
    let cells = || (0..side * side).into_par_iter();
    let parents: Vec<_> = cells().map(AtomicUsize::new).collect();
    let is_open = |bond: usize| random(bond as u64) % 100 < percent;
    cells().for_each(|v| {
        if v % side > 0 && is_open(2 * v) {
            union(&parents, v, v - 1);
        }
        if v >= side && is_open(2 * v + 1) {
            union(&parents, v, v - side);
        }
    });
    cells().filter(|&v| parents[v].load(Relaxed) == v).count()
}

pub fn main(side: usize) {
    for percent in [30, 40, 50, 60, 70] {
        println!("{percent} {}", regions(side, percent));
    }
}
