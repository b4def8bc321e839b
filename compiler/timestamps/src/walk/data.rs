//! Making blocks, and reading and writing their fields.

use dislang_core::ExprKind as Out;
use dislang_ml::{Expr, ExprKind};

use crate::blame::Event;
use crate::stamps::{Node, Time};
use crate::state::Inference;
use crate::types::{Block, Ty};

impl Inference<'_> {
    /// A value whose contents have the types that `ty` gives them, and the age of its block if it has one.
    pub(super) fn build(&mut self, expr: &Expr, ty: &Ty) -> (Out, Option<Time>) {
        match &expr.kind {
            ExprKind::Function(function) => {
                let (kind, age) = self.closure(function, ty, expr.span);
                (kind, Some(age))
            }
            ExprKind::Tuple(items) => {
                let Block::Tuple(parts) = ty.block().0 else { unreachable!("the ML type is a tuple") };
                (Out::Tuple(self.check_each(items, parts)), Some(self.allocated(expr.span)))
            }
            ExprKind::Array(items) => {
                let Block::Array(element) = ty.block().0 else { unreachable!("the ML type is an array") };
                let items = items.iter().map(|item| self.check(item, element)).collect();
                (Out::Array { element: element.to_core(), items }, Some(self.allocated(expr.span)))
            }
            ExprKind::Construct { tag, args } => {
                let (named, block) = ty.named();
                let own = block.map(|_| self.now());
                let fields: Vec<Ty> = self.datatypes.fields(named, *tag, own.as_ref());
                let age = block.map(|_| self.age(args, expr));
                (
                    Out::Construct {
                        named: named.to_core(),
                        tag: *tag,
                        args: self.check_each(args, &fields),
                    },
                    age,
                )
            }
            _ => unreachable!("not a form that builds a value"),
        }
    }

    /// A constructor without arguments is static.
    fn age(&mut self, args: &[Expr], expr: &Expr) -> Time {
        if args.is_empty() { Node::ROOT.into() } else { self.allocated(expr.span) }
    }

    pub(super) fn access(&mut self, expr: &Expr) -> (Out, Ty) {
        match &expr.kind {
            ExprKind::Project { tuple, index } => {
                let (tuple, ty) = self.infer(tuple);
                let Block::Tuple(parts) = ty.block().0 else { unreachable!("the ML type is a tuple") };
                (Out::Project { tuple: Box::new(tuple), index: *index }, parts[*index].clone())
            }
            ExprKind::Field { record, index } => {
                let (record, ty) = self.infer(record);
                (Out::Field { record: Box::new(record), index: *index }, self.datatypes.field(&ty, *index))
            }
            ExprKind::SetField { record, index, value } => {
                let (record, ty) = self.infer(record);
                let cell = self.stored(self.datatypes.field(&ty, *index), Event::Store, expr.span);
                (
                    Out::SetField {
                        record: Box::new(record),
                        index: *index,
                        value: self.check_boxed(value, &cell),
                    },
                    Ty::UNIT,
                )
            }
            ExprKind::Exception { exn, args } => {
                let fields = self.datatypes.exception_fields(*exn, &self.now());
                let ty = Block::Exn.at(self.age(args, expr));
                (Out::Exception { exn: *exn, args: self.check_each(args, &fields) }, ty)
            }
            _ => unreachable!("not a form that uses a block"),
        }
    }
}
