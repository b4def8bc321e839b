//! Giving back the part of a stack that a deep recursion once used.
//!
//! Nothing records how deep a stack has been, so it is probed: one huge page is released at each doubling
//! of the depth. If a probe is still absent at the next inspection, the stack has not been that deep since,
//! and all beyond it goes. A program that keeps recursing loses only the probes.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::memory::{Address, HUGE_PAGE, Run};
use crate::processor::stack_pointer;
use crate::runtime::runtime;
use crate::system::{Lock, mapping};
use crate::worker::Worker;

/// The depth of the first probe. So much of a stack is never released.
const KEPT_BYTES: usize = 2 * HUGE_PAGE;
/// Looking costs a system call, and a shorter recursion leaves little behind.
const LOOKING_PERIOD: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct Trimming {
    last_look: Cell<Option<Instant>>,
    is_deep: AtomicBool,
    is_due: AtomicBool,
    /// While the worker waits, its stack from the far end to the stack pointer, and the stack's near end.
    waiting: Mutex<Option<(Run, Address)>>,
}

/// For the worker's own thread, whenever it is in the runtime for other reasons.
pub fn tend(worker: &Worker) {
    let (state, stack, now) = (&worker.trimming, worker.stack.get().usable, Instant::now());
    if state.is_due.swap(false, Relaxed) {
        // SAFETY: this thread stays within a few frames of here.
        state.is_deep.store(unsafe { trim(stack.split_at(stack_pointer()).0, stack.end) }, Relaxed);
    } else if state.last_look.get().is_none_or(|last| now - last > LOOKING_PERIOD) {
        state.last_look.set(Some(now));
        if probes(stack, stack.end).next().is_some_and(|probe| mapping::is_resident(probe.start)) {
            state.is_deep.store(true, Relaxed);
            runtime().caretaker.watch_memory();
        }
    }
}

/// Lets the caretaker trim the worker's stack during `wait`, which runs none of the program.
pub fn while_waiting<T>(worker: &Worker, wait: impl FnOnce() -> T) -> T {
    tend(worker);
    let (state, stack) = (&worker.trimming, worker.stack.get().usable);
    *state.waiting.hold() = Some((stack.split_at(stack_pointer()).0, stack.end));
    let result = wait();
    *state.waiting.hold() = None;
    result
}

/// For the caretaker. Tells whether to come again.
pub fn inspect(worker: &Worker) -> bool {
    let state = &worker.trimming;
    if state.is_deep.load(Relaxed) {
        match *state.waiting.hold() {
            // SAFETY: the wait cannot end while this holds the lock, and it needs only a few frames.
            Some((unused, top)) => state.is_deep.store(unsafe { trim(unused, top) }, Relaxed),
            None => state.is_due.store(true, Relaxed),
        }
    }
    state.is_deep.load(Relaxed)
}

/// Nearest first. Each is at least a huge page clear of the end of `unused`.
fn probes(unused: Run, top: Address) -> impl Iterator<Item = Run> {
    let depths = std::iter::successors(Some(KEPT_BYTES), |depth| Some(2 * depth));
    let probe =
        move |depth| Some(Run::new(Address(top.0.checked_sub(depth)? / HUGE_PAGE * HUGE_PAGE), HUGE_PAGE));
    let inside = depths.map_while(probe).take_while(move |probe| probe.start >= unused.start);
    inside.filter(move |probe| probe.end + HUGE_PAGE <= unused.end)
}

/// Tells whether there is more to release later.
///
/// # Safety
/// Nothing uses `unused` but for the huge page at its end.
unsafe fn trim(unused: Run, top: Address) -> bool {
    let mut is_deep = false;
    for probe in probes(unused, top) {
        let has_been_reached = mapping::is_resident(probe.start);
        // SAFETY: the caller's promise.
        unsafe { mapping::release(if has_been_reached { probe } else { unused.split_at(probe.end).0 }) };
        if !has_been_reached {
            break;
        }
        is_deep = true;
    }
    // What the program is standing on may be left behind later.
    is_deep || top - unused.end > HUGE_PAGE
}
