//! Where a tracer puts its copies. The space outlasts collections, so few of them need new pages.

use crate::ending;
use crate::memory::{Address, Pages, Purpose, Run};
use crate::runtime::runtime;
use crate::system::Lock;

#[derive(Default)]
pub struct CopySpace {
    /// The pages before this are in `filled`, or have been given away.
    start: Address,
    pub cursor: Address,
    pub end: Address,
    filled: Pages,
}

impl CopySpace {
    fn retire_used_pages(&mut self) {
        self.cursor = self.cursor.next_page_boundary();
        self.filled.add_small(Run { start: self.start, end: self.cursor });
        self.start = self.cursor;
    }

    #[cold]
    pub fn refill(&mut self, worker: usize, bytes: usize) {
        let runtime = runtime();
        self.retire_used_pages();
        let unused = Run { start: self.start, end: self.end };
        // It is too short for this block, and not worth giving back.
        self.filled.add_small(unused);
        let (stock, wanted) = (&runtime.workers[worker].stock, runtime.budget.largest_nursery() / 4);
        let taken = stock.hold().take_segment(&runtime.pool, Purpose::Copies, bytes, wanted);
        let Some(run) = taken else { ending::collapse(&runtime.budget.exhausted(0)) };
        (self.start, self.cursor, self.end) = (run.start, run.start, run.end);
    }

    /// The next copy starts a page, since it may belong to another heap or generation.
    pub fn take_pages(&mut self) -> Pages {
        self.retire_used_pages();
        std::mem::take(&mut self.filled)
    }
}
