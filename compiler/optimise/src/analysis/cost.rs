//! Rough measures of how large code is, and of how seldom it runs.

use cranelift_entity::EntitySet;
use dislang_ir::*;

use super::calls::block_callees;
use super::effects::is_arithmetic;

/// About how many machine instructions a block becomes.
pub fn block_size(block: &BlockData) -> usize {
    let inst_size = |inst: &Inst| match inst.op {
        Op::New(_) => 3 + inst.args.len(),
        Op::NewArray(_) | Op::Copy(_) | Op::Append(_) | Op::Fork(_) => 6 + inst.args.len(),
        Op::Call(_) | Op::Service(_) | Op::Foreign(_) => 2 + inst.args.len(),
        Op::Binary(op) if op.is_division() => 4,
        _ => 1,
    };
    let exit_size = match &block.exit {
        Exit::TailCall(_, args) | Exit::TryCall { args, .. } => 2 + args.len(),
        Exit::Switch { cases, .. } => 2 + cases.len(),
        Exit::Branch(..) | Exit::Raise { .. } | Exit::Join { .. } => 1,
        Exit::Jump(..) | Exit::Return(_) | Exit::Unreachable => 0,
    };
    block.insts.iter().map(inst_size).sum::<usize>() + exit_size
}

pub fn size(function: &Function) -> usize {
    function.blocks.values().map(block_size).sum()
}

/// The blocks that are marked cold, or lead only to a raise or an exit.
pub fn cold_blocks(function: &Function) -> EntitySet<Block> {
    let mut cold = EntitySet::new();
    for (block, data) in function.blocks.iter().rev() {
        let doomed = match data.exit {
            Exit::Return(_) | Exit::TailCall(..) => false,
            _ => data.exit.successors().iter().all(|&next| cold.contains(next)),
        };
        if doomed || data.cold {
            cold.insert(block);
        }
    }
    cold
}

/// Whether a block takes a time in proportion to its size.
pub fn is_quick(block: &BlockData) -> bool {
    let is_slow = |inst: &Inst| match inst.op {
        Op::Service(prim) => !is_arithmetic(prim),
        op => matches!(op, Op::Copy(_) | Op::Append(_) | Op::NewArray(_) | Op::Foreign(_)),
    };
    block_callees(block).next().is_none() && !block.insts.iter().any(is_slow)
}
