//! The steps of a minor collection, which leaves a nursery empty.

use std::sync::atomic::Ordering::Relaxed;

use super::major;
use crate::memory::{Address, Fate, Heap, Moment, Nursery, PageState, Pages, Purpose, Rank};
use crate::runtime::runtime;
use crate::system::Lock;
use crate::worker::Worker;

const LARGEST_SEGMENT: usize = 1 << 20;

/// Makes room for `bytes` at the cursor and gives the end of that room, unless the nursery is full.
pub fn make_room(worker: &Worker, bytes: usize) -> Option<Address> {
    let runtime = runtime();
    let mut nursery = worker.nursery.borrow_mut();
    let current = nursery.current();
    if !nursery.opened.is_empty() && worker.cursor() + bytes <= current.end {
        return Some(current.end);
    }
    let size = match &runtime.shared_heap {
        Some(shared) => shared.nursery_bytes(),
        None => worker.nursery_policy.borrow().bytes(),
    };
    let wanted = size.checked_sub(nursery.filled_bytes + current.bytes()).filter(|&left| left > 0)?;
    let next = nursery.opened.len();
    if let Some(roomy) = nursery.segments[next..].iter().position(|segment| segment.bytes() >= bytes) {
        nursery.segments.swap(next, next + roomy);
    } else {
        let taken = worker.stock.hold().take_segment(
            &runtime.pool,
            Purpose::Nursery,
            bytes,
            wanted.min(LARGEST_SEGMENT),
        );
        let Some(segment) = taken else { crate::fail(&runtime.budget.exhausted(0)) };
        runtime.map.set_rank(segment, Rank::YOUNG);
        runtime.map.set_states(segment, PageState::condemned(Fate::Move, worker.index));
        nursery.segments.insert(next, segment);
    }
    nursery.filled_bytes += current.bytes();
    open(worker, &mut nursery, next);
    Some(nursery.current().end)
}

/// Puts the cursor at the start of a segment, which must hold nothing. Nor must those after it.
pub fn open(worker: &Worker, nursery: &mut Nursery, segment: usize) {
    move_cursor(worker, nursery.segments[segment].start);
    worker.new_moment();
    nursery.opened.truncate(segment);
    nursery.opened.push(worker.now());
}

pub fn used_bytes(worker: &Worker) -> usize {
    worker.nursery.borrow().used_bytes(worker.cursor())
}

/// Gathers what the barrier has recorded, and tells whether there is anything to collect.
pub fn begin(worker: &Worker) -> bool {
    worker.drain_remembered();
    let nursery = &mut *worker.nursery.borrow_mut();
    nursery.emptied_at = worker.new_moment();
    nursery.used_bytes(worker.cursor()) > 0 || !nursery.large.is_empty() || !nursery.remembered.is_empty()
}

/// Readies the nursery for tracing. The blocks in a segment with a pinned one are marked where they lie.
pub fn condemn(worker: &Worker, pinned: &[Address]) {
    let nursery = worker.nursery.borrow();
    nursery.large.iter().for_each(|large| major::condemn_large(large.run, worker.index));
    for &segment in
        nursery.segments.iter().filter(|segment| pinned.iter().any(|&block| segment.contains(block)))
    {
        runtime().map.set_states(segment, PageState::condemned(Fate::Keep, worker.index));
    }
}

/// After tracing, gives `heap` the `copies` and the survivors that did not move, and shrinks the nursery to
/// `next_bytes`. Gives the bytes of the large survivors.
pub fn sweep(worker: &Worker, heap: &mut Heap, copies: Pages, next_bytes: usize) -> usize {
    let map = runtime().map;
    let mut nursery = worker.nursery.borrow_mut();
    let allocated = nursery.used_bytes(worker.cursor()) + nursery.large_bytes;
    let (mut kept, mut free, mut strata, mut large_bytes) = (copies, Vec::new(), Vec::new(), 0);
    for large in &nursery.large {
        let mut survivor = Pages::default();
        large_bytes += major::sweep_large(&[large.run], &mut survivor, &mut free);
        strata.push((large.made_at, survivor));
    }
    let (current, mut unpoisoned, mut bytes) = (nursery.current(), nursery.opened.len(), 0);
    nursery.segments.retain(|&segment| {
        let is_used = unpoisoned > 0;
        unpoisoned -= usize::from(is_used);
        if map.state(segment.start).fate() == Fate::Keep {
            major::sweep_small(&[segment], &mut kept, &mut free);
            return false;
        }
        if bytes >= next_bytes {
            map.set_states(segment, PageState::default());
            free.push(segment);
            return false;
        }
        if is_used {
            major::poison(if segment == current { segment.split_at(worker.cursor()).0 } else { segment });
        }
        bytes += segment.bytes();
        true
    });
    major::release(worker, &free);
    strata.push((nursery.opened.first().copied().unwrap_or_default(), kept));
    finish(worker, &mut nursery, heap, strata, allocated);
    large_bytes
}

/// Makes everything in the nursery part of `heap` where it lies, live or not. Gives its size.
pub fn tenure(worker: &Worker, heap: &mut Heap) -> usize {
    let runtime = runtime();
    let nursery = &mut *worker.nursery.borrow_mut();
    let bytes = nursery.used_bytes(worker.cursor()) + nursery.large_bytes;
    let (current, opened) = (nursery.current(), nursery.opened.len());
    let (used, unused) = current.split_at(worker.cursor().next_page_boundary());
    let mut strata: Vec<_> =
        nursery.large.iter().map(|large| (large.made_at, Pages::of_large(large.run))).collect();
    let segments = nursery.segments.splice(..opened, Some(unused).filter(|run| !run.is_empty()));
    for (segment, &since) in segments.zip(&nursery.opened) {
        let segment = if segment == current { used } else { segment };
        runtime.map.set_states(segment, PageState::default());
        strata.push((since, Pages::of_small(segment)));
    }
    finish(worker, nursery, heap, strata, bytes);
    bytes
}

/// Gives `heap` what is promoted, and the remembered slots that still matter now that nothing is young.
fn finish(
    worker: &Worker,
    nursery: &mut Nursery,
    heap: &mut Heap,
    mut promoted: Vec<(Moment, Pages)>,
    allocated: usize,
) {
    let runtime = runtime();
    let map = runtime.map;
    promoted.sort_unstable_by_key(|stratum| stratum.0);
    promoted.into_iter().for_each(|(since, pages)| heap.add_recent(&map, since, pages));
    for &group in nursery.remembered.groups() {
        match map.rank(group.start) {
            Rank::STATIC => runtime.globals.hold().extend(group.slots()),
            rank if rank < heap.recent_rank() => heap.remembered.add_group(group),
            _ => {}
        }
    }
    nursery.remembered.clear();
    worker.meter.totals.allocated.fetch_add(allocated, Relaxed);
    nursery.large.clear();
    nursery.opened.clear();
    (nursery.filled_bytes, nursery.large_bytes, nursery.large_pointer_bytes) = (0, 0, 0);
    move_cursor(worker, Address::NULL);
    // The next poll opens a segment.
    worker.signal().trip();
}

pub fn move_cursor(worker: &Worker, start: Address) {
    worker.meter.note_segment(worker.cursor(), start);
    worker.set_cursor(start);
}
