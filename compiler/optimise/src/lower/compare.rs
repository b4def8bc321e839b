//! Structural comparison, generated for each type.
//!
//! The last field is compared by a tail call, so a list of any length needs no stack.

use dislang_core::{Const, Container, Expr, ExprKind, Prim};
use dislang_ir::Comparison::{Equal, Less, LessEqual, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::case::count_immediates;
use super::helpers::Helper;
use super::layouts::Held;
use super::types::{Form, Mono};
use super::{Lowerer, Val};
use crate::builder::Builder;

/// What a comparison gives. In every mode 0 means equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mode {
    /// -1, 0 or 1. NaN equals itself, and is below every other float.
    Total,
    /// As `Total`, but `UNORDERED` on meeting a NaN.
    Partial,
    /// 0 or 1. NaN equals nothing.
    Equality,
    /// 0 just when `Total` is, but strings of unequal lengths differ at once.
    TotalEquality,
}

impl Mode {
    pub fn orders(self) -> bool {
        matches!(self, Mode::Total | Mode::Partial)
    }

    fn is_total(self) -> bool {
        matches!(self, Mode::Total | Mode::TotalEquality)
    }
}

/// The operands of `compare`, if this primitive only asks whether it gives 0, as tables do of keys.
pub fn compared_with_zero(prim: Prim, args: &[Expr]) -> Option<&[Expr]> {
    let (Prim::Equal | Prim::NotEqual, [order, zero]) = (prim, args) else { return None };
    match (&order.kind, &zero.kind) {
        (ExprKind::Prim { prim: Prim::Compare, args, .. }, ExprKind::Const(Const::Int(0))) => Some(args),
        _ => None,
    }
}

const UNORDERED: Operand = Int(2);

/// Two values of a type.
type Pair = (Mono, [Operands; 2]);

impl Builder {
    /// -1, 0 or 1; 0 if either is NaN. The folding of comparisons knows this form.
    pub(super) fn sign(&mut self, left: Operand, right: Operand) -> Operand {
        let (above, below) = (self.compare(Less, right, left), self.compare(Less, left, right));
        self.binary(Binary::Sub, above, below)
    }

    fn order_scalars(&mut self, mode: Mode, left: Operand, right: Operand) -> Operand {
        let is_float = self.function.ty(left) == Ty::Float;
        if mode == Mode::Equality || (mode == Mode::TotalEquality && !is_float) {
            return self.compare(NotEqual, left, right);
        }
        let sign = self.sign(left, right);
        if !is_float {
            return sign;
        }
        let [left, right] = [left, right].map(|float| self.compare(Equal, float, float));
        if mode.is_total() {
            let numbers = self.binary(Binary::Sub, left, right);
            return self.binary(Binary::Add, sign, numbers);
        }
        let ordered = self.binary(Binary::And, left, right);
        self.select(ordered, sign, UNORDERED)
    }

    pub(super) fn return_unless_equal(&mut self, mode: Mode, left: Operand, right: Operand) {
        let differ = self.compare(NotEqual, left, right);
        self.leave_if(differ, |builder| {
            let order = builder.order_scalars(mode, left, right);
            builder.ret(&[order]);
        });
    }
}

