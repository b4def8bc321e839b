//! Whole programs and their declarations.

use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use dislang_base::Span;

use crate::{Binding, DataId, ExnId, StampVar, Type, TypeParam, VarId};

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub datatypes: PrimaryMap<DataId, Datatype>,
    /// Starts with `StandardExn::ALL`, in that order.
    pub exceptions: PrimaryMap<ExnId, Exception>,
    pub vars: PrimaryMap<VarId, Name>,
    /// The library's values that are unsafe alone, so that only the library may name them.
    pub internal: Vec<VarId>,
    /// Run in order, at the root timestamp. Library bindings come first.
    pub items: Vec<Binding>,
    pub proof: Proof,
}

/// How the kernel is to see that a program is disentangled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Proof {
    /// By TypeDis: no block ever points to a younger one.
    #[default]
    Timestamps,
    /// By what each branch of a fork fills and reads. The program's timestamps then mean nothing.
    Effects,
}

/// How a declaration is called, and where it stands. Its file tells whether it is the library's.
#[derive(Clone, Debug)]
pub struct Name {
    /// With its module path if it is declared at the top level, as in `List.map`.
    pub text: Rc<str>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Representation {
    /// A heap block for each constructor that has fields.
    Boxed,
    /// Only constant constructors: a scalar.
    Enumeration,
    /// One constructor, with immutable fields, held inline.
    Flat,
}

/// How a parameter of a named type may change under subtiming. The kernel checks the claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variance {
    Covariant,
    /// For a timestamp that only bounds when closures may run: it may move earlier, and may be ⊤.
    UpperBound,
    /// As `UpperBound`, for closures in cells: it may be ⊤, but does not move.
    FixedBound,
    Invariant,
}

impl Variance {
    pub fn may_be_top(self) -> bool {
        matches!(self, Variance::UpperBound | Variance::FixedBound)
    }
}

/// A record is a datatype with one constructor, whose fields have names.
#[derive(Clone, Debug)]
pub struct Datatype {
    pub name: Name,
    pub representation: Representation,
    /// Only the library may build its values or look inside them.
    pub is_abstract: bool,
    /// In the fields of a `Boxed` type, the timestamp of the block itself; it is covariant.
    pub own_stamp: StampVar,
    pub stamp_params: Vec<(StampVar, Variance)>,
    /// A parameter of kind ⧗ ⇒ ★ is invariant.
    pub type_params: Vec<(TypeParam, Variance)>,
    /// In source order, which gives each its tag.
    pub constructors: Vec<Constructor<Type>>,
}

/// A constructor, in Core or in the ML tree.
#[derive(Clone, Debug)]
pub struct Constructor<T> {
    pub name: Rc<str>,
    pub fields: Vec<Field<T>>,
}

#[derive(Clone, Debug)]
pub struct Field<T> {
    pub name: Option<Rc<str>>,
    pub mutable: bool,
    pub ty: T,
}

#[derive(Clone, Debug)]
pub struct Exception {
    /// As `Printexc.to_string` prints it.
    pub name: Name,
    /// The timestamp of the exception's block: the only free one, and in covariant positions only.
    pub own_stamp: StampVar,
    pub fields: Vec<Type>,
}

impl Exception {
    /// Starts the name of a local exception, whose last field tells its instances apart.
    pub const LOCAL: &str = "let ";

    /// The name, and the number of fields, that `Printexc.to_string` prints.
    pub fn printed(&self) -> (&str, usize) {
        match self.name.text.strip_prefix(Self::LOCAL) {
            Some(name) => (name, self.fields.len().saturating_sub(1)),
            None => (&self.name.text, self.fields.len()),
        }
    }
}

/// The exceptions that primitives and generated code raise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandardExn {
    /// `of string`
    InvalidArgument,
    DivisionByZero,
    /// `of (string * int * int)`
    MatchFailure,
    /// `of (string * int * int)`
    AssertFailure,
}

impl StandardExn {
    pub const ALL: [StandardExn; 4] =
        [Self::InvalidArgument, Self::DivisionByZero, Self::MatchFailure, Self::AssertFailure];

    pub fn id(self) -> ExnId {
        ExnId::from_u32(self as u32)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::InvalidArgument => "Invalid_argument",
            Self::DivisionByZero => "Division_by_zero",
            Self::MatchFailure => "Match_failure",
            Self::AssertFailure => "Assert_failure",
        }
    }
}
