//! The passes on loops. Each rewrites all the loops of a function that it can, by copying blocks as
//! they stand, and then restores SSA form.

mod bisection;
mod cache;
mod counted;
mod flatten;
mod hoist;
mod lengths;
mod prefetch;
mod rotate;
mod scores;
mod segment;
mod strip;
mod unroll;
mod vectorise;

use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::{Builder, operands};
use crate::edit::{renumber, repair};
use crate::simplify::simplify;

pub fn rotate(unit: &mut Unit) {
    each_function(unit, rotate::rotate);
}

pub fn keep_scores(unit: &mut Unit) {
    each_function(unit, scores::keep_scores);
}

pub fn guess_lengths(unit: &mut Unit) {
    let lengths = lengths::usual_lengths(&unit.program);
    if !lengths.is_empty() {
        each_function(unit, |_, builder, loops| lengths::guess_lengths(&lengths, builder, loops));
    }
}

pub fn flatten(unit: &mut Unit) {
    // Once for an inner loop, and once for the loop around it.
    for _ in 0..2 {
        each_function(unit, flatten::flatten);
    }
}

pub fn segment(unit: &mut Unit) {
    each_function(unit, segment::segment);
}

pub fn prefetch(unit: &mut Unit) {
    each_function(unit, prefetch::prefetch);
    each_function(unit, bisection::look_both_ways);
}

pub fn cache(unit: &mut Unit) {
    each_function(unit, cache::cache);
}

pub fn version(unit: &mut Unit) {
    each_function(unit, |unit, builder, loops| hoist::hoist(unit, builder, loops, true));
}

pub fn hoist(unit: &mut Unit) {
    each_function(unit, |unit, builder, loops| hoist::hoist(unit, builder, loops, false));
}

pub fn strip(unit: &mut Unit) {
    each_function(unit, strip::strip);
}

pub fn unroll(unit: &mut Unit) {
    each_function(unit, unroll::unroll);
}

/// `rewrite` tells whether it changed anything.
fn each_function(unit: &mut Unit, rewrite: impl Fn(&Unit, &mut Builder, &Loops) -> bool) {
    unit.edit_all(|unit, function| {
        let loops = Loops::new(function);
        if loops.all.is_empty() {
            return;
        }
        if Builder::edit(function, |builder| rewrite(unit, builder, &loops)) {
            repair(function);
            simplify(unit, function);
        } else {
            // Drops the blocks of an attempt that was given up.
            renumber(function);
        }
    });
}

/// Sends the jumps into a loop to `target`.
fn redirect_entries(function: &mut Function, each: &Loop, target: Block) {
    each.entries.iter().for_each(|&entry| function.blocks[entry].exit.retarget(|_| target));
}

/// A new block with parameters like those of the loop's header.
fn new_preheader(builder: &mut Builder, each: &Loop) -> Block {
    let header = &builder.function.blocks[each.header];
    builder.origin = header.origin;
    builder.new_block(&builder.types(&operands(&header.params)))
}

/// Continues in a new block that comes before the loop, and gives the loop's initial values.
fn begin_preheader(builder: &mut Builder, each: &Loop) -> Operands {
    let preheader = new_preheader(builder, each);
    redirect_entries(&mut builder.function, each, preheader);
    builder.enter(preheader)
}

/// Makes a counted loop go round only while `goes_on` holds, which must imply its own test. Where just
/// that test holds, the next turn starts at `outer`.
fn end_early(
    builder: &mut Builder,
    test: Block,
    latch: Block,
    outer: Block,
    goes_on: impl FnOnce(&mut Builder) -> Operand,
) {
    let mut original = builder.function.blocks[test].exit.clone();
    let carried: Operands = builder.function.blocks[latch].exit.operands().into();
    builder.enter(test);
    let goes_on = goes_on(builder);
    builder.leave_if(goes_on, |builder| builder.jump(latch, &[]));
    original.retarget(|target| if target == latch { builder.edge_to(outer, &carried) } else { target });
    builder.end(original);
}

/// Copies the blocks of an innermost loop, and gives the copy of each.
fn copy_loop(builder: &mut Builder, each: &Loop) -> FxHashMap<Block, Block> {
    let blocks = each.blocks.iter().map(|&block| (block, builder.function.blocks[block].clone()));
    let blocks: Vec<_> = blocks.collect();
    let copies: FxHashMap<_, _> =
        blocks.into_iter().map(|(block, data)| (block, builder.function.blocks.push(data))).collect();
    for &block in &each.blocks {
        for (owner, is_copy) in [(copies[&block], true), (block, false)] {
            let mut exit = builder.function.blocks[owner].exit.clone();
            exit.retarget(|target| match copies.get(&target) {
                Some(&copy) if is_copy => copy,
                Some(_) => target,
                None => exit_edge(builder, target),
            });
            builder.function.blocks[owner].exit = exit;
        }
    }
    copies
}

/// A new block that only jumps to `target`, and passes on whatever a call gives it.
fn exit_edge(builder: &mut Builder, target: Block) -> Block {
    let edge = builder.new_block(&builder.types(&operands(&builder.function.blocks[target].params)));
    let data = &mut builder.function.blocks[edge];
    data.exit = Exit::Jump(target, operands(&data.params));
    edge
}
