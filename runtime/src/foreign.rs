//! What the process does for a program that calls C. `schedule::foreign` deals with the calls that last.

use std::io::{Cursor, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{fmt, str};

use dislang_layout::foreign::Site;

use crate::memory::Address;
use crate::runtime::runtime;
use crate::system::{fences, signals};
use crate::worker::Worker;
use crate::{ending, probe_stack, schedule};

/// The ways in which C dies, but for `SIGSEGV`, which the stack's guard handles.
const DEATHS: [(i32, &str); 5] = [
    (libc::SIGABRT, "C aborted"),
    (libc::SIGBUS, "C used memory that it may not (SIGBUS)"),
    (libc::SIGFPE, "C made an arithmetic error (SIGFPE)"),
    (libc::SIGILL, "C ran an illegal instruction (SIGILL)"),
    (libc::SIGTRAP, "C reached a trap (SIGTRAP)"),
];

static IS_CALLED: AtomicBool = AtomicBool::new(false);

/// Whether the program has any call of C.
pub fn is_called() -> bool {
    IS_CALLED.load(Relaxed)
}

#[unsafe(no_mangle)]
extern "C" fn dl_prepare_for_c() {
    IS_CALLED.store(true, Relaxed);
    fences::register();
    // SAFETY: the function may run at any time.
    unsafe { libc::atexit(ending::at_exit_from_c) };
    for (signal, _) in DEATHS.into_iter().filter(|&(signal, _)| signals::is_default(signal)) {
        signals::claim(signal, on_death);
    }
}

extern "C" fn on_death(signal: i32, _: &libc::siginfo_t, _: &libc::ucontext_t) {
    let death = DEATHS.iter().find(|death| death.0 == signal);
    if let Some((site, (_, fault))) = Worker::current().and_then(current_site).zip(death) {
        report_fault(site, format_args!("{fault}"));
    }
    // SAFETY: neither has a precondition. The signal is delivered as this handler returns.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// For the worker's own thread, as it starts.
pub fn prepare_worker(worker: &Worker) {
    let call = &worker.context.foreign;
    // SAFETY: it has no precondition.
    call.errno_address.store(Address::of(unsafe { libc::__errno_location() }).0, Relaxed);
    call.is_wanted.fetch_or(schedule::foreign::always_steps_aside(worker).into(), Relaxed);
}

#[unsafe(no_mangle)]
extern "C" fn dl_step_aside(worker: &Worker) {
    probe_stack();
    schedule::foreign::step_aside(worker);
}

#[unsafe(no_mangle)]
extern "C" fn dl_come_back(worker: &Worker) {
    probe_stack();
    schedule::foreign::come_back(worker);
}

/// The call of C that the worker is in.
pub fn current_site(worker: &Worker) -> Option<Site> {
    Site::at(worker.context.foreign.site.load(Relaxed))
}

/// Reports a fault in the call at `site`, and flushes the output. C may hold the allocator's lock, so the message needs none.
pub fn report_fault(site: Site, fault: fmt::Arguments) {
    let mut message = Cursor::new([0; 256]);
    _ = message.write_fmt(fault);
    let written = &message.get_ref()[..message.position() as usize];
    ending::last_words(str::from_utf8(written).unwrap_or_default(), || {
        let program = &runtime().program;
        program.describe(program.tables.site(site.0)?.place())
    });
}
