//! The top-level values that the check can forget.
//!
//! A top-level value is older than every fork that can use it. If it also leads to no closure and to
//! no cell that can hold a pointer, it is as harmless as a string literal.

use dislang_core::{Block, DataId, Named, Program, Type};
use rustc_hash::FxHashSet;

pub(super) fn is_inert(ty: &Type, program: &Program) -> bool {
    Search { program, seen: FxHashSet::default() }.is_inert(ty)
}

struct Search<'a> {
    program: &'a Program,
    /// A datatype is entered only with scalars for its parameters, so a variable inside one is a scalar.
    seen: FxHashSet<DataId>,
}

impl Search<'_> {
    fn is_scalar(&self, ty: &Type) -> bool {
        matches!(ty, Type::Scalar(_)) || matches!(ty, Type::Var(_)) && !self.seen.is_empty()
    }

    fn is_inert(&mut self, ty: &Type) -> bool {
        match ty {
            Type::Unboxed(named) => self.is_inert_named(named),
            Type::At(block, _) => match &**block {
                Block::String | Block::Bytes => true,
                Block::Array(element) => self.is_scalar(element),
                Block::Tuple(_) | Block::Sum(..) => block.parts().all(|part| self.is_inert(part)),
                Block::Named(named) => self.is_inert_named(named),
                Block::Function(_) | Block::Exn => false,
            },
            // No `Forall` or `Rec` is entered, so the only variables met are those of datatypes.
            _ => self.is_scalar(ty),
        }
    }

    fn is_inert_named(&mut self, named: &Named) -> bool {
        let mut fields = self.program.datatypes[named.data].constructors.iter().flat_map(|it| &it.fields);
        named.args.iter().all(|arg| self.is_scalar(arg))
            && (!self.seen.insert(named.data)
                || fields.all(|it| if it.mutable { self.is_scalar(&it.ty) } else { self.is_inert(&it.ty) }))
    }
}
