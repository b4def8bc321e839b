//! Turns a switch whose cases form a few ranges, as those on characters do, into comparisons.

use dislang_ir::Operand::Int;
use dislang_ir::*;

use crate::Unit;
use crate::builder::Builder;
use crate::simplify::simplify;

/// With more ranges than this, a table is quicker.
const MAX_RANGES: usize = 4;

pub fn run(unit: &mut Unit) {
    unit.edit_all(|unit, function| {
        let convert_all = |builder: &mut Builder| {
            builder.function.blocks.keys().filter(|&block| convert(builder, block)).count()
        };
        if Builder::edit(function, convert_all) > 0 {
            simplify(unit, function);
        }
    });
}

fn convert(builder: &mut Builder, block: Block) -> bool {
    let blocks = &builder.function.blocks;
    let Exit::Switch { subject, ref cases, default } = blocks[block].exit else { return false };
    let are_alike = |one: Block, other: Block| match (&blocks[one], &blocks[other]) {
        (one, other) if !one.insts.is_empty() || !other.insts.is_empty() => false,
        (one, other) => match (&one.exit, &other.exit) {
            (Exit::Jump(target, args), Exit::Jump(same, alike)) => target == same && args == alike,
            (Exit::Return(values), Exit::Return(alike)) => values == alike,
            _ => false,
        },
    };
    let runs = cases.chunk_by(|one, next| one.0 + 1 == next.0 && are_alike(one.1, next.1));
    let ranges: Vec<_> =
        runs.filter(|run| !are_alike(run[0].1, default)).map(|run| (run[0], run.len() as i64)).collect();
    if ranges.len() > MAX_RANGES {
        return false;
    }
    (builder.block, builder.origin) = (block, blocks[block].origin);
    for ((first, target), count) in ranges {
        let within = if count == 1 {
            builder.compare(Comparison::Equal, subject, Int(first))
        } else {
            let offset = builder.binary(Binary::Sub, subject, Int(first));
            builder.compare(Comparison::Below, offset, Int(count))
        };
        builder.leave_if(within, |builder| builder.jump(target, &[]));
    }
    builder.jump(default, &[]);
    true
}
