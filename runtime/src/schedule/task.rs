//! A task: a run of the top level or of a job, with all the forks that stay latent inside it.

use std::cell::{Cell, RefCell};
use std::ptr;

use super::{JobRef, threads};
use crate::collect::{self, Leaf};
use crate::exception::Backtrace;
use crate::memory::Address;
use crate::processor;
use crate::report::Phase;
use crate::report::gauges::Gauges;
use crate::stack::Stack;
use crate::worker::Worker;

pub struct Task {
    /// None for the top level.
    pub job: Option<JobRef>,
    /// The task that this one interrupted on the same worker.
    pub beneath: Cell<*const Task>,
    pub stack: RefCell<Stack>,
    /// Its forks that are published and not yet joined, oldest first. Its latent ones are all newer.
    pub published: RefCell<Vec<JobRef>>,
    /// The exception that is unwinding its stack, or null.
    pub exception: Cell<Address>,
    pub backtrace: RefCell<Backtrace>,
    pub gauges: RefCell<Gauges>,
    /// Unused by the global collector.
    pub leaf: RefCell<Leaf>,
}

impl Task {
    pub fn new(job: Option<JobRef>) -> Task {
        Task {
            job,
            beneath: Cell::new(ptr::null()),
            stack: RefCell::default(),
            published: RefCell::default(),
            exception: Cell::default(),
            backtrace: RefCell::default(),
            gauges: RefCell::default(),
            leaf: RefCell::new(Leaf::for_task(job)),
        }
    }

    /// Whether it is the top level, and no other task exists.
    pub fn is_alone(&self) -> bool {
        self.job.is_none() && self.published.borrow().is_empty()
    }

    /// Runs generated code to its end, and gives the exception that left it, if one did.
    ///
    /// # Safety
    /// This is the worker's current task, and the code and record are those of its job or of the top level.
    pub unsafe fn call(&self, worker: &Worker, code: Address, record: Address) -> Option<Address> {
        // SAFETY: the caller's promise; afterwards there is no frame.
        unsafe {
            let has_returned = processor::call_task(worker, code, record);
            self.stack.borrow_mut().set_top(None);
            (!has_returned).then(|| self.exception.take())
        }
    }
}

/// Runs a job that the worker has taken from a deque.
pub fn run(worker: &Worker, job: JobRef) {
    let task = Task::new(Some(job));
    let owner = job.owner;
    let outer_span = worker.meter.start_task(job.span.get(), (owner != worker.index).then(|| job.address()));
    worker.meter.during(Phase::Mutator, || {
        worker.with_task(&task, || {
            job.is_started.set(true);
            collect::start_task(worker, job);
            // SAFETY: they are the job's.
            if let Some(exception) = unsafe { task.call(worker, job.code, job.record) } {
                job.exception.set(exception);
                job.backtrace.swap(&task.backtrace);
            }
            collect::finish_task(worker, job);
        })
    });
    job.span.set(worker.meter.replace_span(outer_span));
    // From here on the owner may free the job.
    job.done.set();
    if owner != worker.index {
        threads::wake(owner);
    }
}
