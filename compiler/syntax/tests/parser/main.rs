//! Tests of the parser: the trees that it builds, and what it says about bad text.

mod errors;
mod show;
mod trees;

use dislang_base::{Colour, Sources};
use dislang_syntax::{Bump, ast, parse};

/// The tree of `text`, and its diagnostics as a user would see them.
fn parsed<'a>(arena: &'a Bump, text: &str) -> (ast::File<'a>, String) {
    let mut sources = Sources::default();
    let file = sources.add("test.dl".into(), text.into(), false);
    let parsed = parse(arena, file, text);
    (parsed.file, parsed.diagnostics.iter().map(|error| error.render(&sources, Colour::Plain)).collect())
}
