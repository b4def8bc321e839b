//! Every way out of the process.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{panic, thread};

use crate::report::write_to_stderr;
use crate::runtime::Runtime;
use crate::services;
use crate::system::signals;
use crate::worker::Worker;

const FAILURE: i32 = 2;
/// How long a broken runtime tries to flush, since it may itself hold a lock that flushing needs.
const LAST_FLUSH_SECONDS: u32 = 2;

static IS_ENDING: AtomicBool = AtomicBool::new(false);

pub fn is_ending() -> bool {
    IS_ENDING.load(SeqCst)
}

/// For a thread that finds another ending the process.
pub fn await_the_end() -> ! {
    loop {
        thread::park();
    }
}

pub fn exit(status: i32) -> ! {
    end(status, None)
}

/// Ends the program for a fault of its own, or for want of a resource.
pub fn fail(message: &str) -> ! {
    end(FAILURE, Some(message))
}

fn end(mut status: i32, message: Option<&str>) -> ! {
    // This worker never polls again, and its stack may be in no state to be walked.
    Worker::set_current(None);
    if IS_ENDING.swap(true, SeqCst) {
        await_the_end();
    }
    let runtime = Runtime::get();
    runtime.inspect(|runtime| runtime.world.announce());
    let flushed = services::flush_all();
    message.into_iter().for_each(complain);
    for failure in
        [flushed, runtime.map_or(Ok(()), crate::report::finish)].into_iter().filter_map(Result::err)
    {
        complain(&failure);
        status = if status == 0 { FAILURE } else { status };
    }
    terminate(status)
}

/// Writes the reports, and lets a signal that was put off do what it would have done.
pub fn interrupt(signal: i32) -> ! {
    if !IS_ENDING.swap(true, SeqCst) {
        Runtime::get()
            .map(crate::report::finish)
            .and_then(Result::err)
            .as_deref()
            .into_iter()
            .for_each(complain);
    }
    // SAFETY: `raise` has no precondition.
    unsafe { libc::raise(signal) };
    // The first process of a container is not killed by its own signals.
    terminate(128 + signal)
}

/// Ends the program from the middle of the runtime's own work. It allocates nothing until it has spoken.
pub fn collapse(message: &str) -> ! {
    extern "C" fn give_up(_: i32, _: &libc::siginfo_t, _: &libc::ucontext_t) {
        terminate(FAILURE)
    }
    Worker::set_current(None);
    signals::claim(libc::SIGALRM, give_up);
    // SAFETY: `alarm` has no precondition.
    unsafe { libc::alarm(LAST_FLUSH_SECONDS) };
    if IS_ENDING.swap(true, SeqCst) {
        await_the_end();
    }
    complain(message);
    services::flush_all().err().as_deref().into_iter().for_each(complain);
    terminate(FAILURE)
}

fn complain(message: &str) {
    ["Fatal error: ", message, "\n"].into_iter().for_each(write_to_stderr);
}

/// Runs no destructor, since other workers may still be running.
fn terminate(status: i32) -> ! {
    // SAFETY: `_exit` has no precondition.
    unsafe { libc::_exit(status) }
}

pub fn report_panics() {
    panic::set_hook(Box::new(|panic| collapse(&format!("internal error: the runtime {panic}"))));
}
