//! Translates the values of one turn of a loop into vectors that hold them for several turns.
//!
//! Lanes may be narrower than the integers that they stand for. Sums and bit operations are right in
//! the low bits whatever the rest; a comparison or a total needs its operands *exact*.

use dislang_ir::Binary::*;
use dislang_ir::Comparison::*;
use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::counted::{Counted, Definitions};
use crate::builder::Builder;

#[derive(Clone, Copy)]
enum Lanes {
    Numbers {
        vector: Operand,
        is_exact: bool,
    },
    /// Booleans.
    Mask(Operand),
}

pub struct Translator<'a> {
    pub builder: &'a mut Builder,
    pub definitions: &'a Definitions,
    pub counted: &'a Counted,
    /// The lanes of integers.
    pub lane: Repr,
    /// The counter in the first lane.
    pub at: Operand,
    /// The invariants that must fit in a lane.
    pub must_fit: Vec<Operand>,
    done: FxHashMap<Operand, Lanes>,
}

impl<'a> Translator<'a> {
    pub fn new(
        builder: &'a mut Builder,
        definitions: &'a Definitions,
        counted: &'a Counted,
        lane: Repr,
    ) -> Self {
        Translator {
            builder,
            definitions,
            counted,
            lane,
            at: Int(0),
            must_fit: Vec::new(),
            done: FxHashMap::default(),
        }
    }

    /// Goes on to the turns that start with this counter.
    pub fn begin(&mut self, at: Operand) {
        self.at = at;
        self.done.clear();
    }

    pub fn emit(&mut self, lane: Repr, op: Vector, args: &[Operand]) -> Operand {
        self.builder.value(Op::Vector(lane, op), args, Ty::Vector)
    }

    fn lane_of(&self, operand: Operand) -> Repr {
        if self.builder.function.ty(operand) == Ty::Float { Repr::F64 } else { self.lane }
    }

    fn splat(&mut self, scalar: Operand) -> Operand {
        self.emit(self.lane_of(scalar), Vector::Splat, &[scalar])
    }

    /// Loads and stores are translated in their order, and the rest on demand.
    pub fn access(&mut self, inst: &Inst) -> Option<()> {
        let index = self.definitions.index_at(self.builder, inst.args[1], self.at);
        match inst.op {
            Op::Load(layout, _) => {
                let vector = self.emit(
                    self.lane_of(inst.results[0].into()),
                    Vector::Load(layout),
                    &[inst.args[0], index],
                );
                self.done.insert(inst.results[0].into(), Lanes::Numbers { vector, is_exact: true });
            }
            Op::Store(layout, _) => {
                let (lane, stored) = (self.lane_of(inst.args[2]), self.numbers(inst.args[2])?);
                self.builder.effect(Op::Vector(lane, Vector::Store(layout)), &[inst.args[0], index, stored]);
            }
            _ => return None,
        }
        Some(())
    }

    fn numbers(&mut self, operand: Operand) -> Option<Operand> {
        match self.lanes(operand)? {
            Lanes::Numbers { vector, .. } => Some(vector),
            Lanes::Mask(mask) => {
                let one = self.splat(Int(1));
                Some(self.emit(self.lane, Vector::Binary(And), &[mask, one]))
            }
        }
    }

    pub fn exact(&mut self, operand: Operand) -> Option<Operand> {
        if self.lane != Repr::I64 && matches!(self.lanes(operand)?, Lanes::Numbers { is_exact: false, .. }) {
            self.definitions.is_invariant(operand).then(|| self.must_fit.push(operand))?;
        }
        self.numbers(operand)
    }

    /// The lanes in which a boolean is `wanted`.
    pub fn mask(&mut self, operand: Operand, wanted: bool) -> Option<Operand> {
        let (op, vector, other) = match self.lanes(operand)? {
            Lanes::Mask(mask) if wanted => return Some(mask),
            Lanes::Mask(mask) => (Vector::Binary(Xor), mask, -1),
            Lanes::Numbers { vector, .. } => (Vector::Compare(Equal), vector, wanted.into()),
        };
        let other = self.splat(Int(other));
        Some(self.emit(self.lane, op, &[vector, other]))
    }

