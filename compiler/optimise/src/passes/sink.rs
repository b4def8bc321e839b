//! Moves pure instructions, and loads of immutable fields, into the one branch that uses them.
//!
//! A match loads every field that any of its arms binds. Nothing moves past a call, since its
//! operands would then stay alive during it. A new block may also pass whole loops, as a candidate
//! does that is made before a search and kept only if that fails.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;

use crate::Unit;
use crate::analysis::calls::forks;
use crate::analysis::effects::Effect;
use crate::analysis::loops::Loops;

/// How many branches one instruction passes.
const MAX_DESCENT: usize = 8;
/// How many blocks a new block passes.
const MAX_PASSED: u32 = 32;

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

    // After a fork, the block would belong to a branch.
    let loops = (!forks(function)).then(|| Loops::new(function));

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
            if let (Op::New(_), Some(loops)) = (inst.op, &loops)
                && let Some([first, last]) =
                    uses[inst.results[0]].map(|users| users.map(|at| dominators.preorder[at]))
            {
                let above = std::iter::successors(Some(first), |&each| {
                    (each != block).then(|| dominators.parent(each))
                });
                let is_near = |each: &Block| each.as_u32() - block.as_u32() <= MAX_PASSED;
                let is_open = |end: Block| {
                    (block.as_u32()..end.as_u32()).map(Block::from_u32).all(|each| {
                        !has_call[each] && !matches!(function.blocks[each].exit, Exit::TryCall { .. })
                    })
                };
                let mut homes = above.take(MAX_PASSED as usize).filter(is_near);
                let fits = |&each: &Block| {
                    dominators.dominates(each, last) && loops.are_in_same(each, block) && is_open(each)
                };
                home = homes.find(fits).unwrap_or(block);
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
