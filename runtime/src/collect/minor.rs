//! The steps of a minor collection, which leaves a nursery empty.

use std::mem;

use super::major;
use crate::memory::{Address, Fate, Heap, Nursery, PageState, Rank, Run};
use crate::runtime::runtime;
use crate::worker::Worker;

/// The worker's nursery, which it is given now if it has none.
pub fn open_nursery(worker: &Worker) -> Run {
    let runtime = runtime();
    if worker.nursery.borrow().run.is_empty() {
        let bytes = match &runtime.shared_heap {
            Some(shared) => shared.nursery_bytes(),
            None => worker.nursery_policy.borrow().bytes(),
        };
        // Any run that holds the largest inline allocation serves, if the heap is in fragments.
        let any_run = || runtime.pool.take(dislang_layout::context::MAX_INLINE_BYTES, bytes);
        let Some(taken) = runtime.pool.take(bytes, bytes).or_else(any_run) else {
            crate::fail(&runtime.budget.exhausted(0))
        };
        runtime.map.set_rank(taken.run, Rank::YOUNG);
        runtime.map.set_states(taken.run, PageState::condemned(Fate::Move, false));
        worker.nursery.borrow_mut().run = taken.run;
        start_again(worker, taken.run.start);
    }
    worker.nursery.borrow().run
}

pub fn used_bytes(worker: &Worker) -> usize {
    worker.cursor() - worker.nursery.borrow().run.start
}

/// Gathers what the barrier has recorded, and tells whether there is anything to collect.
pub fn begin(worker: &Worker) -> bool {
    worker.drain_remembered();
    let nursery = worker.nursery.borrow();
    worker.meter.note_allocation(used_bytes(worker) + nursery.large_bytes);
    used_bytes(worker) > 0 || !nursery.large.is_empty() || !nursery.remembered.is_empty()
}

/// Readies the nursery for tracing. If a block in it is pinned, all are marked where they lie.
pub fn condemn(worker: &Worker, pinned: &[Address]) {
    let nursery = worker.nursery.borrow();
    major::condemn_large(&nursery.large);
    if pinned.iter().any(|&block| nursery.run.contains(block)) {
        runtime().map.set_states(nursery.run, PageState::condemned(Fate::Keep, false));
    }
}

/// After tracing, gives `heap` the survivors that did not move, and makes the nursery `next_bytes` long.
/// Gives the bytes of the large survivors.
pub fn sweep(worker: &Worker, heap: &mut Heap, next_bytes: usize) -> usize {
    let runtime = runtime();
    let mut nursery = worker.nursery.borrow_mut();
    let mut free = Vec::new();
    let kept = major::sweep_large(&nursery.large, heap, &mut free);
    if runtime.map.state(nursery.run.start).fate() == Fate::Keep {
        major::sweep_small(&[mem::take(&mut nursery.run)], heap, &mut free);
    } else if nursery.run.bytes() != next_bytes {
        runtime.map.set_states(nursery.run, PageState::default());
        free.push(mem::take(&mut nursery.run));
    } else {
        major::poison(Run { start: nursery.run.start, end: worker.cursor() });
    }
    major::release(&free);
    finish(worker, &mut nursery, heap);
    kept
}

/// Makes everything in the nursery part of `heap` where it lies, live or not. Gives its size.
pub fn tenure(worker: &Worker, heap: &mut Heap) -> usize {
    let runtime = runtime();
    let mut nursery = worker.nursery.borrow_mut();
    let run = mem::take(&mut nursery.run);
    let (used, unused) = run.split_at(worker.cursor().next_page_boundary());
    runtime.map.set_states(run, PageState::default());
    runtime.pool.give_back(&[unused]);
    heap.add_small(&runtime.map, used);
    nursery.large.iter().for_each(|&run| heap.add_large(&runtime.map, run));
    let bytes = used.bytes() + nursery.large_bytes;
    finish(worker, &mut nursery, heap);
    bytes
}

/// Keeps the remembered slots that still matter now that nothing is young.
fn finish(worker: &Worker, nursery: &mut Nursery, heap: &mut Heap) {
    let runtime = runtime();
    let map = runtime.map;
    for slot in nursery.remembered.drain(..) {
        match map.rank(slot) {
            Rank::STATIC => runtime.globals.lock().expect("a panic ends the process").push(slot),
            // SAFETY: the slot is in a sealed heap, which nothing collects meanwhile.
            rank if rank < heap.rank && rank < map.rank(unsafe { slot.load() }) => {
                heap.down_pointers.push(slot)
            }
            _ => {}
        }
    }
    nursery.large.clear();
    nursery.large_bytes = 0;
    start_again(worker, nursery.run.start);
    // The limit may be that of a run that has gone.
    worker.signal().trip();
}

fn start_again(worker: &Worker, start: Address) {
    worker.set_cursor(start);
    worker.meter.note_nursery(start);
}