impl Lowerer<'_> {
    /// Whether a value of the type is one integer or float.
    pub fn is_number(&mut self, ty: Mono) -> bool {
        matches!(self.registers(ty)[..], [Ty::Int | Ty::Float])
    }

    pub fn comparison(&mut self, prim: Prim, left: &Val, right: &Val) -> Operand {
        let (left, right) =
            if let Prim::Greater | Prim::GreaterEqual = prim { (right, left) } else { (left, right) };
        let (mode, test) = match prim {
            Prim::Equal => (Mode::Equality, Some(Equal)),
            Prim::NotEqual => (Mode::Equality, Some(NotEqual)),
            Prim::Less | Prim::Greater => (Mode::Partial, Some(Less)),
            Prim::LessEqual | Prim::GreaterEqual => (Mode::Partial, Some(LessEqual)),
            _ => (Mode::Total, None),
        };
        self.tested_order(mode, test, left, right)
    }

    /// `compare left right = 0`, or `<> 0`.
    pub fn total_equality(&mut self, prim: Prim, left: &Val, right: &Val) -> Operand {
        self.tested_order(
            Mode::TotalEquality,
            Some(if prim == Prim::Equal { Equal } else { NotEqual }),
            left,
            right,
        )
    }

    /// The order of two values, or how it compares with 0.
    fn tested_order(&mut self, mode: Mode, test: Option<Comparison>, left: &Val, right: &Val) -> Operand {
        if let Some(test) = test
            && !mode.is_total()
            && self.is_number(left.ty)
        {
            return self.b().compare(test, left.one(), right.one());
        }
        // Against `[]` or `None`, equality is identity.
        let is_immediate = |value: &Val| matches!(value.operands[..], [Operand::Immediate(_)]);
        if let (Mode::Equality, Some(test)) = (mode, test)
            && (is_immediate(left) || is_immediate(right))
        {
            return self.b().compare(test, left.one(), right.one());
        }
        let order = if self.is_number(left.ty) {
            self.b().order_scalars(mode, left.one(), right.one())
        } else {
            let function = self.helper(Helper::Compare(mode), left.ty);
            self.b().call(function, &[&left.operands[..], &right.operands].concat(), &[Ty::Int])[0]
        };
        test.map_or(order, |test| self.b().compare(test, order, Int(0)))
    }

    pub fn build_compare(&mut self, mode: Mode, ty: Mono) -> Builder {
        let registers = self.registers(ty);
        let mut builder = Builder::new("compare", self.nowhere, &registers.repeat(2), &[Ty::Int]);
        let params = builder.params();
        let (left, right) = params.split_at(registers.len());
        if self.is_piece_of_text(ty) {
            let strings = [left, right].map(|piece| self.characters_of_piece(&mut builder, ty, piece));
            builder.compare_strings(mode, strings);
        } else if let Some(members) = self.compared_members(ty) {
            let pair = |member: &super::layouts::Member| {
                (member.ty, [left, right].map(|side| side[member.range.clone()].into()))
            };
            self.order_in_turn(&mut builder, mode, members.len(), |_, _, index| pair(&members[index]));
        } else if registers == [Ty::Ptr] {
            self.order_blocks(&mut builder, mode, ty, [left[0], right[0]]);
        } else {
            let order =
                if registers.is_empty() { Int(0) } else { builder.order_scalars(mode, left[0], right[0]) };
            builder.ret(&[order]);
        }
        builder
    }

    fn order_blocks(&mut self, builder: &mut Builder, mode: Mode, ty: Mono, blocks: [Operand; 2]) {
        let ty = self.types.unfold(ty);
        let form = self.types.form(ty);
        // `compare` skips what is shared. For a string that is not worth the test. A tuple may be the only
        // block of a recursive type that is not flattened.
        if mode.is_total() && form != Form::Text {
            let op = if self.may_be_flattened(ty) { Op::Hint(Hint::Same) } else { Op::Compare(Equal) };
            let same = builder.value(op, &blocks, Ty::Int);
            builder.leave_if(same, |builder| builder.ret(&[Int(0)]));
        }
        match form {
            Form::Text => {
                let strings = blocks.map(|string| builder.characters(string));
                builder.compare_strings(mode, strings);
            }
            Form::Arrow(..) => {
                self.observe_identity(ty);
                builder.raise(self.invalid_argument("compare: functional value"), false);
            }
            Form::Array(_) => {
                let (element, layout) = self.element(ty);
                let registers = self.registers(element);
                let lengths = blocks.map(|array| builder.length(array));
                builder.return_unless_equal(mode, lengths[0], lengths[1]);
                builder.for_range(Int(0), lengths[0], |builder, index| {
                    let elements = blocks.map(|array| builder.load_element(layout, array, index, &registers));
                    self.return_if_different(builder, mode, (element, elements));
                });
                builder.ret(&[Int(0)]);
            }
            _ if self.container(ty).is_some() => {
                let sizes = blocks.map(|block| self.container_field(builder, ty, block, Container::SIZE));
                builder.return_unless_equal(mode, sizes[0].one(), sizes[1].one());
                let [left, right] =
                    blocks.map(|block| self.elements_of(builder, ty, block, Int(Op::MAX_LENGTH)));
                builder.tail_call(self.helper(Helper::Compare(mode), left.ty), &[left.one(), right.one()]);
            }
            _ => self.order_variants(builder, mode, ty, blocks),
        }
    }

    fn order_variants(&mut self, builder: &mut Builder, mode: Mode, ty: Mono, blocks: [Operand; 2]) {
        let variants = self.variants(ty);
        let immediates = count_immediates(&variants);
        let constant = builder.new_block(&[]);
        for block in blocks {
            let is_constant = builder.is_immediate(block, immediates);
            builder.leave_if(is_constant, |builder| builder.jump(constant, &[]));
        }
        let tags = blocks.map(|block| builder.tag(block, &variants));
        if variants.len() - immediates > 1 {
            builder.return_unless_equal(mode, tags[0], tags[1]);
        }
        let (dispatch, mut cases) = (builder.block, Vec::new());
        for variant in variants.iter() {
            let Held::Block(layout) = variant.held else { continue };
            let case = builder.new_block(&[]);
            cases.push((self.unit.program.layouts[layout].tag.into(), case));
            builder.enter(case);
            self.order_in_turn(builder, mode, variant.members.len(), |lowerer, builder, index| {
                let member = &variant.members[index];
                let registers = lowerer.registers(member.ty);
                (member.ty, blocks.map(|block| builder.get_member(block, layout, member, &registers)))
            });
        }
        builder.enter(dispatch);
        builder.choose(tags[0], cases, None);

        // At least one is an immediate, and those come before all else.
        builder.enter(constant);
        let [left, right] = blocks.map(|block| {
            let (bits, limit) = (builder.unary(Unary::Address, block), Int(Operand::IMMEDIATE_LIMIT.into()));
            let is_immediate = builder.compare(Comparison::Below, bits, limit);
            builder.select(is_immediate, bits, limit)
        });
        let order = builder.order_scalars(mode, left, right);
        builder.ret(&[order]);
    }

    /// Returns the order of the first of `count` pairs that differ.
    fn order_in_turn(
        &mut self,
        builder: &mut Builder,
        mode: Mode,
        count: usize,
        mut fetch: impl FnMut(&mut Self, &mut Builder, usize) -> Pair,
    ) {
        let Some(last) = count.checked_sub(1) else { return builder.ret(&[Int(0)]) };
        for index in 0..last {
            let pair = fetch(self, builder, index);
            self.return_if_different(builder, mode, pair);
        }
        let (ty, [left, right]) = fetch(self, builder, last);
        builder.tail_call(self.helper(Helper::Compare(mode), ty), &[&left[..], &right].concat());
    }

    fn return_if_different(&mut self, builder: &mut Builder, mode: Mode, (ty, [left, right]): Pair) {
        if self.registers(ty) == [Ty::Int] {
            return builder.return_unless_equal(mode, left[0], right[0]);
        }
        let function = self.helper(Helper::Compare(mode), ty);
        let order = builder.call(function, &[&left[..], &right].concat(), &[Ty::Int]);
        let differ = builder.compare(NotEqual, order[0], Int(0));
        builder.leave_if(differ, |builder| builder.ret(&order));
    }
}
