//! Moves the load of an immutable field into the one branch that uses it.
//!
//! A match loads every field that any of its arms binds. No load moves past a call, since the block
//! would then stay alive during it.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;

use crate::Unit;
use crate::analysis::effects::Effect;

pub fn run(unit: &mut Unit) {
    unit.edit_all(|unit, function| {
        let is_load =
            |inst: &Inst| matches!(inst.op, Op::Get(layout, field) if !unit.is_mutable(layout, field));
        if function.blocks.len() == 1 || !function.insts().any(is_load) {
            return;
        }
        let dominators = Dominators::new(function);
        // The first and last blocks, in preorder, that use each value: whatever dominates both dominates all.
        let mut users = SecondaryMap::<Value, Option<[Block; 2]>>::new();
        for &block in &dominators.preorder {
            for value in function.blocks[block].operands().filter_map(Operand::value) {
                users[value].get_or_insert([block; 2])[1] = block;
            }
        }
        for block in function.blocks.keys() {
            let data = &mut function.blocks[block];
            let (Exit::Branch(..) | Exit::Switch { .. }) = data.exit else { continue };
            let branches = data.exit.successors();
            let after_calls = data
                .insts
                .iter()
                .rposition(|inst| unit.effect(inst.op) == Effect::Unknown)
                .map_or(0, |at| at + 1);
            let mut kept = Vec::new();
            for inst in data.insts.split_off(after_calls).into_iter().rev() {
                let uses = inst.results.first().and_then(|&result| users[result]).filter(|_| is_load(&inst));
                let covers = |branch: &Block| {
                    uses.is_some_and(|uses| uses.iter().all(|&user| dominators.dominates(*branch, user)))
                };
                match branches.iter().copied().find(covers) {
                    Some(branch) => function.blocks[branch].insts.insert(0, inst),
                    None => kept.push(inst),
                }
            }
            function.blocks[block].insts.extend(kept.into_iter().rev());
        }
    });
}
