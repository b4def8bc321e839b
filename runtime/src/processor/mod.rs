//! All that the runtime knows of the processor: mostly the few instructions that pass control to and from
//! generated code. Each processor's file defines what is named here.
//!
//! On both, a frame pointer points to the caller's, with the return address after it.

#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod native;

/// The frame pointer of the code that a signal interrupted.
pub use native::frame_pointer;
/// Whether this processor has a feature that the code generator names.
pub use native::has_feature;
/// Abandons every newer frame, and goes on at `code` with `value` where a handler takes its exception.
///
/// # Safety
/// The code expects that frame and stack, and no abandoned frame has anything to drop.
pub use native::jump;
/// Runs `body` on another stack.
///
/// # Safety
/// `top` is the aligned end of memory that nothing else uses.
pub use native::move_to_stack;
/// Fetches memory ahead of need. The address need not be valid.
pub use native::prefetch;
pub use native::stack_pointer;
/// Reads the byte so far below the stack pointer.
///
/// # Safety
/// That byte is in the stack or in its guard.
pub use native::touch_stack;

use crate::memory::Address;
use crate::worker::Worker;

type Body = extern "C" fn(&'static Worker) -> !;

unsafe extern "C" {
    /// Gives 0 if the code returns, and 1 if an exception leaves it. The unwinder may skip any frame, so this
    /// saves all that the C convention expects to be kept, in `SAVED_BYTES` below its frame pointer.
    fn dislang_call_task(worker: Address, code: Address, record: Address) -> usize;
    fn dislang_task_return();
    fn dislang_task_raised();
}

/// Calls a generated function, and tells whether it returned rather than raised.
///
/// # Safety
/// `code` is the program's top level, or the task of the fork whose record is given.
pub unsafe fn call_task(worker: &Worker, code: Address, record: Address) -> bool {
    // SAFETY: the caller's promise.
    unsafe { dislang_call_task(Address::of(worker), code, record) == 0 }
}

/// The return address of a task's oldest frame.
#[inline]
pub fn task_return() -> Address {
    Address::of(dislang_task_return as *const ())
}

/// Makes the `call_task` whose frame pointer is given report an exception.
///
/// # Safety
/// As for `jump`.
pub unsafe fn leave_task(worker: &Worker, frame: Address) -> ! {
    let saved_registers = frame - native::SAVED_BYTES;
    // SAFETY: the caller's promise.
    unsafe { jump(worker, Address::of(dislang_task_raised as *const ()), frame, saved_registers, Address(1)) }
}

/// What a marked frame returns to. It keeps every register that may hold a result, and goes on where `pop_mark` says.
#[inline]
pub fn mark_stub() -> Address {
    Address::of(native::return_through_mark as *const ())
}

extern "C" fn pop_mark(worker: &Worker) -> Address {
    worker.task().stack.borrow_mut().pop_mark()
}
