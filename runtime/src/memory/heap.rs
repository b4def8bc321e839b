//! A heap: the old blocks of one node of the heap tree, or of the whole program.

use std::mem;

use super::{PageMap, Rank, Remembered, Run};

#[derive(Default)]
pub struct Heap {
    pub rank: Rank,
    /// Pages of small blocks. A block may reach from one run into an adjacent one.
    pub small: Vec<Run>,
    /// One run for each large block.
    pub large: Vec<Run>,
    page_bytes: usize,
    /// Slots in shallower heaps that may point to deeper ones, as recorded by the tasks that used
    /// this heap. There may be repeats, and slots that have since become part of this heap.
    pub down_pointers: Remembered,
    pub examined: Examined,
    /// Growth that the heap's ancestors can afford it, however little it holds.
    pub inherited_allowance: usize,
}

/// What the last major collection of a heap found.
#[derive(Clone, Copy, Default)]
pub struct Examined {
    /// The heap's size afterwards.
    pub retained: usize,
    /// The bytes of blocks and frames that it had to read.
    pub cost: usize,
}

impl Heap {
    pub fn new(rank: Rank, inherited_allowance: usize) -> Heap {
        Heap { rank, inherited_allowance, ..Heap::default() }
    }

    pub fn bytes(&self) -> usize {
        self.page_bytes + self.down_pointers.bytes()
    }

    pub fn runs(&self) -> impl Iterator<Item = Run> {
        self.small.iter().chain(&self.large).copied()
    }

    pub fn add_small(&mut self, map: &PageMap, run: Run) {
        map.set_rank(run, self.rank);
        self.page_bytes += run.bytes();
        run.append_to(&mut self.small);
    }

    pub fn add_large(&mut self, map: &PageMap, run: Run) {
        map.set_rank(run, self.rank);
        self.page_bytes += run.bytes();
        self.large.push(run);
    }

    /// Gives up the small and the large runs.
    pub fn take_runs(&mut self) -> (Vec<Run>, Vec<Run>) {
        self.page_bytes = 0;
        (mem::take(&mut self.small), mem::take(&mut self.large))
    }

    /// Takes in the heap of a branch. Only the smaller of the two is relabelled, so a page changes
    /// its rank at most once for each doubling of its heap.
    pub fn merge(&mut self, map: &PageMap, mut branch: Heap) {
        if branch.page_bytes > self.page_bytes {
            mem::swap(&mut self.rank, &mut branch.rank);
            mem::swap(&mut self.small, &mut branch.small);
            mem::swap(&mut self.large, &mut branch.large);
            mem::swap(&mut self.page_bytes, &mut branch.page_bytes);
        }
        branch.small.iter().for_each(|&run| self.add_small(map, run));
        branch.large.iter().for_each(|&run| self.add_large(map, run));
        self.down_pointers.absorb(branch.down_pointers);
        // Not the sum: a parent that drops what its children made would then never be collected.
        self.examined.retained = self.examined.retained.max(branch.examined.retained);
        self.examined.cost = self.examined.cost.max(branch.examined.cost);
    }
}
