//! What several twins use.

pub mod command;
pub mod graph;
pub mod input;
pub mod radix;
pub mod setup;
