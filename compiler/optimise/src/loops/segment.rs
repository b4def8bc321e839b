//! Cuts a counted loop into segments, within which its tests of the counter have one outcome each.
//!
//! ```ocaml
//! for j = 0 to n - 1 do b.(j) <- a.((j + 1) mod n) + (if j > 0 then a.(j - 1) else 0) done
//! ```
//!
//! The segments are the first turn, the last, and those between. Within one, the remainder is `j` plus an
//! invariant. Where each test also has its likely outcome, a copy of the loop runs that has neither
//! division nor tests, and so can lose its bounds checks and be vectorised. Elsewhere the original runs.

use dislang_ir::Binary::{Add, Div, Rem, Sub, UnsignedDiv, UnsignedRem};
use dislang_ir::Comparison::{Below, Equal, Less, LessEqual, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::counted::{Counted, Definitions};
use super::{begin_preheader, copy_loop, end_early};
use crate::Unit;
use crate::analysis::cost::{block_size, is_quick};
use crate::analysis::effects::Effect;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;
use crate::edit::assign;

const MAX_BODY: usize = 300;
/// Fewer turns than this do not repay the finding of their segments; and nor does a smaller divisor.
const LEAST_TURNS: i64 = 16;
/// To divide by a constant is only to multiply.
const LEAST_CONSTANT_DIVISOR: i64 = 64;

/// How a value changes within a segment.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Course {
    Fixed,
    /// It goes up by one in each turn.
    Rising,
}

struct Plan {
    definitions: Definitions,
    counted: Counted,
    courses: FxHashMap<Value, Course>,
    /// Conditions, each with its likely outcome.
    tests: Vec<(Operand, bool)>,
    /// Of a rising value by a fixed one.
    divisions: Vec<Inst>,
}

pub fn segment(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let dominators = Dominators::new(&builder.function);
    let innermost = loops.all.iter().filter(|each| each.is_innermost);
    let plans: Vec<_> = innermost
        .filter_map(|each| Some((each, Plan::new(unit, &builder.function, &dominators, each)?)))
        .collect();
    plans.iter().for_each(|(each, plan)| plan.apply(builder, each));
    !plans.is_empty()
}

impl Plan {
    fn new(unit: &Unit, function: &Function, dominators: &Dominators, each: &Loop) -> Option<Plan> {
        let blocks = || each.blocks.iter().map(|&block| &function.blocks[block]);
        if function.blocks[each.header].cold
            || !blocks().all(is_quick)
            || blocks().map(block_size).sum::<usize>() > MAX_BODY
        {
            return None;
        }
        let definitions = Definitions::new(function, each);
        let counted = Counted::new(function, each, &definitions)?;
        let is_short = counted.constant_turns(function, each).is_some_and(|turns| turns < LEAST_TURNS);
        if counted.step != Int(1) || is_short || !function.blocks[each.latches[0]].insts.is_empty() {
            return None;
        }
        let courses = FxHashMap::from_iter([(counted.counter.value()?, Course::Rising)]);
        let mut plan = Plan { definitions, counted, courses, tests: Vec::new(), divisions: Vec::new() };
        let work = |arm: Block| {
            let below = each.blocks.iter().filter(|&&block| dominators.dominates(arm, block));
            below.map(|&block| function.blocks[block].insts.len()).sum::<usize>()
        };
        let mut leaves_early = false;
        for (data, &block) in blocks().zip(&each.blocks) {
            data.insts.iter().for_each(|inst| plan.follow(unit, function, inst));
            match data.exit {
                Exit::Branch(condition, arms) if arms.iter().all(|arm| each.blocks.contains(arm)) => {
                    let [then, otherwise] = arms.map(work);
                    plan.adopt(function, condition, (then != otherwise).then_some(then > otherwise));
                }
                Exit::Branch(_, [_, other]) => {
                    leaves_early |= block != plan.counted.test && !function.blocks[other].cold
                }
                _ => {}
            }
        }
        // A test alone costs little, unless it keeps a loop over arrays from being vectorised.
        let insts = || blocks().flat_map(|block| &block.insts);
        let is_stencil = !leaves_early
            && insts().any(|inst| matches!(inst.op, Op::Load(..)))
            && insts().all(|inst| unit.effect(inst.op) != Effect::Allocates)
            && plan.tests.iter().any(|test| plan.course(test.0).is_none());
        (is_stencil || !plan.divisions.is_empty()).then_some(plan)
    }

    fn course(&self, operand: Operand) -> Option<Course> {
        match self.definitions.is_invariant(operand) {
            true => Some(Course::Fixed),
            false => self.courses.get(&operand.value()?).copied(),
        }
    }

