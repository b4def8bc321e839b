//! Publishing forks, and joining them.

use std::cell::{Cell, RefCell};

use dislang_layout::fork::STATE;

use super::{Job, JobRef, Raised, search, task};
use crate::collect::{self, Movement};
use crate::memory::Address;
use crate::protocol::Latch;
use crate::report::gauges;
use crate::runtime::runtime;
use crate::worker::Worker;

/// Publishes the worker's oldest latent fork if someone wants it, and tells whether it did.
pub fn offer_work(worker: &Worker, movement: Movement) -> bool {
    let is_wanted = match &worker.stress {
        Some(stress) if movement == Movement::Allowed => {
            worker.signal().arm();
            stress.is_time_to_publish()
        }
        _ => runtime().scheduler.is_anyone_hungry(),
    };
    if !is_wanted {
        return false;
    }
    let task = worker.task();
    let Some((frame, fork)) = task.stack.borrow_mut().oldest_latent_fork() else {
        worker.signal().arm();
        return false;
    };
    let node = collect::seal(worker, movement);
    let record = frame.pointer.offset(fork.record);
    let job = JobRef::new(Job {
        code: runtime().program.address(fork.task),
        record,
        shape: fork.shape,
        frame: frame.pointer,
        owner: worker.index,
        parent: task,
        is_started: Cell::new(false),
        exception: Cell::default(),
        backtrace: RefCell::default(),
        span: Cell::new(gauges::hand_over(worker, frame.pointer, record)),
        done: Latch::default(),
        node,
    });
    // SAFETY: the record is in a frame of this task.
    unsafe { (job.record + STATE).store(job.address()) };
    task.published.borrow_mut().push(job);
    collect::start_left_branch(worker, job);
    worker.meter.note_publication(job.address());
    worker.stress.iter().for_each(|stress| stress.note_publication());
    worker.deque.push(job);
    search::serve_any(worker);
    true
}

/// Joins the newest published fork, and gives the exception of its right branch, if it raised one.
pub fn join(worker: &Worker, record: Address) -> Option<Raised> {
    let job = settle(worker, |job| task::run(worker, job));
    assert_eq!(job.record, record, "forks nest");
    let exception = Some(job.exception.get()).filter(|&exception| exception != Address::NULL)?;
    Some(Raised { exception, backtrace: job.backtrace.take() })
}

/// Closes the newest published fork, whose left branch has raised. Its right branch is dropped
/// if it has not started.
pub fn abandon(worker: &Worker) {
    settle(worker, |job| {
        collect::drop_branch(job);
        job.done.set();
    });
}

/// Sees the job done, by `if_unstolen` if need be. No safepoint follows, so its outcome stays valid.
fn settle(worker: &Worker, if_unstolen: impl FnOnce(JobRef)) -> Box<Job> {
    let task = worker.task();
    let job = *task.published.borrow().last().expect("a fork that is not latent is published");
    let has_waited = !job.done.is_set() && collect::finish_left_branch(worker, job);
    if has_waited {
        // Thieves take the oldest job first, so if this one is gone the deque is empty.
        match worker.deque.pop() {
            Some(unstolen) => {
                assert!(unstolen == job, "jobs leave a deque in order");
                if_unstolen(job);
            }
            None => search::run_jobs_until(worker, Some(&job.done)),
        }
    }
    collect::join_branches(worker, job, has_waited);
    worker.meter.join_span(job.span.get());
    task.published.borrow_mut().pop();
    // SAFETY: it is joined, and the heap tree no longer refers to it.
    unsafe { job.into_job() }
}
