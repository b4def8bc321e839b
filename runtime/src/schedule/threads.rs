//! The workers' threads. Each but the first starts only when there is work for it.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::thread;

use super::{Task, search};
use crate::memory::Address;
use crate::report::Phase;
use crate::runtime::runtime;
use crate::stack::guard::GuardedStack;
use crate::stack::trim;
use crate::worker::Worker;
use crate::{collect, exception, processor};

/// A thread leaves the stack that it starts on at once.
const FIRST_STACK_BYTES: usize = 64 << 10;

pub fn run_program(worker: &'static Worker) -> ! {
    extern "C" fn run_top_level(worker: &'static Worker) -> ! {
        let (program, task) = (&runtime().program, Task::new(None));
        let raised = worker.with_task(&task, || {
            let main = program.address(program.tables.main());
            // SAFETY: that is the top level.
            worker.meter.during(Phase::Mutator, || unsafe { task.call(worker, main, Address::NULL) })
        });
        match raised {
            None => crate::exit(0),
            Some(raised) => {
                // SAFETY: every fork is joined, so nothing else runs and the block stays where it is.
                crate::fail(&unsafe { exception::uncaught_message(raised, &task.backtrace.take()) })
            }
        }
    }
    match GuardedStack::new() {
        Some(stack) => become_worker(worker, stack, run_top_level),
        None => crate::fail("out of memory: the system refuses address space for a stack"),
    }
}

/// Ends the worker's sleep, or its next one. The first call starts its thread.
pub fn wake(index: usize) {
    let peer = &runtime().scheduler.peers[index];
    match peer.thread.get() {
        Some((thread, id)) if peer.is_asleep.swap(false, Relaxed) => {
            elsewhere(index, *id, || thread.unpark())
        }
        Some((thread, _)) => thread.unpark(),
        // A thread that has yet to name itself has yet to ask for work.
        None if peer.is_started.swap(true, SeqCst) => {}
        None => start(&runtime().workers[index]),
    }
}

/// Sleeps until `ready`, which whoever makes it true follows with `wake`.
pub fn sleep_until(worker: &Worker, ready: &dyn Fn() -> bool) {
    let is_asleep = &runtime().scheduler.peers[worker.index].is_asleep;
    while !ready() {
        is_asleep.store(true, Relaxed);
        trim::while_waiting(worker, thread::park);
        is_asleep.store(false, Relaxed);
    }
}

/// Has `wake` set the thread running on another processor than the caller's.
fn elsewhere(worker: usize, thread: libc::pthread_t, wake: impl FnOnce()) {
    let scheduler = &runtime().scheduler;
    if scheduler.has_processor_each {
        scheduler.peers[worker].placement.apart_from_caller(thread, wake)
    } else {
        wake()
    }
}

/// If the system refuses, there is one worker fewer: a job that nobody steals is run at its join.
fn start(worker: &'static Worker) {
    extern "C" fn run_jobs(worker: &'static Worker) -> ! {
        runtime().scheduler.available.clear(worker.index);
        search::run_jobs_until(worker, None);
        unreachable!("there is no latch to be set")
    }
    let Some(stack) = GuardedStack::new() else { return };
    let builder =
        thread::Builder::new().name(format!("worker {}", worker.index)).stack_size(FIRST_STACK_BYTES);
    match builder.spawn(move || become_worker(worker, stack, run_jobs)) {
        Ok(thread) => elsewhere(worker.index, thread.as_pthread_t(), || {}),
        // SAFETY: there is no thread.
        Err(_) => unsafe { stack.discard() },
    }
}

fn become_worker(
    worker: &'static Worker,
    stack: GuardedStack,
    body: extern "C" fn(&'static Worker) -> !,
) -> ! {
    // SAFETY: `pthread_self` has no precondition.
    let names = (thread::current(), unsafe { libc::pthread_self() });
    runtime().scheduler.peers[worker.index].thread.get_or_init(|| names);
    Worker::set_current(Some(worker));
    crate::foreign::prepare_worker(worker);
    worker.stack.set(stack);
    stack.watch();
    collect::approach_heap(worker);
    // SAFETY: the stack is new.
    unsafe { processor::move_to_stack(stack.usable.end, worker, body) }
}
