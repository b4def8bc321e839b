//! The span of forks that stay latent.
//!
//! Timing every fork would cost many times a small one. So some are *gauged*: their join calls the runtime, which
//! has the right branch run as a call and then takes the longer of the two. The outermost forks are gauged, as
//! many levels deep as a few percent of the time pays for. What lies deeper counts as sequential.

use std::cell::Cell;
use std::time::{Duration, Instant};

use dislang_layout::fork::{GAUGED, STATE};

use super::Span;
use crate::memory::Address;
use crate::runtime::runtime;
use crate::worker::Worker;

/// The running time that pays for one gauge, and how many may be saved up.
const PRICE: Duration = Duration::from_micros(4);
const MOST_CREDIT: Duration = PRICE.saturating_mul(128);
/// Forks further down the stack than this are not looked for.
const FRAMES_SEARCHED: usize = 256;

struct Gauge {
    record: Address,
    frame: Address,
    code: Address,
    /// Up to the fork, and from the join on, up to the end of the left branch.
    span: Span,
}

/// A task's gauged forks that are not yet joined, oldest first.
#[derive(Default)]
pub struct Gauges(Vec<Gauge>);

/// How many levels of forks a worker gauges.
pub struct Throttle {
    depth: Cell<usize>,
    /// When the credit would have been zero.
    paid_until: Cell<Instant>,
}

impl Default for Throttle {
    fn default() -> Throttle {
        Throttle { depth: Cell::new(8), paid_until: Cell::new(Instant::now()) }
    }
}

impl Throttle {
    /// Whether to gauge a fork inside `open` others.
    fn admits(&self, open: usize) -> bool {
        let (now, depth) = (Instant::now(), self.depth.get());
        let credit = now.saturating_duration_since(self.paid_until.get());
        if credit.is_zero() && open < depth {
            self.depth.set(depth.min(open + 2) - 1);
            self.paid_until.set(now - MOST_CREDIT / 2);
        } else if credit >= MOST_CREDIT {
            let is_held_back = open >= depth;
            self.depth.set(depth.max(open + 1));
            self.paid_until.set(now - if is_held_back { MOST_CREDIT / 2 } else { MOST_CREDIT });
        }
        open < self.depth.get()
    }
}

/// At a poll: gauges the forks that have been opened since the last, if they are to be.
pub fn observe(worker: &Worker) {
    let (task, throttle) = (worker.task(), &worker.throttle);
    let Gauges(gauges) = &mut *task.gauges.borrow_mut();
    if !throttle.admits(gauges.len()) {
        return;
    }
    let (known, span) = (gauges.len(), worker.meter.span());
    let newest = gauges.last().map(|gauge| (gauge.frame, gauge.record));
    let stack = task.stack.borrow();
    for frame in stack.frames().take(FRAMES_SEARCHED) {
        let first = gauges.len();
        let mut has_older = newest.is_some_and(|(newest, _)| frame.pointer >= newest);
        for fork in frame.site().forks() {
            let record = frame.pointer.offset(fork.record);
            // SAFETY: the record of an open fork is initialised.
            if unsafe { (record + STATE).load() } != Address::NULL {
                // Any before it in this frame are older than a fork that is known, and must stay as they are.
                gauges.truncate(first);
                has_older = true;
            } else {
                let code = runtime().program.address(fork.task);
                gauges.push(Gauge { record, frame: frame.pointer, code, span });
            }
        }
        if newest.is_some_and(|(newest, record)| frame.pointer == newest && is_joining(record)) {
            gauges.truncate(first);
        }
        gauges[first..].reverse();
        if has_older {
            break;
        }
    }
    gauges[known..].reverse();
    // SAFETY: each is the record of an open fork of this task.
    gauges[known..].iter().for_each(|gauge| unsafe { (gauge.record + STATE).store(Address(GAUGED)) });
    throttle.paid_until.set(throttle.paid_until.get() + PRICE * (gauges.len() - known).clamp(1, 8) as u32);
    watch_next_fork(worker, gauges.len());
}

/// Whether the fork's right branch is running. Its frame then lists only older forks.
fn is_joining(record: Address) -> bool {
    // SAFETY: the record of a gauged fork stays in its frame until the gauge is dropped.
    unsafe { (record + STATE).load() != Address(GAUGED) }
}

fn watch_next_fork(worker: &Worker, open: usize) {
    if worker.throttle.admits(open) {
        worker.signal().watch();
    }
}

/// At the join of the newest gauged fork. Gives the code of its right branch.
pub fn end_left_branch(worker: &Worker, record: Address) -> Address {
    let Gauges(gauges) = &mut *worker.task().gauges.borrow_mut();
    watch_next_fork(worker, gauges.len());
    let gauge = gauges.last_mut().filter(|gauge| gauge.record == record).expect("forks nest");
    // SAFETY: the fork is closed, so generated code does not read its state again.
    unsafe { (record + STATE).store(Address::NULL) };
    gauge.span = worker.meter.replace_span(gauge.span);
    gauge.code
}

pub fn end_right_branch(worker: &Worker) {
    let Gauges(gauges) = &mut *worker.task().gauges.borrow_mut();
    worker.meter.join_span(gauges.pop().expect("its left branch has ended").span);
    watch_next_fork(worker, gauges.len());
}

/// For the oldest latent fork, which is being published. Gives the span up to it, as nearly as that is known.
pub fn hand_over(worker: &Worker, frame: Address, record: Address) -> Span {
    let Gauges(gauges) = &mut *worker.task().gauges.borrow_mut();
    let first_inside = gauges.partition_point(|gauge| gauge.frame > frame);
    match gauges.get(first_inside) {
        Some(gauge) if gauge.record == record => gauges.remove(first_inside).span,
        Some(gauge) if !is_joining(gauge.record) => gauge.span,
        _ => worker.meter.span(),
    }
}

/// An exception has left every frame that is newer than `frame`.
#[inline]
pub fn unwind_to(worker: &Worker, frame: Address) {
    let Gauges(gauges) = &mut *worker.task().gauges.borrow_mut();
    while let Some(gauge) = gauges.pop_if(|gauge| gauge.frame < frame) {
        worker.meter.join_span(gauge.span);
    }
}
