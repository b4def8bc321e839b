//! The tracer: follows pointers depth first, with no recursion, and gives each block its page's fate.
//!
//! Several tracers may share a collection. They agree on who copies a block by a compare-and-swap. Marking needs
//! none: a mark that is lost to a race only has its block scanned twice, since pages are kept by their state.

use std::mem;
use std::ops::Range;

use dislang_layout::WORD;
use dislang_layout::block::{CONTENTS, Header};
use dislang_layout::context::MAX_INLINE_BYTES;

use super::copy_space::CopySpace;
use super::work::{Elements, Work};
use crate::memory::{Address, Fate, Group, PAGE, PageMap, PageState, Pages, Rank};
use crate::processor::prefetch;
use crate::protocol::forwarding;

/// The blocks that a tracer follows between looks at the other workers.
const STINT: usize = 512;
/// The elements of an array that are scanned at a time.
const SLICE: usize = 128;
pub const CLEARED_IN_STINT: usize = 32 << 10;
/// How far from a marked block the tracer fetches memory ahead of need.
const NEIGHBOURHOOD: usize = 2048;
const LINE: usize = 64;
const SHORT_STACK: usize = 1024;
/// A copy begins with this many bytes after the header, even if the block is shorter.
const PIECE: usize = 32;

/// Tells a collection's own slots and pages from those of collections that run beside it.
#[derive(Clone, Copy, Default)]
pub struct Territory {
    /// The worker that gave the pages their fates.
    pub collector: usize,
    /// A slot of a lower rank is in a sealed heap, where other tasks may store meanwhile.
    pub rank: Rank,
}

#[derive(Default)]
pub struct Traced {
    pub copies: Pages,
    pub copied: usize,
    /// Of large blocks, only those with pointers count.
    pub marked: usize,
    /// The part of that which is scalars deep in arrays, and took no time.
    pub unread: usize,
    /// The greatest [depth](Work) reached.
    pub depth: usize,
}

impl Traced {
    pub fn add(&mut self, other: Traced) {
        self.copies.append(other.copies);
        self.copied += other.copied;
        self.marked += other.marked;
        self.unread += other.unread;
        self.depth = self.depth.max(other.depth);
    }
}

pub struct Tracer {
    map: PageMap,
    worker: usize,
    pub territory: Territory,
    pub work: Work,
    space: CopySpace,
    traced: Traced,
    /// That of what is being traced.
    depth: usize,
}

impl Tracer {
    pub fn new(map: PageMap, worker: usize) -> Tracer {
        let (territory, work, space, traced) = Default::default();
        Tracer { map, worker, territory, work, space, traced, depth: 0 }
    }

    /// Adds a slot to be traced. Adding one twice does no harm.
    ///
    /// # Safety
    /// Until it is traced the slot holds a pointer, to a well-formed block if its page has a fate, and no
    /// mutator uses the slot or a block that has a fate.
    #[inline]
    pub unsafe fn add(&mut self, slot: Address) {
        // SAFETY: the caller's promise.
        let block = unsafe { slot.load() };
        if self.map.state(block).fate() != Fate::Ignore {
            prefetch(block);
            self.work.slots.push(slot);
        }
    }

    /// # Safety
    /// As for `add`, but other tasks may store into the slots that lie outside the territory.
    pub unsafe fn add_remembered(&mut self, groups: &[Group]) {
        self.work.remembered.extend(groups.iter().rev());
    }

    /// Traces for one stint, and tells whether that was all. `SHARED` allows for other tracers.
    pub fn run<const SHARED: bool>(&mut self) -> bool {
        let mut fuel = STINT;
        // SAFETY: `add` was promised sound slots, and sound blocks hold only more of them.
        unsafe {
            loop {
                let lowest;
                (fuel, lowest) = self.trace_slots::<SHARED>(fuel);
                if fuel == 0 {
                    self.depth = self.work.depth_of_slot(lowest) + 1;
                    self.work.set_depth_from(lowest, self.depth);
                    self.traced.depth = self.traced.depth.max(self.depth);
                    return false;
                }
                if let Some(elements) = self.work.arrays.pop() {
                    self.open_slice(elements);
                } else if let Some(group) = self.work.remembered.pop() {
                    fuel = self.open_group::<SHARED>(group, fuel);
                } else if !self.work.to_clear.is_empty() {
                    let piece = self.work.to_clear.cut_front(CLEARED_IN_STINT);
                    std::ptr::write_bytes(piece.start.pointer::<u8>(), 0, piece.bytes());
                    return false;
                } else {
                    return true;
                }
                fuel = fuel.saturating_sub(SLICE / 8);
            }
        }
    }

