//! The greedy maximal independent set, by rounds over a window of the lowest undecided vertices.

use crate::shared::{command::Command, graph::Graph};
use anyhow::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

const UNDECIDED: u8 = 2;
const MEMBER: u8 = 1;
const OUT: u8 = 0;

fn independent_set(graph: &Graph) -> Vec<u8> {
    let n = graph.vertices() as u32;
    let states: Vec<_> = (0..n).map(|_| AtomicU8::new(UNDECIDED)).collect();
    let state = |v: u32| &states[v as usize];
    let must_wait = |&v: &u32| {
        if state(v).load(Relaxed) != UNDECIDED {
            return false;
        }
        let neighbors = graph.neighbors(v);
        if neighbors.iter().any(|&u| u < v && state(u).load(Relaxed) != OUT) {
            return true;
        }
        neighbors.iter().filter(|&&u| u > v).for_each(|&u| state(u).store(OUT, Relaxed));
        state(v).store(MEMBER, Relaxed);
        false
    };
    let window = 32768 * rayon::current_num_threads();
    let (mut waiting, mut fresh) = (Vec::new(), 0..n);
    // Running the rounds inside the pool saves waking it for each.
    rayon::scope(|_| {
        while !waiting.is_empty() || !fresh.is_empty() {
            waiting.extend(fresh.by_ref().take(window - waiting.len()));
            waiting = waiting.par_iter().with_min_len(2048).copied().filter(must_wait).collect();
        }
    });
    states.into_iter().map(AtomicU8::into_inner).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let graph = Graph::read(&command.operand)?;
    command.write_ints(&command.timed(|| independent_set(&graph))?)
}
