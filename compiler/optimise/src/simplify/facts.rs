//! What is known at a point of a walk of the dominator tree: how values were computed, which
//! computations are at hand, and what the branches and checks above imply about integers.
//!
//! A value never changes, so a fact holds wherever the place that taught it dominates. Gaps and offsets
//! are sums of true integers, in `i128`: only an addition that is known not to wrap becomes one.

use cranelift_entity::SecondaryMap;
use dislang_ir::Comparison::*;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::range::Range;

type Computation = (Op, Operands);

enum Undo {
    Available(Computation, Option<Operand>),
    Range(Value, Range),
    Gap((Operand, Operand), Option<i128>),
}

pub struct Facts {
    definitions: SecondaryMap<Value, Option<Computation>>,
    ranges: SecondaryMap<Value, Range>,
    available: FxHashMap<Computation, Operand>,
    /// For integers `x` and `y`, a `gap` such that `x + gap <= y`.
    gaps: FxHashMap<(Operand, Operand), i128>,
    log: Vec<Undo>,
}

/// The comparison that holds of two integers or pointers just when this one does not.
pub fn negation(op: Comparison, left: Operand, right: Operand) -> (Comparison, Operand, Operand) {
    match op {
        Equal => (NotEqual, left, right),
        NotEqual => (Equal, left, right),
        Less => (LessEqual, right, left),
        LessEqual => (Less, right, left),
        Below => (BelowEqual, right, left),
        BelowEqual => (Below, right, left),
    }
}

impl Facts {
    pub fn new(values: usize) -> Self {
        let mut ranges = SecondaryMap::with_default(Range::ANY);
        ranges.resize(values);
        let definitions = SecondaryMap::with_capacity(values);
        Facts {
            definitions,
            ranges,
            available: FxHashMap::default(),
            gaps: FxHashMap::default(),
            log: Vec::new(),
        }
    }

    pub fn mark(&self) -> usize {
        self.log.len()
    }

    /// Forgets what was learnt since `mark`.
    pub fn rewind(&mut self, mark: usize) {
        for undo in self.log.drain(mark..).rev() {
            match undo {
                Undo::Available(computation, Some(old)) => drop(self.available.insert(computation, old)),
                Undo::Available(computation, None) => drop(self.available.remove(&computation)),
                Undo::Gap(pair, Some(old)) => drop(self.gaps.insert(pair, old)),
                Undo::Gap(pair, None) => drop(self.gaps.remove(&pair)),
                Undo::Range(value, old) => self.ranges[value] = old,
            }
        }
    }

    pub fn definition(&self, operand: Operand) -> Option<(Op, &[Operand])> {
        self.definitions[operand.value()?].as_ref().map(|(op, args)| (*op, &args[..]))
    }

    pub fn define(&mut self, program: &Program, result: Value, op: Op, args: &[Operand]) {
        self.ranges[result] = match op {
            Op::Compare(_) | Op::IsArray | Op::Hint(_) | Op::Cas(_) | Op::CasField(..) | Op::Advance => {
                Range::BOOLEAN
            }
            Op::Length => Range(0, Op::MAX_LENGTH),
            Op::Get(layout, field) | Op::Load(layout, field) => {
                Range::of_repr(program.layouts[layout].fields[field as usize].repr)
            }
            Op::Unary(Unary::LeadingZeros | Unary::CountOnes) => Range(0, 64),
            Op::Unary(Unary::Extend32) => Range::of_repr(Repr::I32),
            Op::Unary(Unary::Address) if self.is_block(args[0]) => {
                Range(Operand::IMMEDIATE_LIMIT.into(), i64::MAX)
            }
            Op::Binary(op) => self.range(args[0]).after(op, self.range(args[1])).unwrap_or(Range::ANY),
            Op::Select => self.range(args[1]).union(self.range(args[2])),
            _ => Range::ANY,
        };
        self.definitions[result] = Some((op, args.into()));
    }

    pub fn is_new(&self, operand: Operand) -> bool {
        matches!(self.definition(operand), Some((Op::New(_) | Op::NewArray(_), _)))
    }

    pub fn is_block(&self, operand: Operand) -> bool {
        self.is_new(operand) || matches!(operand, Operand::Static(_))
    }

    pub fn available(&self, op: Op, args: &[Operand]) -> Option<Operand> {
        self.available.get(&(op, args.into())).copied()
    }

    pub fn provide(&mut self, op: Op, args: &[Operand], result: Operand) {
        let old = self.available.insert((op, args.into()), result);
        self.log.push(Undo::Available((op, args.into()), old));
    }

    pub fn range(&self, operand: Operand) -> Range {
        match operand {
            Operand::Int(value) => Range(value, value),
            Operand::Value(value) => self.ranges[value],
            _ => Range::ANY,
        }
    }

    /// An empty range means that the code is dead, and is ignored.
    pub fn narrow(&mut self, operand: Operand, to: Range) {
        let Some(value) = operand.value() else { return };
        let old = self.ranges[value];
        let new = Range(old.0.max(to.0), old.1.min(to.1));
        if new != old && new.0 <= new.1 {
            self.log.push(Undo::Range(value, old));
            self.ranges[value] = new;
            let (base, offset) = self.offset(operand);
            // The base is exactly the operand less the offset, so saturating cuts off only what cannot be.
            if offset != 0 {
                self.narrow(
                    base,
                    Range(new.0.saturating_sub(offset as i64), new.1.saturating_sub(offset as i64)),
                );
            }
        }
    }

