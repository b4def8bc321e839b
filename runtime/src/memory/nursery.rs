//! What a worker has allocated and recorded since its last collection.

use super::{Address, Moment, Remembered, Run};

/// All of it belongs to the heap of the task that the worker is running.
#[derive(Default)]
pub struct Nursery {
    /// Generated code bumps through each in turn. They need not be adjacent, so they fill the holes
    /// that collections leave.
    pub segments: Vec<Run>,
    /// When each of the segments that are in use was opened. The cursor is in the last of those.
    pub opened: Vec<Moment>,
    /// The size of the segments before the cursor's.
    pub filled_bytes: usize,
    /// Young large blocks, one to a run, oldest first.
    pub large: Vec<Large>,
    pub large_bytes: usize,
    /// Those of the large blocks that hold pointers.
    pub large_pointer_bytes: usize,
    /// The slots that the barrier recorded, but for those still in the context's buffer.
    pub remembered: Remembered,
    pub emptied_at: Moment,
}

#[derive(Clone, Copy)]
pub struct Large {
    pub run: Run,
    pub made_at: Moment,
    pub has_pointers: bool,
}

impl Nursery {
    /// The segment that holds the cursor. If none is open, it is empty and the cursor is null.
    pub fn current(&self) -> Run {
        self.segments[..self.opened.len()].last().copied().unwrap_or_default()
    }

    /// Of small blocks.
    pub fn used_bytes(&self, cursor: Address) -> usize {
        self.filled_bytes + (cursor - self.current().start)
    }

    pub fn add_large(&mut self, large: Large) {
        self.large_bytes += large.run.bytes();
        self.large_pointer_bytes += if large.has_pointers { large.run.bytes() } else { 0 };
        self.large.push(large);
    }

    /// Takes out the newest large block, unless it was made before `moment`.
    pub fn pop_large_since(&mut self, moment: Moment) -> Option<Run> {
        let large = self.large.pop_if(|large| large.made_at >= moment)?;
        self.large_bytes -= large.run.bytes();
        self.large_pointer_bytes -= if large.has_pointers { large.run.bytes() } else { 0 };
        Some(large.run)
    }
}
