//! Prints Core as `.dlcore`.

mod names;
mod program;
mod terms;
mod types;

pub use program::print_program;
pub use types::TypePrinter;
