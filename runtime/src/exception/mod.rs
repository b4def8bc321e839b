//! Raising exceptions, and reporting those that nothing catches.

mod backtrace;
mod text;

pub use backtrace::Backtrace;
pub use text::write_text;

use crate::memory::Address;
use crate::processor;
use crate::report::gauges;
use crate::runtime::runtime;
use crate::schedule::{self, Raised, Task};
use crate::stack::{EVERY_CALL_IS_A_SITE, Frame};
use crate::worker::Worker;

/// Pops frames up to a handler, or to the end of the task, settling their published forks.
#[inline]
pub fn unwind(worker: &Worker, mut exception: Address) -> ! {
    let (runtime, task) = (runtime(), worker.task());
    let mut forking_frame = Address::NULL;
    loop {
        // Its site was passed before its forks were settled.
        let settled_frame = forking_frame;
        forking_frame = task.published.borrow().last().map_or(Address::NULL, |job| job.frame);
        let (mut handler, mut oldest) = (None, Address::NULL);
        let mut backtrace = task.backtrace.borrow_mut();
        let top = task.stack.borrow_mut().pop_until(|frame| {
            oldest = frame.pointer;
            if frame.pointer != settled_frame {
                let site = runtime.program.site(frame.return_address).expect(EVERY_CALL_IS_A_SITE);
                backtrace.pass(runtime, site);
                handler = site.handler();
            }
            handler.is_some() || frame.pointer == forking_frame
        });
        drop(backtrace);
        gauges::unwind_to(worker, top.map_or(Address(usize::MAX), |frame| frame.pointer));
        match (top, handler) {
            (Some(frame), Some(handler)) => {
                let (code, stack) =
                    (runtime.program.address(handler.code), frame.pointer - handler.frame_bytes as usize);
                // SAFETY: this is how a handler is entered, and nothing here needs dropping.
                unsafe { processor::jump(worker, code, frame.pointer, stack, exception) }
            }
            (Some(_), None) => exception = abandon_fork(worker, exception),
            (None, _) => {
                task.exception.set(exception);
                // SAFETY: the oldest frame's caller is `call_task`, and nothing here needs dropping.
                unsafe { processor::leave_task(worker, Frame::calling(oldest).pointer) }
            }
        }
    }
}

/// Gives the exception, which may have moved.
#[cold]
fn abandon_fork(worker: &Worker, exception: Address) -> Address {
    worker.task().exception.set(exception);
    schedule::abandon(worker);
    worker.task().exception.take()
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
        backtrace.pass(runtime(), frame.site());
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
