//! Translates the values of one turn of a loop into vectors that hold them for several turns.
//!
//! Lanes may be narrower than the integers that they stand for. Sums, products and bit operations are
//! right in the low bits whatever the rest. A comparison, a right shift or a total needs its operands
//! *exact*: within the range of a lane.

use dislang_ir::Binary::*;
use dislang_ir::Comparison::*;
use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Body;
use super::reductions::extremum;
use crate::Unit;
use crate::builder::Builder;
use crate::loops::counted::Counted;
use crate::simplify::Range;

#[derive(Clone, Copy)]
enum Lanes {
    /// With the range of the whole values.
    Numbers(Operand, Range),
    /// Booleans.
    Mask(Operand),
}

/// The integers that a lane holds exactly. Only bytes are unsigned.
pub fn capacity(lane: Repr) -> Range {
    if lane == Repr::U16 { Range(i16::MIN.into(), i16::MAX.into()) } else { Range::of_repr(lane) }
}

/// About how long an operation takes, in halves of a simple one.
fn weight(op: Op) -> usize {
    match op {
        Op::Binary(FloatDiv) | Op::Unary(Unary::FloatSqrt) => 20,
        Op::Vector(_, Vector::Binary(FloatDiv) | Vector::Unary(Unary::FloatSqrt)) => 20,
        Op::Vector(_, Vector::Splat | Vector::Indices) => 0,
        Op::Binary(op) if op.is_division() => 6,
        _ => 2,
    }
}

pub struct Translator<'a> {
    unit: &'a Unit<'a>,
    pub builder: &'a mut Builder,
    body: &'a Body,
    counted: &'a Counted,
    /// The lanes of integers.
    pub lane: Repr,
    /// The counter in the first lane.
    pub at: Operand,
    /// The invariants that must fit in a lane.
    pub must_fit: Vec<Operand>,
    /// The weights of what has been translated, and of what it has become.
    pub scalar_weight: usize,
    pub vector_weight: usize,
    done: FxHashMap<Operand, Lanes>,
}

impl<'a> Translator<'a> {
    pub fn new(
        unit: &'a Unit,
        builder: &'a mut Builder,
        body: &'a Body,
        counted: &'a Counted,
        lane: Repr,
    ) -> Self {
        let (must_fit, scalar_weight, vector_weight, done) = Default::default();
        Translator {
            unit,
            builder,
            body,
            counted,
            lane,
            at: Int(0),
            must_fit,
            scalar_weight,
            vector_weight,
            done,
        }
    }

    pub fn count(&self) -> usize {
        (VECTOR_BYTES / self.lane.bytes()) as usize
    }

    /// Goes on to the turns that start with this counter.
    pub fn begin(&mut self, at: Operand) {
        self.at = at;
        self.done.clear();
    }

    pub fn emit(&mut self, lane: Repr, op: Vector, args: &[Operand]) -> Operand {
        self.vector_weight += weight(Op::Vector(lane, op));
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
        let (Op::Load(layout, field) | Op::Store(layout, field)) = inst.op else { return None };
        let fields = &self.unit.program.layouts[layout].fields;
        let repr = fields[field as usize].repr;
        self.scalar_weight += weight(inst.op);
        // The fields of a record are moved one by one, and narrow elements take a step for each doubling.
        let steps = if fields.len() > 1 {
            self.count() - 1
        } else {
            (self.lane.bytes() / repr.bytes()).ilog2() as usize
        };
        self.vector_weight += steps * weight(inst.op);
        let (invariant, constant) = self.offset(inst.args[1]);
        let index = self.builder.binary(Add, self.at, invariant);
        let index = self.builder.binary(Add, index, Int(constant));
        if let [loaded] = inst.results[..] {
            let vector =
                self.emit(self.lane_of(loaded.into()), Vector::Load(layout, field), &[inst.args[0], index]);
            let range = if self.unit.boolean_arrays.contains(&layout) {
                Range::BOOLEAN
            } else {
                Range::of_repr(repr)
            };
            self.done.insert(loaded.into(), Lanes::Numbers(vector, range));
        } else {
            let op = Op::Vector(self.lane_of(inst.args[2]), Vector::Store(layout, field));
            let (stored, _) = self.numbers(inst.args[2])?;
            self.vector_weight += weight(op);
            self.builder.effect(op, &[inst.args[0], index, stored]);
        }
        Some(())
    }

