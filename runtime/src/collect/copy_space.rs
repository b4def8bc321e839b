//! Where a tracer puts its copies. The space outlasts collections, so few of them take the pool's lock.

use crate::ending;
use crate::memory::{Address, Pages, Run};
use crate::runtime::runtime;

#[derive(Default)]
pub struct CopySpace {
    /// The pages before this are in `filled`, or have been given away.
    start: Address,
    pub cursor: Address,
    pub end: Address,
    filled: Pages,
    spare: Vec<Run>,
}

impl CopySpace {
    fn retire_used_pages(&mut self) {
        self.cursor = self.cursor.next_page_boundary();
        self.filled.add_small(Run { start: self.start, end: self.cursor });
        self.start = self.cursor;
    }

    #[cold]
    pub fn refill(&mut self, bytes: usize) {
        let runtime = runtime();
        self.retire_used_pages();
        let unused = Run { start: self.start, end: self.end };
        // It is too short for this block, and would not repay a taking of the lock.
        self.filled.add_small(unused);
        let run = loop {
            if let Some(roomy) = self.spare.iter().rposition(|run| run.bytes() >= bytes) {
                break self.spare.swap_remove(roomy);
            }
            let segments = runtime.pool.take_segments(bytes, runtime.budget.largest_nursery() / 4);
            if segments.is_empty() {
                ending::collapse(&runtime.budget.exhausted(0));
            }
            self.spare.extend(segments);
        };
        (self.start, self.cursor, self.end) = (run.start, run.start, run.end);
    }

    /// The next copy starts a page, since it may belong to another heap or generation.
    pub fn take_pages(&mut self) -> Pages {
        self.retire_used_pages();
        std::mem::take(&mut self.filled)
    }
}
