//! Type expressions, with the timestamps that a user may write in them.

use dislang_base::Span;

use super::{Label, ModuleExpr, Name, Path};

#[derive(Clone, Copy, Debug)]
pub struct Type<'a> {
    pub kind: TypeKind<'a>,
    pub span: Span,
}

/// A timestamp is a `Name`: `root`, `top` or a variable.
#[derive(Clone, Copy, Debug)]
pub enum TypeKind<'a> {
    /// `_`
    Any,
    /// `'a`; the name has no quote.
    Var(Name<'a>),
    /// `(a, b) path[c, h]`.
    Named {
        arguments: &'a [Type<'a>],
        path: &'a Path<'a>,
        stamps: &'a [Name<'a>],
    },
    /// `(a, b) F(X).path`
    InModule {
        arguments: &'a [Type<'a>],
        module: &'a ModuleExpr<'a>,
        path: &'a Path<'a>,
    },
    Tuple(&'a [Type<'a>]),
    /// `a -> b`, `x:a -> b`, `?x:a -> b` or `a -[d]-> b`.
    Arrow {
        label: Option<&'a Label<'a>>,
        param: &'a Type<'a>,
        runs_at: Option<&'a Name<'a>>,
        result: &'a Type<'a>,
    },
    /// `t as 'a`.
    Alias(&'a Type<'a>, &'a Name<'a>),
    /// `'a 'b. t`, only as the whole constraint of a `let`-bound variable.
    Poly(&'a [Name<'a>], &'a Type<'a>),
    /// `type a b. t`, in the same place. The names stand for types in the definition too.
    Local(&'a [Name<'a>], &'a Type<'a>),
    /// `t@d`.
    At(&'a Type<'a>, &'a Name<'a>),
    /// `fun d -> t`.
    Lambda(&'a Name<'a>, &'a Type<'a>),
    /// `forall d e {e <= d, …}. t`.
    Forall {
        stamps: &'a [Name<'a>],
        graph: &'a [(Name<'a>, Name<'a>)],
        body: &'a Type<'a>,
    },
    Error,
}
