//! Frontier search; a vertex joins the next frontier through whichever task first claims it.

use crate::shared::{command::Command, graph::Graph, radix};
use anyhow::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

fn bfs(graph: &Graph, source: u32) -> Vec<i32> {
    let parents: Vec<_> = (0..graph.vertices()).into_par_iter().map(|_| AtomicI32::new(-1)).collect();
    let Some(root) = parents.get(source as usize) else { return Vec::new() };
    root.store(source as i32, Relaxed);
    let expand = |block: &[u32]| {
        let mut claimed = Vec::new();
        for &parent in block {
            for &v in graph.neighbors(parent) {
                let slot = &parents[v as usize];
                if slot.load(Relaxed) == -1
                    && slot.compare_exchange(-1, parent as i32, Relaxed, Relaxed).is_ok()
                {
                    claimed.push(v);
                }
            }
        }
        claimed
    };
    let mut frontier = vec![source];
    while !frontier.is_empty() {
        frontier = frontier.par_chunks(256).map(expand).collect::<Vec<_>>().concat();
        frontier = radix::sort(|&v| v.into(), &frontier);
    }
    parents.into_iter().map(AtomicI32::into_inner).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let graph = Graph::read(&command.operand)?;
    let source = command.flag("-src")?.unwrap_or(0);
    command.write_ints(&command.timed(|| bfs(&graph, source))?)
}
