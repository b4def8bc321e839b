//! Lock-free union-find with path halving; an edge that hooks one root under another is in the forest.

use crate::shared::command::Command;
use crate::shared::input::{Input, Pair};
use anyhow::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

fn root(parents: &[AtomicU32], mut v: u32) -> u32 {
    loop {
        let parent = parents[v as usize].load(Relaxed);
        let grandparent = parents[parent as usize].load(Relaxed);
        if grandparent == parent {
            return parent;
        }
        parents[v as usize].store(grandparent, Relaxed);
        v = grandparent;
    }
}

fn unite(parents: &[AtomicU32], Pair(mut u, mut v): Pair<u32>) -> bool {
    loop {
        (u, v) = (root(parents, u), root(parents, v));
        let (low, high) = (u.min(v), u.max(v));
        if u == v || parents[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok() {
            return u != v;
        }
    }
}

fn spanning_forest(vertices: u32, edges: &[Pair<u32>]) -> Vec<usize> {
    let parents: Vec<_> = (0..vertices).into_par_iter().map(AtomicU32::new).collect();
    let parent = |v: u32| parents[v as usize].load(Relaxed);
    edges.par_iter().positions(|&edge| parent(edge.0) != parent(edge.1) && unite(&parents, edge)).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let edges = Input::read(&command.operand)?.pairs::<u32>()?;
    let vertices = edges.par_iter().map(|edge| edge.0.max(edge.1) + 1).max().unwrap_or(0);
    command.write_ints(&command.timed(|| spanning_forest(vertices, &edges))?)
}
