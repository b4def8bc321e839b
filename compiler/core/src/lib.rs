//! Core: the paper's calculus, DisLang₂ with TypeDis types, plus a closed list of extensions.
//!
//! Every type and timestamp is explicit. This crate is data only: inference produces it, the kernel
//! checks it, and the back end and the interpreter run it with its timestamps erased.

mod container;
mod foreign;
mod ids;
mod prim;
mod program;
mod term;
mod types;

pub use container::Container;
pub use foreign::{ERRNO, is_c_name};
pub use ids::*;
pub use prim::{Prim, Slot};
pub use program::*;
pub use term::*;
pub use types::*;
