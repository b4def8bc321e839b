//! Replaces a loop of a few turns, known in advance, by that many copies of its body.
//!
//! The counter is then a constant in each, which decides the tests in loops over a cell's neighbours.

use dislang_ir::*;

use super::counted::{Counted, Definitions};
use super::{copy_loop, redirect_entries};
use crate::Unit;
use crate::analysis::calls::block_callees;
use crate::analysis::cost::block_size;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;

const MAX_TURNS: i64 = 8;
/// The size of all the copies together.
const MAX_FLATTENED: usize = 160;

pub fn flatten(_: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let mut changed = false;
    for each in loops.all.iter().filter(|each| each.is_innermost) {
        let Some(turns) = few_turns(&builder.function, each) else { continue };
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

fn few_turns(function: &Function, each: &Loop) -> Option<i64> {
    let blocks = || each.blocks.iter().map(|&block| &function.blocks[block]);
    let size: usize = blocks().map(block_size).sum();
    if size > MAX_FLATTENED || blocks().any(|block| block_callees(block).next().is_some()) {
        return None;
    }
    let counted = Counted::new(function, each, &Definitions::new(function, each))?;
    let turns = counted.constant_turns(function, each)?;
    (turns <= MAX_TURNS && size * turns as usize <= MAX_FLATTENED).then_some(turns)
}
