//! Raising exceptions, and reporting those that nothing catches.

mod backtrace;
mod text;

pub use backtrace::Backtrace;
pub use text::write_text;

use crate::memory::Address;
use crate::runtime::runtime;
use crate::schedule::{self, Raised, Task};
use crate::stack::{Frame, switch};
use crate::worker::Worker;

/// Pops frames up to a handler, or to the end of the task, settling their published forks.
#[inline]
pub fn unwind(worker: &Worker, exception: Address) -> ! {
    let (program, task) = (&runtime().program, worker.task());
    task.exception.set(exception);
    loop {
        let frame = task.stack.borrow().top().expect("the task's oldest frame ends the loop");
        let site = frame.site();
        task.backtrace.borrow_mut().pass(site);
        if let Some(handler) = site.handler() {
            let stack = frame.pointer - handler.frame_bytes as usize;
            // SAFETY: this is how a handler is entered, and nothing here needs dropping.
            unsafe {
                switch::jump(
                    worker,
                    program.address(handler.code),
                    frame.pointer,
                    stack,
                    task.exception.take(),
                )
            }
        }
        while task.published.borrow().last().is_some_and(|job| job.frame == frame.pointer) {
            schedule::abandon(worker);
        }
        let mut stack = task.stack.borrow_mut();
        stack.pop_frame();
        if stack.top().is_none() {
            drop(stack);
            // SAFETY: the oldest frame's caller is `call_task`, and nothing here needs dropping.
            unsafe { switch::leave_task(worker, Frame::calling(frame.pointer).pointer) }
        }
    }
}

/// Goes on, at a join, with the exception that the right branch raised.
pub fn raise_from_branch(worker: &Worker, raised: Raised) -> ! {
    worker.task().backtrace.replace(raised.backtrace);
    unwind(worker, raised.exception)
}

/// Starts the backtrace of a raise that became a jump.
pub fn note_raise(task: &Task) {
    let mut backtrace = task.backtrace.borrow_mut();
    backtrace.clear();
    for frame in task.stack.borrow().frames().take(backtrace::MAX_PLACES) {
        backtrace.pass(frame.site());
        if backtrace.has_users_place() {
            break;
        }
    }
}

/// # Safety
/// `exception` is an exception's block.
pub unsafe fn uncaught_message(exception: Address, backtrace: &Backtrace) -> String {
    // SAFETY: the caller's promise.
    let text = unsafe { text::text(exception) };
    format!("exception {}{backtrace}", String::from_utf8_lossy(&text))
}
