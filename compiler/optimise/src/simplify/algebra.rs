//! Identities that turn a pure operation into a simpler one. None changes a float result.
//!
//! Those with no condition on a range hold modulo 2⁶⁴, so wrapping does them no harm.

use dislang_ir::Binary::*;
use dislang_ir::Comparison::*;
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::facts::negation;
use super::fold::Folder;
use super::range::Range;

impl Folder<'_, '_> {
    pub fn rewrite(&mut self, op: Op, args: &[Operand]) -> Option<Operand> {
        match (op, args) {
            (Op::Binary(op), &[left, right]) if op.ty() == Ty::Int => self.arithmetic(op, left, right),
            (Op::Compare(op), &[left, right]) if self.function.ty(left) != Ty::Float => {
                self.comparison(op, left, right)
            }
            (Op::Select, &[_, then, otherwise]) if then == otherwise => Some(then),
            // A condition is 0 or 1.
            (Op::Select, &[condition, Int(1), Int(0)]) => Some(condition),
            (Op::Select, &[condition, Int(0), Int(1)]) => Some(self.not(condition)),
            (Op::Select, &[condition, more, base])
                if self.operands_of(Op::Binary(Add), more) == Some((base, Int(1))) =>
            {
                Some(self.binary(Add, base, condition))
            }
            (Op::Binary(FloatDiv), &[value, Operand::Float(bits)]) => {
                // The reciprocal of a power of two is exact, so every result is the same.
                let (divisor, reciprocal) = (f64::from_bits(bits), f64::from_bits(bits).recip());
                let is_exact = bits << 12 == 0 && divisor.is_normal() && reciprocal.is_normal();
                is_exact.then(|| {
                    self.compute(
                        Op::Binary(FloatMul),
                        &[value, Operand::Float(reciprocal.to_bits())],
                        Ty::Float,
                    )
                })
            }
            (Op::Unary(Unary::Extend32), &[value]) => {
                self.facts.range(value).within(Range(i32::MIN.into(), i32::MAX.into())).then_some(value)
            }
            (Op::Unary(Unary::Address), &[pointer]) => match self.facts.definition(pointer)? {
                (Op::Unary(Unary::Packed), bits) => Some(bits[0]),
                _ => None,
            },
            (Op::Guarded, &[block]) => self.facts.is_block(block).then_some(block),
            (Op::Tag(_) | Op::Get(..) | Op::Length, &[block]) => match (op, self.facts.definition(block)?) {
                (Op::Tag(_), (Op::New(layout), _)) => Some(Int(self.unit.program.layouts[layout].tag.into())),
                (Op::Get(read, field), (Op::New(layout), fields)) if read == layout => {
                    Some(fields[field as usize])
                }
                (Op::Length, (Op::NewArray(_), length)) => Some(length[0]),
                (Op::Length, (Op::GetGlobal(global), _)) => self.unit.globals[global].length.map(Int),
                _ => None,
            },
            _ => None,
        }
    }

    fn binary(&mut self, op: Binary, left: Operand, right: Operand) -> Operand {
        self.compute(Op::Binary(op), &[left, right], Ty::Int)
    }

    fn compare(&mut self, op: Comparison, left: Operand, right: Operand) -> Operand {
        self.compute(Op::Compare(op), &[left, right], Ty::Int)
    }

    fn not(&mut self, condition: Operand) -> Operand {
        self.compare(Equal, condition, Int(0))
    }

    /// The operands of `operand`, if `op` computed it.
    fn operands_of(&self, op: Op, operand: Operand) -> Option<(Operand, Operand)> {
        self.facts.definition(operand).filter(|found| found.0 == op).map(|found| (found.1[0], found.1[1]))
    }

