//! Replaces a loop of a few turns, known in advance, by that many copies of its body.
//!
//! The counter is then a constant in each, which decides the tests in loops over a cell's neighbours.
//! So is the item, in a loop over a constant list.

use dislang_ir::*;

use super::counted::{Counted, Definitions};
use super::{copy_loop, redirect_entries};
use crate::Unit;
use crate::analysis::calls::block_callees;
use crate::analysis::cost::block_size;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;

pub const MAX_TURNS: i64 = 8;
/// The size of all the copies together.
const MAX_FLATTENED: usize = 256;

pub fn flatten(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let mut changed = false;
    for each in loops.all.iter().filter(|each| each.is_innermost) {
        let Some(turns) = few_turns(unit, &builder.function, each) else { continue };
        // Each copy goes on to the one made before it, and the first made to the loop, which folding
        // then finds unreachable.
        let mut next = each.header;
        for _ in 0..turns {
            let copies = copy_loop(builder, each);
            builder.function.blocks[copies[&each.latches[0]]].exit.retarget(|_| next);
            next = copies[&each.header];
        }
        redirect_entries(&mut builder.function, each, next);
        changed = true;
    }
    changed
}

pub fn would_flatten(function: &Function, each: &Loop, turns: i64) -> bool {
    let blocks = || each.blocks.iter().map(|&block| &function.blocks[block]);
    turns <= MAX_TURNS
        && blocks().map(block_size).sum::<usize>() * turns as usize <= MAX_FLATTENED
        && blocks().all(|block| block_callees(block).next().is_none())
}

fn few_turns(unit: &Unit, function: &Function, each: &Loop) -> Option<i64> {
    if !would_flatten(function, each, 1) {
        return None;
    }
    let definitions = Definitions::new(function, each);
    let counted =
        Counted::new(function, each, &definitions).and_then(|counted| counted.constant_turns(function, each));
    let turns = counted.or_else(|| list_length(unit, function, each, &definitions))?;
    would_flatten(function, each, turns).then_some(turns)
}

/// The length of a static list that the loop walks along, or some number too large.
fn list_length(unit: &Unit, function: &Function, each: &Loop, definitions: &Definitions) -> Option<i64> {
    let ([entry], [latch]) = (&each.entries[..], &each.latches[..]) else { return None };
    let [firsts, nexts] = [entry, latch].map(|&block| function.blocks[block].exit.operands());
    function.blocks[each.header].params.iter().zip(firsts).zip(nexts).find_map(|((&param, &first), &next)| {
        let tail = definitions.inst(next).filter(|inst| inst.args[..] == [param.into()])?;
        let Op::Get(layout, field) = tail.op else { return None };
        let fields =
            |cell| unit.static_record(cell).filter(|record| record.0 == layout).map(|record| record.1);
        let cells = std::iter::successors(fields(first), |cell| fields(cell[field as usize]));
        Some(cells.take(MAX_TURNS as usize + 1).count() as i64).filter(|&length| length > 0)
    })
}
