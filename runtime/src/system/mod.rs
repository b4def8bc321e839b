//! The operating system and the machine: what they offer, and what the user asked of them.

mod affinity;
pub mod config;
pub mod descriptors;
pub mod fences;
mod lock;
mod machine;
pub mod mapping;
mod shares;
pub mod signals;

pub use affinity::Placement;
pub use lock::Lock;
