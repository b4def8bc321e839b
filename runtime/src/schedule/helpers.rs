//! Waiting, and helping collections meanwhile.
//!
//! No result depends on a helper's coming, since a collector takes back what nobody else has taken.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{search, spin_until, threads};
use crate::collect;
use crate::report::Phase;
use crate::runtime::runtime;
use crate::worker::Worker;

/// A bit for each worker that is waiting, and has not been called to a collection.
pub struct Available(Box<[AtomicU64]>);

impl Available {
    /// All but the first worker, whose threads start when they are called.
    pub fn new(workers: usize) -> Available {
        let available = Available((0..workers.div_ceil(64)).map(|_| AtomicU64::new(0)).collect());
        (1..workers).for_each(|worker| available.set(worker));
        available
    }

    fn set(&self, worker: usize) {
        self.0[worker / 64].fetch_or(1 << (worker % 64), Relaxed);
    }

    /// Tells whether it was set.
    pub fn clear(&self, worker: usize) -> bool {
        let bit = 1 << (worker % 64);
        self.0[worker / 64].fetch_and(!bit, Relaxed) & bit != 0
    }
}

/// The caller must then call it.
pub fn claim_helper() -> Option<usize> {
    let available = &runtime().scheduler.available;
    available.0.iter().enumerate().find_map(|(index, word)| {
        let bits = Some(word.load(Relaxed)).filter(|&bits| bits != 0)?;
        Some(64 * index + bits.trailing_zeros() as usize).filter(|&worker| available.clear(worker))
    })
}

pub fn call_helper(caller: &Worker, helper: usize) {
    // Those that wait for the world to restart sleep apart from the idle ones.
    runtime().world.announce();
    if runtime().scheduler.peers[helper].is_started.load(Relaxed) {
        threads::wake(helper);
    } else {
        search::serve(caller, helper);
    }
}

/// Helps any collection that wants it until `ready`. `sleep` waits for its argument, or for a call to help.
pub fn help_until(worker: &Worker, ready: impl Fn() -> bool, sleep: impl Fn(&dyn Fn() -> bool)) {
    let available = &runtime().scheduler.available;
    while !ready() {
        if collect::wants_help() {
            collect::help(worker, &ready);
            continue;
        }
        available.set(worker.index);
        // A caller may take its packet back before this worker sees it, and must be able to call again.
        let is_called = || available.0[worker.index / 64].load(Relaxed) & 1 << (worker.index % 64) == 0;
        let stop = || ready() || collect::wants_help() || is_called();
        if !spin_until(stop) {
            sleep(&stop);
        }
        available.clear(worker.index);
    }
}

/// For an idle worker. Whoever makes `ready` true then wakes it.
pub fn idle_until(worker: &Worker, ready: impl Fn() -> bool) {
    help_until(worker, ready, |stop| {
        worker.meter.during(Phase::Asleep, || threads::sleep_until(worker, stop))
    });
}

/// For a collector whose helpers have all the remaining work.
pub fn await_crew(worker: &Worker, ready: impl Fn() -> bool) {
    if !spin_until(&ready) {
        threads::sleep_until(worker, &ready);
    }
}