    /// Notes that `condition` is 1 or 0 from here on.
    pub fn assume(&mut self, function: &Function, condition: Operand, holds: bool) {
        self.narrow(condition, Range(holds.into(), holds.into()));
        let Some((Op::Compare(op), &[left, right])) = self.definition(condition) else { return };
        if function.ty(left) == Ty::Float {
            return;
        }
        let (op, left, right) = if holds { (op, left, right) } else { negation(op, left, right) };
        self.provide(Op::Compare(op), &[left, right], Operand::Int(1));
        self.relate(op, left, right);
    }

    /// Notes that a comparison of two integers holds from here on.
    pub fn relate(&mut self, op: Comparison, left: Operand, right: Operand) {
        let (low, high) = (self.range(left), self.range(right));
        match op {
            Equal => {
                self.narrow(left, high);
                self.narrow(right, low);
                self.separate(left, right, 0);
                self.separate(right, left, 0);
            }
            // The left differs from the least value that it could have had.
            NotEqual if high == Range(low.0, low.0) => {
                self.narrow(left, Range(low.0.saturating_add(1), low.1))
            }
            NotEqual => {}
            // Unsigned, a negative bound is huge and says nothing. What is below a natural is natural
            // too, and then the signed order agrees.
            Below | BelowEqual if high.0 < 0 => {}
            _ => {
                let gap = i64::from(matches!(op, Less | Below));
                let floor = if let Below | BelowEqual = op { 0 } else { i64::MIN };
                self.narrow(left, Range(floor, high.1.saturating_sub(gap)));
                self.narrow(right, Range(low.0.max(floor).saturating_add(gap), i64::MAX));
                self.separate(left, right, gap.into());
            }
        }
    }

    fn separate(&mut self, left: Operand, right: Operand, gap: i128) {
        let ((low, added), (high, taken)) = (self.offset(left), self.offset(right));
        // From `(low + added) + gap <= high + taken`.
        for (pair, gap) in [((left, right), gap), ((low, high), gap + added - taken)] {
            if pair.0.value().and(pair.1.value()).is_some() && self.gaps.get(&pair) < Some(&gap) {
                self.log.push(Undo::Gap(pair, self.gaps.insert(pair, gap)));
            }
        }
    }

    /// The outcome of a comparison of integers or pointers, if it is certain.
    pub fn decide(&self, op: Comparison, left: Operand, right: Operand) -> Option<bool> {
        let (opposite, first, second) = negation(op, left, right);
        let refuted = || self.proves(opposite, first, second).then_some(false);
        self.proves(op, left, right).then_some(true).or_else(refuted)
    }

    fn assumed(&self, op: Comparison, left: Operand, right: Operand) -> bool {
        self.available(Op::Compare(op), &[left, right]) == Some(Operand::Int(1))
    }

    pub fn proves(&self, op: Comparison, left: Operand, right: Operand) -> bool {
        let is_natural = self.range(left).0 >= 0;
        self.assumed(op, left, right)
            || match op {
                Equal => left == right,
                NotEqual => {
                    // A new block is no constant, and no block that another instruction made.
                    let distinct = |one, other: Operand| {
                        self.is_new(one) && (other.value().is_none() || self.is_new(other))
                    };
                    (left != right && distinct(left, right))
                        || self.precedes(left, right, 1)
                        || self.precedes(right, left, 1)
                }
                Less => self.precedes(left, right, 1),
                LessEqual => self.precedes(left, right, 0),
                // If the left is natural then so is what it precedes, and both orders agree.
                Below => is_natural && self.precedes(left, right, 1),
                BelowEqual => is_natural && self.precedes(left, right, 0),
            }
    }

    /// An integer as a value plus a constant, where that sum does not wrap.
    pub fn offset(&self, operand: Operand) -> (Operand, i128) {
        match self.definition(operand) {
            Some((Op::Binary(Binary::Add), &[base, constant @ Operand::Int(offset)]))
                if self.range(base).after(Binary::Add, self.range(constant)).is_some() =>
            {
                (base, offset.into())
            }
            _ => (operand, 0),
        }
    }

    /// Whether `left + gap <= right`, as signed integers that do not wrap.
    fn precedes(&self, left: Operand, right: Operand, gap: i128) -> bool {
        let is_known = |left: Operand, right: Operand, gap: i128| {
            i128::from(self.range(left).1) + gap <= self.range(right).0.into()
                || (left == right && gap <= 0)
                || self.gaps.get(&(left, right)) >= Some(&gap)
        };
        if is_known(left, right, gap) {
            return true;
        }
        // A divisor is never 0, so a natural one is above the remainder.
        if let Some((Op::Binary(Binary::Rem | Binary::UnsignedRem), &[_, divisor])) = self.definition(left) {
            return divisor == right && self.range(right).0 >= 0 && gap <= 1;
        }
        let ((low, added), (high, taken)) = (self.offset(left), self.offset(right));
        (low, high) != (left, right) && is_known(low, high, gap + added - taken)
    }
}
