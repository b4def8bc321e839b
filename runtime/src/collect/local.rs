//! The task-local collector. A worker collects its own nursery and its task's leaf heap, and no
//! other worker notices.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use super::policy::Effort;
use super::trace::ROOT_BATCH;
use super::{Movement, Node, Tracer, major, minor, policy, roots, verify};
use crate::memory::Address;
use crate::report::Phase;
use crate::runtime::runtime;
use crate::schedule::JobRef;
use crate::worker::{Activity, Worker};

pub fn collect(worker: &Worker, request: usize) {
    collect_what_is_due(worker, request, false);
}

fn collect_what_is_due(worker: &Worker, request: usize, is_sealing: bool) {
    let budget = &runtime().budget;
    worker.meter.pause(|| {
        collect_nursery(worker, Movement::Allowed);
        let mut leaf = worker.task().leaf.borrow_mut();
        leaf.absorb();
        let is_stressed = worker.stress.as_ref().is_some_and(|stress| stress.below(4) == 0);
        let is_due = budget.is_major_due(&leaf.heap, 1, request)
            || (is_sealing && budget.is_major_due_before_seal(&leaf.heap));
        drop(leaf);
        if worker.must_collect.load(Relaxed) {
            compact(worker, request);
        } else if is_due || is_stressed {
            collect_leaf(worker, Effort::Usual);
        }
        if !budget.has_room(request) {
            recover(worker, request);
        }
    });
    verify::leaf(worker);
}

/// The nursery is emptied first, so that its garbage is not sealed and both branches can use it.
pub fn seal(worker: &Worker, movement: Movement) -> Node {
    match movement {
        Movement::Allowed => collect_what_is_due(worker, 0, true),
        Movement::Forbidden => collect_nursery(worker, movement),
    }
    worker.tracer.borrow_mut().close_page();
    Node::sealing(worker.task().leaf.take())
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

/// Frees the worker's nursery and copy space for another task's use.
fn vacate(worker: &Worker, job: JobRef) {
    worker.meter.pause(|| {
        collect_nursery(worker, Movement::Allowed);
        if leaves_only_garbage(worker, job) {
            collect_leaf(worker, Effort::Usual);
        }
    });
    worker.tracer.borrow_mut().close_page();
    verify::leaf(worker);
}

/// Whether a branch that is ending probably passes none of its blocks on. They are then nearly free
/// to collect now, whereas after the join all that the parent keeps would be marked with them.
fn leaves_only_garbage(worker: &Worker, job: JobRef) -> bool {
    let leaf = worker.task().leaf.borrow();
    let is_own = leaf.above.is_some_and(|edge| edge.job == job);
    let passes_nothing = job.shape.pointer_results == 0 && leaf.heap.down_pointers.is_empty();
    is_own && passes_nothing && policy::is_worth_collecting_at_end(&leaf.heap)
}

/// # Safety
/// As for `Tracer::add`.
unsafe fn trace_root(tracer: &mut Tracer, slot: Address) {
    // SAFETY: the caller's promise.
    unsafe { tracer.add(slot) };
    if tracer.waiting_slots() >= ROOT_BATCH {
        tracer.finish();
    }
}

fn collect_nursery(worker: &Worker, movement: Movement) {
    if !minor::begin(worker) {
        return;
    }
    let task = worker.task();
    worker.meter.during(Phase::Minor, || {
        let heap = &mut task.leaf.borrow_mut().heap;
        let mut policy = worker.nursery_policy.borrow_mut();
        let used = minor::used_bytes(worker);
        let is_stressed = worker.stress.as_ref().is_some_and(|stress| stress.below(16) == 0);
        if movement == Movement::Forbidden || is_stressed || policy.should_tenure(used) {
            return worker.meter.note_minor(0, minor::tenure(worker, heap));
        }
        minor::condemn(worker, &[]);
        let mut tracer = worker.tracer.borrow_mut();
        // SAFETY: these are all the slots that point into the nursery, and only this task can reach it.
        let mut visit = |slot| unsafe { trace_root(&mut tracer, slot) };
        roots::of_nursery(task, &mut visit);
        worker.nursery.borrow().remembered.slots().for_each(visit);
        tracer.finish();
        let copied = tracer.harvest(heap).copied;
        policy.note_survivors(used, copied);
        worker.meter.note_minor(copied, copied + minor::sweep(worker, heap, policy.bytes()));
    });
    task.stack.borrow_mut().age();
}

/// The nursery must be empty.
fn collect_leaf(worker: &Worker, effort: Effort) {
    worker.meter.during(Phase::Major, || {
        let (map, task) = (runtime().map, worker.task());
        let mut tracer = worker.tracer.borrow_mut();
        tracer.close_page();

        let mut leaf = task.leaf.borrow_mut();
        let mut down_pointers = std::mem::take(&mut leaf.heap.down_pointers);
        let rank = leaf.heap.rank;
        // SAFETY: a slot that ranks lower is in a sealed heap, which nothing collects meanwhile.
        down_pointers.retain(|slot| map.rank(slot) < rank.min(map.rank(unsafe { slot.load() })));
        down_pointers.tidy();
        let condemned = major::condemn(worker, &mut leaf.heap, &[], effort);
        drop(leaf);

        // SAFETY: these are all the slots outside the leaf that point into it, and only this task can reach it.
        let mut visit = |slot| unsafe { trace_root(&mut tracer, slot) };
        let frame_bytes = roots::of_leaf(task, &mut visit);
        down_pointers.slots().for_each(visit);
        tracer.finish();

        let mut leaf = task.leaf.borrow_mut();
        leaf.heap.rank = leaf.lowest_rank();
        let traced = tracer.harvest(&mut leaf.heap);
        let cost = traced.copied + traced.marked + frame_bytes + down_pointers.bytes();
        leaf.heap.down_pointers = down_pointers;
        condemned.sweep(&mut leaf.heap, cost);
        worker.meter.note_major(traced.copied, traced.marked);
    });
}

/// Packs the leaf until there is room for `request`, and tells whether there is.
fn compact(worker: &Worker, request: usize) -> bool {
    let has_recovered = runtime().budget.recover(request, || {
        worker.task().leaf.borrow_mut().absorb();
        collect_leaf(worker, Effort::Utmost);
    });
    worker.must_collect.store(false, Relaxed);
    has_recovered
}

/// The last resort at the heap's limit, and the one time that a collection involves other workers:
/// before giving up, it asks those that are running to collect too.
fn recover(worker: &Worker, request: usize) {
    const PATIENCE: Duration = Duration::from_micros(200);
    let runtime = runtime();
    if compact(worker, request) {
        return;
    }
    let others = || {
        runtime
            .workers
            .iter()
            .filter(|other| other.index != worker.index && other.activity.is(Activity::Running))
    };
    for _ in 0..2 {
        for other in others() {
            other.must_collect.store(true, Relaxed);
            other.signal().trip();
        }
        while others().any(|other| other.must_collect.load(Relaxed)) && !runtime.budget.has_recovered(request)
        {
            worker.must_collect.store(false, Relaxed);
            thread::sleep(PATIENCE);
        }
        if runtime.budget.has_recovered(request) || compact(worker, request) {
            return;
        }
    }
    crate::fail(&runtime.budget.exhausted(request))
}
