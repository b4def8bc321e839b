//! Side tables, with an entry for each page of the heap: its rank, its state and its mark bits.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use dislang_layout::WORD;

use super::{Address, PAGE, Run};
use crate::processor::prefetch;
use crate::system::config::MAX_WORKERS;
use crate::system::mapping;

/// Orders the generations of the heaps on a path of the heap tree: a younger generation ranks higher, and so does a
/// deeper heap. Siblings are unrelated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank(u32);

impl Rank {
    /// Of whatever lies outside the heap.
    pub const STATIC: Rank = Rank(0);
    pub const ROOT: Rank = Rank(1);
    pub const YOUNG: Rank = Rank(u32::MAX);

    pub fn next(self) -> Rank {
        Rank(self.0 + 1)
    }
}

/// What a collection does with the live blocks that start in a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// The page is no part of the collection.
    Ignore = 0,
    Move = 1,
    /// They are marked where they lie.
    Keep = 2,
}

/// A page's fate, who gave it that, and how much of the page was last marked. It is one word, so that another
/// worker reads a consistent one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PageState(u32);

impl PageState {
    const FATE: u32 = 3;
    /// Racing tracers may spoil the count of live bytes, which only guides evacuation. But each of them sets this.
    const OCCUPIED: u32 = 4;
    const COLLECTOR_SHIFT: u32 = 3;
    const LIVE_SHIFT: u32 = 16;
    pub const FULL: PageState = PageState((PAGE as u32) << Self::LIVE_SHIFT);

    pub fn condemned(fate: Fate, collector: usize) -> PageState {
        const { assert!(MAX_WORKERS <= 1 << (Self::LIVE_SHIFT - Self::COLLECTOR_SHIFT)) };
        PageState(fate as u32 | (collector as u32) << Self::COLLECTOR_SHIFT)
    }

    #[inline]
    pub fn fate(self) -> Fate {
        match self.0 & Self::FATE {
            0 => Fate::Ignore,
            1 => Fate::Move,
            _ => Fate::Keep,
        }
    }

    #[inline]
    pub fn is_condemned_by(self, collector: usize) -> bool {
        self.fate() != Fate::Ignore && usize::from(self.0 as u16 >> Self::COLLECTOR_SHIFT) == collector
    }

    pub fn is_occupied(self) -> bool {
        self.0 & Self::OCCUPIED != 0
    }

    pub fn live_bytes(self) -> usize {
        (self.0 >> Self::LIVE_SHIFT) as usize
    }

    /// So many bytes of a marked block are in the page.
    #[inline]
    pub fn with_block(self, bytes: usize) -> PageState {
        PageState(self.0.wrapping_add((bytes as u32) << Self::LIVE_SHIFT) | Self::OCCUPIED)
    }

    /// What a page remembers between collections.
    pub fn reprieved(self) -> PageState {
        PageState(self.0 >> Self::LIVE_SHIFT << Self::LIVE_SHIFT)
    }
}

const MARK_WORDS: usize = PAGE / WORD / 64;

/// Tables are indexed by the page's number modulo their length, which is how generated code finds a
/// rank with no test of bounds. Between collections, no mark is set and only nurseries have a fate.
#[derive(Clone, Copy)]
pub struct PageMap {
    heap: Run,
    mask: usize,
    ranks: *const AtomicU32,
    states: *const AtomicU32,
    marks: *const [AtomicU64; MARK_WORDS],
}

// SAFETY: the tables are never unmapped, and hold only atomics.
unsafe impl Send for PageMap {}
// SAFETY: as above.
unsafe impl Sync for PageMap {}

impl PageMap {
    pub fn new(heap: Run) -> Option<PageMap> {
        let pages = (heap.bytes() / PAGE).next_power_of_two();
        let ranks = mapping::reserve(Address::NULL, pages * (8 + 8 * MARK_WORDS))?.start;
        let (states, marks) = (ranks + 4 * pages, ranks + 8 * pages);
        Some(PageMap {
            heap,
            mask: pages - 1,
            ranks: ranks.pointer(),
            states: states.pointer(),
            marks: marks.pointer(),
        })
    }

    /// The address of the ranks and the mask, for the inline barrier.
    pub fn rank_table(&self) -> (Address, usize) {
        (Address::of(self.ranks), self.mask)
    }

    #[inline]
    pub fn contains(&self, address: Address) -> bool {
        self.heap.contains(address)
    }

    #[inline]
    fn entry<T>(&self, table: *const T, address: Address) -> &T {
        // SAFETY: each table has `mask + 1` entries, and zero is a valid entry.
        unsafe { &*table.add((address.0 / PAGE) & self.mask) }
    }

    #[inline]
    pub fn rank(&self, address: Address) -> Rank {
        if self.contains(address) {
            Rank(self.entry(self.ranks, address).load(Relaxed))
        } else {
            Rank::STATIC
        }
    }

    pub fn set_rank(&self, run: Run, rank: Rank) {
        run.pages().for_each(|page| self.entry(self.ranks, page).store(rank.0, Relaxed));
    }

    #[inline]
    pub fn state(&self, address: Address) -> PageState {
        PageState(if self.contains(address) { self.entry(self.states, address).load(Relaxed) } else { 0 })
    }

    #[inline]
    pub fn set_state(&self, address: Address, state: PageState) {
        self.entry(self.states, address).store(state.0, Relaxed);
    }

    pub fn set_states(&self, run: Run, state: PageState) {
        run.pages().for_each(|page| self.set_state(page, state));
    }

    /// Marks a block, and tells whether it was unmarked. A race with another marker may lose a mark.
    #[inline]
    pub fn mark(&self, block: Address) -> bool {
        let index = block.0 % PAGE / WORD;
        let (word, bit) = (&self.entry(self.marks, block)[index / 64], 1 << (index % 64));
        let before = word.load(Relaxed);
        if before & bit == 0 {
            word.store(before | bit, Relaxed);
        }
        before & bit == 0
    }

    #[inline]
    pub fn prefetch_marks(&self, page: Address) {
        prefetch(Address::of(self.entry(self.marks, page)));
    }

    pub fn clear_marks(&self, page: Address) {
        self.entry(self.marks, page).iter().for_each(|word| word.store(0, Relaxed));
    }

    pub fn has_marks(&self, page: Address) -> bool {
        self.entry(self.marks, page).iter().any(|word| word.load(Relaxed) != 0)
    }
}
