//! The tracer's inner loop, which gives each block its fate and goes on to its children.
//!
//! Its time is the wait from one block's address to the next one's. So what changes at each block stays in
//! registers, and the commonest shapes of record have code of their own, which need not wait for the header.

use dislang_layout::WORD;
use dislang_layout::block::{CONTENTS, Header};
use dislang_layout::context::MAX_INLINE_BYTES;

use super::{SLICE, Tracer};
use crate::collect::work::Elements;
use crate::memory::{Address, Fate, PAGE, PageMap};
use crate::processor::prefetch;
use crate::protocol::forwarding;

/// How far from a marked block the tracer fetches memory ahead of need.
const NEIGHBOURHOOD: usize = 2048;
const LINE: usize = 64;
const SHORT_STACK: usize = 1024;
/// The copy of an array or a wide record begins with this many bytes after the header, even if it is shorter.
const PIECE: usize = 32;

/// Empties the stack of slots from the top, unless the fuel runs out. Gives the fuel that is left, and the lowest
/// index that it took a slot from. `SHARED` allows for other tracers.
///
/// # Safety
/// The slots are as `Tracer::add` asks.
#[inline(never)]
pub unsafe fn trace_slots<const SHARED: bool>(tracer: &mut Tracer, mut fuel: usize) -> (usize, usize) {
    let (map, height) = (tracer.map, tracer.work.slots.len());
    let mut walk = Walk::<SHARED> { tracer, map, height, page: Walk::<SHARED>::NO_PAGE, marked_in_page: 0 };
    let mut lowest = height;
    // SAFETY: sound blocks hold only sound slots, and the stack is filled up to its height.
    unsafe {
        'stint: while fuel > 0 && walk.height > 0 {
            walk.height -= 1;
            lowest = lowest.min(walk.height);
            let mut slot = walk.tracer.work.slots.as_ptr().add(walk.height).read();
            loop {
                fuel -= 1;
                let Some(child) = walk.visit(slot) else { break };
                if fuel == 0 {
                    walk.push(child);
                    break 'stint;
                }
                slot = child;
            }
        }
        walk.tracer.work.slots.set_len(walk.height);
    }
    walk.leave_page();
    (fuel, lowest)
}

struct Walk<'a, const SHARED: bool> {
    tracer: &'a mut Tracer,
    map: PageMap,
    /// Stands for the length of the tracer's stack of slots.
    height: usize,
    /// The page that a block was last marked in, and the bytes there that its state has yet to count.
    page: Address,
    marked_in_page: usize,
}

