//! When to collect, and how much memory to use: the same rules for both collectors.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dislang_layout::context::MAX_INLINE_BYTES;

use crate::memory::{Heap, PAGE, outside};
use crate::runtime::runtime;
use crate::system::config::{Config, Size};

const FIRST_NURSERY: usize = 1 << 20;
const LARGEST_NURSERY: usize = 4 << 20;
const SMALLEST_NURSERY: usize = 2 * MAX_INLINE_BYTES;
/// What each worker's heap may gain between major collections, however cheap they are.
const BASE_ALLOWANCE: usize = 4 << 20;
/// The most nurseries that are tenured unread before one is collected to see what survives.
const LONGEST_STREAK: usize = 12;
/// Less is quicker to copy than to replace.
const SMALLEST_TENURE: usize = 64 << 10;

pub struct Budget {
    max_heap: usize,
    /// `max_heap`, or less if address space or memory is short.
    first_limit: usize,
    /// What the heap shares with all that is `outside` it.
    memory: usize,
    largest_nursery: usize,
    /// Whether the pages that reached the last major collection unmeasured turned out mostly empty.
    are_fresh_pages_sparse: AtomicBool,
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
            are_fresh_pages_sparse: AtomicBool::new(false),
        }
    }

    pub fn limit(&self) -> usize {
        self.first_limit.min(self.memory.saturating_sub(outside::bytes()))
    }

    pub fn first_nursery(&self) -> usize {
        FIRST_NURSERY.min(self.largest_nursery)
    }

    /// How much a worker allocates in large blocks between collections.
    pub fn young_large_bytes(&self) -> usize {
        self.largest_nursery
    }

    fn headroom(&self) -> usize {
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
            if runtime().pool.in_use() + self.limit() / 256 > before {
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

    pub fn are_fresh_pages_sparse(&self) -> bool {
        self.are_fresh_pages_sparse.load(Relaxed)
    }

    /// `pages` fresh pages had something marked in them, `live_bytes` in all.
    pub fn note_fresh_pages(&self, pages: usize, live_bytes: usize) {
        const ENOUGH_TO_JUDGE: usize = 16;
        if pages >= ENOUGH_TO_JUDGE {
            self.are_fresh_pages_sparse.store(Effort::Usual.would_evacuate(live_bytes / pages), Relaxed);
        }
    }

    /// Whether a heap that `workers` workers share should be collected before it gains `request` bytes.
    pub fn is_major_due(&self, heap: &Heap, workers: usize, request: usize) -> bool {
        let gained = gained(heap) + request;
        let allowance = allowance(heap).max(BASE_ALLOWANCE * workers).max(heap.inherited_allowance);
        let is_squeezed = gained >= 2 * self.headroom() && gained >= heap.examined.cost / 16;
        heap.bytes() > 0 && (gained >= allowance || is_squeezed)
    }

    /// Whether a heap's garbage is too much to seal, where it is out of reach however short memory runs.
    pub fn is_major_due_before_seal(&self, heap: &Heap) -> bool {
        gained(heap) > (self.headroom() / 2).max(heap.examined.cost / 4)
    }
}

/// How tightly a major collection packs the heap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Usual,
    /// The heap is at its limit.
    Utmost,
}

impl Effort {
    pub fn would_evacuate(self, live_bytes_in_page: usize) -> bool {
        let sixteenths = match self {
            Effort::Usual => 10,
            Effort::Utmost => 15,
        };
        live_bytes_in_page < PAGE / 16 * sixteenths
    }
}

fn gained(heap: &Heap) -> usize {
    heap.bytes().saturating_sub(heap.examined.retained)
}

/// In proportion to the work of a collection, and not to the heap's size: large arrays of scalars cost
/// nothing to keep, so their memory comes back promptly.
fn allowance(heap: &Heap) -> usize {
    heap.examined.cost + heap.examined.cost / 4
}

/// Whether a heap that is probably all garbage repays a collection, even if that guess is wrong.
pub fn is_worth_collecting_at_end(heap: &Heap) -> bool {
    const LEAST: usize = 256 << 10;
    heap.bytes() >= LEAST && heap.bytes() >= heap.examined.cost
}

/// What each branch of a fork may gain before its first major collection.
pub fn allowance_for_branches(sealed: &Heap) -> usize {
    allowance(sealed).max(sealed.inherited_allowance) / 2
}

/// Sizes a nursery, and decides whether it is worth collecting, by what has survived of late.
pub struct NurseryPolicy {
    bytes: usize,
    streak: usize,
    bytes_to_tenure: usize,
}

impl NurseryPolicy {
    pub fn new(budget: &Budget) -> NurseryPolicy {
        NurseryPolicy { bytes: budget.first_nursery(), streak: 0, bytes_to_tenure: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Whether to make the nursery's pages old as they are, since nearly all of it would survive.
    pub fn should_tenure(&mut self, used: usize) -> bool {
        let should = used >= SMALLEST_TENURE && self.bytes_to_tenure >= used / 2;
        if should {
            self.bytes_to_tenure = self.bytes_to_tenure.saturating_sub(used);
        }
        should
    }

    pub fn note_survivors(&mut self, used: usize, survived: usize) {
        // A nursery that is emptied early, for a fork, says little about the next.
        if used < self.bytes / 2 {
            return;
        }
        let budget = &runtime().budget;
        let is_mostly_live = survived > used / 4 * 3;
        if survived > used / 16 && self.bytes < budget.largest_nursery {
            self.bytes = (self.bytes * 2).min(budget.largest_nursery);
        } else if survived < used / 128 {
            self.bytes = (self.bytes / 2).next_multiple_of(PAGE).max(budget.first_nursery());
        }
        self.streak = if is_mostly_live { (self.streak * 2).clamp(1, LONGEST_STREAK) } else { 0 };
        self.bytes_to_tenure = self.streak * self.bytes;
    }
}
