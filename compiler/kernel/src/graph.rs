//! The logical graph Δ, and reachability in it: R-Refl and R-Cons, with `root ≼ δ ≼ top`.

use dislang_core::{Precedes, Stamp};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(crate) struct Graph {
    successors: FxHashMap<Stamp, Vec<Stamp>>,
    /// The source of each edge, oldest first.
    assumed: Vec<Stamp>,
}

impl Graph {
    pub fn assume(&mut self, edge: Precedes) {
        self.successors.entry(edge.earlier).or_default().push(edge.later);
        self.assumed.push(edge.earlier);
    }

    pub fn edge_count(&self) -> usize {
        self.assumed.len()
    }

    /// Forgets all but the oldest `edge_count` edges.
    pub fn truncate(&mut self, edge_count: usize) {
        for earlier in self.assumed.drain(edge_count..) {
            let successors = self.successors.get_mut(&earlier).expect("the edge was assumed");
            successors.pop();
            if successors.is_empty() {
                self.successors.remove(&earlier);
            }
        }
    }

    pub fn precedes(&self, earlier: Stamp, later: Stamp) -> bool {
        let arrived = |stamp: Stamp| stamp == later || stamp == Stamp::Root;
        if arrived(earlier) || later == Stamp::Top {
            return true;
        }
        let mut seen = FxHashSet::default();
        let mut pending = vec![Stamp::Top, earlier];
        while let Some(stamp) = pending.pop() {
            // The newest edges come first, since most questions are about the innermost function.
            for &next in self.successors.get(&stamp).into_iter().flatten().rev() {
                if arrived(next) {
                    return true;
                }
                if seen.insert(next) {
                    pending.push(next);
                }
            }
        }
        false
    }

    /// Timestamps that precede each other are interchangeable.
    pub fn equivalent(&self, a: Stamp, b: Stamp) -> bool {
        self.precedes(a, b) && self.precedes(b, a)
    }
}
