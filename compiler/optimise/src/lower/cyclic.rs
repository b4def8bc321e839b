//! The blocks of cyclic data, which exist before their fields do.

use dislang_ir::*;

use super::types::Mono;
use super::{Lowerer, Val};

impl Lowerer<'_> {
    /// The type and layout of the block that an array and a tag describe.
    fn described(&mut self, args: &[Val]) -> (Mono, LayoutId) {
        let Operand::Int(tag) = args[1].one() else { unreachable!("the tag is a literal") };
        let (ty, _) = self.element(args[0].ty);
        (ty, self.variants(ty)[tag.max(0) as usize].layout())
    }

    /// Its fields are opaque, so that it is never static, and so is the block, so that they are never
    /// taken for its last ones.
    pub fn blank(&mut self, args: &[Val]) -> Val {
        let (ty, layout) = self.described(args);
        self.observe_identity(ty);
        let (registers, builder) = (self.unit.field_types(layout), self.b());
        let nothing = |ty: Ty| {
            let zero = match ty {
                Ty::Ptr => Operand::NULL,
                Ty::Float => Operand::Float(0),
                _ => Operand::Int(0),
            };
            builder.value(Op::Opaque, &[zero], ty)
        };
        let fields: Vec<Operand> = registers.into_iter().map(nothing).collect();
        let block = builder.value(Op::New(layout), &fields, Ty::Ptr);
        Val::single(builder.value(Op::Opaque, &[block], Ty::Ptr), ty)
    }

    pub fn overwrite(&mut self, args: &[Val]) -> Val {
        let (_, layout) = self.described(args);
        for (ty, field) in self.unit.field_types(layout).into_iter().zip(0..) {
            let value = self.b().value(Op::Get(layout, field), &[args[3].one()], ty);
            self.b().effect(Op::Set(layout, field), &[args[2].one(), value]);
        }
        self.unit_value()
    }
}
