//! The stack that the stages recurse on.

use std::{io, panic, thread};

use rustix::process::{Resource, getrlimit};

/// Enough for the deepest tree that the parser lets through. It is reserved, not committed.
const STACK_BYTES: usize = 1 << 30;
const LEAST_STACK_BYTES: usize = 8 << 20;

/// Runs `work` on a large stack, or on a smaller one where address space is short.
pub fn on_large_stack<T: Send>(work: impl Fn() -> T + Sync) -> io::Result<T> {
    thread::scope(|scope| {
        let mut size = affordable_bytes();
        loop {
            match thread::Builder::new().stack_size(size).spawn_scoped(scope, &work) {
                Ok(thread) => return Ok(thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic))),
                Err(error) if size <= LEAST_STACK_BYTES => return Err(error),
                Err(_) => size /= 4,
            }
        }
    })
}

/// Under `ulimit -v` or `-d` the stack counts in full, so it leaves most of the limit to the heap.
fn affordable_bytes() -> usize {
    let limits = [Resource::As, Resource::Data].into_iter().filter_map(|memory| getrlimit(memory).current);
    limits.map(|limit| limit as usize / 3).fold(STACK_BYTES, usize::min).max(LEAST_STACK_BYTES)
}
