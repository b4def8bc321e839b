//! Latent fork records.
//!
//! A record is a part of the forking function's frame. It is linked to nothing: each call site
//! lists the forks that are open there, and the runtime finds them by walking the stack.
//!
//! ```text
//! record.state = 0
//! record.arguments = ...
//! if context.fork_limit == 0:  cold: POLL()       ; the fork is already open at this site
//! ... the left branch ...
//! if record.state == 0:        ... the right branch, inline ...
//! else cold:                   JOIN(record); load record.results
//! ```
//!
//! The state changes only during calls that this worker makes, so plain loads serve, and it does
//! not return to 0 while the fork is open. While it is 0 the arguments may be rewritten. The fork is not open at its `JOIN`.
//!
//! While the fork is open its pointer arguments are roots, which the site need not list. So they
//! can double as the spill slots of the inline right branch.
//!
//! Another worker runs the right branch through the fork's *task*, a generated function
//! `fn(record)` in the tail calling convention. It loads all the arguments before its first
//! safepoint, calls the branch, and stores the results after its last.

use crate::WORD;

/// The offset of the state, a word.
pub const STATE: usize = 0;
/// The state of a latent fork that is being timed for the statistics. That of a published one is greater.
pub const GAUGED: usize = 1;

/// How many pointers a record holds. The rest of it is the code generator's own affair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub pointer_arguments: u32,
    pub pointer_results: u32,
}

impl Shape {
    pub const fn pointer_argument(self, index: u32) -> usize {
        STATE + WORD + index as usize * WORD
    }

    pub const fn pointer_result(self, index: u32) -> usize {
        self.pointer_argument(self.pointer_arguments + index)
    }

    /// The offset from which scalar arguments and results may be placed.
    pub const fn scalars(self) -> usize {
        self.pointer_result(self.pointer_results)
    }
}
