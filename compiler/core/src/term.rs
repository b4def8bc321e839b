//! The syntax of expressions. Operands are evaluated left to right.
//!
//! T-Subtiming is implicit wherever the expected type is known: at an argument, a stored value, a
//! field, a function's body, and each branch of a form that states its `result`.

use std::rc::Rc;

use dislang_base::Span;

use crate::{ExnId, LabelId, Named, Prim, Scalar, Signature, Stamp, Type, TypeParam, VarId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Const {
    Unit,
    Bool(bool),
    Char(u8),
    Int(i64),
    Int32(i32),
    Int64(i64),
    /// The bits of an IEEE double.
    Float(u64),
    /// A static block, at the root timestamp.
    String(Rc<[u8]>),
}

impl Const {
    /// The type of any constant but a string.
    pub fn scalar(&self) -> Option<Scalar> {
        Some(match self {
            Const::Unit => Scalar::Unit,
            Const::Bool(_) => Scalar::Bool,
            Const::Char(_) => Scalar::Char,
            Const::Int(_) => Scalar::Int,
            Const::Int32(_) => Scalar::Int32,
            Const::Int64(_) => Scalar::Int64,
            Const::Float(_) => Scalar::Float,
            Const::String(_) => return None,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    // The paper's calculus. Its array operations, `cas` and arithmetic are `Prim`s.
    Const(Const),
    Var(VarId),
    Let {
        binding: Box<Binding>,
        body: Box<Expr>,
    },
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
        result: Type,
    },
    /// A closure. The paper's `μf. λx⃗. e` is a `Binding::Rec` of one function.
    Function(Box<Function>),
    /// T-App, with a timestamp for each that the callee quantifies, and exactly its arguments.
    Call {
        callee: Box<Expr>,
        stamps: Vec<Stamp>,
        args: Vec<Expr>,
    },
    /// A primitive, with the arguments that its type in the table asks for.
    Prim {
        prim: Prim,
        types: Vec<Type>,
        stamps: Vec<Stamp>,
        args: Vec<Expr>,
    },
    Tuple(Vec<Expr>),
    /// A component of a tuple, from 0.
    Project {
        tuple: Box<Expr>,
        index: usize,
    },
    /// `side` is 0 or 1, and `sum` holds the types of both sides.
    Inject {
        side: usize,
        value: Box<Expr>,
        sum: Box<[Type; 2]>,
    },
    CaseSum {
        subject: Box<Expr>,
        arms: Box<[(VarId, Expr); 2]>,
        result: Type,
    },
    /// T-Par, with φ₁ and φ₂. Both operands are closures that take `()`.
    Par {
        branches: Box<[Expr; 2]>,
        results: Box<[Type; 2]>,
    },
    /// `recursive` is the `μα. σ@δ` that the value gets.
    Fold {
        value: Box<Expr>,
        recursive: Type,
    },
    Unfold(Box<Expr>),
    /// T-TAbs. With `through_pattern`, the body may also take immutable data apart, and raise.
    TypeAbs {
        params: Vec<TypeParam>,
        body: Box<Expr>,
        through_pattern: bool,
    },
    TypeApp {
        value: Box<Expr>,
        args: Vec<Type>,
    },
    /// T-GetRoot.
    GetRoot {
        var: VarId,
        body: Box<Expr>,
    },
    /// T-Subtiming, written out.
    Subtime {
        value: Box<Expr>,
        to: Type,
    },
    /// S-Inst: a function with the timestamps at the `Some` positions fixed. Allocates nothing.
    Instantiate {
        function: Box<Expr>,
        stamps: Vec<Option<Stamp>>,
    },

    // Extensions.
    /// The closure that `function` names, at another type; allocates nothing.
    ///
    /// `expansion` is the evidence, which is checked and never run: `λx₁. … λxₙ. function x₁ … xₙ`,
    /// one parameter to each λ and none but the outermost `Placed`, with any type and timestamp
    /// arguments. The closure's own timestamp must precede the one that `expansion` is placed at.
    /// So a closure of n parameters also accepts its arguments one at a time, and each
    /// application but the last allocates.
    Eta {
        function: VarId,
        expansion: Box<Function>,
    },
    /// A call of the C function `symbol`. The types of the arguments and of the result are its prototype.
    Foreign {
        symbol: Rc<str>,
        args: Vec<Expr>,
        result: Type,
    },
    /// A record or variant value. A constant constructor is static, and an unboxed type has no block.
    Construct {
        named: Named,
        tag: usize,
        args: Vec<Expr>,
    },
    /// A field of a type with one constructor.
    Field {
        record: Box<Expr>,
        index: usize,
    },
    SetField {
        record: Box<Expr>,
        index: usize,
        value: Box<Expr>,
    },
    /// A fresh array of the items.
    Array {
        element: Type,
        items: Vec<Expr>,
    },
    /// An exception value: static if it has no arguments.
    Exception {
        exn: ExnId,
        args: Vec<Expr>,
    },
    /// Branches on a constructor, exception or constant. Without `default` the arms are exhaustive.
    Case {
        subject: Box<Expr>,
        arms: Vec<Arm<Expr>>,
        default: Option<Box<Expr>>,
        result: Type,
    },
    /// Runs `body`, which may `Jump` to `target` from its tail positions.
    Join {
        label: LabelId,
        params: Vec<(VarId, Type)>,
        target: Box<Expr>,
        body: Box<Expr>,
        result: Type,
    },
    /// Never leaves a function or the body of a `Try`. It has the type of its `Join`.
    Jump {
        label: LabelId,
        args: Vec<Expr>,
    },
    While {
        condition: Box<Expr>,
        body: Box<Expr>,
    },
    /// Both bounds are included.
    For {
        var: VarId,
        first: Box<Expr>,
        last: Box<Expr>,
        downward: bool,
        body: Box<Expr>,
    },
    Raise {
        exception: Box<Expr>,
        result: Type,
    },
    /// `returned` takes the body's value, outside the handler; it and `raised` are tail positions.
    Try {
        body: Box<Expr>,
        returned: Option<Box<(VarId, Expr)>>,
        raised: Box<(VarId, Expr)>,
        result: Type,
    },
}

#[derive(Clone, Debug)]
pub enum Binding {
    Value {
        var: VarId,
        value: Expr,
    },
    /// Evaluated for its effect.
    Discard(Expr),
    /// Mutually recursive functions, all `Fresh` or all `Placed`. Within the group each has its
    /// function type; after it, that type under a `∀` for each of `type_params`.
    Rec {
        type_params: Vec<TypeParam>,
        functions: Vec<(VarId, Function)>,
    },
}

impl Binding {
    pub fn vars(&self) -> impl Iterator<Item = VarId> {
        let (var, functions) = match self {
            Binding::Value { var, .. } => (Some(*var), &[][..]),
            Binding::Discard(_) => (None, &[][..]),
            Binding::Rec { functions, .. } => (None, &functions[..]),
        };
        var.into_iter().chain(functions.iter().map(|(var, _)| *var))
    }
}

#[derive(Clone, Debug)]
pub struct Function {
    pub signature: Signature,
    pub params: Vec<VarId>,
    pub body: Expr,
    pub closure: Closure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closure {
    /// T-Abs: a block allocated by the current task.
    Fresh,
    /// No allocation. The closure has this timestamp, which precedes the current one.
    ///
    /// Outside `Eta`, the function is static: its free variables are bound at the top level, or are
    /// local names for static functions (bound by a `Rec`, or by a `Value` that is such a function
    /// under any `TypeAbs`).
    Placed(Stamp),
}

/// One arm of a `Case`, in Core or in the ML tree.
#[derive(Clone, Debug)]
pub struct Arm<E> {
    pub test: Test,
    /// One entry for each argument of the constructor or exception.
    pub fields: Vec<Option<VarId>>,
    pub body: E,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Tag(usize),
    Exception(ExnId),
    /// A `bool`, `char`, `int`, `int32` or `int64`. Strings and floats are tested with `If`.
    Const(Const),
}