    fn arithmetic(&mut self, op: Binary, left: Operand, right: Operand) -> Option<Operand> {
        let range = self.facts.range(left);
        let sum = self.operands_of(Op::Binary(Add), left);
        Some(match (op, right) {
            (Add | Mul | And | Or | Xor, Operand::Value(_)) if left.value().is_none() => {
                self.binary(op, right, left)
            }
            (Add | Sub | Or | Xor | ShiftLeft | ShiftRight | ShiftRightLogical, Int(0)) => left,
            (Mul | Div | UnsignedDiv, Int(1)) | (And, Int(-1)) => left,
            (Mul | And, Int(0)) | (Rem | UnsignedRem, Int(1)) => Int(0),
            (Mul, Int(factor @ 2..)) if factor.count_ones() == 1 => {
                self.binary(ShiftLeft, left, Int(factor.ilog2().into()))
            }
            (Sub | Xor, _) if left == right => Int(0),
            (Sub, Int(constant)) => self.binary(Add, left, Int(constant.wrapping_neg())),
            (Sub, _) => match sum? {
                (first, second) if first == right => second,
                (first, second) if second == right => first,
                _ => return None,
            },
            (Add, Int(outer)) => match sum? {
                (base, Int(inner)) => self.binary(Add, base, Int(inner.wrapping_add(outer))),
                _ => return None,
            },
            // The mask is all ones from some bit down, and the value has no bit above.
            (And, Int(mask @ 1..)) if mask & mask.wrapping_add(1) == 0 && range.within(Range(0, mask)) => {
                left
            }
            // Division rounds towards zero and a shift downwards, which agree on naturals.
            (Div | UnsignedDiv | Rem | UnsignedRem, Int(divisor @ 1..))
                if range.0 >= 0 && divisor.count_ones() == 1 =>
            {
                match op {
                    Div | UnsignedDiv => self.binary(ShiftRightLogical, left, Int(divisor.ilog2().into())),
                    _ => self.binary(And, left, Int(divisor - 1)),
                }
            }
            (Div | Rem, _) if range.0 >= 0 && self.facts.range(right).0 > 0 => {
                self.binary(if op == Div { UnsignedDiv } else { UnsignedRem }, left, right)
            }
            _ => return None,
        })
    }

    fn comparison(&mut self, op: Comparison, left: Operand, right: Operand) -> Option<Operand> {
        if let Some(outcome) = self.facts.decide(op, left, right) {
            return Some(Int(outcome.into()));
        }
        if matches!(op, Equal | NotEqual) && left.value().is_none() {
            return Some(self.compare(op, right, left));
        }
        // `x <= y - 1` is `x < y`, since `offset` finds only sums that do not wrap.
        if let (LessEqual, (bound, -1)) = (op, self.facts.offset(right)) {
            return Some(self.compare(Less, left, bound));
        }
        // Flipping the sign bits turns the signed order into the unsigned one.
        if let (Less, Some(left), Some(right)) = (op, self.unflipped(left), self.unflipped(right)) {
            return Some(self.compare(Below, left, right));
        }
        if let Some(simpler) =
            self.three_way_test(op, left, right).or_else(|| self.test_of_choice(op, left, right))
        {
            return Some(simpler);
        }
        let (Equal | NotEqual, Int(constant)) = (op, right) else { return None };
        let is_boolean = self.facts.range(left) == Range::BOOLEAN;
        match self.facts.definition(left) {
            // The constant is 0 or 1, or the ranges would have decided the comparison above.
            _ if is_boolean && (op == Equal) == (constant == 1) => Some(left),
            Some((Op::Compare(inner), &[first, second]))
                if is_boolean && self.function.ty(first) != Ty::Float =>
            {
                let (opposite, first, second) = negation(inner, first, second);
                Some(self.compare(opposite, first, second))
            }
            // A multiple of a power of two ends in zeros, whatever its sign.
            Some((Op::Binary(Rem), &[value, Int(divisor @ 1..)]))
                if constant == 0 && divisor.count_ones() == 1 =>
            {
                let low_bits = self.binary(And, value, Int(divisor - 1));
                Some(self.compare(op, low_bits, Int(0)))
            }
            Some((Op::Binary(Sub), &[first, second])) if constant == 0 => {
                Some(self.compare(op, first, second))
            }
            _ => None,
        }
    }

