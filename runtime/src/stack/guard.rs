//! Workers' stacks, and the report of an overflow.
//!
//! Below each stack is a zone that faults. The runtime probes ahead before it takes a lock, so the
//! fault never comes while one is held, and its handler is free to flush the output.
//!
//! The stacks together may be larger than the memory. So the zone starts higher up, and the handler
//! lowers it step by step, for as long as there is memory to be had.

use std::ptr;

use dislang_layout::WORD;
use dislang_layout::context::STACK_PROBE_BYTES;

use super::Frame;
use crate::memory::{Address, HUGE_PAGE, Run, outside};
use crate::processor;
use crate::runtime::runtime;
use crate::system::config::{MIN_STACK, Size};
use crate::system::{mapping, signals};
use crate::worker::Worker;
use crate::{ending, foreign};

/// More than any call of the runtime or of a service uses.
const RUNTIME_BYTES: usize = 64 << 10;
const GUARD_BYTES: usize = 2 * (STACK_PROBE_BYTES + RUNTIME_BYTES);
/// C does not probe its frames. None is larger than this, which is all the stack that it usually has.
const C_FRAME_BYTES: usize = 8 << 20;
const HANDLER_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, Default)]
pub struct GuardedStack {
    /// Where the fault's handler runs.
    handler: Run,
    /// It overlaps the part of `usable` that the stack has yet to grow into.
    guard: Run,
    pub usable: Run,
}

impl GuardedStack {
    /// Settles for less than `DL_STACK` if the system refuses that much.
    pub fn new() -> Option<GuardedStack> {
        let config = &runtime().config;
        let mut bytes = config.stack;
        let guard_bytes = GUARD_BYTES + if foreign::is_called() { C_FRAME_BYTES } else { 0 };
        let whole = loop {
            match mapping::reserve(Address::NULL, HANDLER_BYTES + guard_bytes + bytes) {
                Some(whole) => break whole,
                None if bytes / 2 >= MIN_STACK => bytes = bytes.next_power_of_two() / 2,
                None => return None,
            }
        };
        let (handler, rest) = whole.split_at(whole.start + HANDLER_BYTES);
        let usable = rest.split_at(rest.start + guard_bytes).1;
        let first_bytes =
            config.memory.first_stack(config.workers).next_multiple_of(mapping::GRANULE).min(bytes);
        let guard = rest.split_at(usable.end - first_bytes).0;
        if bytes > 2 * HUGE_PAGE {
            mapping::prefer_huge_pages(usable.split_at(usable.end - HUGE_PAGE).0);
        }
        // SAFETY: the mapping is new.
        unsafe { mapping::forbid(guard) }.then_some(GuardedStack { handler, guard, usable })
    }

    /// # Safety
    /// No thread runs on it.
    pub unsafe fn discard(self) {
        // SAFETY: the caller's promise.
        unsafe { mapping::unmap(Run { start: self.handler.start, end: self.usable.end }) };
    }

    /// Lowers the guard past `address`, unless there is no memory for that.
    fn grown_to(self, address: Address) -> Option<GuardedStack> {
        let step = (self.usable.end - address) / 16;
        let end = Address(address.0.saturating_sub(step) / HUGE_PAGE * HUGE_PAGE).max(self.usable.start);
        let (guard, gained) = self.guard.split_at(end);
        (outside::claim(gained.bytes()) && mapping::allow(gained)).then_some(GuardedStack { guard, ..self })
    }

    /// Has this thread's faults handled.
    pub fn watch(&self) {
        let stack =
            libc::stack_t { ss_sp: self.handler.start.pointer(), ss_flags: 0, ss_size: HANDLER_BYTES };
        // SAFETY: the handler's stack is never unmapped.
        unsafe { libc::sigaltstack(&stack, ptr::null_mut()) };
        signals::claim(libc::SIGSEGV, on_fault);
    }
}

/// Overflows now, if the runtime's own frames might.
#[inline]
pub fn probe_stack() {
    // SAFETY: the byte is in the stack or in its guard.
    unsafe { processor::touch_stack::<RUNTIME_BYTES>() };
}

extern "C" fn on_fault(_: i32, fault: &libc::siginfo_t, machine: &libc::ucontext_t) {
    // SAFETY: `SIGSEGV` comes with an address.
    let address = Address::of(unsafe { fault.si_addr() });
    let in_c = Worker::current().and_then(foreign::current_site);
    let Some(worker) = Worker::current().filter(|worker| worker.stack.get().guard.contains(address)) else {
        if let Some(site) = in_c {
            foreign::report_fault(
                site,
                format_args!("C used memory that it may not, at address {:#x}", address.0),
            );
        }
        // Not ours: the instruction runs again, and the process dies as it would have.
        // SAFETY: restoring the default has no precondition.
        unsafe { libc::signal(libc::SIGSEGV, libc::SIG_DFL) };
        return;
    };
    let stack = worker.stack.get();
    let (full_at, cause) = if address < stack.usable.start {
        (stack.usable.bytes(), "DL_STACK sets its size")
    } else if let Some(grown) = stack.grown_to(address) {
        return worker.stack.set(grown);
    } else {
        (stack.usable.end - stack.guard.end, "the system has no more memory, whatever DL_STACK says")
    };
    if let Some(site) = in_c {
        let size = Size(full_at);
        foreign::report_fault(
            site,
            format_args!("stack overflow in C: a worker's stack is full at {size} ({cause})"),
        );
        ending::give_up();
    }
    let frame = processor::frame_pointer(machine);
    let place =
        innermost_users_place(stack.usable, frame).map(|place| format!("\n  in {place}")).unwrap_or_default();
    crate::fail(&format!("stack overflow: a worker's stack is full at {} ({cause}){place}", Size(full_at)))
}

/// A fault is no safepoint, so this trusts nothing that it reads.
fn innermost_users_place(stack: Run, mut pointer: Address) -> Option<String> {
    let program = &runtime().program;
    while pointer.0.is_multiple_of(2 * WORD) && stack.contains(pointer) {
        // SAFETY: both words are in the stack.
        let caller = unsafe { Frame::calling(pointer) };
        let place = program.site(caller.return_address).map(|site| site.place());
        if let Some(place) = place.filter(|&place| program.tables.is_users(place)) {
            return program.describe(place);
        }
        pointer = Some(caller.pointer).filter(|&older| older > pointer)?;
    }
    None
}
