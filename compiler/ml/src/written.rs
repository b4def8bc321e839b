//! The timestamps that a user wrote in a type constraint, in the shape of the constrained ML type.

use std::rc::Rc;

use dislang_base::Span;

/// `root`, `top`, or a variable.
#[derive(Clone, Debug)]
pub struct WrittenStamp {
    pub name: Rc<str>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Written {
    /// A type with no timestamp written in it.
    Any,
    /// `t@d`; on a type variable, `'a@d` is φ δ.
    At(Box<Written>, WrittenStamp),
    /// A tuple's components, an array's element, or a named type's arguments and `[stamps]`.
    Parts { parts: Vec<Written>, stamps: Vec<WrittenStamp> },
    /// `fun d -> t`, as the argument of a named type.
    Lambda(WrittenStamp, Box<Written>),
    /// `a -> b`, or `a -[d]-> b`.
    Arrow { param: Box<Written>, runs_at: Option<WrittenStamp>, result: Box<Written> },
    /// `forall d e {e <= d}. t`, where `t` is a function type.
    Forall { stamps: Vec<WrittenStamp>, graph: Vec<(WrittenStamp, WrittenStamp)>, body: Box<Written> },
}
