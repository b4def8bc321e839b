//! Expands each parallel loop into a function that halves its range with latent forks, down to a
//! plain loop with the body inlined.
//!
//! If a turn takes a bounded time, that loop runs a fixed number of turns without a poll. Otherwise
//! any turn may be the long one, so the loop is short and keeps its remaining turns on offer.

use dislang_ir::Comparison::{BelowEqual, Less};
use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::prune::prune;
use crate::Unit;
use crate::analysis::calls::{callees_first, edit_exit_call, edit_inst_call};
use crate::analysis::cost::{cold_blocks, is_quick, size};
use crate::analysis::loops::headers;
use crate::builder::{Builder, prepend};
use crate::edit::{History, splice};
use crate::simplify::simplify;

/// About how many instructions run between forks when turns are bounded, and the most such turns.
const WORK_PER_LEAF: usize = 32_768;
const MAX_BOUNDED_TURNS: usize = 4096;
const UNBOUNDED_TURNS: i64 = 64;

pub fn run(unit: &mut Unit) {
    let mut expanded = FxHashMap::default();
    for id in callees_first(&unit.program) {
        let mut function = unit.program.functions[id].clone();
        let mut expand = |callee: &mut Callee, _: &mut Operands| {
            if let Callee::Each(body) = *callee {
                *callee = Callee::Direct(*expanded.entry(body).or_insert_with(|| reserve(unit, body)));
            }
        };
        for block in function.blocks.values_mut() {
            block.insts.iter_mut().for_each(|inst| edit_inst_call(inst, &mut expand));
            edit_exit_call(&mut block.exit, &mut expand);
        }
        unit.program.functions[id] = function;
    }
    let mut expanded: Vec<_> = expanded.into_iter().collect();
    expanded.sort();
    for (body, id) in expanded {
        let remainder = (!is_bounded(&unit.program.functions[body])).then(|| reserve(unit, body));
        if let Some(remainder) = remainder {
            unit.edit(remainder, |_, function| {
                Builder::edit(function, |builder| build_remainder(builder, id))
            });
        }
        unit.edit(id, |unit, function| {
            let mut history = History { sources: unit.sources, inlined: &mut unit.program.inlined };
            Builder::edit(function, |builder| {
                build(&mut history, builder, id, remainder, &unit.program.functions[body])
            });
            simplify(unit, function);
        });
    }
    prune(unit);
}

/// An empty function of `lo`, `hi` and the other parameters of the body.
fn reserve(unit: &mut Unit, body: FuncId) -> FuncId {
    let body = &unit.program.functions[body];
    let params = [vec![Ty::Int], body.param_types()].concat();
    unit.program.functions.push(Builder::new(body.name.clone(), body.span, &params, &[]).function)
}

fn is_bounded(body: &Function) -> bool {
    let cold = cold_blocks(body);
    headers(body).is_empty()
        && !cold.contains(Function::entry())
        && body.blocks.iter().all(|(block, data)| cold.contains(block) || is_quick(data))
}

/// Only a loop with unbounded turns has a `remainder`.
fn build(
    history: &mut History,
    builder: &mut Builder,
    id: FuncId,
    remainder: Option<FuncId>,
    body: &Function,
) {
    let params = builder.params();
    let (hi, rest) = (params[1], &params[2..]);
    let bounded = remainder.is_none();
    let turns = if bounded {
        (WORK_PER_LEAF / (size(body) + 1)).clamp(1, MAX_BOUNDED_TURNS) as i64
    } else {
        UNBOUNDED_TURNS
    };

    let any = builder.compare(Less, params[0], hi);
    let empty = builder.branch(any);
    let (halving, variables) = builder.begin_loop(&params[..1]);
    let lo = variables[0];
    let count = builder.binary(Binary::Sub, hi, lo);
    let is_leaf = builder.compare(BelowEqual, count, Int(turns));
    let long = builder.branch(is_leaf);

    if let Some(remainder) = remainder {
        let second = builder.binary(Binary::Add, lo, Int(1));
        builder.effect(Op::Fork(remainder), &[&[second, hi], rest].concat());
    }
    let (header, index) = builder.begin_loop(&[lo]);
    builder.function.blocks[header].brief = true;
    let (latch, done) = (builder.new_block(&[]), builder.new_block(&[]));
    splice(builder, history, body, &prepend(index[0], rest), Some(latch));
    builder.enter(latch);
    let next = builder.binary(Binary::Add, index[0], Int(1));
    let more = builder.compare(Less, next, hi);
    let mut stops = vec![builder.branch(more)];
    if !bounded {
        let after = builder.binary(Binary::Add, next, Int(1));
        let still_latent = builder.value(Op::Advance, &[after], Ty::Int);
        stops.push(builder.branch(still_latent));
    }
    builder.jump(header, &[next]);
    for stop in stops {
        builder.enter(stop);
        builder.jump(done, &[]);
    }
    builder.enter(done);
    if !bounded {
        join(builder);
    }
    builder.ret(&[]);

    builder.enter(long);
    let mid = run_first_half(builder, id, lo, count);
    builder.jump(halving, &[mid]);

    builder.enter(empty);
    builder.ret(&[]);
}

/// What a thief does with the remaining turns of a plain loop. If it simply went on with them, their
/// owner would steal all but one back, and so on, turn by turn.
fn build_remainder(builder: &mut Builder, id: FuncId) {
    let mut range = builder.params();
    let count = builder.binary(Binary::Sub, range[1], range[0]);
    let is_divisible = builder.compare(Less, Int(1), count);
    let indivisible = builder.branch(is_divisible);
    let whole = range.clone();
    range[0] = run_first_half(builder, id, range[0], count);
    builder.end(Exit::TailCall(Callee::Direct(id), range));
    builder.enter(indivisible);
    builder.end(Exit::TailCall(Callee::Direct(id), whole));
}

/// Offers the second half of the `count` turns from `lo` meanwhile. Gives its start, unless it was stolen.
fn run_first_half(builder: &mut Builder, id: FuncId, lo: Operand, count: Operand) -> Operand {
    let params = builder.params();
    let half = builder.binary(Binary::ShiftRightLogical, count, Int(1));
    let mid = builder.binary(Binary::Add, lo, half);
    builder.effect(Op::Fork(id), &[&[mid], &params[1..]].concat());
    builder.call(id, &[&[lo, mid], &params[2..]].concat(), &[]);
    join(builder);
    mid
}

/// Returns if the rest of the range was stolen, and otherwise continues.
fn join(builder: &mut Builder) {
    let (kept, stolen) = (builder.new_block(&[]), builder.new_block(&[]));
    builder.end(Exit::Join { kept, stolen });
    builder.enter(stolen);
    builder.function.blocks[stolen].cold = true;
    builder.ret(&[]);
    builder.enter(kept);
}
