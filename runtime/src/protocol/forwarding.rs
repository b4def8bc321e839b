//! The two races over a block that is being moved. Neither hands any memory over, so neither needs an ordering.

use std::sync::atomic::Ordering::Relaxed;

use super::sync::AtomicUsize;

/// Replaces a block's header by the address of its copy, or else gives the address that another tracer put there.
///
/// The winner fills its copy in afterwards. So a loser may store that address, but must not read from it.
#[inline(always)]
pub fn claim(first_word: &AtomicUsize, header: usize, copy: usize) -> Result<(), usize> {
    first_word.compare_exchange(header, copy, Relaxed, Relaxed).map(drop)
}

/// Points a slot of a sealed heap to a block's copy, unless a running task has stored something else there.
#[inline(always)]
pub fn put_back(slot: &AtomicUsize, block: usize, copy: usize) {
    _ = slot.compare_exchange(block, copy, Relaxed, Relaxed);
}
