//! Where a thread that is started or woken runs first.
//!
//! Linux often queues it behind the thread that woke it, above all in a virtual machine, and the two then
//! share one processor for some milliseconds while another is idle.

use std::mem;
use std::sync::Mutex;

/// One for each thread. The lock keeps a second waker from taking the first one's set for the user's.
#[derive(Default)]
pub struct Placement(Mutex<()>);

impl Placement {
    /// Keeps `thread` off the caller's processor while `wake` runs. It is only a hint, so a refusal does not
    /// matter. The thread's own set is read each time, since `taskset` may change it while the program runs.
    pub fn apart_from_caller(&self, thread: libc::pthread_t, wake: impl FnOnce()) {
        let (Ok(_only_waker), Some(allowed)) = (self.0.try_lock(), processors_of(thread)) else {
            return wake();
        };
        let mut others = allowed;
        // SAFETY: `sched_getcpu` has no precondition, and the set has a place for the processor.
        unsafe {
            if let own @ 0..libc::CPU_SETSIZE = libc::sched_getcpu() {
                libc::CPU_CLR(own as usize, &mut others);
            }
        }
        // SAFETY: this only compares.
        let are_equal = |a: &libc::cpu_set_t, b: &libc::cpu_set_t| unsafe { libc::CPU_EQUAL(a, b) };
        let is_barred = !are_equal(&allowed, &others) && confine(thread, &others);
        wake();
        if is_barred && processors_of(thread).is_none_or(|now| are_equal(&now, &others)) {
            confine(thread, &allowed);
        }
    }
}

fn processors_of(thread: libc::pthread_t) -> Option<libc::cpu_set_t> {
    // SAFETY: workers' threads never end. Zero is the empty set, and it is there to be written.
    unsafe {
        let mut set = mem::zeroed();
        (libc::pthread_getaffinity_np(thread, size_of_val(&set), &mut set) == 0).then_some(set)
    }
}

fn confine(thread: libc::pthread_t, set: &libc::cpu_set_t) -> bool {
    // SAFETY: workers' threads never end, and the set is as large as it is said to be.
    unsafe { libc::pthread_setaffinity_np(thread, size_of_val(set), set) == 0 }
}
