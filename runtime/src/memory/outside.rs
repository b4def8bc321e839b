//! The memory that the process holds outside the heap: deep stacks, and the runtime's own large tables.
//!
//! Linux kills a process that outgrows the machine or its control group. So this is counted, the heap
//! makes way for it, and a program for which that is not enough ends with a message.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::ending::collapse;
use crate::runtime::Runtime;

/// Smaller allocations are too few to matter, and the pool makes them while it is locked.
const LEAST_COUNTED: usize = 1 << 20;

static BYTES: AtomicUsize = AtomicUsize::new(0);

pub fn bytes() -> usize {
    BYTES.load(Relaxed)
}

/// Counts `bytes` more, and tells whether the system has room for them.
pub fn claim(bytes: usize) -> bool {
    BYTES.fetch_add(bytes, Relaxed);
    Runtime::get().is_none_or(|runtime| runtime.pool.make_way())
}

/// The system's allocator, but a refusal gives a message where Rust would raise a signal.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Calls `allocate` for a block that goes from `before` bytes to `after`.
fn resize(before: usize, after: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    forget(before);
    let has_room = after < LEAST_COUNTED || claim(after);
    let memory = has_room.then(allocate).filter(|memory| !memory.is_null());
    memory.unwrap_or_else(|| collapse("out of memory: the system refuses to give any more"))
}

fn forget(bytes: usize) {
    if bytes >= LEAST_COUNTED {
        BYTES.fetch_sub(bytes, Relaxed);
    }
}

// SAFETY: each method passes its contract on to `System`.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        resize(0, layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: as above.
        resize(layout.size(), bytes, || unsafe { System.realloc(memory, layout, bytes) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        forget(layout.size());
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
