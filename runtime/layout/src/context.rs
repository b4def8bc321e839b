//! The worker's context, which the pinned register (`r15` or `x21`) points to, and the code that uses it inline.
//!
//! Other workers write [`LIMIT`] and [`FORK_LIMIT`], so each read of those two must really load.
//!
//! # Allocation
//!
//! Of `bytes` in all, at most [`MAX_INLINE_BYTES`], for one block or several:
//!
//! ```text
//! if context.cursor + bytes > context.limit (unsigned):  cold: REFILL(bytes)
//! block = context.cursor          ; loaded again after a refill, which always makes room
//! context.cursor = block + bytes
//! ```
//!
//! Write the header and every pointer of each block before the next safepoint. Those stores need
//! no barrier. The cursor may stay in a register between calls, if it is stored before each.
//!
//! # Polls
//!
//! ```text
//! if context.limit == 0:  cold: POLL()
//! ```
//!
//! An allocation is a poll too, and so is the check that opens a fork. Every cycle of calls or
//! jumps that may run for long must pass one of the three. Blocks may move at each.
//!
//! There is no stack check. A guard zone below the stack reports the overflow,
//! so a frame that is larger than [`STACK_PROBE_BYTES`] must be probed.
//!
//! # The write barrier
//!
//! Each page of the heap has a *rank*: younger and deeper pages rank higher, and nurseries highest. After
//! storing the pointer `value` at `slot` (or swapping it in), in a block made before the last safepoint:
//!
//! ```text
//! rank(address) = load.u32 [context.ranks + 4 * ((address >> PAGE_SHIFT) & context.page_mask)]
//! if rank(value) > rank(slot) (unsigned):  remember(slot)
//!
//! remember(slot):
//!     next = context.remembered
//!     [next] = slot
//!     context.remembered = next + 8
//!     if next + 8 == context.remembered_end:  cold: DRAIN_REMEMBERED()
//! ```
//!
//! This is right for any `value`, but one known to be an immediate or static needs no barrier.
//! Ranks change only in calls. To set a global that holds a pointer, store and then always
//! `remember(slot)`: that is what makes it a root.
//!
//! # Regions
//!
//! A *region* is a stretch of one call after which nothing that was allocated in it is used. It stores no pointer into
//! an older block or a global, and the same forks are open at both its ends. It need not be ended.
//!
//! ```text
//! epoch = context.epoch;  start = context.cursor
//! ... the region ...
//! if epoch == context.rewindable_epoch:
//!     bytes = (context.cursor - start) & context.rewind_mask
//!     context.cursor -= bytes;  context.rewound += bytes
//! else cold:  END_REGION(epoch, start)
//! ```

use std::mem::offset_of;
use std::sync::atomic::AtomicUsize;

/// Anything larger is made by `ALLOCATE`.
pub const MAX_INLINE_BYTES: usize = 16 << 10;
pub const STACK_PROBE_BYTES: usize = 64 << 10;
pub const PAGE_SHIFT: u32 = 12;
/// The most string and bytes operands that a service which may block can have.
pub const PINNED_BLOCKS: usize = 2;

/// Whatever generated code writes is atomic here, so that the runtime may share the context.
#[derive(Default)]
#[repr(C)]
pub struct Context {
    pub cursor: AtomicUsize,
    pub limit: AtomicUsize,
    pub fork_limit: AtomicUsize,
    pub remembered: AtomicUsize,
    pub epoch: AtomicUsize,
    pub rewindable_epoch: AtomicUsize,
    pub rewound: AtomicUsize,
    pub rewind_mask: usize,
    pub remembered_end: usize,
    pub ranks: usize,
    pub page_mask: usize,
    pub workers: usize,
    pub frame: AtomicUsize,
    pub pinned: [AtomicUsize; PINNED_BLOCKS],
    pub foreign: crate::foreign::Call,
}

pub const CURSOR: i32 = offset_of!(Context, cursor) as i32;
pub const LIMIT: i32 = offset_of!(Context, limit) as i32;
/// Zero whenever [`LIMIT`] is, and also while an idle worker waits for this one's next fork.
pub const FORK_LIMIT: i32 = offset_of!(Context, fork_limit) as i32;
pub const REMEMBERED: i32 = offset_of!(Context, remembered) as i32;
/// It rises whenever the cursor alone would no longer tell what has been allocated since.
pub const EPOCH: i32 = offset_of!(Context, epoch) as i32;
/// The epoch, unless the runtime wants to see every region end.
pub const REWINDABLE_EPOCH: i32 = offset_of!(Context, rewindable_epoch) as i32;
/// The bytes by which generated code has put the cursor back, in all.
pub const REWOUND: i32 = offset_of!(Context, rewound) as i32;
/// All ones, or zero if regions are not freed. Constant.
pub const REWIND_MASK: i32 = offset_of!(Context, rewind_mask) as i32;
/// Constant.
pub const REMEMBERED_END: i32 = offset_of!(Context, remembered_end) as i32;
/// Constant.
pub const RANKS: i32 = offset_of!(Context, ranks) as i32;
/// Constant.
pub const PAGE_MASK: i32 = offset_of!(Context, page_mask) as i32;
/// The number of workers. Constant.
pub const WORKERS: i32 = offset_of!(Context, workers) as i32;
/// Where a safepoint's wrapper leaves its frame pointer.
pub const FRAME: i32 = offset_of!(Context, frame) as i32;
/// Where the wrapper of a service that may block leaves its blocks.
pub const PINNED: i32 = offset_of!(Context, pinned) as i32;