    fn lanes(&mut self, operand: Operand) -> Option<Lanes> {
        if let Some(&lanes) = self.done.get(&operand) {
            return Some(lanes);
        }
        let ty = self.builder.function.ty(operand);
        if ty == Ty::Ptr || (ty == Ty::Float && self.lane != Repr::I64) {
            return None;
        }
        let lanes = if self.definitions.is_invariant(operand) {
            // These constants fit every lane, signed or not. Other invariants get a guard if they must.
            Lanes::Numbers { vector: self.splat(operand), is_exact: matches!(operand, Int(0..=0x7f)) }
        } else if operand == self.counted.counter {
            let terms = [self.splat(self.at), self.emit(self.lane, Vector::Indices, &[])];
            Lanes::Numbers { vector: self.emit(self.lane, Vector::Binary(Add), &terms), is_exact: false }
        } else {
            self.compute(self.definitions.inst(operand)?)?
        };
        self.done.insert(operand, lanes);
        Some(lanes)
    }

    fn compute(&mut self, inst: &Inst) -> Option<Lanes> {
        let (lane, is_wide) = (self.lane_of(*inst.args.last()?), self.lane == Repr::I64);
        let (op, args, is_exact) = match (inst.op, &inst.args[..]) {
            (Op::Binary(And), &[value, Int(0xff)]) if lane == Repr::U8 => {
                return Some(Lanes::Numbers { vector: self.numbers(value)?, is_exact: true });
            }
            (Op::Unary(Unary::Extend32), &[value]) if lane == Repr::I32 => {
                return Some(Lanes::Numbers { vector: self.numbers(value)?, is_exact: true });
            }
            (Op::Compare(op), &[left, right]) => return self.compare(op, left, right).map(Lanes::Mask),
            (Op::Binary(op @ (And | Or | Xor)), &[left, right])
                if let [Lanes::Mask(left), Lanes::Mask(right)] = [self.lanes(left)?, self.lanes(right)?] =>
            {
                return Some(Lanes::Mask(self.emit(lane, Vector::Binary(op), &[left, right])));
            }
            (
                Op::Binary(op @ (Add | Sub | And | Or | Xor | FloatAdd | FloatSub | FloatMul | FloatDiv)),
                &[left, right],
            ) => (Vector::Binary(op), vec![self.numbers(left)?, self.numbers(right)?], false),
            (Op::Binary(op @ (ShiftLeft | ShiftRightLogical)), &[value, count])
                if is_wide && self.definitions.is_invariant(count) =>
            {
                (Vector::Binary(op), vec![self.numbers(value)?, count], false)
            }
            (Op::Unary(op @ (Unary::FloatNeg | Unary::FloatAbs | Unary::FloatSqrt)), &[value]) => {
                (Vector::Unary(op), vec![self.numbers(value)?], false)
            }
            (Op::Select, &[condition, then, otherwise]) => {
                let is_exact = [self.lanes(then)?, self.lanes(otherwise)?]
                    .iter()
                    .all(|side| !matches!(side, Lanes::Numbers { is_exact: false, .. }));
                (
                    Vector::Select,
                    vec![self.mask(condition, true)?, self.numbers(then)?, self.numbers(otherwise)?],
                    is_exact,
                )
            }
            _ => return None,
        };
        Some(Lanes::Numbers { vector: self.emit(lane, op, &args), is_exact })
    }

    fn compare(&mut self, op: Comparison, left: Operand, right: Operand) -> Option<Operand> {
        let lane = self.lane_of(left);
        // Bytes are unsigned, and the machine compares wider lanes only as signed.
        let op = match (lane, op) {
            (Repr::U8, Less) => Below,
            (Repr::U8, LessEqual) => BelowEqual,
            (Repr::I32 | Repr::I64, Below | BelowEqual) => return None,
            _ => op,
        };
        let operands = [self.exact(left)?, self.exact(right)?];
        Some(self.emit(lane, Vector::Compare(op), &operands))
    }
}
