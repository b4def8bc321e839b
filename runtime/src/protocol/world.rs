//! Stopping the world, for the global collector, and for the local one at the heap's limit.
//!
//! A worker is *inside* the world while it may touch the heap. It leaves to sleep, to block, or to
//! let a collection happen, so a collector waits only for workers that are running and will poll.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use super::sync::{AtomicUsize, Condvar, Mutex, fence};

const STOPPING: usize = 1;
const ONE_INSIDE: usize = 2;

#[derive(Default)]
#[repr(align(128))]
pub struct World {
    state: AtomicUsize,
    sleepers: AtomicUsize,
    lock: Mutex<()>,
    changed: Condvar,
}

impl World {
    /// Fails while the world is stopping or stopped.
    pub fn try_enter(&self) -> bool {
        let enter = |state| (state & STOPPING == 0).then_some(state + ONE_INSIDE);
        self.state.fetch_update(AcqRel, Relaxed, enter).is_ok()
    }

    pub fn leave(&self) {
        if self.state.fetch_sub(ONE_INSIDE, AcqRel) == STOPPING + ONE_INSIDE {
            self.announce();
        }
    }

    /// For a worker inside. If it succeeds it is the collector, and must trip the others and leave.
    pub fn try_stop(&self) -> bool {
        self.state.fetch_or(STOPPING, AcqRel) & STOPPING == 0
    }

    pub fn is_stopping(&self) -> bool {
        self.state.load(Acquire) & STOPPING != 0
    }

    pub fn is_stopped(&self) -> bool {
        self.state.load(Acquire) == STOPPING
    }

    /// Lets the others in again. The collector is inside at once.
    pub fn restart(&self) {
        self.state.fetch_add(ONE_INSIDE - STOPPING, AcqRel);
        self.announce();
    }

    /// Waits until `ready`, which whoever makes it true follows with `announce`.
    pub fn sleep_until(&self, ready: impl Fn() -> bool) {
        let mut guard = self.lock.lock().expect("a panic ends the process");
        self.sleepers.fetch_add(1, Relaxed);
        fence(SeqCst);
        while !ready() {
            guard = self.changed.wait(guard).expect("a panic ends the process");
        }
        self.sleepers.fetch_sub(1, Relaxed);
    }

    pub fn announce(&self) {
        fence(SeqCst);
        if self.sleepers.load(Relaxed) > 0 {
            // A sleeper holds the lock from its last look until it waits.
            drop(self.lock.lock());
            self.changed.notify_all();
        }
    }
}
