//! The signals that the runtime needs, whatever mask and dispositions the process inherited.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::{mem, ptr};

static INTERRUPTION: AtomicI32 = AtomicI32::new(0);

/// Has `handler` run for `signal`, on the thread's alternate stack if it has one.
///
/// # Safety
/// `handler` is a function of the kind that `flags` says.
unsafe fn handle(signal: i32, handler: *const (), flags: i32) {
    // SAFETY: zero is a valid `sigaction`; the rest is the caller's promise.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler as usize, flags | libc::SA_ONSTACK);
        libc::sigaction(signal, &action, ptr::null_mut());
    }
}

/// Also unblocks the signal for this thread: Linux kills a process that faults with `SIGSEGV` blocked.
pub fn claim(signal: i32, handler: extern "C" fn(i32, &libc::siginfo_t, &libc::ucontext_t)) {
    // SAFETY: the handler takes what `SA_SIGINFO` passes, and zero is the empty set.
    unsafe {
        handle(signal, handler as *const (), libc::SA_SIGINFO);
        let mut set = mem::zeroed();
        libc::sigaddset(&mut set, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, ptr::null_mut());
    }
}

/// Makes the first request to stop wait in `pending_interruption`. A second acts at once, and a signal
/// that was ignored stays so.
pub fn defer_interruptions() {
    extern "C" fn note(signal: i32) {
        INTERRUPTION.store(signal, Relaxed);
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        if is_default(signal) {
            // SAFETY: the handler only stores a number.
            unsafe { handle(signal, note as *const (), libc::SA_RESTART | libc::SA_RESETHAND) };
        }
    }
}

/// Whether the signal is neither ignored nor handled.
pub fn is_default(signal: i32) -> bool {
    // SAFETY: `action` is there to be written.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_DFL
    }
}

pub fn pending_interruption() -> Option<i32> {
    Some(INTERRUPTION.load(Relaxed)).filter(|&signal| signal != 0)
}
