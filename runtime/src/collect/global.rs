//! The global collector: one old heap, and all the nurseries collected together, in parallel, while
//! the world is stopped. It makes no assumption about who points to what.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::pacing::Pace;
use super::roots::{self, Generation};
use super::{Budget, NurseryPolicy, minor, stopped};
use crate::memory::{Heap, Pages, Rank};
use crate::report::Phase;
use crate::runtime::runtime;
use crate::system::Lock;
use crate::system::config::Config;
use crate::worker::Worker;

pub struct SharedHeap {
    old: Mutex<Old>,
    nursery_bytes: AtomicUsize,
}

/// Only a worker that has stopped the world, or runs the only task, uses this.
struct Old {
    heap: Heap,
    pace: Pace,
    policy: NurseryPolicy,
}

impl SharedHeap {
    pub fn new(config: &Config, budget: &Budget) -> SharedHeap {
        let policy = NurseryPolicy::new(budget);
        SharedHeap {
            nursery_bytes: AtomicUsize::new(policy.bytes()),
            old: Mutex::new(Old { heap: Heap::new(Rank::ROOT), pace: Pace::of_root(config), policy }),
        }
    }

    pub fn nursery_bytes(&self) -> usize {
        self.nursery_bytes.load(Relaxed)
    }

    /// For the top level, while there is no other task.
    pub fn with_old<T>(&self, body: impl FnOnce(&mut Heap, &mut Pace) -> T) -> T {
        let Old { heap, pace, .. } = &mut *self.old.hold();
        body(heap, pace)
    }

    pub fn collect(&self, worker: &Worker, request: usize) {
        // Another worker's collection empties this nursery too.
        let was_enough = || request == 0;
        stopped::run(worker, request, was_enough, || {
            let old = &mut *self.old.hold();
            worker.meter.during(Phase::Minor, || self.collect_nurseries(worker, old));
            stopped::collect_old(worker, &mut old.heap, &mut old.pace, request)
        });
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
        let traced = stopped::trace(worker, Generation::Young, &old.heap).traced;
        let copied = traced.copied;
        let since = active.iter().filter_map(|other| other.nursery.borrow().opened.first().copied()).min();
        old.heap.add_recent(&runtime().map, since.unwrap_or_default(), traced.copies);
        old.policy.note_survivors(fullest, copied * fullest / total.max(1));
        self.nursery_bytes.store(old.policy.bytes(), Relaxed);
        let kept: usize = active
            .iter()
            .map(|other| minor::sweep(other, &mut old.heap, Pages::default(), old.policy.bytes()))
            .sum();
        worker.meter.note_minor(copied, copied + kept);
    }
}
