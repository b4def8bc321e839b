//! Prints Core as `.dlcore`.

mod bindings;
mod literals;
mod names;
mod printer;
mod program;
mod scope;
mod terms;
mod types;

pub use program::print_program;
pub use types::TypePrinter;
