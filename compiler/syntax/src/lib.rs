//! The syntax of `.dl` files: OCaml 4.14's, less what is not offered, plus written timestamps.

pub mod ast;

pub use bumpalo::Bump;
use dislang_base::{Diagnostic, FileId};

/// A tree, which even broken text has, and everything that is wrong with the text.
pub struct Parsed<'a> {
    pub file: ast::File<'a>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Parses the decoded text of `file`. The tree borrows from `arena` alone.
pub fn parse<'a>(_arena: &'a Bump, _file: FileId, _text: &str) -> Parsed<'a> {
    let diagnostics = vec![Diagnostic::error("syntax", "this build has no parser")];
    Parsed { file: ast::File { doc: None, items: &[] }, diagnostics }
}
