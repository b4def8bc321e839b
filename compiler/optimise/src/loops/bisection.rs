//! Asks for both elements that the next turn of a bisection may load.
//!
//! With no branch on its test the processor has nothing to guess, and would wait for each miss in turn.

use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::counted::Definitions;
use super::prefetch::CACHED_BYTES;
use super::{begin_preheader, copy_loop};
use crate::Unit;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::{Builder, operands};

/// The most instructions that work out the next index, and the most between a load and the test.
const MAX_STEPS: usize = 16;
const MAX_TEST_DEPTH: usize = 4;

pub fn look_both_ways(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let innermost = loops.all.iter().filter(|each| each.is_innermost && each.latches.len() == 1);
    let plans: Vec<_> = innermost.filter_map(|each| Some((each, plan(unit, builder, each)?))).collect();
    for (each, (load, requests)) in &plans {
        let Op::Load(layout, _) = load.op else { unreachable!("it is a load") };
        let initial = begin_preheader(builder, each);
        let (length, bytes) = (builder.length(load.args[0]), unit.program.layouts[layout].bytes());
        let is_large = builder.compare(Comparison::LessEqual, Int((CACHED_BYTES / bytes).into()), length);
        let (small, copy) = (builder.branch(is_large), copy_loop(builder, each)[&each.header]);
        builder.jump(each.header, &initial);
        builder.function.blocks[small].exit = Exit::Jump(copy, initial);
        for &block in &each.blocks {
            let insts = &mut builder.function.blocks[block].insts;
            if let Some(index) = insts.iter().position(|inst| inst.results == load.results) {
                insts.splice(index + 1..index + 1, requests.iter().cloned());
            }
        }
    }
    !plans.is_empty()
}

/// Gives the load that decides the turn, and the instructions to follow it.
fn plan(unit: &Unit, builder: &mut Builder, each: &Loop) -> Option<(Inst, Vec<Inst>)> {
    let (blocks, definitions) = (&builder.function.blocks, Definitions::new(&builder.function, each));
    let params = operands(&blocks[each.header].params);
    let next: Operands = blocks[each.latches[0]].exit.operands().into();
    let choice =
        next.iter().filter_map(|&value| definitions.inst(value)).find(|inst| inst.op == Op::Select)?;
    let load = load_behind(&definitions, choice.args[0], MAX_TEST_DEPTH)?;
    let Op::Load(layout, _) = load.op else { return None };
    let (scratch, turn) = (builder.new_block(&[]), Turn { unit, definitions: &definitions, params, next });
    (builder.block, builder.origin) = (scratch, load.origin);
    for outcome in [0, 1] {
        let (guess, mut steps) = ((choice.args[0], Int(outcome)), MAX_STEPS);
        let index = turn.foresee(builder, load.args[1], true, guess, &mut steps)?;
        builder.effect(Op::Prefetch(layout), &[load.args[0], index]);
    }
    let requests = std::mem::take(&mut builder.function.blocks[scratch].insts);
    let chooses = |inst: &Inst| inst.op == Op::Select && matches!(inst.args[0], Int(_));
    let halves = |inst: &Inst| match inst.op {
        Op::Binary(Binary::ShiftRight | Binary::ShiftRightLogical) => inst.args[1] == Int(1),
        Op::Binary(Binary::Div | Binary::UnsignedDiv) => inst.args[1] == Int(2),
        _ => false,
    };
    (requests.iter().any(chooses) && requests.iter().any(halves)).then(|| (load.clone(), requests))
}

/// A load from an invariant array that a value is computed from.
fn load_behind(definitions: &Definitions, value: Operand, depth: usize) -> Option<&Inst> {
    let inst = definitions.inst(value).filter(|_| depth > 0)?;
    match inst.op {
        Op::Load(..) => definitions.is_invariant(inst.args[0]).then_some(inst),
        _ => inst.args.iter().find_map(|&arg| load_behind(definitions, arg, depth - 1)),
    }
}

struct Turn<'a> {
    unit: &'a Unit<'a>,
    definitions: &'a Definitions,
    params: Operands,
    next: Operands,
}

impl Turn<'_> {
    /// Computes a value of this turn or the next from this turn's variables, if the test has the guessed outcome.
    fn foresee(
        &self,
        builder: &mut Builder,
        value: Operand,
        is_next: bool,
        guess: (Operand, Operand),
        steps: &mut usize,
    ) -> Option<Operand> {
        match self.params.iter().position(|&param| param == value) {
            Some(place) if is_next => return self.foresee(builder, self.next[place], false, guess, steps),
            Some(_) => return Some(value),
            None if self.definitions.is_invariant(value) => return Some(value),
            None if value == guess.0 && !is_next => return Some(guess.1),
            None => {}
        }
        let inst = self.definitions.inst(value).filter(|inst| self.unit.is_speculable(inst))?;
        *steps = steps.checked_sub(1)?;
        let args = inst.args.iter().map(|&arg| self.foresee(builder, arg, is_next, guess, steps));
        let args: Operands = args.collect::<Option<_>>()?;
        Some(builder.value(inst.op, &args, builder.function.ty(value)))
    }
}
