//! Turns a branch between two cheap computations of integers or pointers into a select.

use dislang_ir::*;

use crate::Unit;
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
            let convert_all = |builder: &mut Builder| {
                builder.function.blocks.keys().filter(|&block| convert(unit, builder, block)).count()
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

fn convert(unit: &Unit, builder: &mut Builder, block: Block) -> bool {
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
    // The machine has no conditional move of floats, but it has their minimum and maximum.
    let is_extremum = |(&one, &other): (&Operand, &Operand)| {
        let test = blocks[block]
            .insts
            .iter()
            .rfind(|inst| inst.results.first().is_some_and(|&result| condition == result.into()));
        test.is_some_and(|test| {
            test.op == Op::Compare(Comparison::Less)
                && [[one, other], [other, one]].iter().any(|pair| test.args[..] == *pair)
        })
    };
    if insts().count() + differing().count() > MAX_COST
        || differing().any(|pair| builder.function.ty(*pair.0) == Ty::Float && !is_extremum(pair))
        || !insts().all(|inst| is_cheap(unit, inst))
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
