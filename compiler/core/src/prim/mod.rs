//! Primitives: the one table of their names and types, and what those types mean.

mod table;
mod typing;

pub use table::Prim;
pub use typing::Slot;