    /// What a sum adds to the counter: an invariant, which leaves the loop, and a constant, which costs nothing.
    fn offset(&mut self, sum: Operand) -> (Operand, i64) {
        match (sum, self.body.definitions.binary(sum)) {
            (Int(constant), _) => (Int(0), constant),
            (_, Some((Op::Binary(op), left, right))) => {
                let (left, right) = (self.offset(left), self.offset(right));
                let constant =
                    if op == Add { left.1.wrapping_add(right.1) } else { left.1.wrapping_sub(right.1) };
                (self.builder.binary(op, left.0, right.0), constant)
            }
            _ => (if sum == self.counted.counter { Int(0) } else { sum }, 0),
        }
    }

    fn numbers(&mut self, operand: Operand) -> Option<(Operand, Range)> {
        match self.lanes(operand)? {
            Lanes::Numbers(vector, range) => Some((vector, range)),
            Lanes::Mask(mask) => {
                let one = self.splat(Int(1));
                Some((self.emit(self.lane, Vector::Binary(And), &[mask, one]), Range::BOOLEAN))
            }
        }
    }

    /// An invariant of unknown size gets a guard.
    pub fn exact(&mut self, operand: Operand) -> Option<(Operand, Range)> {
        let (vector, range) = self.numbers(operand)?;
        if range.within(capacity(self.lane)) {
            return Some((vector, range));
        }
        (operand.value().is_some() && self.body.definitions.is_invariant(operand))
            .then(|| self.must_fit.push(operand))?;
        Some((vector, capacity(self.lane)))
    }

    /// The mask of a boolean that is held as one.
    pub fn as_mask(&mut self, operand: Operand) -> Option<Operand> {
        if let Lanes::Mask(mask) = self.lanes(operand)? { Some(mask) } else { None }
    }

    /// The lanes in which a boolean is `wanted`.
    pub fn mask(&mut self, operand: Operand, wanted: bool) -> Option<Operand> {
        let (op, vector, other) = match self.lanes(operand)? {
            Lanes::Mask(mask) if wanted => return Some(mask),
            Lanes::Mask(mask) => (Vector::Binary(Xor), mask, -1),
            Lanes::Numbers(vector, _) => (Vector::Compare(Equal), vector, wanted.into()),
        };
        let other = self.splat(Int(other));
        Some(self.emit(self.lane, op, &[vector, other]))
    }

    /// What a value is in the turn of one lane. `known` starts with what that turn is given, and `serial`
    /// has the values that depend on those, which are computed as the original loop does.
    pub fn in_turn(
        &mut self,
        operand: Operand,
        turn: usize,
        serial: &FxHashSet<Operand>,
        known: &mut FxHashMap<Operand, Operand>,
    ) -> Option<Operand> {
        if let Some(&value) = known.get(&operand) {
            return Some(value);
        }
        let ty = self.builder.function.ty(operand);
        let value = if self.body.definitions.is_invariant(operand) {
            operand
        } else if serial.contains(&operand) {
            let inst = self.body.definitions.inst(operand).filter(|inst| self.unit.is_speculable(inst))?;
            let args: Option<Operands> =
                inst.args.iter().map(|&arg| self.in_turn(arg, turn, serial, known)).collect();
            // Each waits for that of the turn before, which vectors do nothing to hasten.
            let wait = 3 * weight(inst.op);
            self.scalar_weight += if turn == 0 { wait } else { 0 };
            self.vector_weight += wait;
            self.builder.value(inst.op, &args?, ty)
        } else {
            let (vector, _) = self.exact(operand)?;
            self.vector_weight += 1;
            self.builder.value(Op::Vector(self.lane_of(operand), Vector::Lane(turn as u8)), &[vector], ty)
        };
        known.insert(operand, value);
        Some(value)
    }