    fn outcome(&self, condition: Operand) -> Option<bool> {
        self.tests.iter().find(|test| test.0 == condition).map(|test| test.1)
    }

    fn follow(&mut self, unit: &Unit, function: &Function, inst: &Inst) {
        use Course::{Fixed, Rising};
        let courses: Vec<_> = inst.args.iter().map(|&arg| self.course(arg)).collect();
        let course = match (inst.op, &courses[..]) {
            _ if unit.is_speculable(inst) && courses.iter().all(|&course| course == Some(Fixed)) => {
                Some(Fixed)
            }
            (Op::Binary(Add | Sub), [Some(Rising), Some(Fixed)])
            | (Op::Binary(Add), [Some(Fixed), Some(Rising)]) => Some(Rising),
            (Op::Binary(op), [Some(Rising), Some(Fixed)])
                if op.is_division() && !matches!(inst.args[1], Int(..LEAST_CONSTANT_DIVISOR)) =>
            {
                self.divisions.push(inst.clone());
                Some(if matches!(op, Rem | UnsignedRem) { Rising } else { Fixed })
            }
            (Op::Select, &[_, then, otherwise]) => {
                let is_clamp =
                    matches!([then, otherwise], [Some(Rising), Some(Fixed)] | [Some(Fixed), Some(Rising)]);
                self.adopt(function, inst.args[0], is_clamp.then_some(then == Some(Rising)));
                self.outcome(inst.args[0]).and_then(|holds| if holds { then } else { otherwise })
            }
            _ => None,
        };
        self.courses.extend(course.map(|course| (inst.results[0], course)));
    }

    /// Makes a test of a condition, if it can change only at known turns and one outcome is likely.
    fn adopt(&mut self, function: &Function, condition: Operand, mut likely: Option<bool>) {
        let mut is_predictable = self.course(condition) == Some(Course::Fixed);
        if let Some((Op::Compare(op @ (Equal | NotEqual | Less | LessEqual)), left, right)) =
            self.definitions.binary(condition)
            && function.ty(left) == Ty::Int
        {
            is_predictable |=
                self.course(left).zip(self.course(right)).is_some_and(|(left, right)| left != right);
            likely = if let Equal | NotEqual = op { Some(op == NotEqual) } else { likely };
        }
        if is_predictable && self.outcome(condition).is_none() {
            self.tests.extend(likely.map(|likely| (condition, likely)));
        }
    }

    fn apply(&self, builder: &mut Builder, each: &Loop) {
        let counted = &self.counted;
        let initial = begin_preheader(builder, each);
        let copies = copy_loop(builder, each);
        let (outer, initial) = builder.begin_loop(&initial);
        builder.function.blocks[outer].brief = builder.function.blocks[each.header].brief;
        let original = builder.new_block(&[Ty::Int]);

        // If the difference wraps then it is negative, or else `first` is not before `end`.
        let (first, end) = (initial[counted.position], counted.end(builder));
        let remaining = builder.binary(Sub, end, first);
        for (op, left, right) in [(Less, first, end), (LessEqual, Int(LEAST_TURNS), remaining)] {
            let holds = builder.compare(op, left, right);
            let short = builder.branch(holds);
            builder.function.blocks[short].exit = Exit::Jump(original, [end][..].into());
        }
        let further = builder.binary(Sub, remaining, Int(1));
        let values = FxHashMap::from_iter([(counted.counter, first)]);
        let mut start = Start { plan: self, builder, values, further, is_likely: Int(1) };
        let bases: Vec<Operand> = self.divisions.iter().map(|inst| start.division(inst)).collect();
        self.tests.iter().for_each(|&(condition, likely)| start.test(condition, likely));
        let Start { further, is_likely, .. } = start;
        let last = builder.binary(Add, first, further);
        let stop = builder.binary(Add, last, Int(1));
        builder.leave_if(is_likely, |builder| builder.jump(copies[&each.header], &initial));
        builder.jump(original, &[stop]);
        let original_stop = builder.enter(original)[0];
        builder.jump(each.header, &initial);

        for block in &each.blocks {
            self.specialise(&mut builder.function.blocks[copies[block]], &bases);
        }
        let (test, latch) = (counted.test, each.latches[0]);
        for (test, latch, stop) in [(test, latch, original_stop), (copies[&test], copies[&latch], stop)] {
            end_early(builder, test, latch, outer, |builder| builder.compare(Less, counted.next, stop));
        }
    }

