//! What a worker has allocated and recorded since its last collection.

use super::{Address, Remembered, Run};

/// All of it belongs to the heap of the task that the worker is running.
#[derive(Default)]
pub struct Nursery {
    /// Generated code bumps through each in turn. They need not be adjacent, so they fill the holes
    /// that collections leave.
    pub segments: Vec<Run>,
    /// How many of the segments are in use. The cursor is in the last of those.
    pub opened: usize,
    /// The size of the segments before the cursor's.
    pub filled_bytes: usize,
    /// Young large blocks, one to a run.
    pub large: Vec<Run>,
    pub large_bytes: usize,
    /// Those of the large blocks that hold pointers.
    pub large_pointer_bytes: usize,
    /// The slots that the barrier recorded, but for those still in the context's buffer.
    pub remembered: Remembered,
}

impl Nursery {
    /// The segment that holds the cursor. If none is open, it is empty and the cursor is null.
    pub fn current(&self) -> Run {
        self.segments[..self.opened].last().copied().unwrap_or_default()
    }

    /// Of small blocks.
    pub fn used_bytes(&self, cursor: Address) -> usize {
        self.filled_bytes + (cursor - self.current().start)
    }
}
