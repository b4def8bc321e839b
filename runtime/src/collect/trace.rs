//! The tracer: follows pointers depth first, with no recursion, and gives each block its page's fate.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
use std::mem;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use dislang_layout::WORD;
use dislang_layout::block::Header;
use dislang_layout::context::MAX_INLINE_BYTES;

use super::Budget;
use crate::ending;
use crate::memory::{Address, Fate, Heap, PAGE, PageMap, PageState, Run};
use crate::runtime::runtime;

/// The elements of an array that are scanned at a time.
const SLICE: usize = 128;
/// How far from a marked block the tracer fetches memory ahead of need.
const NEIGHBOURHOOD: usize = 2048;
/// A copy begins with this many bytes after the header, even if the block is shorter.
const PIECE: usize = 32;
/// Callers trace what they have added once it comes to this, to bound the stack.
pub const ROOT_BATCH: usize = 4096;

/// What remains to be traced.
#[derive(Default)]
pub struct Work {
    slots: Vec<Address>,
    arrays: Vec<(Address, Range<usize>)>,
}

#[derive(Clone, Copy, Default)]
pub struct Traced {
    pub copied: usize,
    /// Of large blocks, only those with pointers count.
    pub marked: usize,
}

pub struct Tracer {
    map: PageMap,
    work: Work,
    space: CopySpace,
    traced: Traced,
}

/// Where copies go. It outlasts collections and heaps, so that a fork wastes less than a page of it.
struct CopySpace {
    /// The pages before this belong to a heap, or are in `filled`.
    unowned: Address,
    cursor: Address,
    end: Address,
    filled: Vec<Run>,
    refill_bytes: usize,
}

impl CopySpace {
    fn retire_used_pages(&mut self) {
        let used = Run { start: self.unowned, end: self.cursor.next_page_boundary() };
        used.append_to(&mut self.filled);
        self.unowned = used.end;
    }

    #[cold]
    fn refill(&mut self, bytes: usize) {
        let pool = &runtime().pool;
        self.retire_used_pages();
        pool.give_back(&[Run { start: self.unowned, end: self.end }]);
        let Some(run) = pool.take_segment(bytes, self.refill_bytes) else {
            ending::collapse(&runtime().budget.exhausted(0))
        };
        (self.unowned, self.cursor, self.end) = (run.start, run.start, run.end);
    }
}

impl Tracer {
    pub fn new(map: PageMap, budget: &Budget) -> Tracer {
        let refill_bytes = (budget.first_nursery() / 4).next_multiple_of(PAGE);
        let none = Address::NULL;
        let space = CopySpace { unowned: none, cursor: none, end: none, filled: Vec::new(), refill_bytes };
        Tracer { map, work: Work::default(), space, traced: Traced::default() }
    }

    /// Adds a slot to be traced. Adding one twice does no harm.
    ///
    /// # Safety
    /// Until it is traced the slot holds a pointer, to a well-formed block if its page has a fate, and no
    /// mutator uses a block that has a fate.
    #[inline]
    pub unsafe fn add(&mut self, slot: Address) {
        // SAFETY: the caller's promise.
        let block = unsafe { slot.load() };
        if self.map.state(block).fate() != Fate::Ignore {
            prefetch(block);
            self.work.slots.push(slot);
        }
    }

    pub fn waiting_slots(&self) -> usize {
        self.work.slots.len()
    }

    pub fn finish(&mut self) {
        self.run::<false>(usize::MAX);
    }

    /// Traces about `fuel` blocks, and tells whether that was all. `SHARED` allows for other tracers.
    pub fn run<const SHARED: bool>(&mut self, mut fuel: usize) -> bool {
        loop {
            // SAFETY: `add` was promised sound slots, and sound blocks hold only more of them.
            fuel = unsafe { self.trace_slots::<SHARED>(fuel) };
            if fuel == 0 {
                return false;
            }
            let Some((array, elements)) = self.work.arrays.pop() else { return true };
            let middle = elements.end.min(elements.start + SLICE);
            if middle < elements.end {
                self.work.arrays.push((array, middle..elements.end));
            }
            // SAFETY: as above.
            unsafe {
                array
                    .element_slots(array.header(), elements.start..middle)
                    .rev()
                    .for_each(|slot| self.add(slot))
            };
            fuel = fuel.saturating_sub(SLICE / 8);
        }
    }

    /// Empties the stack of slots unless the fuel runs out, and gives the fuel that is left.
    #[inline(always)]
    unsafe fn trace_slots<const SHARED: bool>(&mut self, mut fuel: usize) -> usize {
        let map = self.map;
        while fuel > 0
            && let Some(mut slot) = self.work.slots.pop()
        {
            // SAFETY: see `run`.
            unsafe {
                // Goes straight on to each record's first pointer.
                while let Some((block, header)) = self.reach::<SHARED>(&map, slot) {
                    fuel -= 1;
                    if header.is_array() {
                        if header.element_pointers() > 0 {
                            self.add_array(block, header);
                        }
                        break;
                    }
                    let pointers = header.record_pointers();
                    if pointers == 0 {
                        break;
                    }
                    slot = block.first_pointer(header);
                    for later in (slot + WORD).words(pointers - 1).rev() {
                        if map.contains(later.load()) {
                            self.work.slots.push(later);
                        }
                    }
                    if fuel == 0 {
                        self.work.slots.push(slot);
                        break;
                    }
                }
            }
        }
        fuel
    }

