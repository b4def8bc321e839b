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
    /// Bound by one enclosing binding or datatype. A variable that nothing constrains becomes `unit`.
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

    /// `ty` with each of `params` replaced by its argument.
    pub fn substitute(&mut self, ty: TypeId, params: &[TypeVar], args: &[TypeId]) -> TypeId {
        let mut replaced = self[ty].clone();
        let parts = match &mut replaced {
            Type::Var(var) => return params.iter().position(|param| param == var).map_or(ty, |at| args[at]),
            Type::Scalar(_) | Type::String | Type::Bytes | Type::Exn => return ty,
            Type::Array(element) => vec![element],
            Type::Arrow(param, result) => vec![param, result],
            Type::Tuple(parts) | Type::Named(_, parts) => parts.iter_mut().collect(),
        };
        for part in parts {
            *part = self.substitute(*part, params, args);
        }
        self.intern(replaced)
    }

    /// The first `count` parameters of a function type, and what remains.
    pub fn split_arrows(&self, mut ty: TypeId, count: usize) -> (Vec<TypeId>, TypeId) {
        let mut params = Vec::with_capacity(count);
        while params.len() < count {
            let Type::Arrow(param, result) = self[ty] else {
                panic!("a function has too few arrows in its type")
            };
            params.push(param);
            ty = result;
        }
        (params, ty)
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id]
    }
}
