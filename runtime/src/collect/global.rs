//! The global collector: one old heap, and all the nurseries collected together, in parallel, while
//! the world is stopped. It makes no assumption about who points to what.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::crew::Crew;
use super::policy::Effort;
use super::roots::{self, Generation};
use super::trace::Traced;
use super::{Budget, NurseryPolicy, major, minor, verify};
use crate::memory::{Heap, Rank};
use crate::protocol::World;
use crate::report::Phase;
use crate::runtime::runtime;
use crate::system::Lock;
use crate::system::config::Config;
use crate::worker::{Activity, Worker};
use crate::{ending, schedule};

pub struct SharedHeap {
    pub world: World,
    crew: Crew,
    old: Mutex<Old>,
    nursery_bytes: AtomicUsize,
}

/// Only the worker that has stopped the world uses this.
struct Old {
    heap: Heap,
    policy: NurseryPolicy,
}

impl SharedHeap {
    pub fn new(config: &Config, budget: &Budget) -> SharedHeap {
        let policy = NurseryPolicy::new(budget);
        SharedHeap {
            world: World::default(),
            crew: Crew::new(config.workers.min(config.processors)),
            nursery_bytes: AtomicUsize::new(policy.bytes()),
            old: Mutex::new(Old { heap: Heap::new(Rank::ROOT, 0), policy }),
        }
    }

    pub fn nursery_bytes(&self) -> usize {
        self.nursery_bytes.load(Relaxed)
    }

    pub fn wants_help(&self) -> bool {
        self.crew.has_work()
    }

    /// For a worker outside the world: traces what it can, until the collection is over.
    pub fn help(&self, worker: &Worker) {
        self.crew.present.fetch_add(1, Relaxed);
        self.crew.help_until(&self.world, worker, || !self.world.is_stopping());
        self.crew.present.fetch_sub(1, Relaxed);
    }

    pub fn enter(&self, worker: &Worker) {
        while !self.world.try_enter() {
            self.help(worker);
        }
    }

    pub fn make_way(&self, worker: &Worker) -> bool {
        let is_stopping = self.world.is_stopping();
        if is_stopping {
            super::away_from_heap(worker, Activity::Yielding, Phase::Stopped, || {});
        }
        is_stopping
    }

    pub fn collect(&self, worker: &Worker, request: usize) {
        while !self.world.try_stop() {
            // Another worker's collection empties this nursery too.
            if self.make_way(worker) && request == 0 {
                return;
            }
        }
        let has_room = worker.meter.pause(|| {
            self.stop_the_world(worker);
            self.crew.present.fetch_add(1, Relaxed);
            let has_room = self.collect_stopped(worker, request);
            self.crew.present.fetch_sub(1, Relaxed);
            self.world.restart();
            has_room
        });
        if !has_room {
            crate::fail(&runtime().budget.exhausted(request));
        }
    }

    fn stop_the_world(&self, worker: &Worker) {
        runtime().workers.iter().for_each(|other| other.signal().trip());
        self.world.leave();
        // A worker that is ending the process never yields, and may need a lock held by one that has.
        let ready = || self.world.is_stopped() || ending::is_ending();
        worker.meter.during(Phase::Stopped, || {
            if !schedule::spin_until(ready) {
                self.world.sleep_until(ready);
            }
        });
        if !self.world.is_stopped() {
            self.world.restart();
            ending::await_the_end();
        }
    }

    /// Tells whether there is room for `request` afterwards.
    fn collect_stopped(&self, worker: &Worker, request: usize) -> bool {
        let (config, budget) = (&runtime().config, &runtime().budget);
        let old = &mut *self.old.hold();
        worker.meter.during(Phase::Minor, || {
            self.collect_nurseries(worker, old);
            runtime().workers.iter().flat_map(Worker::tasks).for_each(|task| task.stack.borrow_mut().age());
        });
        let is_stressed = worker.stress.as_ref().is_some_and(|stress| stress.below(4) == 0);
        if is_stressed || budget.is_major_due(&old.heap, config.workers.min(config.processors), request) {
            self.collect_old(worker, &mut old.heap, Effort::Usual);
        }
        let compact = || self.collect_old(worker, &mut old.heap, Effort::Utmost);
        let has_room = budget.has_room(request) || budget.recover(request, compact);
        verify::everything(worker, &old.heap);
        has_room
    }

    fn collect_nurseries(&self, worker: &Worker, old: &mut Old) {
        let workers = &runtime().workers;
        let active: Vec<&Worker> = workers.iter().filter(|other| minor::begin(other)).collect();
        let used = || active.iter().map(|other| minor::used_bytes(other));
        let (fullest, total) = (used().max().unwrap_or(0), used().sum::<usize>());
        let is_stressed = worker.stress.as_ref().is_some_and(|stress| stress.below(16) == 0);
        if is_stressed || old.policy.should_tenure(fullest) {
            let promoted = active.iter().map(|other| minor::tenure(other, &mut old.heap)).sum();
            return worker.meter.note_minor(0, promoted);
        }
        let pinned = roots::pinned_blocks();
        active.iter().for_each(|other| minor::condemn(other, &pinned));
        let copied = self.trace(worker, Generation::Young, &mut old.heap).0.copied;
        old.policy.note_survivors(fullest, copied * fullest / total.max(1));
        self.nursery_bytes.store(old.policy.bytes(), Relaxed);
        let kept: usize =
            active.iter().map(|other| minor::sweep(other, &mut old.heap, old.policy.bytes())).sum();
        worker.meter.note_minor(copied, copied + kept);
    }

    fn collect_old(&self, worker: &Worker, heap: &mut Heap, effort: Effort) {
        worker.meter.during(Phase::Major, || {
            runtime().workers.iter().for_each(|other| other.tracer.borrow_mut().close_page());
            let condemned = major::condemn(worker, heap, &roots::pinned_blocks(), effort);
            let (traced, frame_bytes) = self.trace(worker, Generation::Old, heap);
            condemned.sweep(heap, traced.copied + traced.marked + frame_bytes);
            worker.meter.note_major(traced.copied, traced.marked);
        });
    }

    /// Also gives the bytes of the frames.
    fn trace(&self, worker: &Worker, generation: Generation, heap: &mut Heap) -> (Traced, usize) {
        let frame_bytes = worker.meter.in_parallel(|| self.crew.trace(&self.world, worker, generation));
        let harvests = runtime().workers.iter().map(|other| other.tracer.borrow_mut().harvest(heap));
        (harvests.fold(Traced::default(), |sum, traced| sum + traced), frame_bytes)
    }
}
