//! Does the work in a child process, so that something is left to say why it died.
//!
//! Out of memory or stack, Rust prints a line and aborts, and a cgroup's limit kills without a word.
//! The child can catch neither. The parent also keeps the signals and limits that `dlc` was started
//! with, so it is the one that becomes the program in `dlc run`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{self, ExitStatus};
use std::sync::{Arc, OnceLock};

use dislang_base::Diagnostic;
use dislang_driver::internal_error;
use fork::Fork;
use nix::sys::signal::{SigSet, Signal::SIGSEGV as SEGV};
use nix::unistd::dup2_stderr;
use rustix::process::{Pid, Signal, getpid, getppid, set_parent_process_death_signal};
use signal_hook::consts::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGKILL, SIGSEGV};

/// The child's status after an abort.
const ABORTED: i32 = 128 + SIGABRT;

/// In the child, descriptor 2 leads to the parent, and this is the user's.
static STANDARD_ERROR: OnceLock<File> = OnceLock::new();

pub struct Finished {
    pub status: u8,
    /// The executable that is to take the place of `dlc`, or nothing.
    pub program: Vec<u8>,
}

impl From<u8> for Finished {
    fn from(status: u8) -> Self {
        Finished { status, program: Vec::new() }
    }
}

/// Must be called before any thread is started, since a child has only the thread that forked.
pub fn supervise(work: impl FnOnce() -> Finished) -> Result<Finished, Diagnostic> {
    let parent = getpid();
    let started = (|| io::Result::Ok((io::pipe()?, io::pipe()?, fork::fork()?)))();
    // A system that has no process to spare can still compile.
    let Ok(((heard, said), (received, sent), side)) = started else { return Ok(work()) };
    let Fork::Parent(child) = side else {
        drop((heard, received));
        become_child(parent, said);
        let finished = work();
        release_standard_error();
        process::exit(send(sent, &finished).is_err().into());
    };
    drop((said, sent));
    let shortage = listen(heard);
    let finished = receive(received);
    // If SIGCHLD is ignored there is no status, which is why the result comes through a pipe.
    let status = fork::waitpid(child).ok().map(ExitStatus::from_raw);
    finished.ok_or_else(|| shortage.unwrap_or_else(|| explain(status)))
}

/// With standard error closed, the exit status is all that can be said.
pub fn write_standard_error(text: &[u8]) {
    _ = match STANDARD_ERROR.get() {
        Some(mut file) => file.write_all(text),
        None => io::stderr().write_all(text),
    };
}

/// Gives descriptor 2 back to the user.
pub fn release_standard_error() {
    if let Some(file) = STANDARD_ERROR.get() {
        _ = dup2_stderr(file);
    }
}

fn become_child(parent: Pid, said: PipeWriter) {
    _ = set_parent_process_death_signal(Some(Signal::KILL));
    if getppid().is_some_and(|present| present != parent) {
        process::exit(1);
    }
    if let Ok(copy) = io::stderr().as_fd().try_clone_to_owned() {
        STANDARD_ERROR.get_or_init(|| copy.into());
        _ = dup2_stderr(said);
    }
    // Rust learns of a stack overflow from this signal.
    _ = SigSet::from(SEGV).thread_unblock();
    // A shortage is a failed build, not a crash to dump core for.
    _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, ABORTED, Arc::new(true.into()));
}

fn send(mut pipe: PipeWriter, Finished { status, program }: &Finished) -> io::Result<()> {
    pipe.write_all(&program.len().to_ne_bytes())?;
    pipe.write_all(&[*status])?;
    pipe.write_all(program)
}

/// Nothing, unless all of it was sent.
fn receive(mut pipe: PipeReader) -> Option<Finished> {
    let mut bytes = Vec::new();
    pipe.read_to_end(&mut bytes).ok()?;
    let (&length, rest) = bytes.split_first_chunk()?;
    let (&status, program) = rest.split_first()?;
    (program.len() == usize::from_ne_bytes(length)).then(|| Finished { status, program: program.to_vec() })
}

/// Passes on what the child writes to descriptor 2, up to Rust's report of a shortage.
fn listen(pipe: PipeReader) -> Option<Diagnostic> {
    let mut shortage = None;
    for line in BufReader::new(pipe).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        if line.contains("memory allocation of") {
            shortage = Some(out_of("memory"));
        } else if line.contains("has overflowed its stack") {
            shortage =
                Some(out_of("stack").note("the program is nested too deeply for the stack that dlc got"));
        } else if shortage.is_none() && !line.is_empty() {
            write_standard_error(format!("{line}\n").as_bytes());
        }
    }
    shortage
}

fn out_of(what: &str) -> Diagnostic {
    Diagnostic::error("system", format!("dlc ran out of {what}"))
        .hint("give it more memory: check `ulimit -v`, `ulimit -d` and the container's limit")
}

/// Why a child died that did not say.
fn explain(status: Option<ExitStatus>) -> Diagnostic {
    let Some(status) = status else { return Diagnostic::error("system", "dlc was killed") };
    match status.signal() {
        Some(SIGKILL) => {
            Diagnostic::error("system", "dlc was killed, most likely because it ran out of memory")
                .hint("give it more memory: check the container's limit, and what else is running")
        }
        None if status.code() == Some(ABORTED) => out_of("memory or stack"),
        None | Some(SIGSEGV | SIGBUS | SIGILL | SIGFPE) => {
            internal_error("the compiler stopped").note(status.to_string())
        }
        // It was meant for `dlc`, as a limit on processor time is, or a closed pipe under `interp`.
        Some(signal) => {
            _ = signal_hook::low_level::emulate_default_handler(signal);
            process::exit(128 + signal)
        }
    }
}
