//! Moves invariant code and bounds checks out of the innermost loops that make no calls.
//!
//! Checks become guards before the loop: an index that follows the counter is tested at both ends of
//! its range. If a guard fails, an unchanged copy of the loop runs, and raises where it should.

use dislang_ir::Comparison::{Below, Less, LessEqual, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::counted::{Counted, Definitions};
use super::{begin_preheader, copy_loop};
use crate::Unit;
use crate::analysis::calls::block_callees;
use crate::analysis::cost::block_size;
use crate::analysis::effects::Effect;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;

/// A loop is copied only if it is no larger than this, and its guards save one part in so many.
const MAX_COPIED: usize = 240;
const LEAST_SAVING: usize = 12;

/// What runs before the loop.
enum Step {
    Move(Inst),
    Require(Operand),
    /// The array, and an index that must be within it.
    RequireIndex(Operand, Operand),
    RequireThat(Comparison, Operand, Operand),
}

/// A check, or a branch that stays in the loop if its condition holds: the block and the instruction.
type Test = (Block, Option<usize>);

/// An index that goes up or down with the counter, and the length that it must stay below.
struct Sweep {
    index: Operand,
    is_mirrored: bool,
    length: Operand,
}

struct Plan {
    definitions: Definitions,
    steps: Vec<Step>,
    counted: Option<Counted>,
    sweeps: Vec<Sweep>,
    /// The tests that the guards make needless.
    passed: Vec<Test>,
    /// About how many instructions the guards save in each turn.
    saving: usize,
}

pub fn hoist(unit: &Unit, builder: &mut Builder, loops: &Loops, may_copy: bool) -> bool {
    let dominators = Dominators::new(&builder.function);
    let mut plans = Vec::new();
    for each in
        loops.all.iter().filter(|each| each.is_innermost && !builder.function.blocks[each.header].cold)
    {
        let function = &builder.function;
        let blocks = || each.blocks.iter().map(|&block| &function.blocks[block]);
        if blocks()
            .any(|block| block_callees(block).next().is_some() || matches!(block.exit, Exit::Join { .. }))
        {
            continue;
        }
        let size: usize = blocks().map(block_size).sum();
        let make = |may_guard| Plan::new(unit, function, &dominators, each, may_guard);
        let guarded = (may_copy && size <= MAX_COPIED)
            .then(|| make(true))
            .filter(|plan| plan.saving * LEAST_SAVING >= size);
        let plan = guarded.unwrap_or_else(|| make(false));
        if !plan.steps.is_empty() || !plan.passed.is_empty() {
            plans.push((each, plan));
        }
    }
    plans.iter().for_each(|(each, plan)| plan.apply(builder, each));
    !plans.is_empty()
}

/// Whether an arm of the loop runs for just some values of the counter. Its checks may well fail for others.
fn branches_on_counter(function: &Function, each: &Loop, definitions: &Definitions) -> bool {
    let Some(counted) = Counted::new(function, each, definitions) else { return true };
    each.blocks.iter().any(|&block| {
        let Exit::Branch(condition, arms) = function.blocks[block].exit else { return false };
        arms.iter().all(|arm| each.blocks.contains(arm))
            && !function.blocks[arms[1]].cold
            && definitions.binary(condition).is_some_and(|(_, left, right)| {
                [left, right].iter().any(|&side| counted.follows(definitions, side).is_some())
            })
    })
}

impl Plan {
    fn new(unit: &Unit, function: &Function, dominators: &Dominators, each: &Loop, may_guard: bool) -> Plan {
        let definitions = Definitions::new(function, each);
        let (steps, sweeps, passed) = Default::default();
        let mut plan = Plan { definitions, steps, counted: None, sweeps, passed, saving: 0 };
        let insts = each.blocks.iter().flat_map(|&block| &function.blocks[block].insts);
        let writes: Vec<&Inst> = insts
            .filter(|inst| matches!(unit.effect(inst.op), Effect::Writes(_) | Effect::Unknown))
            .collect();

        // Each load is compared with each write.
        if writes.len() > MAX_COPIED {
            return plan;
        }

        let mut varying = Vec::new();
        let guards_arms = may_guard && !branches_on_counter(function, each, &plan.definitions);
        // Until a test remains in the loop, an instruction of the header is sure to run.
        let mut is_certain = true;
        for &block in &each.blocks {
            let data = &function.blocks[block];
            let every_turn = each.latches.iter().all(|&latch| dominators.dominates(block, latch));
            let may_guard = (may_guard && every_turn) || (guards_arms && !data.cold);
            let mut test = |plan: &mut Plan, test: Test, condition: Operand| {
                let is_guard = may_guard && plan.definitions.is_invariant(condition);
                if is_guard {
                    plan.steps.push(Step::Require(condition));
                    plan.passed.push(test);
                    plan.saving += 2;
                } else if may_guard {
                    varying.push((test, condition));
                }
                is_guard
            };
            for (position, inst) in data.insts.iter().enumerate() {
                if inst.op == Op::Check {
                    is_certain &= test(&mut plan, (block, Some(position)), inst.args[0]);
                } else if inst.args.iter().all(|&arg| plan.definitions.is_invariant(arg)) {
                    let moves = match unit.effect(inst.op) {
                        Effect::Pure if is_certain || unit.is_speculable(inst) => true,
                        Effect::Pure
                            if may_guard && matches!(inst.op, Op::Binary(op) if op.is_division()) =>
                        {
                            plan.saving += 4;
                            plan.steps.push(Step::RequireThat(Less, Int(0), inst.args[1]));
                            true
                        }
                        Effect::Reads(_) => match plan.guards_for_load(unit, inst, &writes, is_certain) {
                            Some(guards) if guards.is_empty() => true,
                            // Only the library has arrays with elements that are not yet blocks.
                            Some(guards)
                                if may_guard
                                    && (every_turn || !unit.sources.in_library(inst.origin.span)) =>
                            {
                                plan.saving += 1;
                                plan.steps.extend(guards);
                                true
                            }
                            _ => false,
                        },
                        _ => false,
                    };
                    if moves {
                        plan.definitions.hoist(inst.results[0]);
                        plan.steps.push(Step::Move(inst.clone()));
                    }
                }
            }
            is_certain = false;
            // Under a handler, a check is a branch to a cold block.
            if let Exit::Branch(condition, [_, failed]) = data.exit
                && function.blocks[failed].cold
            {
                test(&mut plan, (block, None), condition);
            }
        }
        if !varying.is_empty() {
            plan.counted = Counted::new(function, each, &plan.definitions);
            varying.into_iter().for_each(|(test, condition)| plan.add_sweep(test, condition));
        }
        plan
    }

    /// The guards under which a load of a mutable field is safe before the loop, and stays right.
    fn guards_for_load(
        &self,
        unit: &Unit,
        load: &Inst,
        writes: &[&Inst],
        is_certain: bool,
    ) -> Option<Vec<Step>> {
        let (Op::Get(layout, field) | Op::Load(layout, field)) = load.op else { return None };
        let mut guards = Vec::new();
        for write in writes {
            match write.op {
                Op::Set(written, index) | Op::Store(written, index)
                    if (written, index) != (layout, field) => {}
                Op::Copy(written) | Op::Append(written) | Op::StoreWord(written) if written != layout => {}
                Op::Set(..) | Op::Store(..)
                    if self.definitions.is_invariant(write.args[0]) && write.args[0] != load.args[0] =>
                {
                    guards.push(Step::RequireThat(NotEqual, load.args[0], write.args[0]));
                }
                _ => return None,
            }
        }
        match load.op {
            _ if is_certain => {}
            Op::Load(..) => guards.push(Step::RequireIndex(load.args[0], load.args[1])),
            _ => unit.is_only_layout(layout).then_some(())?,
        }
        Some(guards)
    }

    fn add_sweep(&mut self, test: Test, condition: Operand) {
        if let Some((Op::Compare(Below), index, length)) = self.definitions.binary(condition)
            && self.definitions.is_invariant(length)
            && let Some(is_mirrored) =
                self.counted.as_ref().and_then(|counted| counted.follows(&self.definitions, index))
        {
            self.sweeps.push(Sweep { index, is_mirrored, length });
            self.passed.push(test);
            self.saving += 2;
        }
    }

    fn apply(&self, builder: &mut Builder, each: &Loop) {
        let initial = begin_preheader(builder, each);
        let fallback = (self.saving > 0).then(|| {
            let copies = copy_loop(builder, each);
            copies.values().for_each(|&copy| builder.function.blocks[copy].cold = true);
            builder.edge_to(copies[&each.header], &initial)
        });
        let require = |builder: &mut Builder, condition: Operand| {
            let failed = builder.branch(condition);
            let fallback = fallback.expect("a loop with guards has a copy");
            builder.function.blocks[failed].exit = Exit::Jump(fallback, Operands::new());
        };
        for step in &self.steps {
            match *step {
                Step::Move(ref inst) => builder.push(inst.clone()),
                Step::Require(condition) => require(builder, condition),
                Step::RequireThat(op, left, right) => {
                    let holds = builder.compare(op, left, right);
                    require(builder, holds);
                }
                Step::RequireIndex(array, index) => {
                    let length = builder.length(array);
                    let within = builder.compare(Below, index, length);
                    require(builder, within);
                }
            }
        }
        if let Some(counted) = self.counted.as_ref().filter(|_| !self.sweeps.is_empty()) {
            // If `end` has wrapped, as after `<= max_int`, then nothing is before it and the copy runs.
            let (first, end) = (initial[counted.position], counted.end(builder));
            let mut conditions = counted.require_steps(builder, end);
            conditions.push(counted.before(builder, first, end));
            conditions.into_iter().for_each(|condition| require(builder, condition));
            let last = builder.binary(Binary::Sub, end, Int(counted.direction()));
            for sweep in &self.sweeps {
                let ends = if sweep.is_mirrored == (counted.direction() > 0) {
                    [last, first]
                } else {
                    [first, last]
                };
                let [least, greatest] = ends.map(|at| self.definitions.index_at(builder, sweep.index, at));
                // The index moves by as much as the counter does, which is less than 2⁶⁴. So if it wrapped
                // on its way, it could not end at or above where it began. The counter itself never wraps.
                let tests = [
                    (Below, greatest, sweep.length),
                    (LessEqual, Int(0), least),
                    (LessEqual, least, greatest),
                ];
                let needed = if sweep.index == counted.counter { 2 } else { 3 };
                for &(op, left, right) in &tests[..needed] {
                    let condition = builder.compare(op, left, right);
                    require(builder, condition);
                }
            }
        }
        builder.jump(each.header, &initial);

        for &(block, position) in &self.passed {
            let data = &mut builder.function.blocks[block];
            position.map_or(data.exit.operands_mut(), |at| &mut data.insts[at].args)[0] = Int(1);
        }
        for &block in &each.blocks {
            let is_moved = |inst: &Inst| {
                inst.results.first().is_some_and(|&result| self.definitions.is_invariant(result.into()))
            };
            builder.function.blocks[block].insts.retain(|inst| !is_moved(inst));
        }
    }
}
