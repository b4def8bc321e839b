//! The front half of the pipeline, from files to checked Core, for the command line and the
//! language server alike. This is the only part of the compiler library that reads files.

mod doc_comment;
mod files;
mod pipeline;
mod shared_values;
mod stack;
mod written_core;

pub use dislang_base::LibraryModule;
pub use dislang_timestamps::Check;
pub use doc_comment::doc_to_markdown;
pub use files::{Files, SOURCE_EXTENSIONS, describe_io_error};
pub use pipeline::{Accepted, Checked, Leave, check, index, internal_error, mentions};
pub use stack::on_large_stack;
