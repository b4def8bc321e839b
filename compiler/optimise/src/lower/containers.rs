//! What the library's containers need: slots that hold nothing, and their elements as an array.
//!
//! Another task may be changing a container, so nothing that is read from one is taken on trust.

use dislang_core::Container;
use dislang_ir::Comparison::{Below, BelowEqual, Less, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::compare_strings::Characters;
use super::helpers::Helper;
use super::types::{Form, Mono};
use super::{Lowerer, Val};
use crate::builder::Builder;

impl Builder {
    /// The optimiser may read a block ahead of the test that guards the read, so each pointer that
    /// passes is given anew.
    fn occupied(&mut self, value: &[Operand], failure: Operand) -> Operands {
        let checked = |&operand: &Operand| {
            if self.function.ty(operand) != Ty::Ptr {
                return operand;
            }
            let is_there = self.compare(NotEqual, operand, Operand::VACANT);
            self.effect(Op::Check, &[is_there, failure]);
            self.value(Op::Guarded, &[operand], Ty::Ptr)
        };
        value.iter().map(checked).collect()
    }
}

impl Lowerer<'_> {
    pub fn vacant(&mut self, like: &Val) -> Val {
        let function = &self.b().function;
        let emptied = |&operand| if function.ty(operand) == Ty::Ptr { Operand::VACANT } else { operand };
        Val { operands: like.operands.iter().map(emptied).collect(), ty: like.ty }
    }

    pub fn vacancy(&mut self, array: Mono) -> Val {
        let (ty, _) = self.element(array);
        let nothing = |register: &Ty| match register {
            Ty::Ptr => Operand::VACANT,
            Ty::Float => Operand::Float(0),
            _ => Int(0),
        };
        Val { operands: self.registers(ty).iter().map(nothing).collect(), ty }
    }

    pub fn occupied(&mut self, value: &Val) -> Val {
        let failure = self.invalid_argument(Container::RACE);
        Val { operands: self.b().occupied(&value.operands, failure), ty: value.ty }
    }

    pub fn container(&self, ty: Mono) -> Option<Container> {
        let Form::Named(data, _) = self.types.form(ty) else { return None };
        self.core.datatypes[data].container()
    }

    pub fn is_piece_of_text(&self, ty: Mono) -> bool {
        matches!(self.types.form(ty), Form::Named(data, _) if self.core.datatypes[data].is_piece_of_text())
    }

    /// A race may have mixed the fields of two pieces, so the range is checked.
    pub fn characters_of_piece(&mut self, builder: &mut Builder, ty: Mono, piece: &[Operand]) -> Characters {
        let &[source, start, stop] = piece else { unreachable!("a piece is a source, a start and a stop") };
        let source_type = self.flat_members(ty).expect("a piece is flat")[0].ty;
        let string = self.container_field(builder, source_type, source, 0).one();
        let (size, failure) = (builder.length(string), self.invalid_argument(Container::RACE));
        for (lower, upper) in [(stop, size), (start, stop)] {
            let is_in_order = builder.compare(BelowEqual, lower, upper);
            builder.effect(Op::Check, &[is_in_order, failure]);
        }
        Characters { string, start: Some(start), length: builder.binary(Binary::Sub, stop, start) }
    }

    pub fn container_field(&mut self, builder: &mut Builder, ty: Mono, block: Operand, field: usize) -> Val {
        let variant = &self.variants(ty)[0];
        let member = &variant.members[field];
        let operands = builder.get_member(block, variant.layout(), member, &self.registers(member.ty));
        Val { operands, ty: member.ty }
    }

    /// A new array or string of a container's first elements: all of them, or `most` for an array.
    pub fn elements_of(&mut self, builder: &mut Builder, ty: Mono, block: Operand, most: Operand) -> Val {
        let slots = self.variants(ty)[0].members[Container::SLOTS].ty;
        let size = self.container_field(builder, ty, block, Container::SIZE).one();
        let count = if self.types.form(slots) == Form::Text { size } else { builder.min(size, most) };
        Val::single(builder.call(self.helper(Helper::Elements, ty), &[block, count], &[Ty::Ptr])[0], slots)
    }

    pub fn build_elements(&mut self, ty: Mono) -> Builder {
        let container = self.container(ty).expect("only a container has elements");
        let failure = self.invalid_argument(Container::RACE);
        let mut builder = Builder::new("elements", self.nowhere, &[Ty::Ptr, Ty::Int], &[Ty::Ptr]);
        let (block, count) = (builder.params()[0], builder.params()[1]);
        let slots = self.container_field(&mut builder, ty, block, Container::SLOTS);
        let (element, layout) = self.element(slots.ty);
        let room = builder.length(slots.one());
        let fits = builder.compare(BelowEqual, count, room);
        builder.effect(Op::Check, &[fits, failure]);
        let elements = builder.value(Op::NewArray(layout), &[count], Ty::Ptr);
        let first = match container {
            Container::Ring => self.container_field(&mut builder, ty, block, Container::FIRST).one(),
            Container::Prefix | Container::Bindings => Int(0),
        };

        let (header, variables) = builder.begin_loop(&[Int(0), first]);
        let (found, mut slot) = (variables[0], variables[1]);
        let finished = builder.compare(BelowEqual, count, found);
        builder.leave_if(finished, |builder| builder.ret(&[elements]));
        if container == Container::Ring {
            let mask = builder.binary(Binary::Sub, room, Int(1));
            slot = builder.binary(Binary::And, slot, mask);
        }
        let within = builder.compare(Below, slot, room);
        builder.effect(Op::Check, &[within, failure]);
        let mut value = builder.load_element(layout, slots.one(), slot, &self.registers(element));
        let next_slot = builder.binary(Binary::Add, slot, Int(1));
        if container == Container::Bindings {
            let code = self.flat_members(element).expect("a binding is flat")[Container::CODE].range.start;
            let is_gap = builder.compare(Less, value[code], Int(0));
            builder.leave_if(is_gap, |builder| builder.jump(header, &[found, next_slot]));
            value[code..].fill(Int(0));
        }
        let value = builder.occupied(&value, failure);
        builder.store_element(layout, elements, found, &value);
        let found = builder.binary(Binary::Add, found, Int(1));
        builder.jump(header, &[found, next_slot]);
        builder
    }
}
