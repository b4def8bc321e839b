//! A heap: the old blocks of one node of the heap tree, or of the whole program, in two generations.

use std::mem;

use super::{PageMap, Rank, Remembered, Run};

/// Pages that share a rank.
#[derive(Default)]
pub struct Pages {
    /// Of small blocks. A block may reach from one run into an adjacent one.
    pub small: Vec<Run>,
    /// One run for each large block.
    pub large: Vec<Run>,
    pub bytes: usize,
}

impl Pages {
    pub fn runs(&self) -> impl Iterator<Item = Run> {
        self.small.iter().chain(&self.large).copied()
    }

    pub fn add_small(&mut self, run: Run) {
        self.bytes += run.bytes();
        run.append_to(&mut self.small);
    }

    pub fn add_large(&mut self, run: Run) {
        self.bytes += run.bytes();
        self.large.push(run);
    }

    pub fn append(&mut self, mut other: Pages) {
        if other.small.len() + other.large.len() > self.small.len() + self.large.len() {
            mem::swap(self, &mut other);
        }
        other.small.into_iter().for_each(|run| self.add_small(run));
        other.large.into_iter().for_each(|run| self.add_large(run));
    }

    fn label(&self, map: &PageMap, rank: Rank) {
        self.runs().for_each(|run| map.set_rank(run, rank));
    }
}

#[derive(Default)]
pub struct Heap {
    /// That of the mature pages. The recent ones rank one higher.
    pub rank: Rank,
    /// What has survived a major collection of this heap.
    pub mature: Pages,
    /// What has come from nurseries and branches since the last one.
    pub recent: Pages,
    /// Slots that may point to pages of a higher rank than their own, as recorded by the tasks that used this
    /// heap: in its mature pages, or in shallower heaps. Some may have become recent by a merge.
    pub remembered: Remembered,
}

impl Heap {
    pub fn new(rank: Rank) -> Heap {
        Heap { rank, ..Heap::default() }
    }

    pub fn recent_rank(&self) -> Rank {
        self.rank.next()
    }

    pub fn bytes(&self) -> usize {
        self.mature.bytes + self.recent.bytes + self.remembered.bytes()
    }

    pub fn add_recent(&mut self, map: &PageMap, pages: Pages) {
        pages.label(map, self.recent_rank());
        self.recent.append(pages);
    }

    pub fn add_mature(&mut self, map: &PageMap, pages: Pages) {
        pages.label(map, self.rank);
        self.mature.append(pages);
    }

    /// All of the branch's heap becomes recent, since it may point to recent blocks of this one, and nothing has
    /// recorded where.
    pub fn take_in(&mut self, map: &PageMap, branch: Heap) {
        self.add_recent(map, branch.recent);
        self.add_recent(map, branch.mature);
        self.remembered.absorb(branch.remembered);
    }

    /// As `take_in`, for a heap with no other below it. Only the smaller of the two is relabelled, so a page changes
    /// its rank at most once for each doubling of its heap.
    pub fn merge(&mut self, map: &PageMap, mut branch: Heap) {
        if branch.recent.bytes > self.mature.bytes + self.recent.bytes {
            self.rank = branch.rank;
            self.mature.label(map, self.rank);
            mem::swap(&mut self.recent, &mut branch.recent);
        }
        self.take_in(map, branch);
    }
}
