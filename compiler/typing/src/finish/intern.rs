//! From the types of inference to those of the ML tree, in which nothing is sealed.

use dislang_core::{DataId, Scalar};
use dislang_ml::{Type, TypeId};

use super::Finisher;
use crate::types::{Head, MAX_TYPE_SIZE, Node, Ty, TypeFunction};

/// How large a type is when it is written out.
#[derive(Clone, Copy)]
pub struct Extent {
    pub size: u32,
    pub depth: u32,
    /// A datatype in it that belongs to no program.
    pub formal: Option<DataId>,
}

pub type Interned = (TypeId, Extent);

impl Finisher<'_, '_> {
    pub(super) fn intern(&mut self, ty: Ty) -> Interned {
        let ty = self.checker.types.root(ty);
        if let Some(known) =
            self.inside_sealed.as_ref().map_or(self.interned[ty], |inside| inside.get(&ty).copied())
        {
            return known;
        }
        let parts: Vec<Interned> =
            self.checker.types.parts(ty).iter().map(|&part| self.intern(part)).collect();
        let interned = match self.checker.types.head(ty) {
            Some(Head::Data(data)) if let Some(&hidden) = self.checker.types.representations.get(&data) => {
                self.intern_sealed(data, hidden, &parts)
            }
            _ => self.intern_node(ty, &parts),
        };
        match &mut self.inside_sealed {
            Some(inside) => _ = inside.insert(ty, interned),
            None => self.interned[ty] = Some(interned),
        }
        interned
    }

    fn intern_sealed(&mut self, data: DataId, hidden: TypeFunction, args: &[Interned]) -> Interned {
        let key = (data, args.iter().map(|arg| arg.0).collect());
        if let Some(&known) = self.sealed.get(&key) {
            return known;
        }
        let inside =
            (!args.is_empty()).then(|| hidden.params.iter().copied().zip(args.iter().copied()).collect());
        let outer = std::mem::replace(&mut self.inside_sealed, inside);
        // Types that double with each level of sealing are refused before they have all been made.
        let is_too_large = args.iter().any(|arg| arg.1.size > MAX_TYPE_SIZE);
        let interned = if is_too_large {
            *args.iter().max_by_key(|arg| arg.1.size).expect("an argument is large")
        } else {
            self.intern(hidden.body)
        };
        self.inside_sealed = outer;
        *self.sealed.entry(key).or_insert(interned)
    }

    fn intern_node(&mut self, ty: Ty, parts: &[Interned]) -> Interned {
        let (table, mut extent) = (&self.checker.types, Extent { size: 1, depth: 1, formal: None });
        for (_, inner) in parts {
            extent.size = extent.size.saturating_add(inner.size);
            extent.depth = extent.depth.max(inner.depth + 1);
            extent.formal = extent.formal.or(inner.formal);
        }
        let parts: Vec<TypeId> = parts.iter().map(|part| part.0).collect();
        let form = match table.view(ty) {
            Node::Unknown(_) => Type::Scalar(Scalar::Unit),
            Node::Generic { var, .. } => Type::Var(var),
            Node::Shape(Head::Scalar(scalar), _) => Type::Scalar(scalar),
            Node::Shape(Head::String, _) => Type::String,
            Node::Shape(Head::Bytes, _) => Type::Bytes,
            Node::Shape(Head::Exn, _) => Type::Exn,
            Node::Shape(Head::Array, _) => Type::Array(parts[0]),
            Node::Shape(Head::Tuple, _) => Type::Tuple(parts),
            Node::Shape(Head::Arrow | Head::Labelled(_), _) => Type::Arrow(parts[0], parts[1]),
            Node::Shape(Head::Data(data), _) if let Some(data) = self.datatypes[data] => {
                Type::Named(data, parts)
            }
            Node::Shape(Head::Data(formal), _) => {
                extent.formal = Some(formal);
                Type::Scalar(Scalar::Unit)
            }
            Node::Shape(Head::Format, _) => {
                // Three of its parameters are written twice.
                extent.size = extent.size.saturating_mul(2);
                crate::format::representation(&mut self.types, &parts)
            }
            other => unreachable!("{other:?} is in a program with no error"),
        };
        (self.types.intern(form), extent)
    }
}
