//! Workers that block. One that waits in a service cannot poll, so its latent forks would be out of
//! reach for as long as the wait lasts. Instead, a hungry worker publishes them on its behalf.

use std::sync::Mutex;
use std::sync::atomic::{Ordering::SeqCst, fence};

use super::offer_work;
use crate::collect::{self, Movement};
use crate::report::Phase;
use crate::stack::trim;
use crate::system::Lock;
use crate::worker::{Activity, Worker};

/// Whoever holds this while it is true may use the worker as its own thread would.
#[derive(Default)]
pub struct Proxy(pub(super) Mutex<bool>);

/// Runs a service's `wait`, which may block, without holding up any other worker.
///
/// The service's own string and bytes operands stay in place meanwhile, under both collectors.
/// Every wait belongs in here, even one for a lock.
pub fn blocking<T>(wait: impl FnOnce() -> T) -> T {
    // With no current worker, a nested call goes straight through.
    let Some(worker) = Worker::set_current(None) else { return wait() };
    // SAFETY: only services that are safepoints block.
    unsafe { worker.reach_safepoint() };
    let mut is_open = worker.proxy.0.hold();
    *is_open = true;
    announce_block(worker);
    let result = collect::away_from_heap(worker, Activity::Blocked, Phase::Blocked, || {
        drop(is_open);
        let result = trim::while_waiting(worker, wait);
        *worker.proxy.0.hold() = false;
        result
    });
    Worker::set_current(Some(worker));
    result
}

/// For a worker that is about to block, and holds its own proxy.
pub(super) fn announce_block(worker: &Worker) {
    // A seeker trips and then looks at the activity, so either it sees this or this sees the trip.
    worker.activity.set(Activity::Blocked);
    fence(SeqCst);
    // Under stress, its last poll may have ignored a trip.
    if worker.signal().is_tripped() || worker.stress.is_some() {
        while offer_work(worker, Movement::Forbidden) {}
    }
}

/// For an idle `seeker` that has just tripped `other`.
pub fn publish_if_blocked(seeker: &Worker, other: &Worker) {
    fence(SeqCst);
    if other.activity.is(Activity::Blocked) {
        collect::approach_heap(seeker);
        let is_open = other.proxy.0.hold();
        while *is_open && offer_work(other, Movement::Forbidden) {}
        drop(is_open);
        collect::leave_heap(seeker, Activity::Idle);
    }
}
