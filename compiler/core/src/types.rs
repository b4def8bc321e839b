//! The syntax of types: the paper's figure "Syntax of types", with named types and more scalars.

use std::rc::Rc;

use crate::{DataId, StampVar, TypeVar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stamp {
    /// Precedes every timestamp. The top level runs at it, and static values have it.
    Root,
    Var(StampVar),
    /// ⊤, an upper bound only: no task runs at it and no block has it.
    Top,
}

/// An edge `earlier ≼ later` of a logical graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Precedes {
    pub earlier: Stamp,
    pub later: Stamp,
}

/// How many timestamps a type takes: `Kind(0)` is ★ and `Kind(1)` is ⧗ ⇒ ★.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kind(pub u8);

impl Kind {
    pub const GROUND: Kind = Kind(0);
    pub const TIMED: Kind = Kind(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeParam {
    pub var: TypeVar,
    pub kind: Kind,
    /// At kind ⧗ ⇒ ★ only: `φ δ₁ ⊆ φ δ₂` wherever S-At would let δ₁ become δ₂.
    pub advances: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Unit,
    Bool,
    Char,
    Int,
    Int32,
    Int64,
    Float,
}

/// ρ. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Scalar(Scalar),
    Var(TypeVar),
    /// `λδ. ρ`
    Lambda(StampVar, Rc<Type>),
    /// `ρ δ`
    Apply(Rc<Type>, Stamp),
    /// `∀α :: κ. ρ`
    Forall(TypeParam, Rc<Type>),
    /// `μα. σ@δ`
    Rec(TypeVar, Rc<Block>, Stamp),
    /// `σ@δ`
    At(Rc<Block>, Stamp),
    /// A flat record, or a variant with only constant constructors: no block, so no timestamp.
    Unboxed(Rc<Named>),
}

/// σ: the types of heap blocks.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Block {
    Array(Type),
    /// Two or more immutable fields; the paper's pair has two.
    Tuple(Vec<Type>),
    Sum(Type, Type),
    Function(Signature),
    String,
    Bytes,
    /// A record or variant. The block's timestamp stands for its declaration's `own_stamp`.
    Named(Named),
    /// An exception. The block's timestamp stands for its declaration's `own_stamp`.
    Exn,
}

/// `∀δ⃗ Δ. ρ⃗ →δf ρ`
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub stamps: Vec<StampVar>,
    pub graph: Vec<Precedes>,
    pub params: Vec<Type>,
    pub runs_at: Stamp,
    pub result: Type,
}

/// A named type with an argument for each of its declaration's parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Named {
    pub data: DataId,
    pub stamps: Vec<Stamp>,
    pub args: Vec<Type>,
}

impl Type {
    pub const UNIT: Type = Type::Scalar(Scalar::Unit);
    pub const BOOL: Type = Type::Scalar(Scalar::Bool);
    pub const INT: Type = Type::Scalar(Scalar::Int);

    /// `φ δ`
    pub fn timed(var: TypeVar, stamp: Stamp) -> Type {
        Type::Apply(Rc::new(Type::Var(var)), stamp)
    }

    /// The types directly inside this one.
    pub fn parts(&self) -> impl Iterator<Item = &Type> {
        let (block, parts): (Option<&Block>, &[Type]) = match self {
            Type::Scalar(_) | Type::Var(_) => (None, &[]),
            Type::Lambda(_, part) | Type::Apply(part, _) | Type::Forall(_, part) => {
                (None, std::slice::from_ref(part))
            }
            Type::Rec(_, block, _) | Type::At(block, _) => (Some(block), &[]),
            Type::Unboxed(named) => (None, &named.args),
        };
        block.into_iter().flat_map(Block::parts).chain(parts)
    }
}

impl Block {
    pub fn at(self, stamp: Stamp) -> Type {
        Type::At(Rc::new(self), stamp)
    }

    /// The types directly inside this one.
    pub fn parts(&self) -> impl Iterator<Item = &Type> {
        let (most, last): (&[Type], _) = match self {
            Block::Array(element) => (&[], Some(element)),
            Block::Tuple(parts) => (parts, None),
            Block::Sum(left, right) => (std::slice::from_ref(left), Some(right)),
            Block::Function(signature) => (&signature.params, Some(&signature.result)),
            Block::Named(named) => (&named.args, None),
            Block::String | Block::Bytes | Block::Exn => (&[], None),
        };
        most.iter().chain(last)
    }
}
