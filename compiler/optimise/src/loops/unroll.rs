//! Vectorises counted loops, or else unrolls the small ones that have no branch inside. Either way
//! the original loop runs the last few turns.

use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::begin_preheader;
use super::counted::{Counted, Definitions};
use super::vectorise::vectorise;
use crate::Unit;
use crate::analysis::cost::block_size;
use crate::analysis::effects::Effect;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;
use crate::edit::split_edges;

const FACTOR: i64 = 4;
const MAX_BODY: usize = 14;

pub fn unroll(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let mut changed = false;
    for each in loops.all.iter().filter(|each| each.is_innermost) {
        let definitions = Definitions::new(&builder.function, each);
        let counted = Counted::new(&builder.function, each, &definitions);
        let Some(counted) = counted.filter(|counted| matches!(counted.step, Int(1 | -1))) else { continue };
        if builder.function.blocks[each.header].cold {
            continue;
        }
        if vectorise(unit, builder, each, &definitions, &counted) {
            changed = true;
        } else if is_small(unit, &builder.function, each) {
            unroll_one(builder, each, &counted);
            changed = true;
        }
    }
    changed
}

fn is_small(unit: &Unit, function: &Function, each: &Loop) -> bool {
    let [body, latch] = each.blocks[..] else { return false };
    let (body, latch) = (&function.blocks[body], &function.blocks[latch]);
    let is_light = |inst: &Inst| !matches!(unit.effect(inst.op), Effect::Allocates | Effect::Unknown);
    // Each turn waits for the float before, so unrolling would only add a second exit to mispredict.
    let carries_float = body.params.iter().any(|&param| function.values[param] == Ty::Float);
    !carries_float
        && latch.insts.is_empty()
        && block_size(body) <= MAX_BODY
        && body.insts.iter().all(is_light)
}

fn unroll_one(builder: &mut Builder, each: &Loop, counted: &Counted) {
    let body = builder.function.blocks[each.header].clone();
    let carried: Operands = builder.function.blocks[each.latches[0]].exit.operands().into();
    let initial = begin_preheader(builder, each);
    let end = counted.end(builder);
    // A whole group of turns remains while the counter is before this. The second guard below fails if
    // the subtraction wraps, and the first if `end` did.
    let limit = builder.binary(Binary::Sub, end, Int((FACTOR - 1) * counted.direction()));
    for (one, other) in [(initial[counted.position], limit), (limit, end)] {
        let holds = counted.before(builder, one, other);
        let short = builder.branch(holds);
        builder.function.blocks[short].exit = Exit::Jump(each.header, initial.clone());
    }

    let first = builder.function.blocks.next_key();
    for turn in 0..FACTOR {
        let copy = builder.function.blocks.push(body.clone());
        builder.jump(copy, if turn == 0 { &initial } else { &carried });
        builder.enter(copy);
    }
    let another_group = counted.before(builder, counted.next, limit);
    builder.leave_if(another_group, |builder| builder.jump(first, &carried));
    let mut exit = body.exit;
    exit.retarget(|target| match target == each.latches[0] {
        true => builder.edge_to(each.header, &carried),
        false => builder.edge_to(target, &[]),
    });
    builder.end(exit);
    split_edges(&mut builder.function, each.header);
    builder.function.blocks[each.header].brief = true;
}
