//! Recognises the loops that step a counter until it meets a bound.

use dislang_ir::Comparison::{Less, LessEqual, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::analysis::loops::Loop;
use crate::builder::Builder;
use crate::simplify::negation;

/// The values that an innermost loop defines, each with its instruction unless it is a parameter.
#[derive(Clone)]
pub struct Definitions(FxHashMap<Value, Option<Inst>>);

impl Definitions {
    pub fn new(function: &Function, each: &Loop) -> Self {
        let mut definitions = FxHashMap::default();
        for block in each.blocks.iter().map(|&block| &function.blocks[block]) {
            definitions.extend(block.params.iter().map(|&param| (param, None)));
            for inst in &block.insts {
                definitions.extend(inst.results.iter().map(|&result| (result, Some(inst.clone()))));
            }
        }
        Definitions(definitions)
    }

    pub fn is_invariant(&self, operand: Operand) -> bool {
        operand.value().is_none_or(|value| !self.0.contains_key(&value))
    }

    /// The value's instruction has moved out of the loop.
    pub fn hoist(&mut self, value: Value) {
        self.0.remove(&value);
    }

    /// Counts an instruction as one of the loop's.
    pub fn add(&mut self, inst: Inst) {
        self.0.insert(inst.results[0], Some(inst));
    }

    /// The instruction of the loop that computes a value.
    pub fn inst(&self, operand: Operand) -> Option<&Inst> {
        self.0.get(&operand.value()?)?.as_ref()
    }

    /// The operation and operands of a value that the loop computes from two others.
    pub fn binary(&self, operand: Operand) -> Option<(Op, Operand, Operand)> {
        let inst = self.inst(operand)?;
        let [left, right] = inst.args[..] else { return None };
        Some((inst.op, left, right))
    }

    /// What an index that follows the counter is when the counter is `at`.
    pub fn index_at(&self, builder: &mut Builder, index: Operand, at: Operand) -> Operand {
        match self.binary(index) {
            _ if self.is_invariant(index) => index,
            Some((op, left, right)) => {
                let operands = [left, right].map(|side| self.index_at(builder, side, at));
                builder.value(op, &operands, Ty::Int)
            }
            None => at,
        }
    }
}

/// A rotated loop that goes round again while `counter + step` has not reached `bound`.
pub struct Counted {
    /// The counter's place among the header's parameters.
    pub position: usize,
    pub counter: Operand,
    pub next: Operand,
    /// -1, or an invariant that `Counted::require_steps` shows to be positive.
    pub step: Operand,
    pub bound: Operand,
    /// How `next` and `bound` are compared, the one that the counter meets first on the left.
    comparison: Comparison,
    /// The block that ends with that test.
    pub test: Block,
}

impl Counted {
    pub fn new(function: &Function, each: &Loop, definitions: &Definitions) -> Option<Counted> {
        let [latch] = each.latches[..] else { return None };
        let (test, condition, targets) =
            each.blocks.iter().find_map(|&block| match function.blocks[block].exit {
                Exit::Branch(condition, targets) if targets.contains(&latch) => {
                    Some((block, condition, targets))
                }
                _ => None,
            })?;
        if targets.iter().all(|target| each.blocks.contains(target)) {
            return None;
        }
        let (Op::Compare(op), left, right) = definitions.binary(condition)? else { return None };
        let (op, left, right) =
            if targets[0] == latch { (op, left, right) } else { negation(op, left, right) };
        if function.ty(left) != Ty::Int {
            return None;
        }
        let rises = definitions.is_invariant(right);
        let (next, bound) = if rises { (left, right) } else { (right, left) };
        let (Op::Binary(Binary::Add), counter, step) = definitions.binary(next)? else { return None };
        let position =
            function.blocks[each.header].params.iter().position(|&param| counter == param.into())?;
        let fits = match (op, step) {
            (NotEqual, Int(1 | -1)) => true,
            (Less | LessEqual, Int(-1)) => !rises,
            (Less | LessEqual, Int(1..) | Operand::Value(_)) => rises,
            _ => false,
        };
        let is_stepped = function.blocks[latch].exit.operands()[position] == next;
        (fits && is_stepped && definitions.is_invariant(bound) && definitions.is_invariant(step))
            .then_some(Counted { position, counter, next, step, bound, comparison: op, test })
    }

    /// If `index` is an invariant plus or minus the counter: whether it is minus.
    pub fn follows(&self, definitions: &Definitions, index: Operand) -> Option<bool> {
        if index == self.counter {
            return Some(false);
        }
        let (Op::Binary(op @ (Binary::Add | Binary::Sub)), left, right) = definitions.binary(index)? else {
            return None;
        };
        match [left, right].map(|side| definitions.is_invariant(side)) {
            [false, true] => self.follows(definitions, left),
            [true, false] => Some(self.follows(definitions, right)? != (op == Binary::Sub)),
            _ => None,
        }
    }

    /// The most turns that the loop takes, if it counts by ones between constants.
    pub fn constant_turns(&self, function: &Function, each: &Loop) -> Option<i64> {
        let [entry] = each.entries[..] else { return None };
        let (Int(first), Int(bound), Int(step @ (1 | -1))) =
            (function.blocks[entry].exit.operands()[self.position], self.bound, self.step)
        else {
            return None;
        };
        let turns = bound
            .checked_add(if self.comparison == LessEqual { step } else { 0 })?
            .checked_sub(first)?
            .checked_mul(step)?;
        (turns > 0).then_some(turns)
    }

    pub fn direction(&self) -> i64 {
        if self.step == Int(-1) { -1 } else { 1 }
    }

    /// Whether the counter meets `one` before `other`.
    pub fn before(&self, builder: &mut Builder, one: Operand, other: Operand) -> Operand {
        if self.direction() > 0 {
            builder.compare(Less, one, other)
        } else {
            builder.compare(Less, other, one)
        }
    }

    /// The loop's test, against another bound.
    pub fn goes_on(&self, builder: &mut Builder, bound: Operand) -> Operand {
        let (left, right) = if self.direction() > 0 { (self.next, bound) } else { (bound, self.next) };
        builder.compare(self.comparison, left, right)
    }

    /// A bound that stops the loop within about `turns` turns from `first`, and no later than its own.
    pub fn nearer_bound(&self, builder: &mut Builder, first: Operand, turns: i64) -> Operand {
        // If this wraps, an ordered test fails at once, and the loop's own test decides. A test for
        // inequality counts modulo 2⁶⁴, as the unsigned difference does.
        let near = builder.binary(Binary::Add, first, Int(turns * self.direction()));
        let is_nearer = if self.comparison == NotEqual {
            let (low, high) = if self.direction() > 0 { (first, self.bound) } else { (self.bound, first) };
            let remaining = builder.binary(Binary::Sub, high, low);
            builder.compare(Comparison::Below, Int(turns), remaining)
        } else {
            self.before(builder, near, self.bound)
        };
        builder.select(is_nearer, near, self.bound)
    }

    /// The first value past the counter's range. The counter stays between its first value and this
    /// one, provided that it starts before it and that the conditions of `require_steps` hold.
    pub fn end(&self, builder: &mut Builder) -> Operand {
        builder.binary(
            Binary::Add,
            self.bound,
            Int(if self.comparison == LessEqual { self.direction() } else { 0 }),
        )
    }

    /// Conditions under which a step of more than one is positive, and cannot wrap.
    pub fn require_steps(&self, builder: &mut Builder, end: Operand) -> Vec<Operand> {
        // The counter is below `end` when it steps, and two numbers below 2⁶² have a sum below 2⁶³.
        const SAFE: Operand = Int(1 << 62);
        match self.step {
            Int(1 | -1) => Vec::new(),
            step => [(Int(0), step), (step, SAFE), (end, SAFE)]
                .map(|(low, high)| builder.compare(Less, low, high))
                .into(),
        }
    }
}
