//! Getting a busy worker's attention, through the two limits that its generated code tests.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::sync::{AtomicBool, AtomicUsize, fence};

/// Anyone may zero the limits. Only their worker raises them, and it then looks for the reason.
#[derive(Clone, Copy)]
pub struct Signal<'a> {
    pub limit: &'a AtomicUsize,
    pub fork_limit: &'a AtomicUsize,
    /// The worker has zeroed its fork limit, though it may have a fork to offer.
    pub is_watching: &'a AtomicBool,
}

impl Signal<'_> {
    /// Makes the worker's next poll call the runtime, where it sees all that the caller has written.
    pub fn trip(self) {
        fence(SeqCst);
        // In this order, and the opposite of `reset`'s, so that no race leaves the worker looking armed.
        self.fork_limit.swap(0, SeqCst);
        self.limit.swap(0, SeqCst);
    }

    /// Trips the worker, unless it is tripped already or has no fork to offer. Tells whether it did.
    pub fn ask_for_work(self) -> bool {
        fence(SeqCst);
        let may_have_fork =
            self.fork_limit.load(Acquire) != 0 || (self.is_watching.load(Relaxed) && !self.is_tripped());
        if may_have_fork {
            self.trip();
        }
        may_have_fork
    }

    /// Whether the worker has polled, and had no fork.
    pub fn is_armed(self) -> bool {
        self.fork_limit.load(Acquire) == 0 && !self.is_watching.load(Relaxed) && !self.is_tripped()
    }

    pub fn is_tripped(self) -> bool {
        self.limit.load(Relaxed) == 0
    }

    /// For the worker itself. What it reads next includes the reason for any trip that this undoes.
    pub fn reset(self, limit: usize) {
        self.limit.swap(limit, SeqCst);
        self.fork_limit.swap(limit, SeqCst);
        self.is_watching.store(false, Relaxed);
        fence(SeqCst);
    }

    /// For the worker itself, when it has no latent fork: makes its next fork call the runtime.
    pub fn arm(self) {
        self.fork_limit.store(0, Relaxed);
    }

    /// As `arm`, for a worker that may have latent forks. One that is armed already stays so.
    pub fn watch(self) {
        if self.fork_limit.load(Relaxed) != 0 {
            self.is_watching.store(true, Relaxed);
            self.fork_limit.store(0, Release);
        }
    }
}
