//! The words and operators that the printer and the parser must agree on.

use dislang_core::{Prim, Scalar};

pub(crate) const KEYWORDS: &[&str] = &[
    "alias",
    "and",
    "array",
    "as",
    "case",
    "do",
    "done",
    "downto",
    "else",
    "end",
    "eta",
    "exception",
    "false",
    "flat",
    "fold",
    "for",
    "forall",
    "fun",
    "getroot",
    "if",
    "in",
    "inj1",
    "inj2",
    "inst",
    "join",
    "jump",
    "let",
    "match",
    "mod",
    "mu",
    "mutable",
    "new",
    "par",
    "raise",
    "rec",
    "return",
    "tfun",
    "then",
    "to",
    "true",
    "try",
    "type",
    "unfold",
    "while",
    "with",
];

pub(crate) const SCALARS: &[(Scalar, &str)] = &[
    (Scalar::Unit, "unit"),
    (Scalar::Bool, "bool"),
    (Scalar::Char, "char"),
    (Scalar::Int, "int"),
    (Scalar::Int32, "int32"),
    (Scalar::Int64, "int64"),
    (Scalar::Float, "float"),
];

/// Starts a call of C. It is no keyword, since a variable may have that name.
pub(crate) const EXTERNAL: &str = "%external";

/// The other types that need no declaration.
pub(crate) const BLOCKS: &[&str] = &["string", "bytes", "exn"];

/// The paper's binary primitives, each with how tightly it binds. The comparisons are at `int`.
pub(crate) const OPERATORS: &[(Prim, &str, u8)] = &[
    (Prim::BoolOr, "\\/", 1),
    (Prim::BoolAnd, "/\\", 2),
    (Prim::Same, "==", 3),
    (Prim::Less, "<", 3),
    (Prim::LessEqual, "<=", 3),
    (Prim::Greater, ">", 3),
    (Prim::GreaterEqual, ">=", 3),
    (Prim::IntAdd, "+", 4),
    (Prim::IntSub, "-", 4),
    (Prim::IntMul, "*", 5),
    (Prim::IntDiv, "/", 5),
    (Prim::IntMod, "mod", 5),
];
