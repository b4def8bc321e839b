//! ML types, interned so that equal types have equal indices.

use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_core::{DataId, Scalar, TypeVar};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(u32);
entity_impl!(TypeId, "type");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Scalar(Scalar),
    String,
    Bytes,
    Exn,
    /// Bound by an enclosing binding or datatype. A variable that nothing constrains becomes `unit`.
    Var(TypeVar),
    Array(TypeId),
    Tuple(Vec<TypeId>),
    Arrow(TypeId, TypeId),
    Named(DataId, Vec<TypeId>),
}

#[derive(Clone, Debug, Default)]
pub struct Types {
    types: PrimaryMap<TypeId, Type>,
    indices: FxHashMap<Type, TypeId>,
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> TypeId {
        *self.indices.entry(ty).or_insert_with_key(|ty| self.types.push(ty.clone()))
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id]
    }
}
