//! The two collectors, behind the events that the scheduler and the safepoints tell them of.
//!
//! Both copy the survivors of a nursery into an old heap (`minor`), and both collect an old heap, or its recent
//! part, by marking dense pages and evacuating sparse ones (`major`). They have one `Tracer`, one way of `sharing`
//! its work, and one `pacing`. `local` gives each task a heap of its own in a `tree`; `global` has one, and
//! always collects with the world `stopped`. Both free what they can of a `region` with no tracing.

mod budget;
mod copy_space;
mod glance;
mod global;
mod local;
mod major;
mod minor;
mod pacing;
mod region;
mod roots;
mod sharing;
mod stopped;
mod tenuring;
mod trace;
mod tree;
mod verify;
mod work;

pub use budget::Budget;
pub use global::SharedHeap;
pub use minor::{make_room, used_bytes};
pub use pacing::{Effort, Scope};
pub use region::end_region;
pub use sharing::{Crews, clear, help, wants_help};
pub use stopped::make_way;
pub use tenuring::NurseryPolicy;
pub use trace::Tracer;
pub use tree::{Leaf, Node};

use dislang_layout::block::Header;

use self::pacing::Pace;
use crate::memory::{Address, Heap, Large, Rank, large_block, large_run_bytes};
use crate::report::Phase;
use crate::runtime::runtime;
use crate::schedule::JobRef;
use crate::stack::trim;
use crate::system::Lock;
use crate::worker::{Activity, Worker};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Movement {
    Allowed,
    /// A service holds pointers into blocks.
    Forbidden,
}

fn shared_heap() -> Option<&'static SharedHeap> {
    runtime().shared_heap.as_ref()
}

/// Gives `body` the heap that the current task promotes into. If that is the shared one, the task must be alone.
fn with_heap<T>(worker: &Worker, body: impl FnOnce(&mut Heap, &mut Pace) -> T) -> T {
    match shared_heap() {
        Some(shared) => shared.with_old(body),
        None => {
            let Leaf { heap, pace, .. } = &mut *worker.task().leaf.borrow_mut();
            body(heap, pace)
        }
    }
}

/// Empties the worker's nursery, and does whatever else is due before it takes `request` more bytes.
pub fn collect(worker: &Worker, request: usize) {
    trim::tend(worker);
    match shared_heap() {
        Some(shared) => shared.collect(worker, request),
        None => local::collect(worker, request),
    }
}

/// Before a large block is made or a fork is published, either of which may start a parallel phase.
fn collect_if_free(worker: &Worker) {
    if worker.task().is_alone()
        && with_heap(worker, |heap, pace| glance::finds_recent_pages_dead(worker, heap, pace))
    {
        worker.wanted_scope.set(Some(Scope::Recent));
        collect(worker, 0);
    }
}

/// Gives room for a young large block, and the address from which that holds zeros.
pub fn allocate_large(worker: &Worker, header: Header) -> (Address, Address) {
    collect_if_free(worker);
    let block_bytes = header.bytes();
    let (runtime, bytes) = (runtime(), large_run_bytes(block_bytes));
    let young_bytes = worker.nursery.borrow().large_bytes + bytes;
    let is_stressed =
        worker.stress.as_ref().is_some_and(|stress| stress.below(runtime.pool.in_use() + 1) < bytes);
    if young_bytes > runtime.budget.largest_nursery() || !runtime.budget.has_room(bytes) || is_stressed {
        collect(worker, bytes);
    }
    let taken = worker.stock.hold().take(&runtime.pool, bytes);
    let Some(taken) = taken else { crate::fail(&runtime.budget.exhausted(bytes)) };
    runtime.map.set_rank(taken.run, Rank::YOUNG);
    let large = Large { run: taken.run, made_at: worker.new_moment(), has_pointers: header.has_pointers() };
    worker.nursery.borrow_mut().add_large(large);
    worker.meter.note_large_block(block_bytes);
    (large_block(taken.run), taken.untouched)
}

/// Before a fork is published.
pub fn seal(worker: &Worker, movement: Movement) -> Node {
    if movement == Movement::Allowed {
        collect_if_free(worker);
    }
    let sealed = if shared_heap().is_some() { Leaf::default() } else { local::seal(worker, movement) };
    worker.published_at.set(worker.new_moment());
    Node::sealing(sealed, worker.published_at.get())
}

/// After a fork is published.
pub fn start_left_branch(worker: &Worker, job: JobRef) {
    worker.task().leaf.replace(Leaf::left_of(job));
}

/// Before the owner of a job runs other tasks at its join. Tells whether the job still has to be waited for.
pub fn finish_left_branch(worker: &Worker, job: JobRef) -> bool {
    shared_heap().is_some() || local::finish_left_branch(worker, job)
}

/// Before a job's task starts.
pub fn start_task(worker: &Worker, job: JobRef) {
    worker.moment_after(job.node.sealed_at);
}

/// When a job's task has ended.
pub fn finish_task(worker: &Worker, job: JobRef) {
    if shared_heap().is_none() {
        local::finish_task(worker, job);
    }
    job.node.ended_at.get_or_init(|| worker.new_moment());
}

/// When a job will never run.
pub fn drop_branch(job: JobRef) {
    job.node.finish_right(Leaf::for_task(Some(job)));
}

/// When both branches have ended. `has_waited` is what `finish_left_branch` gave.
pub fn join_branches(worker: &Worker, job: JobRef, has_waited: bool) {
    worker.moment_after(job.node.ended_at.get().copied().unwrap_or_default());
    if shared_heap().is_none() {
        worker.task().leaf.borrow_mut().join(job, has_waited);
    }
}

/// Runs `wait`, during which the worker touches no block that is not pinned.
pub fn away_from_heap<T>(worker: &Worker, activity: Activity, phase: Phase, wait: impl FnOnce() -> T) -> T {
    leave_heap(worker, activity);
    let result = worker.meter.during(phase, wait);
    approach_heap(worker);
    result
}

pub fn leave_heap(worker: &Worker, activity: Activity) {
    worker.activity.set(activity);
    runtime().world.leave();
}

pub fn approach_heap(worker: &Worker) {
    stopped::enter(worker);
    worker.activity.set(Activity::Running);
}
