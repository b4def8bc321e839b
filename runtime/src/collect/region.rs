//! Frees all that a region allocated, with no tracing.
//!
//! Generated code puts the cursor back itself if the epoch is still the one in which the region began. Otherwise its
//! blocks may be in several segments, in runs of their own, or in recent pages, where collections and joins
//! have put them. All those are in order of age, so whatever is wholly the region's comes off the top.
//!
//! Some of its blocks may stay, since they share a stratum with older ones or have become mature. They then point to
//! freed memory, so no collection may read them. Nothing older points to them, and their slots are forgotten here.

use std::sync::atomic::Ordering::Relaxed;

use super::{major, minor};
use crate::memory::{Address, Moment, Nursery, Run};
use crate::runtime::runtime;
use crate::system::config::Locality;
use crate::worker::Worker;

/// The cursor does not go back into the last part of a segment, or the next region too would soon leave it.
const LEAST_ROOM: usize = 64 << 10;

/// # Safety
/// The current task has run a region, as `dislang_layout::context` defines it, from `start` until now.
pub unsafe fn end_region(worker: &Worker, start: Moment) {
    let (runtime, has_heap_to_itself) = (runtime(), has_heap_to_itself(worker, start));
    // After a theft the nursery may hold other tasks' blocks, and other nurseries the region's.
    if !runtime.config.frees_regions || (!has_heap_to_itself && worker.published_at.get() > start) {
        return;
    }
    let mut free = Vec::new();
    if worker.nursery.borrow().emptied_at > start {
        forget_slots(worker, !has_heap_to_itself);
        if has_heap_to_itself {
            drop_promoted(worker, start, &mut free);
        }
        if has_heap_to_itself && runtime.shared_heap.is_some() {
            // All the nurseries were emptied together, and only the region has used them since.
            for other in runtime.workers.iter().filter(|other| other.index != worker.index) {
                forget_slots(other, false);
                drop_young(other, Moment::default(), &mut free);
            }
        }
    }
    drop_young(worker, start, &mut free);
    major::release(worker, &free);
}

/// Whether all that the task's heap has gained since `start` is the region's, and holds all that the region promoted.
///
/// Under the local collector that fails only if a fork from before the region was published meanwhile, which sealed
/// some of its blocks, or the heap's limit was met. Under the global one it holds only if there is no other task.
fn has_heap_to_itself(worker: &Worker, start: Moment) -> bool {
    let (runtime, task) = (runtime(), worker.task());
    if runtime.shared_heap.is_some() || runtime.config.locality < Locality::Full {
        return task.is_alone() && worker.flattened_at.get() < start;
    }
    let last_seal = task.published.borrow().last().map(|job| job.node.sealed_at);
    last_seal.unwrap_or_default().max(worker.flattened_at.get()) < start
}

/// For a nursery that was emptied during the region, so that every slot which it remembers is in a dead block.
/// If a heap `may_remember` the slots too, they must no longer lead to the nursery.
fn forget_slots(worker: &Worker, may_remember: bool) {
    worker.drain_remembered();
    let remembered = &mut worker.nursery.borrow_mut().remembered;
    if may_remember {
        // SAFETY: the slots' pages have been kept, and no other task reaches their blocks.
        remembered.slots().for_each(|slot| unsafe { slot.store(Address::NULL) });
    }
    remembered.clear();
}

fn drop_promoted(worker: &Worker, start: Moment, free: &mut Vec<Run>) {
    let runtime = runtime();
    let dead = super::with_heap(worker, |heap, pace| {
        if heap.collected_at > start {
            // That collection left no mature slot remembered, so any that is now is the region's.
            heap.remembered.retain(|group| runtime.map.rank(group) < heap.rank);
        }
        let dead = heap.recent.take_since(start);
        pace.note_loss(heap);
        dead
    });
    runtime.budget.note_recent_survivors(dead.bytes, 0);
    let mut runs: Vec<_> = dead.runs().collect();
    runs.sort_unstable();
    runs.into_iter().for_each(|run| run.append_to(free));
}

fn drop_young(worker: &Worker, start: Moment, free: &mut Vec<Run>) {
    let nursery = &mut *worker.nursery.borrow_mut();
    let young_bytes = |nursery: &Nursery| nursery.used_bytes(worker.cursor()) + nursery.large_bytes;
    let before = young_bytes(nursery);
    free.extend(std::iter::from_fn(|| nursery.pop_large_since(start)));
    rewind(worker, nursery, start);
    worker.meter.totals.allocated.fetch_add(before - young_bytes(nursery), Relaxed);
}

fn rewind(worker: &Worker, nursery: &mut Nursery, start: Moment) {
    let (opened, cursor) = (nursery.opened.len(), worker.cursor());
    let older = nursery.opened.partition_point(|&moment| moment < start);
    let used = |index: usize| {
        let segment = nursery.segments[index];
        if index + 1 == opened { segment.split_at(cursor).0 } else { segment }
    };
    // Regions may overlap, so another may have gone back further already.
    let tail = older.checked_sub(1).map(used).filter(|last| last.contains(start.cursor));
    let tail = tail.map(|last| last.split_at(start.cursor).1);
    tail.into_iter().chain((older..opened).map(used)).for_each(major::poison);
    // New blocks would hide the poison.
    if worker.stress.as_ref().is_some_and(|stress| stress.below(2) == 0) {
        return;
    }
    match tail.filter(|tail| older == opened || tail.bytes() >= LEAST_ROOM) {
        Some(tail) => {
            nursery.opened.truncate(older);
            minor::move_cursor(worker, tail.start);
            worker.new_moment();
        }
        None if older < opened => minor::open(worker, nursery, older),
        None => return,
    }
    if nursery.opened.len() < opened {
        nursery.filled_bytes =
            nursery.segments[..nursery.opened.len() - 1].iter().map(|run| run.bytes()).sum();
        // The limit is another segment's.
        worker.signal().trip();
    }
}
