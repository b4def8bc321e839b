//! Turns a branch between two cheap computations into a select.

use dislang_ir::*;
use rustc_hash::FxHashSet;

use crate::Unit;
use crate::analysis::loops::headers;
use crate::builder::Builder;
use crate::edit::tidy;
use crate::simplify::simplify;

/// The most instructions, selects included, that replace one branch.
const MAX_COST: usize = 5;
/// Each round flattens one more level of nested conditionals.
const MAX_ROUNDS: usize = 3;

pub fn run(unit: &mut Unit) {
    unit.edit_all(|unit, function| {
        let mut changed = false;
        for _ in 0..MAX_ROUNDS {
            let carried =
                headers(function).iter().flat_map(|header| function.blocks[header].params.clone()).collect();
            let convert_all = |builder: &mut Builder| {
                builder
                    .function
                    .blocks
                    .keys()
                    .filter(|&block| convert(unit, builder, block, &carried))
                    .count()
            };
            if Builder::edit(function, convert_all) == 0 {
                break;
            }
            tidy(function);
            changed = true;
        }
        if changed {
            simplify(unit, function);
        }
    });
}

fn is_cheap(unit: &Unit, inst: &Inst) -> bool {
    let is_slow = match inst.op {
        Op::Binary(op) => op.ty() == Ty::Float || op.is_division(),
        Op::Compare(_) | Op::Select => false,
        _ => true,
    };
    !is_slow && unit.is_speculable(inst)
}

/// Whether the choice is between two of a loop's variables that both index what the test compares, as in
/// `if a.(i) < a.(!best) then best := i`. That seldom changes, and a select would make each turn's load
/// wait for the turn before.
fn keeps_best_index(test: &BlockData, carried: &FxHashSet<Value>, choices: [Operand; 2]) -> bool {
    choices.iter().all(|&index| {
        index.value().is_some_and(|index| carried.contains(&index))
            && test.insts.iter().any(|inst| matches!(inst.op, Op::Load(..)) && inst.args[1] == index)
    })
}

fn convert(unit: &Unit, builder: &mut Builder, block: Block, carried: &FxHashSet<Value>) -> bool {
    let blocks = &builder.function.blocks;
    let Exit::Branch(condition, arms) = blocks[block].exit else { return false };
    let [then, otherwise] = arms.map(|arm| &blocks[arm]);
    match (&then.exit, &otherwise.exit) {
        (Exit::Jump(one, _), Exit::Jump(other, _)) if one == other => {}
        (Exit::Return(_), Exit::Return(_)) => {}
        _ => return false,
    }
    let differing =
        || then.exit.operands().iter().zip(otherwise.exit.operands()).filter(|pair| pair.0 != pair.1);
    let insts = || then.insts.iter().chain(&otherwise.insts);
    // Floats are chosen by a mask, which is cheap only if floats are compared.
    let test = blocks[block]
        .insts
        .iter()
        .rfind(|inst| inst.results.first().is_some_and(|&result| condition == result.into()));
    let compares_floats = test.is_some_and(|test| {
        matches!(test.op, Op::Compare(_)) && builder.function.ty(test.args[0]) == Ty::Float
    });
    if insts().count() + differing().count() > MAX_COST
        || differing().any(|pair| builder.function.ty(*pair.0) == Ty::Float && !compares_floats)
        || !insts().all(|inst| is_cheap(unit, inst))
        || differing().any(|(&one, &other)| keeps_best_index(&blocks[block], carried, [one, other]))
    {
        return false;
    }
    let (insts, mut exit, others) =
        (insts().cloned().collect::<Vec<_>>(), then.exit.clone(), otherwise.exit.clone());
    (builder.block, builder.origin) = (block, blocks[block].origin);
    insts.into_iter().for_each(|inst| builder.push(inst));
    for (operand, &other) in
        exit.operands_mut().iter_mut().zip(others.operands()).filter(|pair| *pair.0 != *pair.1)
    {
        *operand = builder.select(condition, *operand, other);
    }
    builder.end(exit);
    true
}
