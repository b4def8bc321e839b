//! Patterns.

use dislang_base::Span;

use super::{Expr, Field, Label, Literal, Name, Path, Type};

#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub kind: PatternKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'a> {
    Any,
    Var(Name<'a>),
    Literal(Literal<'a>),
    /// `'a' .. 'z'`, with the lower end first however it was written.
    Range(u8, u8),
    /// As in expressions, `::` included.
    Construct(&'a Path<'a>, Option<&'a Pattern<'a>>),
    Tuple(&'a [Pattern<'a>]),
    /// `[p; q]`, and `[]`.
    List(&'a [Pattern<'a>]),
    Array(&'a [Pattern<'a>]),
    /// With or without a last `; _`. The pattern of a punned field is the variable of its name.
    Record(&'a [Field<'a, Pattern<'a>>]),
    /// `p | q | r`, with at least two alternatives.
    Or(&'a [Pattern<'a>]),
    Alias(&'a Pattern<'a>, &'a Name<'a>),
    Constraint(&'a Pattern<'a>, &'a Type<'a>),
    Lazy(&'a Pattern<'a>),
    /// `exception p`. The parser allows it in any pattern.
    Exception(&'a Pattern<'a>),
    /// `~x:p`, `?x:p` or `?x:(p = default)`, only as a parameter.
    Labelled(&'a Label<'a>, &'a Pattern<'a>, Option<&'a Expr<'a>>),
    /// `M.(p)`.
    Open(&'a Path<'a>, &'a Pattern<'a>),
    Error,
}
