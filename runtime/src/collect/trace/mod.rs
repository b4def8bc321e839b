//! The tracer: follows pointers depth first, with no recursion, and gives each block its page's fate.
//!
//! Several tracers may share a collection. They agree on who copies a block by a compare-and-swap. Marking needs
//! none: a mark that is lost to a race only has its block scanned twice, since pages are kept by their state.

mod walk;

use std::mem;
use std::ops::Range;

use dislang_layout::WORD;
use dislang_layout::block::{CONTENTS, Header};

use self::walk::trace_slots;
use super::copy_space::CopySpace;
use super::work::{Elements, Work};
use crate::memory::{Address, Fate, Group, PageMap, Pages, Rank};
use crate::processor::prefetch;
use crate::protocol::forwarding;

/// The blocks that a tracer follows between looks at the other workers.
const STINT: usize = 512;
/// The elements of an array that are scanned at a time.
const SLICE: usize = 128;
pub const CLEARED_IN_STINT: usize = 32 << 10;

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

/// A slot of a sealed heap, and what was read from it.
struct Entry {
    slot: Address,
    block: Address,
    stand_in: Address,
}

pub struct Tracer {
    map: PageMap,
    worker: usize,
    pub territory: Territory,
    pub work: Work,
    space: CopySpace,
    traced: Traced,
    /// Empty between groups. It is kept for its room.
    entries: Vec<Entry>,
    /// That of what is being traced.
    depth: usize,
}

impl Tracer {
    pub fn new(map: PageMap, worker: usize) -> Tracer {
        let (territory, work, space, traced, entries) = Default::default();
        Tracer { map, worker, territory, work, space, traced, entries, depth: 0 }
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
                (fuel, lowest) = trace_slots::<SHARED>(self, fuel);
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

    /// For an empty stack. Gives the fuel that is left.
    unsafe fn open_group<const SHARED: bool>(&mut self, group: Group, fuel: usize) -> usize {
        self.depth = 0;
        self.work.set_depth_from(0, 0);
        // SAFETY: see `run`.
        unsafe {
            if self.map.rank(group.start) < self.territory.rank {
                return self.trace_sealed::<SHARED>(group, fuel);
            }
            group.slots().for_each(|slot| self.add(slot));
        }
        self.work.slots.reverse();
        fuel
    }

    /// Tasks may race to fill a slot of a sealed heap. So it is read once, and may then hold a sibling's block, which
    /// that sibling may be collecting. A stand-in is traced, and a moved pointer goes back only if nothing was stored
    /// meanwhile.
    unsafe fn trace_sealed<const SHARED: bool>(&mut self, group: Group, fuel: usize) -> usize {
        let mut entries = std::mem::take(&mut self.entries);
        // SAFETY: see `run`. No stand-in stays on the stack.
        unsafe {
            for (slot, block) in group.slots().map(|slot| (slot, slot.load())) {
                if self.map.state(block).is_condemned_by(self.territory.collector) {
                    prefetch(block);
                    entries.push(Entry { slot, block, stand_in: block });
                }
            }
            self.work
                .slots
                .extend(entries.iter_mut().rev().map(|entry| Address::of(&raw mut entry.stand_in)));
            let (fuel, untouched) = trace_slots::<SHARED>(self, fuel);
            self.work.slots.drain(..untouched);
            let (traced, rest) = entries.split_at(entries.len() - untouched);
            for entry in traced.iter().filter(|entry| entry.stand_in != entry.block) {
                forwarding::put_back(entry.slot.word(), entry.block.0, entry.stand_in.0);
            }
            self.work.remembered.extend(rest.first().map(|entry| group.starting_at(entry.slot)));
            entries.clear();
            self.entries = entries;
            fuel
        }
    }

    /// Ends this tracer's part in a collection, or in one share of it.
    pub fn harvest(&mut self) -> Traced {
        self.work.reset();
        self.depth = 0;
        Traced { copies: self.space.take_pages(), ..mem::take(&mut self.traced) }
    }
}
