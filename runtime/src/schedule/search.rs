//! What a worker does when it has nothing to run, or waits at a join.

use crossbeam_deque::Steal;

use super::patience::await_answer;
use super::{JobRef, blocked, foreign, helpers, task, threads};
use crate::collect;
use crate::processor::stack_pointer;
use crate::protocol::{Host, Latch};
use crate::report::Phase;
use crate::runtime::runtime;
use crate::worker::{Activity, Worker};

/// A worker at a join runs other jobs only within this fraction of its stack, so that unrelated
/// work cannot pile up there.
const HELPING_SHARE: usize = 16;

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

    fn ask_for_work(&self, worker: usize, is_over: impl Fn() -> bool) {
        let other = &runtime().workers[worker];
        let has_tripped = other.signal().ask_for_work();
        blocked::publish_if_blocked(self.0, other);
        if has_tripped {
            self.0.meter.note_trip();
            await_answer(|| is_over() || other.signal().is_armed() || collect::wants_help());
        }
        // One that looks blocked may have just left a service, and call C before it polls.
        let has_task = other.activity.is(Activity::Running) || other.activity.is(Activity::Blocked);
        let is_silent = other.signal().is_tripped() && (has_tripped || has_task);
        if foreign::may_be_in_c() && is_silent && !is_over() {
            foreign::set_aside([other].into_iter());
            blocked::publish_if_blocked(self.0, other);
        }
    }

    fn sleep_until(&self, ready: impl Fn() -> bool) {
        helpers::idle_until(self.0, ready);
    }

    fn wake(&self, worker: usize) {
        threads::wake(worker);
    }
}

/// Wakes a hungry worker, if there is one.
pub fn serve_any(worker: &Worker) {
    runtime().scheduler.idle.serve(&Peers(worker));
}

pub fn serve(caller: &Worker, worker: usize) {
    runtime().scheduler.idle.serve_one(worker, &Peers(caller));
}

/// Runs other workers' jobs until the latch is set, or for ever.
pub fn run_jobs_until(worker: &Worker, latch: Option<&Latch>) {
    let is_done = || latch.is_some_and(Latch::is_set);
    let stack = worker.stack.get().usable;
    let may_help = stack.end - stack_pointer() <= stack.bytes() / HELPING_SHARE;
    let peers = Peers(worker);
    let next_job = || {
        worker.rest.note_lack_of_work();
        loop {
            if is_done() {
                return None;
            } else if !may_help {
                peers.sleep_until(is_done);
            } else {
                worker.rest.take(|| is_done() || peers.has_jobs() || collect::wants_help());
                match runtime().scheduler.idle.seek(worker.index, &peers, is_done) {
                    Some(job) => return Some(job),
                    None if is_done() => {}
                    None => worker.rest.lengthen(),
                }
            }
        }
    };
    while let Some(job) = collect::away_from_heap(worker, Activity::Idle, Phase::Idle, next_job) {
        worker.rest.note_theft();
        task::run(worker, job);
    }
}
