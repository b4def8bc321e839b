//! Values, and the headers and fields of blocks.
//!
//! Scalars are untagged. A *pointer* is an immediate (a constant constructor of a boxed type), a negative number (a
//! constructor with its integer), the address of a heap block's header, or that of a static block's.
//! Static blocks have the same form
//! as heap blocks, lie in the executable, never change and point to no heap block. The collector
//! ignores whatever lies outside the heap.
//!
//! A *record* is a constructor's block, a tuple, a closure or an exception: after the header come
//! its scalars, packed as the code generator likes and padded to a word, and then its pointers. So
//! a closure can keep its code at [`CONTENTS`]. An exception's tag indexes the table of exceptions.
//!
//! An *array* has its elements from [`CONTENTS`] on, and is padded to a word. An element is laid
//! out as a record's fields are, but needs no padding unless it holds pointers. Strings and bytes
//! are arrays of one-byte elements. All such arrays are *terminated*: from one to eight zero bytes follow the
//! last element. So C can take a string as it is, and comparing two needs no masks. A word may be read from any byte
//! of a string or from its end, so neither the heap nor the static data ends with a block.

use crate::WORD;

/// Every immediate is below this, and no block is.
pub const IMMEDIATE_LIMIT: usize = 4096;
/// The offset of a block's first field or element.
pub const CONTENTS: usize = WORD;
/// The offset of a byte of a record's header that may hold an immutable field, such as a node's colour.
pub const SPARE_BYTE: usize = 1;
/// The offset of a record's tag, a `u16`.
pub const TAG: usize = 2;
/// The bit of a header that tells an array from a record.
pub const IS_ARRAY: u64 = 2;
/// An array's length is its header shifted right (logically) by this.
pub const LENGTH_SHIFT: u32 = 24;
pub const MAX_LENGTH: usize = (1 << (64 - LENGTH_SHIFT)) - 1;
pub const MAX_ELEMENT_BYTES: usize = (1 << ELEMENT_BITS) - 1;

const IS_HEADER: u64 = 1;
const ELEMENT_SHIFT: u32 = 2;
const ELEMENT_BITS: u32 = 12;
const ELEMENT_POINTERS_SHIFT: u32 = ELEMENT_SHIFT + ELEMENT_BITS;
const TERMINATED_SHIFT: u32 = LENGTH_SHIFT - 1;

/// The first word of a block.
///
/// Other workers never see it change, so it may be loaded as a constant of the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Header(pub u64);

impl Header {
    /// The header of a record with `words` words after it, of which the last `pointers` are pointers.
    pub const fn record(tag: u16, words: u16, pointers: u16) -> Header {
        assert!(pointers <= words);
        Header(IS_HEADER | (tag as u64) << 16 | (words as u64) << 32 | (pointers as u64) << 48)
    }

    /// The header of an array whose elements each end in `element_pointers` pointers.
    ///
    /// For a length known only at run time, compute `array(.., 0).0 | length << LENGTH_SHIFT`.
    pub const fn array(element_bytes: usize, element_pointers: usize, length: usize) -> Header {
        assert!(element_bytes <= MAX_ELEMENT_BYTES && length <= MAX_LENGTH);
        assert!(element_pointers * WORD <= element_bytes);
        assert!(element_pointers == 0 || element_bytes.is_multiple_of(WORD));
        let element = element_bytes << ELEMENT_SHIFT | element_pointers << ELEMENT_POINTERS_SHIFT;
        let is_terminated = ((element_bytes == 1) as u64) << TERMINATED_SHIFT;
        Header(IS_HEADER | IS_ARRAY | element as u64 | is_terminated | (length as u64) << LENGTH_SHIFT)
    }

    pub const fn string(length: usize) -> Header {
        Header::array(1, 0, length)
    }

    /// False of the address that a collector leaves in place of the header of a block it has moved.
    #[inline]
    pub const fn is_header(self) -> bool {
        self.0 & IS_HEADER != 0
    }

    #[inline]
    pub const fn is_array(self) -> bool {
        self.0 & IS_ARRAY != 0
    }

    /// Of a record.
    #[inline]
    pub const fn tag(self) -> u16 {
        (self.0 >> 16) as u16
    }

    /// Of a record: the header that it would have with the tag 0, and nothing in its spare byte.
    #[inline]
    pub const fn untagged(self) -> Header {
        Header(self.0 >> 32 << 32 | IS_HEADER)
    }

    /// Of a record, with its header.
    #[inline]
    pub const fn record_bytes(self) -> usize {
        CONTENTS + (self.0 >> 32) as u16 as usize * WORD
    }

    /// Of a record.
    #[inline]
    pub const fn record_pointers(self) -> usize {
        (self.0 >> 48) as usize
    }

    /// Of an array.
    #[inline]
    pub const fn length(self) -> usize {
        (self.0 >> LENGTH_SHIFT) as usize
    }

    /// Of an array.
    #[inline]
    pub const fn element_bytes(self) -> usize {
        (self.0 >> ELEMENT_SHIFT) as usize & MAX_ELEMENT_BYTES
    }

    /// Of an array.
    #[inline]
    pub const fn element_pointers(self) -> usize {
        (self.0 as usize & ((1 << TERMINATED_SHIFT) - 1)) >> ELEMENT_POINTERS_SHIFT
    }

    #[inline]
    pub const fn has_pointers(self) -> bool {
        (if self.is_array() { self.element_pointers() } else { self.record_pointers() }) > 0
    }

    /// The size of the whole block, with its header and padding.
    #[inline]
    pub const fn bytes(self) -> usize {
        if self.is_array() {
            let terminator = (self.0 >> TERMINATED_SHIFT) as usize & 1;
            (CONTENTS + self.length() * self.element_bytes() + terminator).next_multiple_of(WORD)
        } else {
            self.record_bytes()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_header_keeps_its_parts_apart() {
        let header = Header::record(u16::MAX, 7, 3);
        assert!(header.is_header() && !header.is_array());
        assert_eq!((header.tag(), header.bytes(), header.record_pointers()), (u16::MAX, 64, 3));
        assert_eq!(Header::record(0x1234, 0, 0).0.to_le_bytes()[TAG..TAG + 2], [0x34, 0x12]);
    }

    #[test]
    fn an_array_header_holds_the_largest_element_and_length() {
        let header = Header::array(4088, 511, MAX_LENGTH);
        assert!(header.is_header() && header.is_array());
        assert_eq!((header.element_bytes(), header.element_pointers()), (4088, 511));
        assert_eq!(header.length(), MAX_LENGTH);
    }

    #[test]
    fn strings_are_terminated_and_padded_to_a_word() {
        let strings = [0, 1, 7, 8, 9].map(Header::string);
        assert_eq!(strings.map(Header::bytes), [16, 16, 16, 24, 24]);
        assert_eq!(strings.map(Header::length), [0, 1, 7, 8, 9]);
        assert!(!strings[3].has_pointers());
        assert_eq!(Header::array(2, 0, 4).bytes(), 16);
    }
}
