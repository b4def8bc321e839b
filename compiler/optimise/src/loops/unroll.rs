//! Unrolls the small counted loops that have no branch inside. The original runs the last few turns.

use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::begin_preheader;
use super::counted::{Counted, Definitions};
use crate::Unit;
use crate::analysis::cost::block_size;
use crate::analysis::effects::Effect;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;
use crate::edit::split_edges;

const FACTOR: i64 = 4;
const MAX_BODY: usize = 14;

pub fn unroll(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let function = &builder.function;
    let choose = |each: &Loop| {
        let [body, latch] = each.blocks[..] else { return None };
        let (body, latch) = (&function.blocks[body], &function.blocks[latch]);
        let is_light = |inst: &Inst| !matches!(unit.effect(inst.op), Effect::Allocates | Effect::Unknown);
        if !each.is_innermost
            || body.cold
            || !latch.insts.is_empty()
            || block_size(body) > MAX_BODY
            || !body.insts.iter().all(is_light)
        {
            return None;
        }
        Counted::new(function, each, &Definitions::new(function, each))
            .filter(|counted| matches!(counted.step, Int(1 | -1)))
    };
    let chosen: Vec<_> = loops.all.iter().filter_map(|each| Some((each, choose(each)?))).collect();
    chosen.iter().for_each(|(each, counted)| unroll_one(builder, each, counted));
    !chosen.is_empty()
}

fn unroll_one(builder: &mut Builder, each: &Loop, counted: &Counted) {
    let body = builder.function.blocks[each.header].clone();
    let carried: Operands = builder.function.blocks[each.latches[0]].exit.operands().into();
    let initial = begin_preheader(builder, each);
    let end = counted.end(builder);
    // A whole group of turns remains while the counter is before this.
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
}
