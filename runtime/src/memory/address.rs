//! Addresses, and runs of pages.

use std::fmt;
use std::ops::{Add, Sub};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dislang_layout::WORD;
use dislang_layout::block::{CONTENTS, Header};
use dislang_layout::context::PAGE_SHIFT;

pub const PAGE: usize = 1 << PAGE_SHIFT;

/// A place in memory that generated code also uses, or the contents of a pointer.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Address(pub usize);

impl Address {
    pub const NULL: Address = Address(0);

    pub fn of<T>(pointer: *const T) -> Address {
        Address(pointer as usize)
    }

    #[inline]
    pub fn pointer<T>(self) -> *mut T {
        self.0 as *mut T
    }

    #[inline]
    pub fn offset(self, bytes: i32) -> Address {
        Address(self.0.wrapping_add_signed(bytes as isize))
    }

    #[inline]
    pub fn next_page_boundary(self) -> Address {
        Address(self.0.next_multiple_of(PAGE))
    }

    /// Every access to a word is atomic, since programs may race.
    ///
    /// # Safety
    /// The address is that of a mapped, aligned word. So too for `load`, `store` and `header`.
    #[inline]
    pub unsafe fn word<'a>(self) -> &'a AtomicUsize {
        // SAFETY: the caller's promise.
        unsafe { AtomicUsize::from_ptr(self.pointer()) }
    }

    #[inline]
    pub unsafe fn load(self) -> Address {
        // SAFETY: the caller's promise.
        Address(unsafe { self.word() }.load(Relaxed))
    }

    #[inline]
    pub unsafe fn store(self, value: Address) {
        // SAFETY: the caller's promise.
        unsafe { self.word() }.store(value.0, Relaxed);
    }

    #[inline]
    pub unsafe fn header(self) -> Header {
        // SAFETY: the caller's promise.
        Header(unsafe { self.load() }.0 as u64)
    }

    /// This word and those that follow it.
    #[inline]
    pub fn words(self, count: usize) -> impl DoubleEndedIterator<Item = Address> {
        (0..count).map(move |index| self + index * WORD)
    }

    /// The slots of the pointers in `elements` of the array here.
    #[inline]
    pub fn element_slots(
        self,
        header: Header,
        elements: std::ops::Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Address> {
        let (stride, pointers) = (header.element_bytes(), header.element_pointers());
        let first = self + CONTENTS + stride - pointers * WORD;
        elements.flat_map(move |index| (first + index * stride).words(pointers))
    }

    /// The slot of the first pointer of the record here.
    #[inline]
    pub fn first_pointer(self, header: Header) -> Address {
        self + header.record_bytes() - header.record_pointers() * WORD
    }

    /// The slots of all the pointers of the block here.
    pub fn pointer_slots(self, header: Header) -> impl Iterator<Item = Address> {
        let fields = (!header.is_array()).then(|| self.first_pointer(header).words(header.record_pointers()));
        let elements = (header.is_array() && header.element_pointers() > 0)
            .then(|| self.element_slots(header, 0..header.length()));
        fields.into_iter().flatten().chain(elements.into_iter().flatten())
    }
}

impl Add<usize> for Address {
    type Output = Address;
    #[inline]
    fn add(self, bytes: usize) -> Address {
        Address(self.0 + bytes)
    }
}

impl Sub<usize> for Address {
    type Output = Address;
    #[inline]
    fn sub(self, bytes: usize) -> Address {
        Address(self.0 - bytes)
    }
}

impl Sub for Address {
    type Output = usize;
    #[inline]
    fn sub(self, earlier: Address) -> usize {
        self.0 - earlier.0
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}

/// Consecutive pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub start: Address,
    pub end: Address,
}

impl Run {
    #[inline]
    pub fn new(start: Address, bytes: usize) -> Run {
        Run { start, end: start + bytes }
    }

    #[inline]
    pub fn bytes(self) -> usize {
        self.end - self.start
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    #[inline]
    pub fn contains(self, address: Address) -> bool {
        address.0.wrapping_sub(self.start.0) < self.bytes()
    }

    pub fn pages(self) -> impl Iterator<Item = Address> {
        (self.start.0..self.end.0).step_by(PAGE).map(Address)
    }

    pub fn split_at(self, middle: Address) -> (Run, Run) {
        (Run { end: middle, ..self }, Run { start: middle, ..self })
    }

    /// Takes at most `most` bytes off the start.
    pub fn cut_front(&mut self, most: usize) -> Run {
        let front;
        (front, *self) = self.split_at(self.start + self.bytes().min(most));
        front
    }

    /// Adds this run to a list, as a part of the last run if it follows that.
    #[inline]
    pub fn append_to(self, runs: &mut Vec<Run>) {
        match runs.last_mut() {
            _ if self.is_empty() => {}
            Some(last) if last.end == self.start => last.end = self.end,
            _ => runs.push(self),
        }
    }
}
