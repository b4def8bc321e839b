//! The operating system and the machine: what they offer, and what the user asked of them.

mod affinity;
pub mod config;
mod lock;
mod machine;
pub mod mapping;
mod shares;

pub use affinity::Affinity;
pub use lock::Lock;
pub use machine::missing_cpu_feature;
