//! Cells that hold a `forall` value of several instances.
//!
//! To the program that is one value, which a race must not tear and `cas` may swap. No instruction moves
//! so many words at once, so every access to such a cell holds one lock. Its holder runs none of the
//! program's code and waits for no task, so it cannot deadlock.

use dislang_core::Scalar;
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::types::{Form, Mono};
use super::{Lowerer, Val};
use crate::builder::Builder;

impl Lowerer<'_> {
    pub fn is_wide(&mut self, ty: Mono) -> bool {
        match self.types.form(ty) {
            Form::Forall(_) => self.reprs(ty).len() > 1,
            _ => self.flat_field_types(ty).into_iter().any(|field| self.is_wide(field)),
        }
    }

    /// Emits `access`, which cannot raise, to cells that hold values of type `ty`.
    pub fn access_cells<T>(&mut self, ty: Mono, access: impl FnOnce(&mut Self) -> T) -> T {
        if !self.is_wide(ty) {
            return access(self);
        }
        let (global, layout) = self.lock();
        let builder = self.b();
        let lock = builder.value(Op::GetGlobal(global), &[], Ty::Ptr);
        let (retry, _) = builder.begin_loop(&[]);
        let taken = builder.value(Op::CasField(layout, 0), &[lock, Int(0), Int(1)], Ty::Int);
        let busy = builder.compare(Comparison::Equal, taken, Int(0));
        builder.leave_if(busy, |builder| builder.jump(retry, &[]));
        let result = access(self);
        // An atomic operation, so that no pass moves the access past it.
        self.b().value(Op::CasField(layout, 0), &[lock, Int(1), Int(0)], Ty::Int);
        result
    }

    /// `op` is `Cas` or `CasField`. Its operands name the cell, and then the old and the new value.
    pub fn swap_wide(&mut self, op: Op, args: &[Val]) -> Operand {
        let [cell @ .., old, new] = args else { unreachable!("`cas` takes two values") };
        let cell: Operands = cell.iter().map(Val::one).collect();
        let accessors = |field| match op {
            Op::Cas(layout) => (Op::Load(layout, field), Op::Store(layout, field)),
            Op::CasField(layout, _) => (Op::Get(layout, field), Op::Set(layout, field)),
            _ => unreachable!("only these swap"),
        };
        self.access_cells(old.ty, |this| {
            let fields = this.registers(old.ty).into_iter().zip(0..);
            let operands = fields.map(|(ty, field)| this.b().value(accessors(field).0, &cell, ty)).collect();
            let matches = this.same(&Val { operands, ty: old.ty }, old);
            let builder = this.b();
            let done = builder.new_block(&[]);
            builder.leave_if(matches, |builder| {
                for (&operand, field) in new.operands.iter().zip(0..) {
                    builder.effect(accessors(field).1, &[&cell[..], &[operand]].concat());
                }
                builder.jump(done, &[]);
            });
            builder.jump(done, &[]);
            builder.enter(done);
            matches
        })
    }

    fn lock(&mut self) -> (GlobalId, LayoutId) {
        if let Some(lock) = self.lock {
            return lock;
        }
        let int = self.types.scalar(Scalar::Int);
        let layout = self.new_layout(int, 0, vec![Field { repr: Repr::I64, mutable: true }]);
        let global = self.unit.program.globals.push(Ty::Ptr);
        let mut builder = Builder::new("lock", self.nowhere, &[], &[]);
        let open = builder.value(Op::New(layout), &[Int(0)], Ty::Ptr);
        builder.effect(Op::SetGlobal(global), &[open]);
        builder.ret(&[]);
        self.initialisers.insert(0, (0, self.unit.program.functions.push(builder.function)));
        *self.lock.insert((global, layout))
    }
}