    /// What an integer is with its sign bit flipped, if that needs no instruction.
    fn unflipped(&self, operand: Operand) -> Option<Operand> {
        match (operand, self.operands_of(Op::Binary(Xor), operand)) {
            (Int(constant), _) => Some(Int(constant ^ i64::MIN)),
            (_, Some((original, Int(i64::MIN)))) => Some(original),
            _ => None,
        }
    }

    /// `(if c then 1 else -1) > 0` and its like, as `c` or its negation: the outcome is known for each choice.
    fn test_of_choice(&mut self, op: Comparison, left: Operand, right: Operand) -> Option<Operand> {
        let choice = if left.value().is_some() { left } else { right };
        let (Op::Select, &[condition, then, otherwise]) = self.facts.definition(choice)? else { return None };
        let outcome = |chosen| {
            let [left, right] = [left, right].map(|operand| if operand == choice { chosen } else { operand });
            self.facts.decide(op, left, right).map(|holds| Int(holds.into()))
        };
        let outcomes = [condition, outcome(then)?, outcome(otherwise)?];
        Some(self.compute(Op::Select, &outcomes, Ty::Int))
    }

    /// `compare x y < 0` and its like, as a test of `x` and `y` themselves.
    fn three_way_test(&mut self, op: Comparison, left: Operand, right: Operand) -> Option<Operand> {
        let (order, reversed) = match (op, left, right) {
            (Below | BelowEqual, ..) => return None,
            (_, order, Int(0)) => (order, false),
            (_, Int(0), order) => (order, true),
            _ => return None,
        };
        let oriented = |(x, y)| if reversed { (y, x) } else { (x, y) };
        if let Some((x, y)) =
            self.sign_operands(Less, order).filter(|pair| self.function.ty(pair.0) == Ty::Int).map(oriented)
        {
            return Some(self.compare(op, x, y));
        }
        if let Some((x, y)) = self.sign_operands(Below, order).map(oriented) {
            let unsigned = match op {
                Less => Below,
                LessEqual => BelowEqual,
                _ => op,
            };
            return Some(self.compare(unsigned, x, y));
        }

        // The total order of floats adds to the sign the difference of "x is a number" and "y is".
        let (sign, numbers) = self.operands_of(Op::Binary(Add), order)?;
        let (x, y) = self.sign_operands(Less, sign).filter(|pair| self.function.ty(pair.0) == Ty::Float)?;
        let is_number = |float: Operand| match float {
            Operand::Float(bits) => Some(Int((!f64::from_bits(bits).is_nan()).into())),
            _ => self.facts.available(Op::Compare(Equal), &[float, float]),
        };
        let (x_is_number, y_is_number) = self.operands_of(Op::Binary(Sub), numbers)?;
        if (is_number(x)?, is_number(y)?) != (x_is_number, y_is_number) {
            return None;
        }
        let (x, y) = oriented((x, y));
        // NaN is the least float of that order, and equals itself.
        let mut at_most = |x: Operand, y: Operand| {
            let (ordered, is_nan) = (self.compare(LessEqual, x, y), self.compare(NotEqual, x, x));
            self.binary(Or, ordered, is_nan)
        };
        match op {
            LessEqual => Some(at_most(x, y)),
            Less => {
                let opposite = at_most(y, x);
                Some(self.binary(Xor, opposite, Int(1)))
            }
            _ => None,
        }
    }

    /// The `x` and `y` of `(y < x) - (x < y)`.
    fn sign_operands(&self, less: Comparison, sign: Operand) -> Option<(Operand, Operand)> {
        let (above, below) = self.operands_of(Op::Binary(Sub), sign)?;
        let (x, y) = self.operands_of(Op::Compare(less), below)?;
        (self.operands_of(Op::Compare(less), above)? == (y, x)).then_some((x, y))
    }
}
