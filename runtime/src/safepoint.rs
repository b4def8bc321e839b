//! What a worker does when its generated code calls in: at a poll, or to allocate.

use std::sync::atomic::Ordering::Relaxed;

use dislang_layout::block::{CONTENTS, Header};
use dislang_layout::context::MAX_INLINE_BYTES;

use crate::collect::{self, Movement};
use crate::memory::{Address, Run};
use crate::report::gauges;
use crate::worker::Worker;
use crate::{barrier, schedule};

/// Attends to whatever tripped the worker, and leaves room for `bytes` at the cursor.
pub fn poll(worker: &Worker, bytes: usize) {
    let mut stress_room = worker.stress.as_ref().map(|stress| stress.room(collect::used_bytes(worker)));
    let mut must_collect = stress_room.is_some_and(|room| room < bytes);
    loop {
        if must_collect {
            collect::collect(worker, 0);
            stress_room = worker.stress.as_ref().map(|stress| stress.room(0));
        }
        let Some(end) = collect::make_room(worker, bytes) else {
            must_collect = true;
            continue;
        };
        worker.signal().reset(stress_room.map_or(end, |room| end.min(worker.cursor() + room)).0);
        let has_made_way = collect::make_way(worker);
        must_collect = barrier::has_remembered_enough(worker);
        if !(has_made_way || must_collect || schedule::offer_work(worker, Movement::Allowed)) {
            break;
        }
    }
    if worker.meter.measures_span() {
        gauges::observe(worker);
    }
}

pub fn allocate(worker: &Worker, header: Header) -> Address {
    let bytes = header.bytes();
    let inline_bytes = if bytes <= MAX_INLINE_BYTES { bytes } else { 0 };
    if worker.cursor().0 + inline_bytes > worker.context.limit.load(Relaxed) {
        poll(worker, inline_bytes);
    }
    let (block, untouched) = if bytes == inline_bytes {
        let block = worker.cursor();
        worker.set_cursor(block + bytes);
        (block, block + bytes)
    } else {
        collect::allocate_large(worker, header)
    };
    let dirty = Run { start: block + CONTENTS, end: untouched.clamp(block + CONTENTS, block + bytes) };
    // SAFETY: the block's memory is new, and this worker's alone.
    unsafe {
        block.store(Address(header.0 as usize));
        if header.has_pointers() {
            collect::clear(worker, dirty);
        }
    }
    block
}
