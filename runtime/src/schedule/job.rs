//! A job: the right branch of a published fork.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::ptr::NonNull;

use dislang_layout::fork::Shape;

use super::Task;
use crate::collect::Node;
use crate::exception::Backtrace;
use crate::memory::Address;
use crate::protocol::Latch;
use crate::report::Span;

/// The task that runs a job fills in its cells, and hands them back by setting `done`.
pub struct Job {
    pub code: Address,
    pub record: Address,
    pub shape: Shape,
    /// The frame pointer of the function that forked.
    pub frame: Address,
    pub owner: usize,
    pub parent: *const Task,
    pub is_started: Cell<bool>,
    /// Null unless the branch raised.
    pub exception: Cell<Address>,
    pub backtrace: RefCell<Backtrace>,
    /// From the start of the program to the fork, and later to the end of the branch.
    pub span: Cell<Span>,
    pub done: Latch,
    pub node: Node,
}

/// An exception on its way across a join.
pub struct Raised {
    pub exception: Address,
    pub backtrace: Backtrace,
}

impl Job {
    pub fn argument_slots(&self) -> impl Iterator<Item = Address> {
        (self.record + self.shape.pointer_argument(0)).words(self.shape.pointer_arguments as usize)
    }

    /// The slots that hold what the branch gave or raised, once it has ended.
    pub fn outcome_slots(&self) -> impl Iterator<Item = Address> {
        match self.exception.get() {
            Address::NULL => {
                (self.record + self.shape.pointer_result(0)).words(self.shape.pointer_results as usize)
            }
            _ => Address::of(self.exception.as_ptr()).words(1),
        }
    }
}

/// A job lives until its join. Only its owner, its deque and the tasks under its fork refer to it,
/// and by then the deque has given it up and those tasks have ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct JobRef(NonNull<Job>);

// SAFETY: the deque hands a job to one worker, and its latches hand it back.
unsafe impl Send for JobRef {}

impl JobRef {
    pub fn new(job: Job) -> JobRef {
        JobRef(NonNull::from(Box::leak(Box::new(job))))
    }

    pub fn address(self) -> Address {
        Address::of(self.0.as_ptr())
    }

    /// # Safety
    /// The job has been joined, and no copy of the reference is used again.
    pub unsafe fn into_job(self) -> Box<Job> {
        // SAFETY: the caller's promise.
        unsafe { Box::from_raw(self.0.as_ptr()) }
    }
}

impl Deref for JobRef {
    type Target = Job;

    fn deref(&self) -> &Job {
        // SAFETY: see the type.
        unsafe { self.0.as_ref() }
    }
}
