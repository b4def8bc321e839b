//! The processor time of one thread, read cheaply.

use std::time::{Duration, Instant};

/// A thread that was away for part of a shorter time is taken to have been running. Asking costs a system call.
const TRUSTED: Duration = Duration::from_micros(30);

pub struct Clock {
    id: libc::clockid_t,
    last: Instant,
    /// All that `lap` has given, counted from the thread's start.
    given: Duration,
}

impl Clock {
    /// Any thread may read it afterwards.
    pub fn of_this_thread() -> Clock {
        let mut id = 0;
        // SAFETY: `id` is there to be written.
        unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut id) };
        Clock { id, last: Instant::now(), given: read(id) }
    }

    /// The processor time since the last call.
    pub fn lap(&mut self, now: Instant) -> Duration {
        let passed = now - std::mem::replace(&mut self.last, now);
        let total = if passed < TRUSTED { self.given + passed } else { read(self.id) };
        total.saturating_sub(std::mem::replace(&mut self.given, total)).min(passed)
    }
}

fn read(clock: libc::clockid_t) -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is there to be written.
    unsafe { libc::clock_gettime(clock, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
