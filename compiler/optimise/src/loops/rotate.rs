//! Moves a loop's test from its top to its bottom, leaving a copy to guard the way in.
//!
//! A turn then takes one branch, and the body is known to run, so code can be hoisted out of it.

use dislang_ir::*;

use super::redirect_entries;
use crate::Unit;
use crate::analysis::calls::block_callees;
use crate::analysis::cost::block_size;
use crate::analysis::loops::Loops;
use crate::builder::Builder;
use crate::edit::split_edges;

const MAX_TEST: usize = 12;

pub fn rotate(_: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let function = &mut builder.function;
    let predecessors = function.predecessors();
    let mut chosen = Vec::new();
    for (index, each) in loops.all.iter().enumerate() {
        // The successor that stays in the loop, if the block's branch may leave it.
        let staying = |block: Block| match function.blocks[block].exit {
            Exit::Branch(_, [stays, leaves]) | Exit::Branch(_, [leaves, stays])
                if !loops.contains(index, leaves) =>
            {
                Some(stays)
            }
            _ => None,
        };
        let tests_at_bottom = |&latch: &Block| {
            function.blocks[latch].insts.is_empty()
                && matches!(predecessors[latch][..], [test] if staying(test).is_some())
        };
        let header = &function.blocks[each.header];
        if let Some(body) = staying(each.header)
            && !header.brief
            && block_size(header) <= MAX_TEST
            && block_callees(header).next().is_none()
            && !each.latches.iter().all(tests_at_bottom)
            && loops.contains(index, body)
        {
            chosen.push(each);
        }
    }
    for each in &chosen {
        let guard = function.blocks.push(function.blocks[each.header].clone());
        redirect_entries(function, each, guard);
        split_edges(function, guard);
        split_edges(function, each.header);
    }
    !chosen.is_empty()
}
