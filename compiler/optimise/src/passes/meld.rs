//! Makes one path of two arms that do the same to different operands, as those of a merge do.
//!
//! A test that decides which of two cursors advances cannot be predicted. So both arms' arithmetic is done, and each
//! pair of stores or allocations is done once, on selected operands.

use cranelift_entity::EntitySet;
use dislang_ir::Comparison::{Less, LessEqual};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::analysis::loops::headers;
use crate::builder::Builder;
use crate::edit::{Substitution, tidy};
use crate::simplify::simplify;

/// The most instructions in an arm, and the most that take both arms' operands.
const MAX_ARM: usize = 10;
const MAX_PAIRS: usize = 4;

pub fn run(unit: &mut Unit) {
    unit.edit_all(|unit, function| {
        let mut carried = EntitySet::new();
        for header in headers(function).iter() {
            function.blocks[header].params.iter().for_each(|&param| _ = carried.insert(param));
        }
        let chosen = |&block: &Block| is_worth_melding(unit, function, block, &carried);
        let blocks: Vec<Block> = function.blocks.keys().filter(chosen).collect();
        if !blocks.is_empty() {
            Builder::edit(function, |builder| blocks.iter().for_each(|&block| meld(unit, builder, block)));
            tidy(function);
            simplify(unit, function);
        }
    });
}

fn is_worth_melding(unit: &Unit, function: &Function, block: Block, carried: &EntitySet<Value>) -> bool {
    let Exit::Branch(condition, arms) = function.blocks[block].exit else { return false };
    let [then, otherwise] = arms.map(|arm| &function.blocks[arm]);
    let (Exit::Jump(target, ones), Exit::Jump(other_target, others)) = (&then.exit, &otherwise.exit) else {
        return false;
    };
    let is_carried = |operand: &Operand| operand.value().is_some_and(|value| carried.contains(value));
    let holds_one_back = |own: &Operands, other: &Operands| {
        own.iter().zip(other).any(|(own, other)| is_carried(own) && !is_carried(other))
    };
    let orders_data = |test: &Inst| {
        matches!(test.op, Op::Compare(Less | LessEqual))
            && condition == test.results[0].into()
            && test.args.iter().all(|side| side.value().is_some() && !is_carried(side))
    };
    let paired = |arm: &BlockData| -> Vec<Op> {
        arm.insts.iter().filter(|inst| !unit.is_speculable(inst)).map(|inst| inst.op).collect()
    };
    let can_pair = |op: &Op| matches!(op, Op::New(_) | Op::Set(..) | Op::Store(..) | Op::Check);
    target == other_target
        && holds_one_back(ones, others)
        && holds_one_back(others, ones)
        && function.blocks[block].insts.iter().any(orders_data)
        && then.insts.len().max(otherwise.insts.len()) <= MAX_ARM
        && paired(then) == paired(otherwise)
        && (1..=MAX_PAIRS).contains(&paired(then).len())
        && paired(then).iter().all(can_pair)
}

fn meld(unit: &Unit, builder: &mut Builder, block: Block) {
    let Exit::Branch(condition, arms) = builder.function.blocks[block].exit else {
        unreachable!("it branches")
    };
    let [then, otherwise] = arms.map(|arm| builder.function.blocks[arm].clone());
    // The second arm's new blocks are the first's.
    let mut renamed = Substitution::default();
    let mut selected = FxHashMap::default();
    let mut choose = |builder: &mut Builder, ones: &[Operand], others: &[Operand]| -> Operands {
        let select = |(&one, &other): (&Operand, &Operand)| match one == other {
            true => one,
            false => *selected.entry((one, other)).or_insert_with(|| builder.select(condition, one, other)),
        };
        ones.iter().zip(others).map(select).collect()
    };
    let resolved = |renamed: &Substitution, args: &[Operand]| -> Operands {
        args.iter().map(|&arg| renamed.resolve(arg)).collect()
    };
    builder.enter(block);
    let mut rests = [then.insts.into_iter(), otherwise.insts.into_iter()];
    loop {
        let pair = rests.each_mut().map(|rest| {
            rest.find_map(|inst| {
                let inst = Inst { args: resolved(&renamed, &inst.args), ..inst };
                if !unit.is_speculable(&inst) {
                    return Some(inst);
                }
                builder.push(inst);
                None
            })
        });
        let [Some(one), Some(other)] = pair else { break };
        builder.origin = one.origin;
        if one.op == Op::Check {
            let passes = choose(builder, &one.args[..1], &other.args[..1])[0];
            check_either(builder, passes, condition, [&one, &other]);
        } else {
            let args = choose(builder, &one.args, &other.args);
            other.results.iter().zip(&one.results).for_each(|(&old, &new)| renamed.insert(old, new.into()));
            builder.push(Inst { args, ..one });
        }
    }
    builder.origin = then.origin;
    let args = choose(builder, then.exit.operands(), &resolved(&renamed, otherwise.exit.operands()));
    builder.jump(then.exit.successors()[0], &args);
}

/// A failure still has the exception and the line of the arm that the source takes.
fn check_either(builder: &mut Builder, passes: Operand, condition: Operand, checks: [&Inst; 2]) {
    let failed = builder.branch(passes);
    let passed = builder.block;
    builder.enter(failed);
    let second = builder.branch(condition);
    for (arm, check) in [builder.block, second].into_iter().zip(checks) {
        (builder.block, builder.origin) = (arm, check.origin);
        builder.raise(check.args[1], false);
    }
    builder.enter(passed);
}