    /// `bases` has each division's quotient, or else what its dividend exceeds its remainder by.
    fn specialise(&self, block: &mut BlockData, bases: &[Operand]) {
        let decide = |condition: &mut Operand| {
            *condition = self.outcome(*condition).map_or(*condition, |holds| Int(holds.into()));
        };
        for inst in &mut block.insts {
            let division = self.divisions.iter().position(|division| division.results == inst.results);
            match (inst.op, division) {
                (Op::Select, _) => decide(&mut inst.args[0]),
                (Op::Binary(Rem | UnsignedRem), Some(at)) => {
                    (inst.op, inst.args[1]) = (Op::Binary(Sub), bases[at])
                }
                (_, Some(at)) => *inst = assign(inst.results[0], bases[at], inst.origin),
                _ => {}
            }
        }
        if let Exit::Branch(condition, _) = &mut block.exit {
            decide(condition);
        }
    }
}

/// The code before a segment. Unless `is_likely`, its values may be wrong, and any length will do.
struct Start<'a> {
    plan: &'a Plan,
    builder: &'a mut Builder,
    /// What the loop's values are in the segment's first turn.
    values: FxHashMap<Operand, Operand>,
    /// How many turns follow that one.
    further: Operand,
    is_likely: Operand,
}

impl Start<'_> {
    fn value(&mut self, operand: Operand) -> Operand {
        if let Some(&known) = self.values.get(&operand) {
            return known;
        }
        let Some(inst) = self.plan.definitions.inst(operand) else { return operand };
        let value = match (inst.op, inst.args.first().and_then(|&first| self.plan.outcome(first))) {
            (Op::Select, Some(holds)) => self.value(inst.args[if holds { 1 } else { 2 }]),
            _ => {
                let args: Operands = inst.args.iter().map(|&arg| self.value(arg)).collect();
                self.builder.value(inst.op, &args, self.builder.function.ty(operand))
            }
        };
        *self.values.entry(operand).or_insert(value)
    }

    fn require(&mut self, op: Comparison, left: Operand, right: Operand) -> Operand {
        let holds = self.builder.compare(op, left, right);
        self.is_likely = self.builder.binary(Binary::And, self.is_likely, holds);
        holds
    }

    /// Ends the segment before a value that rises from `rising` next arrives at `point`, modulo 2⁶⁴.
    fn stop_before(&mut self, rising: Operand, point: Operand) {
        let distance = self.builder.binary(Sub, point, rising);
        let further = self.builder.binary(Sub, distance, Int(1));
        let is_nearer = self.builder.compare(Below, further, self.further);
        self.further = self.builder.select(is_nearer, further, self.further);
    }

    /// While a natural dividend rises and does not wrap, so does its remainder, until that reaches the divisor.
    fn division(&mut self, inst: &Inst) -> Operand {
        let [dividend, divisor] = [0, 1].map(|side| self.value(inst.args[side]));
        self.require(LessEqual, Int(0), dividend);
        let is_large = self.require(LessEqual, Int(LEAST_TURNS), divisor);
        let divisor = self.builder.select(is_large, divisor, Int(i64::MAX));
        let quotient = self.builder.binary(UnsignedDiv, dividend, divisor);
        let multiple = self.builder.binary(Binary::Mul, quotient, divisor);
        let remainder = self.builder.binary(Sub, dividend, multiple);
        self.stop_before(remainder, divisor);
        [0, i64::MIN].into_iter().for_each(|point| self.stop_before(dividend, Int(point)));
        let is_quotient = matches!(inst.op, Op::Binary(Div | UnsignedDiv));
        self.values.insert(inst.results[0].into(), if is_quotient { quotient } else { remainder });
        if is_quotient { quotient } else { multiple }
    }

    /// A comparison changes only as its rising side reaches the other, passes it, or wraps.
    fn test(&mut self, condition: Operand, likely: bool) {
        let outcome = self.value(condition);
        self.require(Equal, outcome, Int(likely.into()));
        let compared =
            self.plan.definitions.binary(condition).filter(|_| self.plan.course(condition).is_none());
        let Some((Op::Compare(op), left, right)) = compared else { return };
        let left_rises = self.plan.course(left) == Some(Course::Rising);
        let [rising, bound] =
            if left_rises { [left, right] } else { [right, left] }.map(|side| self.value(side));
        let past = self.builder.binary(Add, bound, Int(1));
        let points = match (op, left_rises) {
            (Less, true) | (LessEqual, false) => [bound, Int(i64::MIN)],
            (Less, false) | (LessEqual, true) => [past, Int(i64::MIN)],
            _ => [bound, past],
        };
        points.into_iter().for_each(|point| self.stop_before(rising, point));
    }
}
