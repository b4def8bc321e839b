//! Expressions.

use dislang_base::Span;

use super::{Item, Label, Literal, Name, Path, Pattern, Type};

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Literal(Literal<'a>),
    Var(&'a Path<'a>),
    /// `C` or `C e`; the arguments of `C (a, b)` are one `Tuple`. `a :: b` is the constructor `::`
    /// applied to a pair, whose span is that of the whole.
    Construct(&'a Path<'a>, Option<&'a Expr<'a>>),
    /// Operators too: `a + b`, `a && b`, `r := v` and `!r` apply the variable of that name, and
    /// the signs apply `~-`, `~-.`, `~+` and `~+.`.
    Apply(&'a Expr<'a>, &'a [Expr<'a>]),
    /// `~x:e` or `?x:e`, only as an argument. That of `~x` is the variable of its name.
    Labelled(&'a Label<'a>, &'a Expr<'a>),
    PaperPar(&'a PaperPar<'a>),
    /// `fun p q -> e`, with at least one parameter.
    Fun(&'a [Pattern<'a>], &'a Expr<'a>),
    Function(&'a [Case<'a>]),
    /// `fun (type a b) -> e`.
    NewTypes(&'a [Name<'a>], &'a Expr<'a>),
    Let(&'a Bindings<'a>, &'a Expr<'a>),
    /// `let open M in e` and `M.(e)`, `let module M = … in e`, or `let exception E in e`.
    LetItem(&'a Item<'a>, &'a Expr<'a>),
    Match(&'a Expr<'a>, &'a [Case<'a>]),
    Try(&'a Expr<'a>, &'a [Case<'a>]),
    If(&'a Expr<'a>, &'a Expr<'a>, Option<&'a Expr<'a>>),
    /// `a; b; c`, with at least two parts.
    Sequence(&'a [Expr<'a>]),
    While(&'a Expr<'a>, &'a Expr<'a>),
    For(&'a For<'a>),
    Assert(&'a Expr<'a>),
    Lazy(&'a Expr<'a>),
    Tuple(&'a [Expr<'a>]),
    /// `[a; b]`, and `[]`.
    List(&'a [Expr<'a>]),
    Array(&'a [Expr<'a>]),
    /// `{ base with x = a; y }`. The value of a punned field is the variable of its name.
    Record(Option<&'a Expr<'a>>, &'a [Field<'a, Expr<'a>>]),
    Field(&'a Expr<'a>, &'a Path<'a>),
    /// `record.field <- value`.
    SetField(&'a Expr<'a>, &'a Path<'a>, &'a Expr<'a>),
    Index(Brackets, &'a Expr<'a>, &'a Expr<'a>),
    /// `array.(index) <- value`.
    SetIndex(Brackets, &'a Expr<'a>, &'a Expr<'a>, &'a Expr<'a>),
    Constraint(&'a Expr<'a>, &'a Type<'a>),
    /// `(e :> t)`; in `(e : s :> t)` the value is a `Constraint`.
    Coerce(&'a Expr<'a>, &'a Type<'a>),
    Error,
}

/// `par (f, g)` or `par (fun () -> a, fun () -> b)`. Only one of the two readings is to be
/// visited, since they share their subtrees.
#[derive(Clone, Copy, Debug)]
pub struct PaperPar<'a> {
    /// A variable called `par`.
    pub callee: Expr<'a>,
    /// Its two arguments, if it is the library's `par`.
    pub branches: [Expr<'a>; 2],
    /// Its one argument as OCaml reads it, if it is any other.
    pub argument: Expr<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Brackets {
    /// `a.(i)`
    Round,
    /// `a.[i]`
    Square,
}

#[derive(Clone, Copy, Debug)]
pub struct Field<'a, T> {
    pub label: Path<'a>,
    pub value: T,
}

#[derive(Clone, Copy, Debug)]
pub struct Case<'a> {
    pub pattern: Pattern<'a>,
    pub guard: Option<&'a Expr<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct For<'a> {
    /// A variable or `_`.
    pub index: Pattern<'a>,
    pub first: Expr<'a>,
    pub is_downward: bool,
    pub last: Expr<'a>,
    pub body: Expr<'a>,
}

/// `let [rec] … and …`.
#[derive(Clone, Copy, Debug)]
pub struct Bindings<'a> {
    pub is_recursive: bool,
    pub bindings: &'a [Binding<'a>],
}

/// `let f x : t = e` binds the variable `f` to `fun x -> (e : t)`, and `let p : t = e` has the
/// pattern `(p : t)`.
#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    pub pattern: Pattern<'a>,
    pub value: Expr<'a>,
    pub meta: super::Meta<'a>,
    pub span: Span,
}
