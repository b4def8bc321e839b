//! The one definition of what generated code and the runtime agree on.
//!
//! - [`block`]: values, and the headers and fields of blocks.
//! - [`context`]: the worker's context, and the inline allocation, poll, write barrier and regions.
//! - [`fork`]: latent fork records.
//! - [`foreign`]: calls of C.
//! - [`entry`]: the runtime's entry points, and how to call them.
//! - [`tables`]: what the runtime is told about call sites and exceptions.
//!
//! Generated code is the same for both collectors; only [`tables::Collector`] tells them apart.

pub mod block;
pub mod context;
pub mod entry;
pub mod foreign;
pub mod fork;
pub mod tables;

/// The bytes in a pointer or a header. Blocks are aligned to this, and are a multiple of it long.
pub const WORD: usize = 8;
