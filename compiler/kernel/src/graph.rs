//! The logical graph Δ, and reachability in it: R-Refl and R-Cons, with `root ≼ δ ≼ top`.

use std::collections::hash_map::Entry;

use dislang_core::{Precedes, Stamp};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(crate) struct Graph {
    successors: FxHashMap<Stamp, Vec<Stamp>>,
    /// The source of each edge, oldest first.
    assumed: Vec<Stamp>,
    /// The running timestamps of the enclosing functions, outermost first, and the index of each.
    /// They only save a search from walking down a deep nest of closures.
    nest: Vec<Level>,
    levels: FxHashMap<Stamp, usize>,
}

struct Level {
    runs_at: Stamp,
    /// From this level to the present one, there is an edge from each to the next.
    chained_from: usize,
    /// The index of the edge that led here.
    edge: usize,
}

impl Graph {
    pub fn assume(&mut self, edge: Precedes) {
        self.successors.entry(edge.earlier).or_default().push(edge.later);
        self.assumed.push(edge.earlier);
    }

    /// Assumes that a closure's timestamp precedes the one at which it runs.
    pub fn enter(&mut self, own: Stamp, runs_at: Stamp) {
        if let Entry::Vacant(level) = self.levels.entry(runs_at) {
            let outer = self.nest.last().filter(|outer| outer.runs_at == own);
            let chained_from = outer.map_or(self.nest.len(), |outer| outer.chained_from);
            level.insert(self.nest.len());
            self.nest.push(Level { runs_at, chained_from, edge: self.assumed.len() });
        }
        self.assume(Precedes { earlier: own, later: runs_at });
    }

    pub fn edge_count(&self) -> usize {
        self.assumed.len()
    }

    /// Forgets all but the oldest `edge_count` edges.
    pub fn truncate(&mut self, edge_count: usize) {
        while let Some(level) = self.nest.pop_if(|level| level.edge >= edge_count) {
            self.levels.remove(&level.runs_at);
        }
        for earlier in self.assumed.drain(edge_count..) {
            let successors = self.successors.get_mut(&earlier).expect("the edge was assumed");
            successors.pop();
            if successors.is_empty() {
                self.successors.remove(&earlier);
            }
        }
    }

    pub fn precedes(&self, earlier: Stamp, later: Stamp) -> bool {
        let chain = self.levels.get(&later).map_or(0..0, |&level| self.nest[level].chained_from..level);
        let in_chain = |stamp: Stamp| self.levels.get(&stamp).is_some_and(|level| chain.contains(level));
        let arrived = |stamp: Stamp| stamp == later || stamp == Stamp::Root || in_chain(stamp);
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

#[cfg(test)]
mod tests {
    use dislang_core::StampVar;

    use super::*;

    #[test]
    fn the_nest_changes_no_answer() {
        let variables = (0..6).map(|index| Stamp::Var(StampVar::from_u32(index)));
        let stamps: Vec<_> = variables.chain([Stamp::Root, Stamp::Top]).collect();
        let mut random = fastrand::Rng::with_seed(1);
        let (mut nested, mut plain, mut now) = (Graph::default(), Graph::default(), Stamp::Root);
        for _ in 0..5_000 {
            let [other, later] = [(); 2].map(|()| stamps[random.usize(..stamps.len())]);
            let earlier = if random.bool() { now } else { other };
            plain.assume(Precedes { earlier, later });
            if random.u8(..4) == 0 {
                nested.assume(Precedes { earlier, later });
            } else {
                nested.enter(earlier, later);
                now = later;
            }
            if random.u8(..3) == 0 {
                let kept = random.usize(..plain.edge_count());
                nested.truncate(kept);
                plain.truncate(kept);
            }
            for (&a, &b) in stamps.iter().flat_map(|a| stamps.iter().map(move |b| (a, b))) {
                assert_eq!(nested.precedes(a, b), plain.precedes(a, b));
            }
        }
    }
}
