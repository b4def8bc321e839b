//! Runs a counted loop in strips, so that it is polled once for each strip and not for each turn.

use dislang_ir::Operand::Int;

use super::counted::{Counted, Definitions};
use super::{begin_preheader, end_early};
use crate::Unit;
use crate::analysis::cost::is_quick;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;

/// The turns of one strip: a few microseconds' worth.
const TURNS: i64 = 1024;

pub fn strip(_: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let mut changed = false;
    for each in loops.all.iter().filter(|each| each.is_innermost) {
        let function = &builder.function;
        let header = &function.blocks[each.header];
        if header.brief || header.cold || !each.blocks.iter().all(|&block| is_quick(&function.blocks[block]))
        {
            continue;
        }
        let Some(counted) = Counted::new(function, each, &Definitions::new(function, each)) else { continue };
        if counted.constant_turns(function, each).is_some_and(|turns| turns <= TURNS) {
            builder.function.blocks[each.header].brief = true;
        } else if matches!(counted.step, Int(1 | -1)) && function.blocks[each.latches[0]].insts.is_empty() {
            strip_one(builder, each, &counted);
            changed = true;
        }
    }
    changed
}

fn strip_one(builder: &mut Builder, each: &Loop, counted: &Counted) {
    let initial = begin_preheader(builder, each);
    let (outer, initial) = builder.begin_loop(&initial);
    let stop = counted.nearer_bound(builder, initial[counted.position], TURNS);
    builder.jump(each.header, &initial);
    builder.function.blocks[each.header].brief = true;
    end_early(builder, counted.test, each.latches[0], outer, |builder| counted.goes_on(builder, stop));
}
