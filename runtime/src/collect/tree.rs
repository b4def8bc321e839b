//! The heap tree of the local collector.
//!
//! Publishing a fork seals the task's heap in a `Node`, and each branch gets a new `Leaf` under it.
//! Once one branch has ended, nobody but the other can reach the sealed heap, so that one *absorbs*
//! it without waiting for the join. Garbage therefore stays sealed only while both branches run.

use std::mem;
use std::sync::{Mutex, MutexGuard};

use super::policy;
use crate::memory::{Heap, Rank};
use crate::protocol::Latch;
use crate::runtime::runtime;
use crate::schedule::JobRef;
use crate::system::Lock;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// Leads up to a job's node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Edge {
    pub job: JobRef,
    pub side: Side,
}

/// A heap and its place in the tree.
#[derive(Default)]
pub struct Leaf {
    pub heap: Heap,
    /// None for the root.
    pub above: Option<Edge>,
}

/// The latches decide who may take a heap, so but for the verifier no lock here is ever contended.
#[derive(Default)]
pub struct Node {
    sealed: Mutex<Leaf>,
    branch_rank: Rank,
    branch_allowance: usize,
    left: Mutex<Leaf>,
    is_left_done: Latch,
    /// The job's own latch guards this.
    right: Mutex<Leaf>,
}

fn take(leaf: &Mutex<Leaf>) -> Leaf {
    mem::take(&mut leaf.hold())
}

impl Node {
    pub fn sealing(leaf: Leaf) -> Node {
        let (branch_rank, branch_allowance) =
            (leaf.heap.rank.deeper(), policy::allowance_for_branches(&leaf.heap));
        Node { sealed: Mutex::new(leaf), branch_rank, branch_allowance, ..Node::default() }
    }

    pub fn sealed(&self) -> MutexGuard<'_, Leaf> {
        self.sealed.hold()
    }

    /// From now until the job is done, the owner touches neither its heap nor its task.
    pub fn finish_left(&self, leaf: Leaf) {
        *self.left.hold() = leaf;
        self.is_left_done.set();
    }

    pub fn finish_right(&self, leaf: Leaf) {
        *self.right.hold() = leaf;
    }
}

impl Leaf {
    fn under(job: JobRef, side: Side) -> Leaf {
        Leaf {
            heap: Heap::new(job.node.branch_rank, job.node.branch_allowance),
            above: Some(Edge { job, side }),
        }
    }

    pub fn left_of(job: JobRef) -> Leaf {
        Leaf::under(job, Side::Left)
    }

    pub fn for_task(job: Option<JobRef>) -> Leaf {
        job.map_or(Leaf { heap: Heap::new(Rank::ROOT, 0), above: None }, |job| Leaf::under(job, Side::Right))
    }

    /// The lowest rank that the heap may have. Merging can leave it with a higher one.
    pub fn lowest_rank(&self) -> Rank {
        self.above.map_or(Rank::ROOT, |edge| edge.job.node.branch_rank)
    }

    /// Takes in every node above whose other branch has ended.
    pub fn absorb(&mut self) {
        let map = &runtime().map;
        while let Some(Edge { job, side }) = self.above {
            let other = match side {
                Side::Left if job.done.is_set() => &job.node.right,
                Side::Right if job.node.is_left_done.is_set() => &job.node.left,
                _ => return,
            };
            let own = mem::replace(self, take(&job.node.sealed));
            self.heap.merge(map, own.heap);
            self.heap.merge(map, take(other).heap);
        }
        // Nothing is shallower than the root.
        self.heap.down_pointers = Default::default();
    }

    /// Makes this the heap of the job's owner after the join.
    pub fn join(&mut self, job: JobRef, has_finished_left: bool) {
        if has_finished_left {
            // It is a leaf under the node, or it has absorbed the node and the left branch's heap.
            *self = take(&job.node.right);
        }
        self.absorb();
    }
}
