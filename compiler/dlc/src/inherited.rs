//! What `dlc` was started with, kept for the program that `run` or `interp` starts.
//!
//! Before `main`, Rust ignores SIGPIPE and opens `/dev/null` in place of a closed standard stream.
//! Only a constructor runs early enough to see how they were.

use std::os::fd::{AsRawFd, IntoRawFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::fs::{Mode, OFlags, open};
use signal_hook::consts::SIGPIPE;

static IGNORED_SIGPIPE: AtomicBool = AtomicBool::new(false);

/// The standard library is not set up yet, so this only makes system calls.
#[ctor::ctor]
fn before_main() {
    fill_closed_streams();
    IGNORED_SIGPIPE.store(ignored_signals().unwrap_or(0) >> (SIGPIPE - 1) & 1 == 1, Ordering::Relaxed);
}

/// A stand-in keeps other files from the stream's number. It is open the wrong way, so that using it
/// fails as using a closed stream does, and `exec` closes it again.
fn fill_closed_streams() {
    for (stream, way) in [(0, OFlags::WRONLY), (1, OFlags::RDONLY), (2, OFlags::RDONLY)] {
        // A new descriptor has the lowest free number.
        if let Ok(null) = open(c"/dev/null", way | OFlags::CLOEXEC, Mode::empty())
            && null.as_raw_fd() == stream
        {
            _ = null.into_raw_fd();
        }
    }
}

/// One bit for each signal, from 1.
fn ignored_signals() -> Option<u64> {
    let file = open(c"/proc/self/status", OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()).ok()?;
    let mut status = [0; 16 << 10];
    let length = rustix::io::read(file, &mut status).ok()?;
    let mask =
        status[..length].split(|&byte| byte == b'\n').find_map(|line| line.strip_prefix(b"SigIgn:"))?;
    u64::from_str_radix(str::from_utf8(mask).ok()?.trim(), 16).ok()
}

/// From here on, and after `exec`, SIGPIPE does what it did when `dlc` was started.
pub fn restore_sigpipe() {
    if !IGNORED_SIGPIPE.load(Ordering::Relaxed) {
        // The handler acts as the default does, and `exec` turns a handler into the default.
        _ = signal_hook::flag::register_conditional_default(SIGPIPE, Arc::new(true.into()));
    }
}
