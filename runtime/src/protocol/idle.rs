//! Idle workers: how they ask for work, sleep and are woken.
//!
//! A worker with nothing to do declares itself *hungry*, looks in the deques, asks the busy workers
//! for work, one after another, and sleeps. A busy worker that sees hunger publishes a fork and *serves* one hungry
//! worker, which wakes it. No wake-up is lost:
//!
//! - A publisher pushes and then looks for hunger; a seeker declares hunger and then looks in the
//!   deques. There is a fence in the middle of each, so one of them sees the other.
//! - A busy worker resets its limits and then looks for hunger; a seeker declares hunger and then
//!   trips the limits. So either the hunger is seen now, or the next poll sees it. A worker that sees
//!   hunger but has no fork arms itself, and sees it again at its next fork.
//! - A worker that is served, and leaves a job in a deque, serves another in its turn.
//! - A wake-up that comes before the sleep is kept, and ends it at once.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::sync::{AtomicBool, AtomicU8, AtomicUsize, fence};

/// The workers, as one of them sees them.
pub trait Host {
    type Job;
    fn steal(&self) -> Option<Self::Job>;
    fn has_jobs(&self) -> bool;
    /// May wait a little for the answer, unless the search `is_over`, so that one theft trips few workers.
    fn ask_for_work(&self, worker: usize, is_over: impl Fn() -> bool);
    /// Waits until `ready`, which whoever makes it true follows with `wake`.
    fn sleep_until(&self, ready: impl Fn() -> bool);
    fn wake(&self, worker: usize);
}

const BUSY: u8 = 0;
const HUNGRY: u8 = 1;
const SERVED: u8 = 2;

#[repr(align(128))]
struct Seat(AtomicU8);

pub struct Idle {
    seats: Box<[Seat]>,
    /// Never less than the number of hungry seats, so zero saves looking at them.
    hungry: AtomicUsize,
}

impl Idle {
    /// All but the first worker start hungry, so that they need no thread until they are served.
    pub fn new(workers: usize) -> Idle {
        let seat = |index| Seat(AtomicU8::new(if index == 0 { BUSY } else { HUNGRY }));
        Idle { seats: (0..workers).map(seat).collect(), hungry: AtomicUsize::new(workers - 1) }
    }

    pub fn is_anyone_hungry(&self) -> bool {
        self.hungry.load(Relaxed) > 0 && self.seats.iter().any(|seat| seat.0.load(Relaxed) == HUNGRY)
    }

    /// Wakes one hungry worker, if there is one, to take the job that the caller has just pushed.
    pub fn serve(&self, host: &impl Host) {
        fence(SeqCst);
        if self.hungry.load(Relaxed) > 0 {
            (0..self.seats.len()).any(|worker| self.serve_one(worker, host));
        }
    }

    /// Wakes the worker if it is hungry, and tells whether it was.
    pub fn serve_one(&self, worker: usize, host: &impl Host) -> bool {
        let seat = &self.seats[worker].0;
        let is_served =
            seat.load(Relaxed) == HUNGRY && seat.compare_exchange(HUNGRY, SERVED, SeqCst, Relaxed).is_ok();
        if is_served {
            self.hungry.fetch_sub(1, Relaxed);
            host.wake(worker);
        }
        is_served
    }

    /// Looks for a job until the worker has been served or should `stop`. Another thief may have
    /// been quicker, so even a worker that was served can come away with nothing.
    pub fn seek<H: Host>(&self, worker: usize, host: &H, stop: impl Fn() -> bool) -> Option<H::Job> {
        if let Some(job) = host.steal() {
            return Some(job);
        }
        let seat = &self.seats[worker].0;
        self.hungry.fetch_add(1, Relaxed);
        seat.store(HUNGRY, Release);
        fence(SeqCst);
        let mut job = host.steal();
        if job.is_none() {
            let is_over = || seat.load(Relaxed) != HUNGRY || stop();
            let others = (worker + 1..self.seats.len()).chain(0..worker);
            others.take_while(|_| !is_over()).for_each(|other| host.ask_for_work(other, is_over));
            host.sleep_until(is_over);
        }
        let was_served = seat.swap(BUSY, SeqCst) == SERVED;
        if !was_served {
            self.hungry.fetch_sub(1, Relaxed);
        }
        if job.is_none() && !stop() {
            job = host.steal();
        }
        if was_served && host.has_jobs() {
            self.serve(host);
        }
        job
    }
}

/// Says that a branch has finished, and hands over what it wrote.
#[derive(Default)]
pub struct Latch(AtomicBool);

impl Latch {
    pub fn set(&self) {
        self.0.store(true, Release);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Acquire)
    }
}
