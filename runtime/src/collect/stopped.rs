//! Collections that stop the world: all of the global collector's, and the local one's at the heap's limit.

use std::time::Instant;

use super::pacing::{Effort, Pace, Scope};
use super::roots::{self, Generation};
use super::sharing::{self, Mission, Outcome};
use super::trace::Territory;
use super::{major, verify};
use crate::memory::{Heap, Rank};
use crate::report::Phase;
use crate::runtime::runtime;
use crate::schedule::foreign;
use crate::worker::{Activity, Worker};
use crate::{ending, schedule};

/// Waits until the world runs, helping meanwhile, and enters it.
pub fn enter(worker: &Worker) {
    let world = &runtime().world;
    while !world.try_enter() {
        let restart =
            || schedule::help_until(worker, || !world.is_stopping(), |stop| world.sleep_until(stop));
        worker.meter.during(Phase::Stopped, restart);
    }
}

/// Takes part in the collection that another worker is stopping the world for, and tells whether there was one.
pub fn make_way(worker: &Worker) -> bool {
    let is_stopping = runtime().world.is_stopping();
    if is_stopping {
        super::away_from_heap(worker, Activity::Yielding, Phase::Stopped, || {});
    }
    is_stopping
}

/// Runs `collect` with the world stopped, unless another worker gets there first and that `was_enough`.
/// `collect` tells whether there is room for `request`.
pub fn run(worker: &Worker, request: usize, was_enough: impl Fn() -> bool, collect: impl FnOnce() -> bool) {
    let world = &runtime().world;
    while !world.try_stop() {
        if make_way(worker) && was_enough() {
            return;
        }
    }
    let has_room = worker.meter.pause(|| {
        stop_the_world(worker);
        let has_room = worker.meter.on_every_path(collect);
        world.restart();
        has_room
    });
    if !has_room {
        crate::fail(&runtime().budget.exhausted(request));
    }
}

fn stop_the_world(worker: &Worker) {
    let world = &runtime().world;
    runtime().workers.iter().for_each(|other| other.signal().trip());
    world.leave();
    // A worker that is ending the process never yields, and may need a lock held by one that has.
    let ready = || world.is_stopped() || ending::is_ending();
    worker.meter.during(Phase::Stopped, || {
        if foreign::may_be_in_c() {
            schedule::await_answer(ready);
            foreign::set_aside(
                runtime().workers.iter().filter(|other| other.index != worker.index && !ready()),
            );
        }
        if !schedule::spin_until(ready) {
            world.sleep_until(ready);
        }
    });
    if !world.is_stopped() {
        world.restart();
        ending::await_the_end();
    }
}

/// Does what is due for a heap that holds every block, and tells whether there is then room for `request`.
pub fn collect_old(worker: &Worker, heap: &mut Heap, pace: &mut Pace, request: usize) -> bool {
    let budget = &runtime().budget;
    runtime().workers.iter().flat_map(Worker::tasks).for_each(|task| task.stack.borrow_mut().age());
    let due = pace.due(worker, heap, request);
    let mut collect = |scope| {
        worker.meter.during(Phase::Major, || {
            let start = Instant::now();
            let condemned = major::condemn(worker, heap, &roots::pinned_blocks(), scope);
            let outcome = trace(worker, Generation::Old, heap);
            let findings = condemned.sweep(worker, heap, Rank::ROOT, outcome);
            pace.note(heap, findings, start);
        })
    };
    due.into_iter().for_each(&mut collect);
    let has_room =
        budget.has_room(request) || budget.recover(request, || collect(Scope::Whole(Effort::Utmost)));
    verify::everything(worker, heap);
    has_room
}

pub fn trace(worker: &Worker, generation: Generation, heap: &Heap) -> Outcome {
    let territory = Territory { collector: worker.index, rank: Rank::STATIC };
    sharing::trace(worker, Mission { generation, territory }, |shift| {
        let workers = || runtime().workers.iter();
        let has_yielded = |other: &&Worker| other.activity.is(Activity::Yielding);
        workers().filter(has_yielded).for_each(|other| shift.offer_roots_of(other));
        runtime().world.announce();
        workers().filter(|other| !has_yielded(other)).for_each(|other| shift.add_roots_of(other));
        if generation == Generation::Old {
            roots::of_globals(&mut |slot| shift.add(slot));
            shift.add_remembered(&heap.remembered);
        }
    })
}
