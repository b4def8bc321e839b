//! Where blocks live: the pages, what is known of each, and the heaps and nurseries that own them.

mod address;
mod heap;
mod map;
mod nursery;
pub mod outside;
mod pool;
mod remembered;
mod residence;
mod stock;
mod strata;

pub use address::{Address, PAGE, Run};
pub use heap::{Heap, Pages};
pub use map::{Fate, PageMap, PageState, Rank};
pub use nursery::{Large, Nursery};
pub use pool::{HUGE_PAGE, Pool};
pub use remembered::{Group, Remembered};
pub use stock::{Purpose, Stock};
pub use strata::{Moment, Strata};

/// A large block lies this far at most into its run, and the run holds nothing else.
const COLOURS: usize = 2048;

/// The bytes of pages that a large block of `bytes` needs.
pub fn large_run_bytes(bytes: usize) -> usize {
    (bytes + COLOURS).next_multiple_of(PAGE)
}

/// Where the block of a large run lies. Its elements start on a cache line, and on different lines
/// in different runs, lest arrays that are read in step evict each other.
pub fn large_block(run: Run) -> Address {
    const LINE: usize = 64;
    let hash = (run.start.0 / PAGE).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    run.start + (hash % (COLOURS / LINE) + 1) * LINE - dislang_layout::block::CONTENTS
}
