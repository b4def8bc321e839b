//! The heap tree of the local collector.
//!
//! Publishing a fork seals the task's heap in a `Node`, and each branch gets a new `Leaf` under it.
//! Once one branch has ended, nobody but the other can reach the sealed heap, so that one *absorbs*
//! it without waiting for the join.

use std::mem;
use std::sync::{Mutex, MutexGuard, OnceLock};

use super::pacing::Pace;
use crate::memory::{Heap, Moment, Rank};
use crate::protocol::Latch;
use crate::runtime::runtime;
use crate::schedule::JobRef;
use crate::system::Lock;
use crate::worker::Worker;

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
    pub pace: Pace,
    /// None for the root.
    pub above: Option<Edge>,
}

/// The latches decide who may take a heap, so but for the verifier no lock here is ever contended.
#[derive(Default)]
pub struct Node {
    sealed: Mutex<Leaf>,
    pub sealed_at: Moment,
    /// When the right branch ended, by its worker's count.
    pub ended_at: OnceLock<Moment>,
    branch_rank: Rank,
    branch_pace: Pace,
    left: Mutex<Leaf>,
    is_left_done: Latch,
    /// The job's own latch guards this.
    right: Mutex<Leaf>,
}

fn take(leaf: &Mutex<Leaf>) -> Leaf {
    mem::take(&mut leaf.hold())
}

impl Node {
    pub fn sealing(leaf: Leaf, sealed_at: Moment) -> Node {
        let (branch_rank, branch_pace) = (leaf.heap.recent_rank().next(), leaf.pace.of_branch(&leaf.heap));
        Node { sealed: Mutex::new(leaf), sealed_at, branch_rank, branch_pace, ..Node::default() }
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
            heap: Heap::new(job.node.branch_rank),
            pace: job.node.branch_pace,
            above: Some(Edge { job, side }),
        }
    }

    pub fn left_of(job: JobRef) -> Leaf {
        Leaf::under(job, Side::Left)
    }

    pub fn for_task(job: Option<JobRef>) -> Leaf {
        let root =
            || Leaf { heap: Heap::new(Rank::ROOT), pace: Pace::of_root(&runtime().config), above: None };
        job.map_or_else(root, |job| Leaf::under(job, Side::Right))
    }

    /// The lowest rank that the heap may have. Merging can leave it with a higher one.
    pub fn lowest_rank(&self) -> Rank {
        self.above.map_or(Rank::ROOT, |edge| edge.job.node.branch_rank)
    }

    /// Takes in the nodes above whose other branch has ended, for as long as that is worth it.
    pub fn absorb(&mut self) {
        while let Some(edge) = self.above
            && edge.other_branch().is_some_and(|other| !self.is_better_apart(edge.job, &other.hold()))
        {
            self.absorb_node();
        }
    }

    /// A branch that gives no pointer will probably leave only garbage, which is free to collect while it has a
    /// heap to itself. It keeps that until there is more to be had above.
    fn is_better_apart(&self, job: JobRef, other: &Leaf) -> bool {
        let sealed = job.node.sealed();
        job.shape.pointer_results == 0
            && self.heap.bytes() > self.pace.sealed_gain + other.heap.bytes()
            && !sealed.pace.is_stale(&sealed.heap)
    }

    fn absorb_node(&mut self) {
        let (map, edge) = (&runtime().map, self.above.expect("there is a node above"));
        let other = take(edge.other_branch().expect("it has ended"));
        let own = mem::replace(self, take(&edge.job.node.sealed));
        self.pace.merge([own.pace, other.pace]);
        self.heap.merge(map, edge.job.node.sealed_at, own.heap);
        self.heap.merge(map, edge.job.node.sealed_at, other.heap);
    }

    /// Makes this the heap of the job's owner after the join.
    pub fn join(&mut self, job: JobRef, has_finished_left: bool) {
        if has_finished_left {
            // It is a leaf under the node, or it has absorbed the node and the left branch's heap.
            *self = take(&job.node.right);
        }
        if self.is_under(job) {
            self.absorb_node();
        }
    }

    pub fn is_under(&self, job: JobRef) -> bool {
        self.above.is_some_and(|edge| edge.job == job)
    }
}

impl Edge {
    /// Once it has ended.
    fn other_branch(&self) -> Option<&Mutex<Leaf>> {
        let job = &self.job;
        match self.side {
            Side::Left => job.done.is_set().then_some(&job.node.right),
            Side::Right => job.node.is_left_done.is_set().then_some(&job.node.left),
        }
    }
}

/// While the world is stopped: moves every page of the tree into the root's heap, and has `collect` work on that.
///
/// A block may always move up. It is then as if sealed late: its task can still reach it, and the barrier records
/// what is stored into it.
pub fn with_all_in_root<T>(collect: impl FnOnce(&mut Leaf) -> T) -> T {
    let each_leaf = |visit: &mut dyn FnMut(&mut Leaf)| {
        for task in runtime().workers.iter().flat_map(Worker::tasks) {
            visit(&mut task.leaf.borrow_mut());
            for Node { sealed, left, right, .. } in task.published.borrow().iter().map(|job| &job.node) {
                [sealed, left, right].into_iter().for_each(|leaf| visit(&mut leaf.hold()));
            }
        }
    };
    // A place that has been vacated holds a leaf of no rank.
    let is_root = |leaf: &Leaf| leaf.above.is_none() && leaf.heap.rank != Rank::STATIC;
    let (mut root, mut branches) = (Leaf::default(), Vec::new());
    each_leaf(&mut |leaf| {
        let emptied = Heap::new(leaf.heap.rank);
        if is_root(leaf) {
            root = mem::replace(leaf, Leaf { heap: emptied, ..Leaf::default() });
        } else {
            branches.push(mem::replace(&mut leaf.heap, emptied));
        }
    });
    branches.into_iter().for_each(|branch| root.heap.take_in(&runtime().map, Moment::default(), branch));
    let result = collect(&mut root);
    let branch_pace = root.pace.of_branch(&root.heap);
    each_leaf(&mut |leaf| if is_root(leaf) { *leaf = mem::take(&mut root) } else { leaf.pace = branch_pace });
    result
}
