//! What a worker does when it has nothing to run, or waits at a join.

use std::cell::Cell;
use std::time::{Duration, Instant};
use std::{hint, thread};

use crossbeam_deque::Steal;

use super::{JobRef, blocked, task, threads};
use crate::collect;
use crate::protocol::{Host, Latch};
use crate::report::Phase;
use crate::runtime::runtime;
use crate::stack::switch::stack_pointer;
use crate::worker::{Activity, Worker};

/// Longer than a sleeper takes to wake.
const SPIN: Duration = Duration::from_micros(200);
/// After this a spinner offers its processor to others.
const SELFISH_SPIN: Duration = Duration::from_micros(5);
/// A shorter job did not repay its publication.
const WORTHWHILE_JOB: Duration = Duration::from_micros(10);
const LONGEST_REST: Duration = Duration::from_micros(500);
/// A worker at a join runs other jobs only within this fraction of its stack, so that unrelated
/// work cannot pile up there.
const HELPING_SHARE: usize = 16;

/// Waits briefly for `ready`, and tells whether it came true.
pub fn spin_until(ready: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !ready() {
        match start.elapsed() {
            spent if spent < SELFISH_SPIN => hint::spin_loop(),
            spent if spent < SPIN => thread::yield_now(),
            _ => return false,
        }
    }
    true
}

/// How long a thief waits before it asks for work again. It doubles while thefts are fruitless, so
/// that a program whose forks are all tiny pays for very few of them.
#[derive(Default)]
pub struct Rest(Cell<Duration>);

impl Rest {
    fn note_theft(&self, work: Duration) {
        let longer = (self.0.get() * 2).clamp(Duration::from_micros(1), LONGEST_REST);
        self.0.set(if work < WORTHWHILE_JOB { longer } else { Duration::ZERO });
    }

    fn take(&self, stop: impl Fn() -> bool) {
        let start = Instant::now();
        let left = || self.0.get().saturating_sub(start.elapsed());
        let is_over = || stop() || left().is_zero();
        if self.0.get() < SPIN / 2 {
            spin_until(is_over);
        }
        while !is_over() {
            thread::park_timeout(left());
        }
    }
}

struct Peers<'a>(&'a Worker);

impl Host for Peers<'_> {
    type Job = JobRef;

    fn steal(&self) -> Option<JobRef> {
        let (before, after) = runtime().scheduler.peers.split_at(self.0.index);
        after.iter().chain(before).filter(|peer| !peer.stealer.is_empty()).find_map(|peer| {
            std::iter::repeat_with(|| peer.stealer.steal())
                .find(|steal| !steal.is_retry())
                .and_then(Steal::success)
        })
    }

    fn has_jobs(&self) -> bool {
        runtime().scheduler.peers.iter().any(|peer| !peer.stealer.is_empty())
    }

    fn ask_for_work(&self, worker: usize) {
        let other = &runtime().workers[worker];
        other.signal().ask_for_work();
        blocked::publish_if_blocked(self.0, other);
    }

    fn sleep_until(&self, ready: impl Fn() -> bool) {
        if !spin_until(&ready) {
            self.0.meter.during(Phase::Asleep, || {
                while !ready() {
                    thread::park();
                }
            });
        }
    }

    fn wake(&self, worker: usize) {
        threads::wake(worker);
    }
}

/// Wakes a hungry worker, if there is one.
pub fn call_for_help(worker: &Worker) {
    runtime().scheduler.idle.serve(&Peers(worker));
}

/// Runs other workers' jobs until the latch is set, or for ever.
pub fn help_until(worker: &Worker, latch: Option<&Latch>) {
    let is_done = || latch.is_some_and(Latch::is_set);
    let stack = worker.stack.get().usable;
    let may_help = stack.end - stack_pointer() <= stack.bytes() / HELPING_SHARE;
    let peers = Peers(worker);
    let next_job = || {
        let stop = || is_done() || collect::wants_help();
        loop {
            if is_done() {
                return None;
            } else if collect::wants_help() {
                collect::help(worker);
            } else if !may_help {
                peers.sleep_until(stop);
            } else {
                worker.rest.take(|| stop() || peers.has_jobs());
                match runtime().scheduler.idle.seek(worker.index, &peers, stop) {
                    Some(job) => return Some(job),
                    None if stop() => {}
                    None => worker.rest.note_theft(Duration::ZERO),
                }
            }
        }
    };
    while let Some(job) = collect::away_from_heap(worker, Activity::Idle, Phase::Idle, next_job) {
        let start = Instant::now();
        task::run(worker, job);
        worker.rest.note_theft(start.elapsed());
    }
}
