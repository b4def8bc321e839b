//! The last touches: cold blocks, and what an uncaught exception needs in order to name the user's line.

use cranelift_entity::EntitySet;
use dislang_ir::*;

use super::prune::prune;
use crate::Unit;
use crate::analysis::calls::callees_first;
use crate::analysis::cost::cold_blocks;
use crate::builder::Builder;

pub fn run(unit: &mut Unit) {
    prune(unit);
    let bounded = bounded_library_functions(unit);
    unit.edit_all(|unit, function| {
        keep_user_frames(unit, function, &bounded);
        drop_needless_notes(function);
        let cold = cold_blocks(function);
        if !cold.contains(Function::entry()) {
            cold.iter().for_each(|block| function.blocks[block].cold = true);
        }
    });
}

/// The functions that may raise in the library's code, and whose chains of tail calls soon end.
fn bounded_library_functions(unit: &Unit) -> EntitySet<FuncId> {
    let (mut bounded, mut raising) = (EntitySet::new(), EntitySet::new());
    for id in callees_first(&unit.program) {
        let function = &unit.program.functions[id];
        let ends = |block: &BlockData| match block.exit {
            Exit::TailCall(callee, _) => matches!(callee, Callee::Direct(callee) if bounded.contains(callee)),
            _ => true,
        };
        if unit.sources.in_library(function.span) && function.blocks.values().all(ends) {
            bounded.insert(id);
            if !unit.behaviours[id].never_raises {
                raising.insert(id);
            }
        }
    }
    raising
}

/// A tail call from the user's code to such a function keeps its frame, and so its line. If the callee
/// calls back, that is no tail call, so the stack grows only where it did before.
fn keep_user_frames(unit: &Unit, function: &mut Function, bounded: &EntitySet<FuncId>) {
    Builder::edit(function, |builder| {
        for block in builder.function.blocks.keys() {
            let data = &builder.function.blocks[block];
            if let Exit::TailCall(Callee::Direct(callee), args) = data.exit.clone()
                && bounded.contains(callee)
                && !unit.sources.in_library(data.span)
            {
                (builder.block, builder.span) = (block, data.span);
                let results = builder.call(callee, &args, &builder.function.results.clone());
                builder.ret(&results);
            }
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
