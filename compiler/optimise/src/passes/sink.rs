//! Moves pure instructions, and loads of immutable fields, into the one branch that uses them.
//!
//! A match loads every field that any of its arms binds. Nothing moves past a call, since its
//! operands would then stay alive during it.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;

use crate::Unit;
use crate::analysis::effects::Effect;

/// How many branches one instruction passes.
const MAX_DESCENT: usize = 8;

pub fn run(unit: &mut Unit) {
    unit.edit_all(|unit, function| sink(unit, function));
}

fn sink(unit: &Unit, function: &mut Function) {
    let dominators = Dominators::new(function);
    let is_call = |inst: &Inst| unit.effect(inst.op) == Effect::Unknown;
    // The first and last places in preorder at which each value is used: what dominates both dominates all.
    let mut uses = SecondaryMap::<Value, Option<[usize; 2]>>::new();
    let mut places = SecondaryMap::<Block, usize>::new();
    let mut has_call = SecondaryMap::<Block, bool>::new();
    // What each block receives, last instruction first.
    let mut arrivals = SecondaryMap::<Block, Vec<Inst>>::new();
    let note = |uses: &mut SecondaryMap<Value, Option<[usize; 2]>>, operands: &[Operand], place: usize| {
        for value in operands.iter().filter_map(|operand| operand.value()) {
            let [first, last] = uses[value].unwrap_or([place; 2]);
            uses[value] = Some([first.min(place), last.max(place)]);
        }
    };

    for (place, &block) in dominators.preorder.iter().enumerate().rev() {
        places[block] = place;
        note(&mut uses, function.blocks[block].exit.operands(), place);
        for inst in std::mem::take(&mut function.blocks[block].insts).into_iter().rev() {
            let mut home = block;
            let is_movable = unit.effect(inst.op) == Effect::Pure && !matches!(inst.op, Op::Service(_));
            if is_movable && let Some(users) = uses[inst.results[0]] {
                let covers = |branch: &Block| {
                    users.iter().all(|&user| dominators.dominates(*branch, dominators.preorder[user]))
                };
                for _ in 0..MAX_DESCENT {
                    let exit = &function.blocks[home].exit;
                    let is_open = !has_call[home] && matches!(exit, Exit::Branch(..) | Exit::Switch { .. });
                    let Some(branch) = exit.successors().into_iter().filter(|_| is_open).find(covers) else {
                        break;
                    };
                    home = branch;
                }
            }
            has_call[block] |= is_call(&inst);
            note(&mut uses, &inst.args, places[home]);
            arrivals[home].push(inst);
        }
    }
    for (block, data) in &mut function.blocks {
        data.insts.extend(std::mem::take(&mut arrivals[block]).into_iter().rev());
    }
}
