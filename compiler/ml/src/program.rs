//! Whole programs and their declarations.

use cranelift_entity::PrimaryMap;
use dislang_core::{Constructor, DataId, ExnId, Name, Representation, TypeVar, VarId};

use crate::{Binding, TypeId, Types};

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub types: Types,
    /// Starts with `ref`, as `Prim::reference_type` says.
    pub datatypes: PrimaryMap<DataId, Datatype>,
    /// Starts with `StandardExn::ALL`, in that order.
    pub exceptions: PrimaryMap<ExnId, Exception>,
    pub vars: PrimaryMap<VarId, Name>,
    /// The library's `[@@internal]` values that no other file may name: all but the formats' helpers.
    pub internal: Vec<VarId>,
    /// In the order in which they run: the library bindings that are used, then the user's files.
    pub items: Vec<Binding>,
}

#[derive(Clone, Debug)]
pub struct Datatype {
    pub name: Name,
    pub representation: Representation,
    /// Only the library may build its values or look inside them.
    pub is_abstract: bool,
    pub params: Vec<TypeVar>,
    pub constructors: Vec<Constructor<TypeId>>,
}

#[derive(Clone, Debug)]
pub struct Exception {
    pub name: Name,
    pub fields: Vec<TypeId>,
}
