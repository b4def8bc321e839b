//! The syntax tree. It lives in an arena, and every node is `Copy`.
//!
//! Parentheses and `begin … end` leave no node: they widen the span of what they enclose.
//! An `Error` node stands for text that has been reported already, so later stages keep quiet
//! about it.

mod expr;
mod item;
mod module;
mod pattern;
mod types;

use dislang_base::Span;
pub use expr::*;
pub use item::*;
pub use module::*;
pub use pattern::*;
pub use types::*;

/// An identifier or an operator. A name that is missing from broken text, as after the dot of
/// `List.`, is empty and has been reported.
#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// `A.B.name`. The name of a module path is its last module.
#[derive(Clone, Copy, Debug)]
pub struct Path<'a> {
    pub modules: &'a [Name<'a>],
    pub name: Name<'a>,
}

impl<'a> Path<'a> {
    pub fn unqualified(name: Name<'a>) -> Self {
        Path { modules: &[], name }
    }

    pub fn span(&self) -> Span {
        self.modules.first().unwrap_or(&self.name).span.to(self.name.span)
    }
}

/// The `~name` or `?name` of a parameter or argument.
#[derive(Clone, Copy, Debug)]
pub struct Label<'a> {
    pub name: Name<'a>,
    pub is_optional: bool,
}

/// A constant, with its sign folded in and its escapes decoded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal<'a> {
    Unit,
    Bool(bool),
    Int(i64),
    Int32(i32),
    Int64(i64),
    Float(f64),
    Char(u8),
    String(&'a [u8]),
}
