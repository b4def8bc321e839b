//! Where a thread that is started or woken runs first.
//!
//! Linux often queues it behind the thread that woke it, above all in a virtual machine, and the two then
//! share one processor for some milliseconds while another is idle.

use std::mem;

/// The processors that the process may use.
pub struct Affinity(libc::cpu_set_t);

impl Affinity {
    pub fn of_process() -> Option<Affinity> {
        // SAFETY: zero is the empty set, and it is there to be written.
        unsafe {
            let mut set = mem::zeroed();
            (libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0).then_some(Affinity(set))
        }
    }

    /// Keeps `thread` off the caller's processor while `wake` runs. It is only a hint, so a refusal
    /// does not matter.
    pub fn apart_from_caller(&self, thread: libc::pthread_t, wake: impl FnOnce()) {
        // SAFETY: workers' threads never end, and the set is as large as it is said to be.
        let allow =
            |set: &libc::cpu_set_t| unsafe { libc::pthread_setaffinity_np(thread, size_of_val(set), set) };
        let mut others = self.0;
        // SAFETY: `sched_getcpu` has no precondition, and the set has a place for the processor.
        unsafe {
            if let own @ 0..libc::CPU_SETSIZE = libc::sched_getcpu() {
                libc::CPU_CLR(own as usize, &mut others);
            }
        }
        allow(&others);
        wake();
        allow(&self.0);
    }
}
