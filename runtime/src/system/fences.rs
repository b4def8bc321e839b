//! A fence in every thread of the process at once, so that those which need one rarely can leave theirs out.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed, Ordering::SeqCst, fence};

static IS_OFFERED: AtomicBool = AtomicBool::new(false);

fn membarrier(command: libc::c_int) -> bool {
    // SAFETY: it touches no memory.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

/// For before there is a second thread: later it takes milliseconds.
pub fn register() {
    let is_offered = membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED)
        && membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    IS_OFFERED.store(is_offered, Relaxed);
}

/// An old kernel or a sandbox may refuse. `in_every_thread` then does only the caller's own fence.
pub fn are_offered() -> bool {
    IS_OFFERED.load(Relaxed)
}

pub fn in_every_thread() {
    fence(SeqCst);
    assert!(!are_offered() || membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED), "lost `membarrier`");
    fence(SeqCst);
}
