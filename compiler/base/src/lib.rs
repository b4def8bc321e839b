//! What every stage of the compiler shares: source text, places in it, messages about it, the
//! search for what is mutually recursive, and a way to put off freeing.

mod components;
mod decode;
mod diagnostic;
mod discard;
mod library;
mod render;
mod source;

pub use components::components;
pub use decode::{DecodeError, MAX_SOURCE_BYTES, decode};
pub use diagnostic::{Diagnostic, Fix, Label, Severity};
pub use discard::{Discards, discard};
pub use library::LibraryModule;
pub use render::Colour;
pub use source::{FileId, SourceFile, Sources, Span};