impl<const SHARED: bool> Walk<'_, SHARED> {
    const NO_PAGE: Address = Address(1);

    /// Gives the block in a slot its fate. If it is the first to, it pushes the block's slots, but for one of a
    /// record's, which it gives so that the caller can go straight on.
    #[inline(always)]
    unsafe fn visit(&mut self, slot: Address) -> Option<Address> {
        // SAFETY: see `trace_slots`. So too in the methods below.
        unsafe {
            let block = slot.load();
            let page = Address(block.0 / PAGE * PAGE);
            if page != self.page {
                match self.map.state(block).fate() {
                    Fate::Ignore => return None,
                    Fate::Move => return self.copy(slot, block),
                    Fate::Keep => {
                        self.leave_page();
                        self.page = page;
                        self.map.prefetch_marks(page - PAGE);
                        self.map.prefetch_marks(page + PAGE);
                    }
                }
            }
            self.mark(block)
        }
    }

    #[inline(always)]
    fn leave_page(&mut self) {
        if self.marked_in_page > 0 {
            self.map.set_state(self.page, self.map.state(self.page).with_block(self.marked_in_page));
            self.tracer.traced.marked += std::mem::take(&mut self.marked_in_page);
        }
    }

    #[inline(always)]
    unsafe fn mark(&mut self, block: Address) -> Option<Address> {
        if !self.map.mark(block) {
            return None;
        }
        // Blocks that were made together lie together, and will be reached soon, in either direction.
        prefetch(block + NEIGHBOURHOOD);
        prefetch(block - NEIGHBOURHOOD);
        // Nothing has asked for the start of a run, so the distance grows as the page proves dense.
        prefetch(block - (3 * self.marked_in_page + LINE));
        // SAFETY: see `visit`.
        let header = unsafe { block.header() };
        by_shape(
            header,
            #[inline(always)]
            |shape| {
                let bytes = shape.bytes();
                if shape.is_array() && !shape.has_pointers() && bytes <= MAX_INLINE_BYTES {
                    // The processor fetches a few lines with the header, and a sixteenth stands for sweeping the pages.
                    self.tracer.traced.unread += bytes.saturating_sub(4 * LINE + bytes / 16);
                }
                if block.0 % PAGE + bytes <= PAGE {
                    self.marked_in_page += bytes;
                } else {
                    self.tracer.keep_pages(block, shape);
                }
                // SAFETY: see `visit`.
                unsafe { self.open(block, shape, Fate::Keep) }
            },
        )
    }

    #[inline(always)]
    unsafe fn copy(&mut self, slot: Address, block: Address) -> Option<Address> {
        // SAFETY: see `visit`.
        let header = unsafe { block.header() };
        if !header.is_header() {
            // SAFETY: see `visit`.
            unsafe { slot.store(Address(header.0 as usize)) };
            return None;
        }
        by_shape(
            header,
            #[inline(always)]
            |shape| {
                let (bytes, Tracer { space, worker, traced, .. }) = (shape.bytes(), &mut *self.tracer);
                if space.cursor + bytes + PIECE > space.end {
                    space.refill(*worker, bytes + PIECE);
                }
                let copy = space.cursor;
                // SAFETY: see `visit`. The copy space is this tracer's own, and only the tracer that copies a
                // block reads the copy, so the race needs no ordering.
                unsafe {
                    if !SHARED {
                        block.store(copy);
                    } else if let Err(other) = forwarding::claim(block.word(), header.0 as usize, copy.0) {
                        slot.store(Address(other));
                        return None;
                    }
                    copy.store(Address(header.0 as usize));
                    copy_contents(block, copy, shape);
                    slot.store(copy);
                    space.cursor = copy + bytes;
                    traced.copied += bytes;
                    self.open(copy, shape, Fate::Move)
                }
            },
        )
    }

    #[inline(always)]
    unsafe fn open(&mut self, block: Address, shape: Header, fate: Fate) -> Option<Address> {
        // SAFETY: see `visit`.
        unsafe {
            if shape.is_array() {
                if shape.has_pointers() {
                    self.tracer.work.slots.set_len(self.height);
                    self.tracer.add_array(block, shape);
                    self.height = self.tracer.work.slots.len();
                }
                return None;
            }
            let later_pointers = shape.record_pointers().checked_sub(1)?;
            let first = block.first_pointer(shape);
            let last = first + later_pointers * WORD;
            // A tree that was built from its leaves up is read straight backwards, if the last child goes first.
            // A list would pile up all its elements in that order, so the stack is kept short.
            let is_behind = || block.0.wrapping_sub(last.load().0) <= 2 * LINE;
            if fate == Fate::Keep && later_pointers > 0 && is_behind() && self.height < SHORT_STACK {
                for slot in first.words(later_pointers) {
                    self.postpone(slot);
                }
                return Some(last);
            }
            for slot in (first + WORD).words(later_pointers).rev() {
                self.postpone(slot);
            }
            Some(first)
        }
    }

    #[inline(always)]
    unsafe fn postpone(&mut self, slot: Address) {
        // SAFETY: see `visit`.
        let block = unsafe { slot.load() };
        if self.map.contains(block) {
            prefetch(block);
            self.push(slot);
        }
    }

    #[inline(always)]
    fn push(&mut self, slot: Address) {
        let slots = &mut self.tracer.work.slots;
        // SAFETY: the stack is filled up to its height, and is given room for one more.
        unsafe {
            if self.height == slots.capacity() {
                slots.set_len(self.height);
                grow(slots);
            }
            slots.as_mut_ptr().add(self.height).write(slot);
        }
        self.height += 1;
    }
}

#[cold]
#[inline(never)]
fn grow(slots: &mut Vec<Address>) {
    slots.reserve(1);
}

/// Calls `body` with a header of the same size and pointers, which is a constant if the block is a narrow record.
#[inline(always)]
fn by_shape<T>(header: Header, body: impl FnOnce(Header) -> T) -> T {
    macro_rules! among {
        ($(($words:literal, $pointers:literal)),*) => {
            $(let shape = const { Header::record(0, $words, $pointers) };
            if header.untagged() == shape {
                return body(shape);
            })*
        };
    }
    if !header.is_array() {
        among!((2, 1), (2, 2), (1, 0), (3, 1), (1, 1), (3, 2), (4, 2), (4, 4), (3, 3), (4, 3));
    }
    body(header)
}

/// Copies all but the header. A short block takes no branch.
#[inline(always)]
unsafe fn copy_contents(block: Address, copy: Address, shape: Header) {
    let (from, to, bytes) = (block + CONTENTS, copy + CONTENTS, shape.bytes() - CONTENTS);
    // SAFETY: the copy space has room for the excess, and the heap ends in a page that holds no block.
    // The excess that is read may be changing, so it is read as volatile, and never used.
    unsafe {
        to.pointer::<[u64; PIECE / WORD]>().write(from.pointer::<[u64; PIECE / WORD]>().read_volatile());
        if bytes > PIECE {
            std::ptr::copy_nonoverlapping(
                (from + PIECE).pointer::<u8>(),
                (to + PIECE).pointer(),
                bytes - PIECE,
            );
        }
    }
}

impl Tracer {
    /// For a block that reaches past the end of its page. The first page of a large one stands for its run.
    #[cold]
    #[inline(never)]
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

    #[inline(never)]
    unsafe fn add_array(&mut self, array: Address, header: Header) {
        if header.length() > SLICE {
            self.work.arrays.push(Elements { array, range: 0..header.length(), depth: self.depth });
        } else {
            // SAFETY: see `run`.
            unsafe { self.add_elements(array, header, 0..header.length()) };
        }
    }
}
