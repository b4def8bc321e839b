//! Getting a busy worker's attention, through the two limits that its generated code tests.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::sync::{AtomicUsize, fence};

/// Anyone may zero the limits. Only their worker raises them, and it then looks for the reason.
#[derive(Clone, Copy)]
pub struct Signal<'a> {
    pub limit: &'a AtomicUsize,
    pub fork_limit: &'a AtomicUsize,
}

impl Signal<'_> {
    /// Makes the worker's next poll call the runtime, where it sees all that the caller has written.
    pub fn trip(self) {
        fence(SeqCst);
        // In this order, and the opposite of `reset`'s, so that no race leaves the worker looking armed.
        self.fork_limit.swap(0, SeqCst);
        self.limit.swap(0, SeqCst);
    }

    /// Trips the worker, unless it is tripped already or has no fork to offer.
    pub fn ask_for_work(self) {
        fence(SeqCst);
        if self.fork_limit.load(Relaxed) != 0 {
            self.trip();
        }
    }

    pub fn is_tripped(self) -> bool {
        self.limit.load(Relaxed) == 0
    }

    /// For the worker itself. What it reads next includes the reason for any trip that this undoes.
    pub fn reset(self, limit: usize) {
        self.limit.swap(limit, SeqCst);
        self.fork_limit.swap(limit, SeqCst);
        fence(SeqCst);
    }

    /// For the worker itself, when it has no latent fork: makes its next fork call the runtime.
    pub fn arm(self) {
        self.fork_limit.store(0, Relaxed);
    }
}
