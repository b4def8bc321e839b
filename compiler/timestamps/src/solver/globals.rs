//! The limits of closures that top-level values and exceptions hold. They are the only unknowns that
//! outlive an item, and each ends as ⊤ unless something ties it to the root.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::Graph;
use crate::blame::Blame;
use crate::stamps::{Edge, Node, Nodes, Role};

/// Up to this many, a scheme names the limits themselves, so that errors can name the call that leads to one.
const MOST_NAMED: usize = 8;

/// Where a timestamp of a top-level function's `graph` precedes many global limits, it gets a single
/// new one that precedes them all, by constraints added to `outside`. Otherwise each function of a
/// chain would list the limits of all that it calls.
pub(crate) fn gather_global_limits(
    graph: Vec<Edge>,
    nodes: &mut Nodes,
    outside: &mut Vec<Edge>,
) -> Vec<Edge> {
    let mut gathered = Vec::new();
    for leaving in graph.chunk_by(|a, b| a.from == b.from) {
        let (global, others): (Vec<_>, Vec<_>) =
            leaving.iter().cloned().partition(|edge| nodes.is_limit(edge.to) && nodes.level(edge.to) == 0);
        if global.len() <= MOST_NAMED {
            gathered.extend_from_slice(leaving);
            continue;
        }
        let least = nodes.add(Role::Limit, 0);
        gathered.extend(others.into_iter().chain([Edge::new(leaving[0].from, least, Blame::default())]));
        outside.extend(global.into_iter().map(|edge| Edge::new(least, edge.to, edge.blame)));
    }
    gathered
}

#[derive(Default)]
pub(crate) struct Globals {
    graph: Graph,
    /// How ⊤ reaches a limit.
    called_late: FxHashMap<Node, Blame>,
}

impl Globals {
    /// Adds a constraint, and gives the paths from ⊤ to the root that it completes.
    pub fn add(&mut self, edge: &Edge) -> Vec<Blame> {
        self.graph.add(edge.clone());
        let start = if edge.from == Node::TOP {
            Some(Blame::default())
        } else {
            self.called_late.get(&edge.from).copied()
        };
        let mut pending: Vec<_> = start.map(|path| (edge.to, path.then(edge.blame))).into_iter().collect();
        let mut entangled = Vec::new();
        while let Some((node, path)) = pending.pop() {
            if node == Node::ROOT {
                entangled.push(path);
            } else if let Entry::Vacant(entry) = self.called_late.entry(node) {
                entry.insert(path);
                pending.extend(self.graph.leaving(node).map(|edge| (edge.to, path.then(edge.blame))));
            }
        }
        entangled
    }

    pub fn solve(self, nodes: &mut Nodes) {
        let mut tied = vec![Node::ROOT];
        while let Some(node) = tied.pop() {
            for edge in self.graph.entering(node) {
                if edge.from != Node::TOP && nodes.resolve(edge.from) == edge.from {
                    nodes.assign(edge.from, Node::ROOT);
                    tied.push(edge.from);
                }
            }
        }
        for limit in Node::range(Node::TOP..nodes.next()).skip(1) {
            if nodes.is_limit(limit) && nodes.level(limit) == 0 && nodes.resolve(limit) == limit {
                nodes.assign(limit, Node::TOP);
            }
        }
    }
}
