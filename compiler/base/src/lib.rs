//! What every stage of the compiler shares: source text, places in it, messages about it, and the
//! search for what is mutually recursive.

mod components;
mod decode;
mod diagnostic;
mod library;
mod render;
mod source;

pub use components::components;
pub use decode::{DecodeError, MAX_SOURCE_BYTES, decode};
pub use diagnostic::{Diagnostic, Fix, Label, Severity};
pub use library::LibraryModule;
pub use render::Colour;
pub use source::{FileId, SourceFile, Sources, Span};
