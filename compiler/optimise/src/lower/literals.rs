//! List and array literals. A long one is built so that its elements are not all live at once.

use dislang_core::{Expr, ExprKind};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::calls::is_inert;
use super::types::{Form, Mono};
use super::{Lowered, Lowerer, Val};
use crate::builder::prepend;

/// A literal with more elements than this is long.
const SHORT: usize = 32;

impl<'a> Lowerer<'a> {
    pub fn array_literal(&mut self, element: Mono, items: &[&'a Expr]) -> Lowered<Val> {
        let ty = self.types.intern(Form::Array(element));
        let (_, layout) = self.element(ty);
        // The stores into a block that is allocated last need no barrier.
        let early = if items.len() <= SHORT { items } else { &[] };
        let early: Vec<Val> = early.iter().map(|item| self.expr(item)).collect::<Lowered<_>>()?;
        let array = self.b().value(Op::NewArray(layout), &[Int(items.len() as i64)], Ty::Ptr);
        for (index, item) in items.iter().enumerate() {
            let value = early.get(index).cloned().map_or_else(|| self.expr(item), Ok)?;
            self.b().store_element(layout, array, Int(index as i64), &value.operands);
        }
        Ok(Val::single(array, ty))
    }

    /// The value of `expr`, a constructor of type `ty`, if it starts a long chain like a list's.
    pub fn long_list(&mut self, expr: &'a Expr, ty: Mono, tag: usize) -> Lowered<Option<Val>> {
        let (mut heads, mut rest) = (Vec::new(), expr);
        while let ExprKind::Construct { named, tag: next, args } = &rest.kind
            && let [head, tail] = &args[..]
            && *next == tag
            && self.types.erase_named(named, &self.type_env) == ty
        {
            heads.push(head);
            rest = tail;
        }
        if heads.len() <= SHORT {
            return Ok(None);
        }
        let cell = &self.variants(ty)[tag];
        if heads.iter().all(|head| is_inert(head)) {
            // The order cannot be seen, and in this one constants fold into static blocks.
            let mut list = self.expr(rest)?;
            for head in heads.into_iter().rev() {
                let fields = [&self.expr(head)?.operands[..], &list.operands].concat();
                list = Val::single(self.b().value(Op::New(cell.layout()), &fields, Ty::Ptr), ty);
            }
            return Ok(Some(list));
        }

        let array = self.array_literal(cell.members[0].ty, &heads)?;
        let (rest, (element, layout)) = (self.expr(rest)?, self.element(array.ty));
        let registers = self.registers(element);
        let builder = self.b();
        let (header, variables) = builder.begin_loop(&prepend(Int(heads.len() as i64 - 1), &rest.operands));
        let head = builder.load_element(layout, array.one(), variables[0], &registers);
        let list = builder.value(Op::New(cell.layout()), &[&head[..], &variables[1..]].concat(), Ty::Ptr);
        let more = builder.compare(Comparison::Less, Int(0), variables[0]);
        builder.leave_if(more, |builder| {
            let next = builder.binary(Binary::Sub, variables[0], Int(1));
            builder.jump(header, &[next, list]);
        });
        Ok(Some(Val::single(list, ty)))
    }
}
