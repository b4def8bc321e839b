//! The slots outside the heap that may point into it.

use std::sync::atomic::Ordering::Relaxed;

use super::tree::Side;
use crate::memory::Address;
use crate::runtime::runtime;
use crate::schedule::{Task, foreign};
use crate::stack::Frame;
use crate::system::Lock;
use crate::worker::{Activity, Worker};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Generation {
    Young,
    Old,
}

/// Visits the roots in some of a task's frames, and its exception. Gives the bytes of those frames.
fn in_frames(task: &Task, frames: impl Iterator<Item = Frame>, visit: &mut impl FnMut(Address)) -> usize {
    visit(Address::of(task.exception.as_ptr()));
    let mut extent = None;
    for frame in frames {
        frame.site().roots().for_each(|root| visit(frame.pointer.offset(root)));
        extent.get_or_insert((frame.pointer, frame.pointer)).1 = frame.pointer;
    }
    extent.map_or(0, |(newest, oldest)| oldest - newest)
}

/// A task that has ended, but has not yet said so, holds its outcome.
fn in_outcome(task: &Task, visit: &mut impl FnMut(Address)) {
    if let (None, Some(job)) = (task.stack.borrow().top(), task.job) {
        job.outcome_slots().for_each(visit);
    }
}

pub fn of_globals(visit: &mut impl FnMut(Address)) {
    runtime().globals.hold().iter().copied().for_each(visit);
}

/// Under the local collector, the roots of a worker's nursery, but for its remembered slots.
pub fn of_nursery(task: &Task, visit: &mut impl FnMut(Address)) {
    in_frames(task, task.stack.borrow().young_frames(), visit);
    in_outcome(task, visit);
}

/// The roots of a task's leaf heap, but for its remembered slots. Gives the bytes of the frames.
///
/// They are in the frames that have run since the fork above the leaf was published. If the leaf has
/// absorbed the heaps of tasks that wait for this one, then they are in those tasks' frames too.
pub fn of_leaf(mut task: &Task, visit: &mut impl FnMut(Address)) -> usize {
    let above = task.leaf.borrow().above;
    if above.is_none() {
        of_globals(visit);
    }
    in_outcome(task, visit);
    let mut bytes = 0;
    loop {
        let own_fork = above.filter(|edge| edge.side == Side::Left && std::ptr::eq(edge.job.parent, task));
        let boundary = own_fork.map(|edge| edge.job);
        for job in task.published.borrow().iter().rev().take_while(|&&job| Some(job) != boundary) {
            if job.done.is_set() {
                job.outcome_slots().for_each(&mut *visit);
            }
        }
        let stack = task.stack.borrow();
        let has_run = |frame: &Frame| boundary.is_none_or(|job| frame.pointer <= job.frame);
        bytes += in_frames(task, stack.frames().take_while(has_run), visit);
        match task.job {
            Some(job) if boundary.is_none() && above.is_none_or(|edge| edge.job != job) => {
                // SAFETY: the leaf has absorbed the job's node, so the parent waits at its join, touching nothing.
                task = unsafe { &*job.parent }
            }
            _ => return bytes,
        }
    }
}

/// Under the global collector, the roots in all of a worker's tasks. Gives the bytes of the frames.
pub fn of_worker(worker: &Worker, generation: Generation, visit: &mut impl FnMut(Address)) -> usize {
    if worker.activity.is(Activity::Blocked) {
        worker.context.pinned.iter().for_each(|slot| visit(Address::of(slot)));
    }
    let mut bytes = 0;
    for task in worker.tasks() {
        for job in task.published.borrow().iter() {
            if job.done.is_set() {
                job.outcome_slots().for_each(&mut *visit);
            } else if !job.is_started.get() {
                job.argument_slots().for_each(&mut *visit);
            }
        }
        let stack = task.stack.borrow();
        let frames = if generation == Generation::Young { stack.young_frames() } else { stack.frames() };
        bytes += in_frames(task, frames, visit);
    }
    bytes
}

/// The blocks that services and C are using, which must not move.
pub fn pinned_blocks() -> Vec<Address> {
    let blocked = runtime().workers.iter().filter(|worker| worker.activity.is(Activity::Blocked));
    let in_services = blocked.clone().flat_map(|worker| &worker.context.pinned);
    in_services
        .map(|slot| Address(slot.load(Relaxed)))
        .chain(blocked.flat_map(foreign::blocks_in_c))
        .collect()
}
