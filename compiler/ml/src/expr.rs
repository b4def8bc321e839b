//! Expressions. Operands are evaluated left to right, and each variable is bound once.

use std::rc::Rc;

use dislang_base::Span;
use dislang_core::{Arm, Const, ExnId, LabelId, Prim, TypeVar, VarId};

use crate::{TypeId, Written};

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Const(Const),
    /// With a type for each of the binding's `type_params`; with none inside its own `Rec` group.
    Var {
        var: VarId,
        type_args: Vec<TypeId>,
    },
    Let {
        binding: Box<Binding>,
        body: Box<Expr>,
    },
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Function(Box<Function>),
    /// Curried application to one or more arguments, which are all evaluated before any call.
    Apply {
        callee: Box<Expr>,
        args: Vec<Expr>,
    },
    /// With exactly the operands that the table lists.
    Prim {
        prim: Prim,
        args: Vec<Expr>,
    },
    /// A call of a C function.
    Foreign {
        symbol: Rc<str>,
        args: Vec<Expr>,
    },
    Tuple(Vec<Expr>),
    Project {
        tuple: Box<Expr>,
        index: usize,
    },
    /// A record or variant of the expression's type, with its fields in declaration order.
    Construct {
        tag: usize,
        args: Vec<Expr>,
    },
    Field {
        record: Box<Expr>,
        index: usize,
    },
    SetField {
        record: Box<Expr>,
        index: usize,
        value: Box<Expr>,
    },
    Array(Vec<Expr>),
    Exception {
        exn: ExnId,
        args: Vec<Expr>,
    },
    Case {
        subject: Box<Expr>,
        arms: Vec<Arm<Expr>>,
        default: Option<Box<Expr>>,
    },
    Join {
        label: LabelId,
        params: Vec<(VarId, TypeId)>,
        target: Box<Expr>,
        body: Box<Expr>,
    },
    Jump {
        label: LabelId,
        args: Vec<Expr>,
    },
    While {
        condition: Box<Expr>,
        body: Box<Expr>,
    },
    For {
        var: VarId,
        first: Box<Expr>,
        last: Box<Expr>,
        downward: bool,
        body: Box<Expr>,
    },
    Raise(Box<Expr>),
    Try {
        body: Box<Expr>,
        returned: Option<Box<(VarId, Expr)>>,
        raised: Box<(VarId, Expr)>,
    },
    /// A type constraint that mentions timestamps. Other constraints leave no trace.
    Constrain {
        value: Box<Expr>,
        written: Box<Written>,
    },
}

#[derive(Clone, Debug)]
pub enum Binding {
    /// Of a value that is not a `Function`. With `type_params` the value is very pure, in the
    /// sense of Core's `TypeAbs` with `through_pattern`.
    Value {
        var: VarId,
        type_params: Vec<TypeVar>,
        value: Expr,
    },
    Discard(Expr),
    /// Named functions: a `let rec` group or a part of one, or the one function of a plain `let`.
    Functions {
        type_params: Vec<TypeVar>,
        functions: Vec<NamedFunction>,
    },
}

#[derive(Clone, Debug)]
pub struct NamedFunction {
    pub var: VarId,
    pub ty: TypeId,
    pub function: Function,
    /// The constraint in `let f : t = …`, if it mentions timestamps.
    pub written: Option<Written>,
}

/// A function with its written arity: `fun a b -> e`, `fun a -> fun b -> e` and
/// `fun a -> function …` all have two parameters. Their types are in the function's own.
#[derive(Clone, Debug)]
pub struct Function {
    pub params: Vec<VarId>,
    pub body: Expr,
}