    fn lanes(&mut self, operand: Operand) -> Option<Lanes> {
        let operand = self.body.resolve(operand);
        if let Some(&lanes) = self.done.get(&operand) {
            return Some(lanes);
        }
        let ty = self.builder.function.ty(operand);
        if ty == Ty::Ptr || (ty == Ty::Float && self.lane != Repr::I64) {
            return None;
        }
        let lanes = if self.body.definitions.is_invariant(operand) {
            let range = if let Int(constant) = operand { Range(constant, constant) } else { Range::ANY };
            Lanes::Numbers(self.splat(operand), range)
        } else if operand == self.counted.counter {
            let terms = [self.splat(self.at), self.emit(self.lane, Vector::Indices, &[])];
            Lanes::Numbers(self.emit(self.lane, Vector::Binary(Add), &terms), Range::ANY)
        } else {
            let inst = self.body.definitions.inst(operand)?;
            let is_conditional = self.body.conditional.contains(&inst.results[0]);
            self.scalar_weight += weight(inst.op) / if is_conditional { 2 } else { 1 };
            self.compute(inst)?
        };
        self.done.insert(operand, lanes);
        Some(lanes)
    }

    fn compute(&mut self, inst: &Inst) -> Option<Lanes> {
        let lane = self.lane_of(*inst.args.last()?);
        let (op, args, range) = match (inst.op, &inst.args[..]) {
            (Op::Binary(And), &[value, Int(0xff)]) if lane == Repr::U8 => {
                return Some(Lanes::Numbers(self.numbers(value)?.0, capacity(lane)));
            }
            (Op::Unary(Unary::Extend32), &[value]) if lane == Repr::I32 => {
                return Some(Lanes::Numbers(self.numbers(value)?.0, capacity(lane)));
            }
            (Op::Compare(Equal), &[value, Int(0)]) if let Lanes::Mask(_) = self.lanes(value)? => {
                return self.mask(value, false).map(Lanes::Mask);
            }
            (Op::Compare(op), &[left, right]) => return self.compare(op, left, right).map(Lanes::Mask),
            (Op::Binary(op @ (And | Or | Xor)), &[left, right])
                if let [Lanes::Mask(left), Lanes::Mask(right)] = [self.lanes(left)?, self.lanes(right)?] =>
            {
                return Some(Lanes::Mask(self.emit(lane, Vector::Binary(op), &[left, right])));
            }
            // Neither machine multiplies 64-bit lanes, and one does not multiply bytes.
            (Op::Binary(Mul), _) if matches!(lane, Repr::U8 | Repr::I64) => return None,
            (
                Op::Binary(
                    op @ (Add | Sub | Mul | And | Or | Xor | FloatAdd | FloatSub | FloatMul | FloatDiv),
                ),
                &[left, right],
            ) => {
                let (left, right) = (self.numbers(left)?, self.numbers(right)?);
                (Vector::Binary(op), vec![left.0, right.0], left.1.after(op, right.1).unwrap_or(Range::ANY))
            }
            (Op::Binary(op @ (ShiftLeft | ShiftRight | ShiftRightLogical)), &[value, count]) => {
                return self.shift(op, value, count);
            }
            (Op::Binary(Div | UnsignedDiv), &[value, Int(divisor @ 1..)]) => {
                return self.divide(value, divisor);
            }
            (Op::Unary(op @ (Unary::FloatNeg | Unary::FloatAbs | Unary::FloatSqrt)), &[value]) => {
                (Vector::Unary(op), vec![self.numbers(value)?.0], Range::ANY)
            }
            (Op::Select, _)
                if lane != Repr::F64
                    && let Some((op, sides)) = extremum(self.body, inst) =>
            {
                let (left, right) = (self.exact(sides[0])?, self.exact(sides[1])?);
                let pick = if op == Vector::Least { i64::min } else { i64::max };
                (op, vec![left.0, right.0], Range(pick(left.1.0, right.1.0), pick(left.1.1, right.1.1)))
            }
            (Op::Select, &[condition, then, otherwise]) => {
                let (then, otherwise) = (self.numbers(then)?, self.numbers(otherwise)?);
                (
                    Vector::Select,
                    vec![self.mask(condition, true)?, then.0, otherwise.0],
                    then.1.union(otherwise.1),
                )
            }
            _ => return None,
        };
        Some(Lanes::Numbers(self.emit(lane, op, &args), range))
    }

