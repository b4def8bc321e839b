//! What each primitive does with pointers.

use dislang_base::Span;
use dislang_core::{Block, Prim, Slot, Type};

use super::{Lowering, Value};
use crate::effects::sites::Site;
use crate::effects::steps::{Field, Shape, Step};

impl Lowering<'_> {
    pub(super) fn load(&mut self, block: Value, field: Field, span: Span) -> Value {
        let (block, to) = (block?, self.register());
        self.emit(Step::Load { to, block, field, site: Site::at(span) });
        Some(to)
    }

    pub(super) fn store(
        &mut self,
        block: Value,
        field: Field,
        value: Value,
        span: Span,
        is_swap: bool,
    ) -> Value {
        self.emit(Step::Store { block: block?, field, value: value?, site: Site::at(span), is_swap });
        None
    }

    pub(super) fn primitive(&mut self, prim: Prim, types: &[Type], args: &[Value], span: Span) -> Value {
        let site = Site::at(span);
        match prim {
            Prim::Alloc | Prim::AllocUnfilled => {
                Some(self.make(Shape::Array, 0, span, [(Field::Element, args[1])]))
            }
            Prim::BytesCreate => Some(self.make(Shape::Leaf, 0, span, [])),
            Prim::Blank => Some(self.make(blank_shape(&types[0]), 0, span, [])),
            Prim::Overwrite => {
                self.emit(Step::Copy { block: args[2]?, from: args[3]?, site });
                None
            }
            Prim::Opaque | Prim::Exclusive | Prim::Occupied | Prim::BytesFreeze => args[0],
            Prim::Load | Prim::LoadUnchecked => self.load(args[0], Field::Element, span),
            Prim::Store | Prim::StoreUnchecked | Prim::StoreResult => {
                self.store(args[0], Field::Element, args[2], span, false)
            }
            Prim::Fill => self.store(args[0], Field::Element, args[3], span, false),
            Prim::Blit => {
                let items = self.load(args[0], Field::Element, span);
                self.store(args[2], Field::Element, items, span, false)
            }
            // A swap compares the cell's pointer and does not keep it, so it is no read.
            Prim::Cas => self.store(args[0], Field::Element, args[3], span, true),
            Prim::CasRef => self.store(args[0], Field::member(0, 0), args[2], span, true),
            Prim::Length | Prim::Same | Prim::IsScalar | Prim::Vacant => None,
            Prim::Prefetch | Prim::Vacancy | Prim::IsPointerless => None,

            Prim::Par => {
                let branches = [args[0], args[1]].map(|branch| self.call(branch, vec![None], site));
                let results = [0, 1].map(|side| (Field::Component(side as u32), Some(branches[side].result)));
                self.emit(Step::Par(Box::new(branches)));
                Some(self.make(Shape::Tuple(2), 0, span, results))
            }
            Prim::ParFor => {
                let turn = self.call(args[2], vec![None], site);
                self.emit(Step::ParFor(turn));
                None
            }
            // No task sees the array before the join.
            Prim::ParInit => {
                let turn = self.call(args[1], vec![None], site);
                let items = (Field::Element, Some(turn.result));
                self.emit(Step::ParFor(turn));
                Some(self.make(Shape::Array, 0, span, [items]))
            }

            // The rest give a scalar, and at most look into their operands.
            _ => {
                assert!(is_scalar(prim.result()), "`{}` has no rule for its result", prim.name());
                for (&slot, &value) in prim.params().iter().zip(args) {
                    let is_inspected = matches!(slot, Slot::Value | Slot::Comparand | Slot::Exn);
                    let has_no_pointers = matches!(slot, Slot::String | Slot::Bytes | Slot::IntArray);
                    assert!(
                        is_inspected || has_no_pointers || is_scalar(slot),
                        "`{}` has no rule",
                        prim.name()
                    );
                    if let Some(value) = value.filter(|_| is_inspected) {
                        self.emit(Step::Inspect { value, site });
                    }
                }
                None
            }
        }
    }
}

/// Only the front end names `blank`, and only for a tuple, a record or a constructor.
fn blank_shape(ty: &Type) -> Shape {
    match ty {
        Type::At(block, _) if let Block::Tuple(parts) = &**block => Shape::Tuple(parts.len() as u32),
        Type::At(block, _) if let Block::Named(named) = &**block => Shape::Named(named.data),
        Type::Lambda(_, ty) | Type::Apply(ty, _) => blank_shape(ty),
        _ => unreachable!("`blank` has no rule for this type"),
    }
}

fn is_scalar(slot: Slot) -> bool {
    matches!(slot, Slot::Unit | Slot::Bool | Slot::Char | Slot::Int | Slot::Int32 | Slot::Int64 | Slot::Float)
}

#[cfg(test)]
mod tests {
    use dislang_base::Sources;
    use dislang_core::{Program, Stamp};

    use super::super::Frame;
    use super::*;

    /// A new row of the table that touches pointers must be given a rule here.
    #[test]
    fn every_primitive_has_a_rule() {
        let (program, mut sources) = (&Program::default(), Sources::default());
        let span = Span { file: sources.add(String::new(), String::new(), true), start: 0, end: 0 };
        let (codes, nothing, top_functions, labels) = Default::default();
        let mut lowering = Lowering {
            program,
            sources: &sources,
            codes,
            nothing,
            top_functions,
            labels,
            frame: Frame::new(),
        };
        let types = [Type::At(Block::Tuple(Vec::new()).into(), Stamp::Root)];
        for prim in Prim::all() {
            let args: Vec<_> = prim.params().iter().map(|_| Some(lowering.register())).collect();
            let result = lowering.primitive(prim, &types, &args, span);
            let is_vacant = matches!(prim, Prim::Vacant | Prim::Vacancy);
            assert_eq!(result.is_none(), is_scalar(prim.result()) || is_vacant, "{prim:?}");
        }
    }
}
