//! What every stage of the compiler shares: source text, places in it, and messages about it.

mod diagnostic;
mod source;

pub use diagnostic::{Diagnostic, Label, Severity};
pub use source::{FileId, SourceFile, Sources, Span};
