//! What a worker has allocated and recorded since its last collection.

use super::{Address, Run};

/// All of it belongs to the heap of the task that the worker is running.
#[derive(Default)]
pub struct Nursery {
    /// Generated code bumps through this. Empty until it is first needed.
    pub run: Run,
    /// Young large blocks, one to a run.
    pub large: Vec<Run>,
    pub large_bytes: usize,
    /// The slots that the barrier recorded, but for those still in the context's buffer.
    pub remembered: Vec<Address>,
}
