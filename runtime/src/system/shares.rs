//! How an amount of memory is shared out, so that the process stays within it.

use super::config::{MIN_HEAP, MIN_STACK};

/// The program's code and data, the C library, and small tables.
const PROCESS_OVERHEAD: usize = 4 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Shares(pub usize);

impl Shares {
    /// For the heap, and what is counted outside it. Collections may take them on up to the ceiling.
    pub fn heap(self) -> usize {
        (self.0 / 8 * 7).saturating_sub(2 * PROCESS_OVERHEAD).max(MIN_HEAP)
    }

    /// The rest is for the tables of the heap's pages, and for the first part of each stack.
    pub fn ceiling(self) -> usize {
        (self.0 / 16 * 15).saturating_sub(PROCESS_OVERHEAD)
    }

    /// How much of its stack a worker may use before that is counted.
    pub fn first_stack(self, workers: usize) -> usize {
        (self.0 / 32 / workers).max(MIN_STACK)
    }
}
