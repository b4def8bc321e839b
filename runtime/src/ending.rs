//! Every way out of the process.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{panic, thread};

use crate::report::write_to_stderr;
use crate::runtime::Runtime;
use crate::system::signals;
use crate::worker::Worker;
use crate::{foreign, services};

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
    if !wind_up(message) && status == 0 {
        status = FAILURE;
    }
    if foreign::is_called() {
        // SAFETY: only one thread comes here. C's streams are flushed and its handlers run, as its libraries expect.
        unsafe { libc::exit(status) }
    }
    terminate(status)
}

/// Flushes the output, gives the message and writes the reports. Tells whether nothing was lost.
fn wind_up(message: Option<&str>) -> bool {
    let runtime = Runtime::get();
    runtime.inspect(|runtime| runtime.world.announce());
    let flushed = services::flush_all();
    message.into_iter().for_each(complain);
    let outcomes = [flushed, runtime.map_or(Ok(()), crate::report::finish)];
    outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).for_each(|failure| complain(failure));
    outcomes.iter().all(Result::is_ok)
}

/// C may call `exit` itself.
pub extern "C" fn at_exit_from_c() {
    Worker::set_current(None);
    if !IS_ENDING.swap(true, SeqCst) {
        wind_up(None);
    }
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
    last_words(message, || None);
    give_up()
}

/// All of `collapse` but the end, with the place of the fault if that can still be had.
pub fn last_words(message: &str, place: impl FnOnce() -> Option<String>) {
    extern "C" fn on_alarm(_: i32, _: &libc::siginfo_t, _: &libc::ucontext_t) {
        terminate(FAILURE)
    }
    Worker::set_current(None);
    signals::claim(libc::SIGALRM, on_alarm);
    // SAFETY: `alarm` has no precondition.
    unsafe { libc::alarm(LAST_FLUSH_SECONDS) };
    if IS_ENDING.swap(true, SeqCst) {
        await_the_end();
    }
    complain(message);
    let flushed = services::flush_all();
    place().into_iter().for_each(|place| write_to_stderr(&format!("  in {place}\n")));
    flushed.err().as_deref().into_iter().for_each(complain);
}

/// After `last_words`.
pub fn give_up() -> ! {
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
