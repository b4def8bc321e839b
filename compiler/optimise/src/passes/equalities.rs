//! Tests `x = a && y = b` with one branch.
//!
//! A search for a pair often meets the first half alone, at random, and seldom both.

use dislang_ir::Comparison::{Equal, NotEqual};
use dislang_ir::*;

use crate::Unit;
use crate::builder::Builder;
use crate::edit::tidy;
use crate::simplify::simplify;

/// The most instructions of the second test that are then always run.
const MAX_SECOND: usize = 4;

/// A block that ends by asking whether two integers are equal.
struct Test {
    sides: [Operand; 2],
    equal: Block,
    unequal: Block,
}

impl Test {
    fn of(function: &Function, block: Block) -> Option<Test> {
        let data = &function.blocks[block];
        let Exit::Branch(Operand::Value(condition), [then, otherwise]) = data.exit else { return None };
        let compare = data.insts.iter().rfind(|inst| inst.results[..] == [condition])?;
        let (equal, unequal) = match compare.op {
            Op::Compare(Equal) => (then, otherwise),
            Op::Compare(NotEqual) => (otherwise, then),
            _ => return None,
        };
        let sides = [compare.args[0], compare.args[1]];
        (function.ty(sides[0]) == Ty::Int).then_some(Test { sides, equal, unequal })
    }
}

pub fn run(unit: &mut Unit) {
    unit.edit_all(|unit, function| {
        let blocks = function.blocks.keys();
        let join_all =
            |builder: &mut Builder| blocks.filter(|&block| join_all_from(unit, builder, block)).count();
        if Builder::edit(function, join_all) > 0 {
            tidy(function);
            simplify(unit, function);
        }
    });
}

/// A test against a constant is mostly a match's, and is left to the predictor.
fn join_all_from(unit: &Unit, builder: &mut Builder, block: Block) -> bool {
    let is_of_values = |test: Test| test.sides.iter().all(|side| side.value().is_some());
    Test::of(&builder.function, block).is_some_and(is_of_values)
        && std::iter::from_fn(|| join(unit, builder, block)).take(MAX_SECOND).count() > 0
}

fn join(unit: &Unit, builder: &mut Builder, block: Block) -> Option<()> {
    let function = &builder.function;
    let first = Test::of(function, block)?;
    let (second, between) = (Test::of(function, first.equal)?, &function.blocks[first.equal]);
    let [one, other] = [first.unequal, second.unequal].map(|arm| &function.blocks[arm]);
    let end_alike = match (&one.exit, &other.exit) {
        (Exit::Jump(one, _), Exit::Jump(other, _)) => one == other,
        (Exit::Return(_), Exit::Return(_)) => true,
        _ => false,
    };
    let fail_alike = end_alike
        && one.insts.is_empty()
        && other.insts.is_empty()
        && one.exit.operands() == other.exit.operands();
    // A load from another block might miss the cache, which the first test may be there to avoid.
    let is_read = |subject: Operand| {
        let reads = |inst: &Inst| matches!(inst.op, Op::Get(..)) && inst.args[0] == subject;
        function.blocks[block].insts.iter().any(reads)
    };
    let is_cheap = |inst: &Inst| match inst.op {
        Op::Get(..) | Op::Length => unit.is_speculable(inst) && is_read(inst.args[0]),
        Op::Binary(op) => !op.is_division(),
        _ => unit.is_speculable(inst),
    };
    if !fail_alike || between.insts.len() > MAX_SECOND || !between.insts.iter().all(is_cheap) {
        return None;
    }
    (builder.block, builder.origin) = (block, builder.function.blocks[block].origin);
    let between = &mut builder.function.blocks[first.equal];
    between.exit = Exit::Unreachable;
    std::mem::take(&mut between.insts).into_iter().for_each(|inst| builder.push(inst));
    let [one, other] =
        [first.sides, second.sides].map(|[left, right]| builder.binary(Binary::Xor, left, right));
    let difference = builder.binary(Binary::Or, one, other);
    let both = builder.compare(Equal, difference, Operand::Int(0));
    builder.end(Exit::Branch(both, [second.equal, second.unequal]));
    Some(())
}