    unsafe fn open_slice(&mut self, Elements { array, range, depth }: Elements) {
        let middle = range.end.min(range.start + SLICE);
        if middle < range.end {
            self.work.arrays.push(Elements { array, range: middle..range.end, depth });
        }
        self.depth = depth;
        self.work.set_depth_from(0, depth);
        // SAFETY: see `run`.
        unsafe { self.add_elements(array, array.header(), range.start..middle) };
    }

    /// The first is traced first.
    unsafe fn add_elements(&mut self, array: Address, header: Header, range: Range<usize>) {
        // SAFETY: see `run`.
        let add = |slot| unsafe { self.add(slot) };
        if header.element_bytes() == WORD {
            (array + CONTENTS + range.start * WORD).words(range.len()).rev().for_each(add);
        } else {
            array.element_slots(header, range).rev().for_each(add);
        }
    }

    /// Gives the fuel that is left.
    unsafe fn open_group<const SHARED: bool>(&mut self, mut group: Group, mut fuel: usize) -> usize {
        let map = self.map;
        self.depth = 0;
        self.work.set_depth_from(0, 0);
        // SAFETY: see `run`.
        unsafe {
            if map.rank(group.start) >= self.territory.rank {
                group.slots().for_each(|slot| self.add(slot));
                self.work.slots.reverse();
                return fuel;
            }
            // Tasks may race to fill such a slot. So it is read once, and may then hold a sibling's block, which
            // that sibling may be collecting. A moved pointer goes back only if nothing was stored meanwhile.
            while fuel > 0
                && let Some(slot) = group.pop()
            {
                let block = slot.load();
                if map.state(block).is_condemned_by(self.territory.collector) {
                    let put_back = |copy: Address| forwarding::put_back(slot.word(), block.0, copy.0);
                    if let Some(first) = self.visit::<SHARED>(&map, block, put_back) {
                        self.work.slots.push(first);
                    }
                    fuel = self.trace_slots::<SHARED>(fuel).0;
                }
            }
        }
        self.work.remembered.extend(Some(group).filter(|group| !group.is_empty()));
        fuel
    }

    /// Empties the stack of slots unless the fuel runs out. Gives the fuel that is left, and the lowest index
    /// that it took a slot from.
    #[inline(always)]
    unsafe fn trace_slots<const SHARED: bool>(&mut self, mut fuel: usize) -> (usize, usize) {
        let (map, mut lowest) = (self.map, self.work.slots.len());
        while fuel > 0
            && let Some(mut slot) = self.work.slots.pop()
        {
            lowest = lowest.min(self.work.slots.len());
            loop {
                fuel -= 1;
                // SAFETY: see `run`.
                let next = unsafe { self.visit::<SHARED>(&map, slot.load(), |copy| slot.store(copy)) };
                let Some(first) = next else { break };
                slot = first;
                if fuel == 0 {
                    self.work.slots.push(slot);
                    break;
                }
            }
        }
        (fuel, lowest)
    }

    /// Gives a block its fate. If it is the first to, it adds the block's slots, but for one of a record's,
    /// which it gives so that the caller can go straight on.
    #[inline(always)]
    unsafe fn visit<const SHARED: bool>(
        &mut self,
        map: &PageMap,
        block: Address,
        note_move: impl FnOnce(Address),
    ) -> Option<Address> {
        // SAFETY: see `run`.
        unsafe {
            let state = map.state(block);
            let (block, header) = match state.fate() {
                Fate::Ignore => None,
                Fate::Move => self.copy::<SHARED>(block, note_move),
                Fate::Keep => self.mark(map, block, state),
            }?;
            if header.is_array() {
                if header.element_pointers() > 0 {
                    self.add_array(block, header);
                }
                return None;
            }
            let later_pointers = header.record_pointers().checked_sub(1)?;
            let first = block.first_pointer(header);
            let last = first + later_pointers * WORD;
            // A tree that was built from its leaves up is read straight backwards, if the last child goes first.
            // A list would pile up all its elements in that order, so the stack is kept short.
            let is_behind = |slot: Address| block.0.wrapping_sub(slot.load().0) <= 2 * LINE;
            if later_pointers > 0
                && is_behind(last)
                && !is_behind(first)
                && self.work.slots.len() < SHORT_STACK
            {
                first.words(later_pointers).for_each(|slot| self.postpone(map, slot));
                return Some(last);
            }
            (first + WORD).words(later_pointers).rev().for_each(|slot| self.postpone(map, slot));
            Some(first)
        }
    }

