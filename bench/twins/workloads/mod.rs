//! Twins of `bench/workloads`, on the system allocator.

pub mod accounts;
pub mod lopsided;
pub mod merging;
pub mod queries_beside_a_table;
pub mod rewriter;
pub mod search_trees;
pub mod searches;
pub mod strings;
pub mod time_steps;
pub mod tree_versions;
pub mod trees;
