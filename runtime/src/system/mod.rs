//! The operating system and the machine: what they offer, and what the user asked of them.

pub mod config;
mod machine;
pub mod mapping;

pub use machine::missing_cpu_feature;
