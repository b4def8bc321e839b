//! The front half of the pipeline, from files to checked Core, for the command line and the
//! language server alike. This is the only part of the compiler library that reads files.

mod files;
mod pipeline;
mod stack;
mod written_core;

pub use dislang_timestamps::Check;
pub use files::{Files, LibraryModule, describe_io_error};
pub use pipeline::{Accepted, Checked, analyse, check, internal_error};
pub use stack::on_large_stack;