    #[inline(always)]
    unsafe fn postpone(&mut self, map: &PageMap, slot: Address) {
        // SAFETY: see `run`.
        let block = unsafe { slot.load() };
        if map.contains(block) {
            prefetch(block);
            self.work.slots.push(slot);
        }
    }

    unsafe fn add_array(&mut self, array: Address, header: Header) {
        if header.length() > SLICE {
            self.work.arrays.push(Elements { array, range: 0..header.length(), depth: self.depth });
        } else {
            // SAFETY: see `run`.
            unsafe { self.add_elements(array, header, 0..header.length()) };
        }
    }

    #[inline(always)]
    unsafe fn copy<const SHARED: bool>(
        &mut self,
        block: Address,
        note_move: impl FnOnce(Address),
    ) -> Option<(Address, Header)> {
        // SAFETY: see `run`. The copy space is this tracer's own.
        unsafe {
            let header = block.header();
            if !header.is_header() {
                note_move(Address(header.0 as usize));
                return None;
            }
            let bytes = header.bytes();
            if self.space.cursor + bytes + PIECE > self.space.end {
                self.space.refill(self.worker, bytes + PIECE);
            }
            let copy = self.space.cursor;
            // Only the tracer that copies a block reads the copy, so the race needs no ordering.
            if !SHARED {
                block.store(copy);
            } else if let Err(other) = forwarding::claim(block.word(), header.0 as usize, copy.0) {
                note_move(Address(other));
                return None;
            }
            copy.store(Address(header.0 as usize));
            copy_contents(block, copy, bytes);
            note_move(copy);
            self.space.cursor = copy + bytes;
            self.traced.copied += bytes;
            Some((copy, header))
        }
    }

    #[inline(always)]
    unsafe fn mark(&mut self, map: &PageMap, block: Address, state: PageState) -> Option<(Address, Header)> {
        if !map.mark(block) {
            return None;
        }
        // Blocks that were made together lie together, and will be reached soon, in either direction.
        prefetch(block + NEIGHBOURHOOD);
        prefetch(block - NEIGHBOURHOOD);
        // SAFETY: see `run`.
        let header = unsafe { block.header() };
        let bytes = header.bytes();
        if header.is_array() && header.element_pointers() == 0 && bytes <= MAX_INLINE_BYTES {
            // The processor fetches a few lines with the header, and a sixteenth stands for sweeping the pages.
            self.traced.unread += bytes.saturating_sub(4 * LINE + bytes / 16);
        }
        if block.0 % PAGE + bytes <= PAGE {
            map.set_state(block, state.with_block(bytes));
            self.traced.marked += bytes;
        } else {
            self.keep_pages(block, header);
        }
        Some((block, header))
    }

    /// For a block that reaches past the end of its page. The first page of a large one stands for its run.
    #[cold]
    fn keep_pages(&mut self, block: Address, header: Header) {
        let is_small = header.bytes() <= MAX_INLINE_BYTES;
        let (mut start, end) = (block, if is_small { block + header.bytes() } else { block + WORD });
        while start < end {
            let next = (start + 1).next_page_boundary().min(end);
            self.map.set_state(start, self.map.state(start).with_block(next - start));
            start = next;
        }
        if is_small || header.has_pointers() {
            self.traced.marked += header.bytes();
        }
    }

    /// Ends this tracer's part in a collection, or in one share of it.
    pub fn harvest(&mut self) -> Traced {
        self.work.reset();
        self.depth = 0;
        Traced { copies: self.space.take_pages(), ..mem::take(&mut self.traced) }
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
