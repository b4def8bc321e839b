//! How much memory there is to use: the same rules for both collectors.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dislang_layout::context::MAX_INLINE_BYTES;

use super::pacing::Effort;
use crate::memory::{PAGE, outside};
use crate::runtime::runtime;
use crate::system::config::{Config, Size};

const FIRST_NURSERY: usize = 1 << 20;
const LARGEST_NURSERY: usize = 4 << 20;
const SMALLEST_NURSERY: usize = 2 * MAX_INLINE_BYTES;

pub struct Budget {
    max_heap: usize,
    /// `max_heap`, or less if address space or memory is short.
    first_limit: usize,
    /// What the heap shares with all that is `outside` it.
    memory: usize,
    largest_nursery: usize,
    /// Whether the recent pages that the last major collection kept were mostly empty.
    are_recent_pages_sparse: AtomicBool,
    /// Whether nearly all that it found recent was dead.
    is_promotion_futile: AtomicBool,
}

impl Budget {
    pub fn new(config: &Config, reserved: usize) -> Budget {
        let limit = config.max_heap.min(reserved / 4 * 3).min(config.memory.heap());
        let share = limit / 8 / config.workers / PAGE * PAGE;
        Budget {
            max_heap: config.max_heap,
            first_limit: limit,
            memory: config.memory.heap(),
            largest_nursery: share.clamp(SMALLEST_NURSERY, LARGEST_NURSERY),
            are_recent_pages_sparse: AtomicBool::new(false),
            is_promotion_futile: AtomicBool::new(false),
        }
    }

    pub fn limit(&self) -> usize {
        self.first_limit.min(self.memory.saturating_sub(outside::bytes()))
    }

    pub fn first_nursery(&self) -> usize {
        FIRST_NURSERY.min(self.largest_nursery)
    }

    /// This is also how much a worker allocates in large blocks between collections.
    pub fn largest_nursery(&self) -> usize {
        self.largest_nursery
    }

    pub fn headroom(&self) -> usize {
        self.limit().saturating_sub(runtime().pool.in_use())
    }

    pub fn has_room(&self, request: usize) -> bool {
        request < self.headroom()
    }

    /// Whether it is worth going on after a full collection, which would otherwise come again at once.
    pub fn has_recovered(&self, request: usize) -> bool {
        self.has_room(request + self.limit() / 32)
    }

    /// Calls `compact` for as long as that frees memory, and tells whether there is then room enough.
    pub fn recover(&self, request: usize, mut compact: impl FnMut()) -> bool {
        // The first collection may only measure the pages that the next evacuates.
        compact();
        while !self.has_recovered(request) {
            let before = runtime().pool.in_use();
            compact();
            // Deep stacks can bring the limit down to zero, where only freeing something is progress.
            if runtime().pool.in_use() + self.limit() / 256 >= before {
                break;
            }
        }
        self.has_recovered(request)
    }

    pub fn exhausted(&self, request: usize) -> String {
        let need =
            if request == 0 { "the live data".into() } else { format!("a block of {}", Size(request)) };
        let cause = if self.limit() < self.max_heap || self.has_recovered(request) {
            "the system allows no more, whatever DL_MAX_HEAP says"
        } else {
            "DL_MAX_HEAP sets the limit"
        };
        format!("out of memory: the heap of {} has no room for {need} ({cause})", Size(self.limit()))
    }

    /// How many bytes a major collection may copy. It can overrun the limit a little, or a full
    /// heap could never be compacted.
    pub fn evacuation_bytes(&self) -> usize {
        self.headroom() / 2 + self.limit() / 16
    }

    pub fn are_recent_pages_sparse(&self) -> bool {
        self.are_recent_pages_sparse.load(Relaxed)
    }

    pub fn is_promotion_futile(&self) -> bool {
        self.is_promotion_futile.load(Relaxed)
    }

    pub fn note_recent_survivors(&self, bytes: usize, survivors: usize) {
        if bytes >= self.largest_nursery {
            self.is_promotion_futile.store(survivors < bytes / 4, Relaxed);
        }
    }

    /// `pages` recent pages had something marked in them, `live_bytes` in all.
    pub fn note_recent_pages(&self, pages: usize, live_bytes: usize) {
        const ENOUGH_TO_JUDGE: usize = 16;
        if pages >= ENOUGH_TO_JUDGE {
            self.are_recent_pages_sparse.store(Effort::Usual.would_evacuate(live_bytes / pages), Relaxed);
        }
    }
}
