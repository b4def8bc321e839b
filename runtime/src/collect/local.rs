//! The task-local collector. A worker collects its own nursery and its task's leaf heap. Idle workers may help,
//! and no other notices.

use std::time::Instant;

use super::pacing::{Effort, Scope};
use super::roots::{self, Generation};
use super::sharing::{self, Mission};
use super::trace::Territory;
use super::{Leaf, Movement, major, minor, stopped, tree, verify};
use crate::memory::Remembered;
use crate::report::Phase;
use crate::runtime::runtime;
use crate::schedule::JobRef;
use crate::system::config::Locality;
use crate::worker::Worker;

/// How to empty a nursery.
#[derive(Clone, Copy)]
enum Emptying {
    Cheapest,
    /// Another worker is waiting.
    Quickest,
    Trace,
    Tenure,
}

pub fn collect(worker: &Worker, request: usize) {
    collect_what_is_due(worker, request, Emptying::Cheapest);
}

fn collect_what_is_due(worker: &Worker, request: usize, emptying: Emptying) {
    let is_left_undone = worker.meter.pause(|| {
        empty_nursery(worker, emptying);
        let mut leaf = worker.task().leaf.borrow_mut();
        leaf.absorb();
        let due = leaf.pace.due(worker, &leaf.heap, request);
        let may_collect = leaf.above.is_none() || runtime().config.locality != Locality::Nurseries;
        drop(leaf);
        due.filter(|_| may_collect).into_iter().for_each(|scope| collect_leaf(worker, scope));
        due.is_some() && !may_collect
    });
    verify::leaf(worker);
    let is_stressed = worker.stress.as_ref().is_some_and(|stress| stress.below(64) == 0);
    if is_left_undone || is_stressed || !runtime().budget.has_room(request) {
        collect_tree(worker, request);
    }
}

/// The nursery is emptied first, so that both branches can use it.
pub fn seal(worker: &Worker, movement: Movement) -> Leaf {
    match movement {
        Movement::Allowed => collect_what_is_due(worker, 0, Emptying::Quickest),
        Movement::Forbidden => empty_nursery(worker, Emptying::Tenure),
    }
    worker.task().leaf.take()
}

pub fn finish_left_branch(worker: &Worker, job: JobRef) -> bool {
    vacate(worker, job);
    let must_wait = !job.done.is_set();
    if must_wait {
        job.node.finish_left(worker.task().leaf.take());
    }
    must_wait
}

pub fn finish_task(worker: &Worker, job: JobRef) {
    vacate(worker, job);
    job.node.finish_right(worker.task().leaf.take());
}

/// Frees the worker's nursery for another task's use.
///
/// A branch that passes none of its blocks on is nearly free to collect as it ends, whereas after the join all that
/// the parent has made of late would be marked with its garbage.
fn vacate(worker: &Worker, job: JobRef) {
    worker.meter.pause(|| {
        worker.drain_remembered();
        let (map, leaf) = (runtime().map, worker.task().leaf.borrow());
        let stays_inside =
            |slots: &Remembered| slots.groups().iter().all(|group| map.rank(group.start) >= leaf.heap.rank);
        let passes_nothing =
            job.shape.pointer_results == 0 && stays_inside(&worker.nursery.borrow().remembered);
        let is_garbage = passes_nothing
            && leaf.is_under(job)
            && stays_inside(&leaf.heap.remembered)
            && runtime().config.locality >= Locality::Branches;
        drop(leaf);
        empty_nursery(worker, if passes_nothing { Emptying::Trace } else { Emptying::Quickest });
        let leaf = worker.task().leaf.borrow();
        if is_garbage && leaf.pace.is_worth_collecting_at_end(&leaf.heap) {
            drop(leaf);
            collect_leaf(worker, Scope::Whole(Effort::Usual));
        }
    });
    verify::leaf(worker);
}

fn mission(worker: &Worker, generation: Generation) -> Mission {
    let rank = worker.task().leaf.borrow().heap.rank;
    Mission { generation, territory: Territory { collector: worker.index, rank } }
}

fn empty_nursery(worker: &Worker, emptying: Emptying) {
    if !minor::begin(worker) {
        return;
    }
    let task = worker.task();
    worker.meter.during(Phase::Minor, || {
        let mission = mission(worker, Generation::Young);
        let (heap, used) = (&mut task.leaf.borrow_mut().heap, minor::used_bytes(worker));
        let mut policy = worker.nursery_policy.borrow_mut();
        let should_tenure = match emptying {
            Emptying::Cheapest => policy.should_tenure(used),
            Emptying::Quickest => policy.should_hand_over(used, worker.nursery.borrow().large_pointer_bytes),
            Emptying::Trace => false,
            Emptying::Tenure => true,
        };
        if should_tenure || worker.stress.as_ref().is_some_and(|stress| stress.below(16) == 0) {
            return worker.meter.note_minor(0, minor::tenure(worker, heap));
        }
        minor::condemn(worker, &[]);
        let outcome = sharing::trace(worker, mission, |shift| {
            roots::of_nursery(task, &mut |slot| shift.add(slot));
            shift.add_remembered(&worker.nursery.borrow().remembered);
        });
        let copied = outcome.traced.copied;
        policy.note_survivors(used, copied);
        let kept = minor::sweep(worker, heap, outcome.traced.copies, policy.bytes());
        worker.meter.note_minor(copied, copied + kept);
    });
    task.stack.borrow_mut().age();
}

/// The nursery must be empty.
fn collect_leaf(worker: &Worker, scope: Scope) {
    worker.meter.during(Phase::Major, || {
        let (task, start) = (worker.task(), Instant::now());
        let condemned = major::condemn(worker, &mut task.leaf.borrow_mut().heap, &[], scope);
        let outcome = sharing::trace(worker, mission(worker, Generation::Old), |shift| {
            shift.frame_bytes = roots::of_leaf(task, &mut |slot| shift.add(slot));
            shift.add_remembered(&task.leaf.borrow().heap.remembered);
        });
        let leaf = &mut *task.leaf.borrow_mut();
        let lowest_rank = leaf.lowest_rank();
        let findings = condemned.sweep(worker, &mut leaf.heap, lowest_rank, outcome);
        leaf.pace.note(&leaf.heap, findings, start);
    });
}

/// The last resort at the heap's limit, and the one time that a collection involves running workers. The garbage
/// may be sealed, or another task's, so the whole tree is collected as one heap.
fn collect_tree(worker: &Worker, request: usize) {
    let was_enough = || runtime().budget.has_room(request);
    stopped::run(worker, request, was_enough, || {
        let has_room = tree::with_all_in_root(|root| {
            worker.meter.during(Phase::Minor, || {
                let active = runtime().workers.iter().filter(|other| minor::begin(other));
                worker.meter.note_minor(0, active.map(|other| minor::tenure(other, &mut root.heap)).sum());
            });
            stopped::collect_old(worker, &mut root.heap, &mut root.pace, request)
        });
        // The root's heap now has moments of every worker's.
        let latest = runtime().workers.iter().map(Worker::now).max().unwrap_or_default();
        runtime().workers.iter().for_each(|other| other.flattened_at.set(other.moment_after(latest)));
        has_room
    });
}
