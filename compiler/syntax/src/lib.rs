//! The syntax of `.dl` files: OCaml 4.14's, less what is not offered, plus written timestamps.

pub mod ast;
mod lexer;
mod parser;

pub use bumpalo::Bump;
use dislang_base::{Diagnostic, FileId};
pub use lexer::{KEYWORDS, Kind as TokenKind, Token};
pub use parser::refuse_once;

/// A tree, which even broken text has, and everything that is wrong with the text.
pub struct Parsed<'a> {
    pub file: ast::File<'a>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Parses the decoded text of `file`. The tree borrows from `arena` alone.
pub fn parse<'a>(arena: &'a Bump, file: FileId, text: &str) -> Parsed<'a> {
    parser::parse(arena, file, arena.alloc_str(text), false)
}

/// As `parse`, for a file whose items are those of a signature.
pub fn parse_interface<'a>(arena: &'a Bump, file: FileId, text: &str) -> Parsed<'a> {
    parser::parse(arena, file, arena.alloc_str(text), true)
}

/// The tokens of some text, without its comments and attributes, and without `EndOfInput`.
pub fn tokens(file: FileId, text: &str) -> Vec<Token> {
    let mut tokens = lexer::lex(file, text).tokens;
    tokens.pop();
    tokens
}

/// A hint for an operator that opens a comment in other languages.
pub fn comment_hint(operator: &str) -> Option<String> {
    let opens_comment = operator.starts_with("//") || operator.starts_with("/*");
    opens_comment.then(|| "a comment is written `(* like this *)`".into())
}

/// After this many errors in one file, the rest of it is not read.
const MAX_ERRORS: usize = 50;
