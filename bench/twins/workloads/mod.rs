//! Twins of `bench/workloads`, on the system allocator.

pub mod lopsided;
pub mod rewriter;
pub mod search_trees;
pub mod strings;
pub mod trees;
