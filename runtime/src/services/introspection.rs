//! What a program may ask of the collector, and about its latest exception.

use std::sync::atomic::Ordering::Relaxed;

use dislang_services::Statistic;

use crate::collect::{self, Effort, Scope};
use crate::runtime::runtime;
use crate::worker::Worker;

/// Only the service of that name calls this. It is a safepoint, and has no block as an operand.
pub fn collect(everything: bool) {
    let Some(worker) = Worker::current() else { return };
    // SAFETY: see above.
    unsafe { worker.reach_safepoint() };
    worker.wanted_scope.set(everything.then_some(Scope::Whole(Effort::Usual)));
    collect::collect(worker, 0);
    // Another worker's collection may have stood in for this one's.
    while worker.wanted_scope.get().is_some() {
        collect::collect(worker, 0);
    }
}

pub fn statistic(which: Statistic) -> usize {
    let runtime = runtime();
    let totals = || runtime.workers.iter().map(|worker| &worker.meter.totals);
    let young = |worker: &Worker| collect::used_bytes(worker) + worker.nursery.borrow().large_bytes;
    let nursery = |worker: &Worker| worker.nursery.borrow().segments.iter().map(|run| run.bytes()).sum();
    match which {
        Statistic::AllocatedBytes => {
            totals().map(|totals| totals.allocated.load(Relaxed)).sum::<usize>()
                + runtime.workers.iter().map(|worker| worker.context.rewound.load(Relaxed)).sum::<usize>()
                + Worker::current().map_or(0, young)
        }
        Statistic::HeapBytes => runtime.pool.in_use(),
        Statistic::PeakBytes => runtime.pool.peak(),
        Statistic::OldBytes => runtime.pool.in_use().saturating_sub(Worker::current().map_or(0, nursery)),
        Statistic::MinorCollections => totals().map(|totals| totals.minor_collections.load(Relaxed)).sum(),
        Statistic::MajorCollections => totals().map(|totals| totals.major_collections.load(Relaxed)).sum(),
    }
}

pub fn raise_text() -> String {
    let lines =
        Worker::current().map(|worker| worker.task().backtrace.borrow().to_string()).unwrap_or_default();
    lines.strip_prefix('\n').map(|lines| format!("{lines}\n")).unwrap_or_default()
}