    unsafe fn add_array(&mut self, array: Address, header: Header) {
        if header.length() > SLICE {
            self.work.arrays.push((array, 0..header.length()));
        } else {
            // SAFETY: see `run`.
            array.element_slots(header, 0..header.length()).rev().for_each(|slot| unsafe { self.add(slot) });
        }
    }

    /// Gives the block that the slot points to its fate. The first tracer to do so gets it to scan.
    #[inline(always)]
    unsafe fn reach<const SHARED: bool>(
        &mut self,
        map: &PageMap,
        slot: Address,
    ) -> Option<(Address, Header)> {
        // SAFETY: see `run`.
        unsafe {
            let block = slot.load();
            let state = map.state(block);
            match state.fate() {
                Fate::Ignore => None,
                Fate::Move => self.copy::<SHARED>(slot, block),
                Fate::Keep => self.mark::<SHARED>(map, block, state),
            }
        }
    }

    #[inline(always)]
    unsafe fn copy<const SHARED: bool>(
        &mut self,
        slot: Address,
        block: Address,
    ) -> Option<(Address, Header)> {
        // SAFETY: see `run`. The copy space is this tracer's own.
        unsafe {
            let header = block.header();
            if !header.is_header() {
                slot.store(Address(header.0 as usize));
                return None;
            }
            let bytes = header.bytes();
            if self.space.cursor + bytes + PIECE > self.space.end {
                self.space.refill(bytes + PIECE);
            }
            let copy = self.space.cursor;
            // Only the tracer that copies a block reads the copy, so the race needs no ordering.
            if !SHARED {
                block.store(copy);
            } else if let Err(other) =
                block.word().compare_exchange(header.0 as usize, copy.0, Relaxed, Relaxed)
            {
                slot.store(Address(other));
                return None;
            }
            copy.store(Address(header.0 as usize));
            copy_contents(block, copy, bytes);
            slot.store(copy);
            self.space.cursor = copy + bytes;
            self.traced.copied += bytes;
            Some((copy, header))
        }
    }

    #[inline(always)]
    unsafe fn mark<const SHARED: bool>(
        &mut self,
        map: &PageMap,
        block: Address,
        state: PageState,
    ) -> Option<(Address, Header)> {
        if !map.mark::<SHARED>(block) {
            return None;
        }
        // Blocks that were made together lie together, and will be reached soon, in either direction.
        prefetch(block + NEIGHBOURHOOD);
        prefetch(block - NEIGHBOURHOOD);
        // SAFETY: see `run`.
        let header = unsafe { block.header() };
        let bytes = header.bytes();
        // Racing tracers may lose part of the count, but never all: it only guides evacuation.
        map.set_state(block, state.with_block(bytes));
        if bytes <= MAX_INLINE_BYTES || header.element_pointers() > 0 {
            self.traced.marked += bytes;
        }
        Some((block, header))
    }

    /// Gives away about half of the work, from the oldest end, where the largest parts are.
    pub fn split(&mut self) -> Option<Work> {
        let Work { slots, arrays } = &mut self.work;
        let mut share = Work::default();
        match &mut arrays[..] {
            [] if slots.len() < 2 => return None,
            [] => share.slots = slots.drain(..(slots.len() / 2).min(ROOT_BATCH)).collect(),
            [(array, elements)] => {
                let middle = elements.start + elements.len() / 2;
                share.arrays.push((*array, middle..elements.end));
                elements.end = middle;
            }
            _ => share.arrays = arrays.drain(..arrays.len() / 2).collect(),
        }
        Some(share)
    }

    pub fn take_over(&mut self, mut share: Work) {
        self.work.slots.append(&mut share.slots);
        self.work.arrays.append(&mut share.arrays);
    }

    /// Ends a collection: the copies become part of `heap`.
    pub fn harvest(&mut self, heap: &mut Heap) -> Traced {
        self.space.retire_used_pages();
        self.space.filled.drain(..).for_each(|run| heap.add_small(&self.map, run));
        self.work.slots.shrink_to(16 * ROOT_BATCH);
        mem::take(&mut self.traced)
    }

    /// Makes the next copy start a page, since the page that is partly filled is about to be condemned,
    /// or its heap is about to stop being the worker's.
    pub fn close_page(&mut self) {
        self.space.cursor = self.space.unowned;
    }
}

/// Copies all but the header. Most blocks are one piece, which takes no branch.
#[inline(always)]
unsafe fn copy_contents(block: Address, copy: Address, bytes: usize) {
    // SAFETY: the copy space has room for the excess, and the heap ends in a page that holds no block.
    // The excess that is read may be changing, so it is read as volatile, and never used.
    unsafe {
        let piece = (block + WORD).pointer::<[u64; PIECE / WORD]>().read_volatile();
        (copy + WORD).pointer::<[u64; PIECE / WORD]>().write(piece);
        if let Some(rest) = bytes.checked_sub(WORD + PIECE).filter(|&rest| rest > 0) {
            let skip = WORD + PIECE;
            std::ptr::copy_nonoverlapping((block + skip).pointer::<u8>(), (copy + skip).pointer(), rest);
        }
    }
}

#[inline(always)]
fn prefetch(address: Address) {
    // SAFETY: a prefetch never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.pointer()) };
}

impl std::ops::Add for Traced {
    type Output = Traced;

    fn add(self, other: Traced) -> Traced {
        Traced { copied: self.copied + other.copied, marked: self.marked + other.marked }
    }
}