    /// A count is taken modulo the width of a lane, so a narrow lane needs a small constant.
    fn shift(&mut self, mut op: Binary, value: Operand, count: Operand) -> Option<Lanes> {
        let counts = match count {
            Int(count) if self.lane != Repr::U8 && (0..8 * i64::from(self.lane.bytes())).contains(&count) => {
                Range(count, count)
            }
            _ if self.lane == Repr::I64 && self.body.definitions.is_invariant(count) => Range::ANY,
            _ => return None,
        };
        let (vector, range) = if op == ShiftLeft { self.numbers(value)? } else { self.exact(value)? };
        let shifted = range.after(op, counts).unwrap_or(Range::ANY);
        match (op, self.lane) {
            (ShiftRight, _) if range.0 >= 0 => op = ShiftRightLogical,
            (ShiftRight, Repr::I64) => return None,
            (ShiftRightLogical, Repr::U16 | Repr::I32) if range.0 < 0 => return None,
            _ => {}
        }
        Some(Lanes::Numbers(self.emit(self.lane, Vector::Binary(op), &[vector, count]), shifted))
    }

    /// With `m = ⌈2^s / d⌉`, `⌊x / d⌋` is `⌊m·x / 2^s⌋` for each natural `x` with `(m·d − 2^s)·x < 2^s`.
    fn divide(&mut self, value: Operand, divisor: i64) -> Option<Lanes> {
        let (vector, range) = self.exact(value)?;
        if range.0 < 0 || !matches!(self.lane, Repr::U16 | Repr::I32) {
            return None;
        }
        let (bits, most, wide_divisor) = (8 * self.lane.bytes(), range.1 as u128, divisor as u128);
        let (multiplier, shift) = (0..bits).find_map(|shift| {
            let multiplier = (1u128 << shift).div_ceil(wide_divisor);
            let is_exact = (multiplier * wide_divisor - (1 << shift)) * most < 1 << shift;
            (is_exact && multiplier * most < 1 << bits).then_some((multiplier as i64, shift))
        })?;
        let multiplier = self.splat(Int(multiplier));
        let product = self.emit(self.lane, Vector::Binary(Mul), &[vector, multiplier]);
        let quotient = self.emit(self.lane, Vector::Binary(ShiftRightLogical), &[product, Int(shift.into())]);
        Some(Lanes::Numbers(quotient, Range(0, range.1 / divisor)))
    }

    fn compare(&mut self, op: Comparison, left: Operand, right: Operand) -> Option<Operand> {
        let lane = self.lane_of(left);
        // Bytes are unsigned, and the machine compares wider lanes only as signed.
        let op = match (lane, op) {
            (Repr::U8, Less) => Below,
            (Repr::U8, LessEqual) => BelowEqual,
            (Repr::U16 | Repr::I32 | Repr::I64, Below | BelowEqual) => return None,
            _ => op,
        };
        let operands = [self.exact(left)?.0, self.exact(right)?.0];
        Some(self.emit(lane, Vector::Compare(op), &operands))
    }
}
