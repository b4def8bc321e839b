//! The runtime's share of the write barrier.

use dislang_layout::WORD;
use dislang_layout::block::CONTENTS;

use crate::memory::{Address, Rank};
use crate::runtime::runtime;
use crate::worker::Worker;

/// A worker whose recorded slots take more collects at its next poll, even if it allocates nothing.
const MAX_REMEMBERED_BYTES: usize = 1 << 20;

pub fn has_remembered_enough(worker: &Worker) -> bool {
    worker.nursery.borrow().remembered.bytes() > MAX_REMEMBERED_BYTES
}

pub fn bound_remembered(worker: &Worker) {
    if has_remembered_enough(worker) {
        worker.signal().trip();
        // Code that runs alone may never poll.
        worker.nursery.borrow_mut().remembered.bound(2 * MAX_REMEMBERED_BYTES);
    }
}

/// # Safety
/// Both blocks are arrays of one type, with `count` elements from the given indices on.
pub unsafe fn copy_elements(
    worker: &Worker,
    source: Address,
    from: usize,
    target: Address,
    to: usize,
    count: usize,
) {
    // SAFETY: the caller's promise.
    let header = unsafe { target.header() };
    let stride = header.element_bytes();
    let (source_words, target_words) = (source + CONTENTS + from * stride, target + CONTENTS + to * stride);
    // Whole words, since a racing reader must not see half of a pointer.
    // SAFETY: both words are in the ranges.
    let copy =
        |index: usize| unsafe { (target_words + index * WORD).store((source_words + index * WORD).load()) };
    let words = 0..count * stride / WORD;
    if target_words <= source_words {
        words.for_each(copy)
    } else {
        words.rev().for_each(copy)
    }

    let map = runtime().map;
    let rank = map.rank(target);
    if rank != Rank::YOUNG {
        // SAFETY: the slot is in the target's range.
        let points_down = |slot: &Address| map.rank(unsafe { slot.load() }) > rank;
        let mut nursery = worker.nursery.borrow_mut();
        target
            .element_slots(header, to..to + count)
            .filter(points_down)
            .for_each(|slot| nursery.remembered.add(slot));
        drop(nursery);
        bound_remembered(worker);
    }
}
