//! The last touches: marks the cold blocks, and drops the notes of raises that no message can need.

use cranelift_entity::EntitySet;
use dislang_ir::*;

use super::prune::prune;
use crate::Unit;

use crate::analysis::cost::cold_blocks;

pub fn run(unit: &mut Unit) {
    prune(unit);
    unit.edit_all(|_, function| {
        drop_needless_notes(function);
        let cold = cold_blocks(function);
        if !cold.contains(Function::entry()) {
            cold.iter().for_each(|block| function.blocks[block].cold = true);
        }
    });
}

/// The place of a raise that became a jump matters only if its exception can be passed on.
fn drop_needless_notes(function: &mut Function) {
    let is_note = |inst: &Inst| inst.op == Op::NoteRaise;
    if !function.insts().any(is_note) {
        return;
    }
    // The blocks from whose end a re-raise is reached before another raise notes its own place.
    let predecessors = function.predecessors();
    let reraises =
        function.blocks.iter().filter(|block| matches!(block.1.exit, Exit::Raise { again: true, .. }));
    let (mut pending, mut needed): (Vec<Block>, _) =
        (reraises.map(|block| block.0).collect(), EntitySet::new());
    while let Some(block) = pending.pop() {
        if needed.insert(block) && !function.blocks[block].insts.iter().any(is_note) {
            let is_thrown = |from: &Block| match function.blocks[*from].exit {
                Exit::TryCall { raised, .. } => raised == block,
                _ => false,
            };
            pending.extend(predecessors[block].iter().filter(|from| !is_thrown(from)));
        }
    }
    for (_, data) in function.blocks.iter_mut().filter(|block| !needed.contains(block.0)) {
        data.insts.retain(|inst| !is_note(inst));
    }
}
