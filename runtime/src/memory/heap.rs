//! A heap: the old blocks of one node of the heap tree, or of the whole program, in two generations.

use std::mem;

use super::{Moment, PageMap, Rank, Remembered, Run, Strata};

/// Pages that share a rank.
#[derive(Default)]
pub struct Pages {
    /// Of small blocks. A block may reach from one run into an adjacent one.
    pub small: Vec<Run>,
    /// One run for each large block.
    pub large: Vec<Run>,
    pub bytes: usize,
    pub large_bytes: usize,
}

impl Pages {
    pub fn of_small(run: Run) -> Pages {
        let mut pages = Pages::default();
        pages.add_small(run);
        pages
    }

    pub fn of_large(run: Run) -> Pages {
        let mut pages = Pages::default();
        pages.add_large(run);
        pages
    }

    pub fn runs(&self) -> impl Iterator<Item = Run> {
        self.small.iter().chain(&self.large).copied()
    }

    pub fn add_small(&mut self, run: Run) {
        self.bytes += run.bytes();
        run.append_to(&mut self.small);
    }

    pub fn add_large(&mut self, run: Run) {
        self.bytes += run.bytes();
        self.large_bytes += run.bytes();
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
    pub recent: Strata,
    /// When the last one was.
    pub collected_at: Moment,
    /// Slots that may point to pages of a higher rank than their own, as recorded by the tasks that used this
    /// heap: in its mature pages, or in shallower heaps.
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

    pub fn add_recent(&mut self, map: &PageMap, since: Moment, pages: Pages) {
        pages.label(map, self.recent_rank());
        self.recent.push(since, pages);
    }

    pub fn add_mature(&mut self, map: &PageMap, pages: Pages) {
        pages.label(map, self.rank);
        self.mature.append(pages);
    }

    /// All of the branch's heap becomes recent, since it may point to recent blocks of this one, and nothing has
    /// recorded where. The branch began at `since`.
    pub fn take_in(&mut self, map: &PageMap, since: Moment, mut branch: Heap) {
        self.add_recent(map, since, branch.recent.take_all());
        self.add_recent(map, since, branch.mature);
        branch.remembered.retain(|group| map.rank(group) < self.recent_rank());
        self.remembered.absorb(branch.remembered);
    }

    /// As `take_in`, for a heap with no other below it. Only the smaller of the two is relabelled, so a page changes
    /// its rank at most once for each doubling of its heap.
    pub fn merge(&mut self, map: &PageMap, since: Moment, mut branch: Heap) {
        if branch.recent.bytes > self.mature.bytes + self.recent.bytes {
            self.rank = branch.rank;
            self.mature.label(map, self.rank);
            self.recent.runs().for_each(|run| map.set_rank(run, self.recent_rank()));
            self.recent.push(since, branch.recent.take_all());
        }
        self.take_in(map, since, branch);
    }
}
