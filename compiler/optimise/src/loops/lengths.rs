//! Gives a loop over an array a copy for the length that such arrays are made with, if that is one small number.
//!
//! That is only a guess, which a guard tests. It suits points and colours that are arrays: the copy is then written out.

use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::counted::{Counted, Definitions};
use super::flatten::{MAX_TURNS, would_flatten};
use super::{begin_preheader, copy_loop};
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;

/// For each kind of array, the one small constant length that the program makes it with.
pub type Lengths = FxHashMap<LayoutId, i64>;

pub fn usual_lengths(program: &Program) -> Lengths {
    let mut lengths: FxHashMap<LayoutId, Option<i64>> = FxHashMap::default();
    // What the top level makes itself is most likely one table.
    for inst in program.functions.values().skip(1).flat_map(Function::insts) {
        if let (Op::NewArray(layout), &[Int(length @ 2..=MAX_TURNS)]) = (inst.op, &inst.args[..])
            && program.layouts[layout].bytes() > 1
        {
            lengths.entry(layout).or_insert(Some(length)).take_if(|known| *known != length);
        }
    }
    lengths.into_iter().filter_map(|(layout, length)| Some((layout, length?))).collect()
}

struct Guess {
    /// Those that the counter indexes.
    arrays: Vec<Operand>,
    length: i64,
    /// The loop's bound, and what that is if the guess is right.
    bound: (Operand, i64),
    counted: Counted,
}

pub fn guess_lengths(lengths: &Lengths, builder: &mut Builder, loops: &Loops) -> bool {
    let function = &builder.function;
    let insts: FxHashMap<Operand, &Inst> =
        function.insts().filter_map(|inst| Some(((*inst.results.first()?).into(), inst))).collect();
    let innermost = loops.all.iter().filter(|each| each.is_innermost);
    let guesses: Vec<_> =
        innermost.filter_map(|each| Some((each, guess(lengths, function, &insts, each)?))).collect();
    for (each, Guess { arrays, length, bound, counted }) in &guesses {
        let mut initial = begin_preheader(builder, each);
        let copies = copy_loop(builder, each);
        for block in each.blocks.iter().map(|block| copies[block]) {
            let uses = builder.function.blocks[block].operands_mut().filter(|operand| **operand == bound.0);
            uses.for_each(|operand| *operand = Int(bound.1));
        }
        for &array in arrays {
            let actual = builder.length(array);
            let is_right = builder.compare(Comparison::Equal, actual, Int(*length));
            let wrong = builder.branch(is_right);
            builder.function.blocks[wrong].exit = Exit::Jump(each.header, initial.clone());
        }
        initial[counted.position] = Int(0);
        builder.jump(copies[&each.header], &initial);
    }
    !guesses.is_empty()
}

fn guess(
    lengths: &Lengths,
    function: &Function,
    insts: &FxHashMap<Operand, &Inst>,
    each: &Loop,
) -> Option<Guess> {
    let definitions = Definitions::new(function, each);
    let counted = Counted::new(function, each, &definitions).filter(|counted| counted.step == Int(1))?;
    let bound = insts.get(&counted.bound)?;
    let (measure, excess) = match (bound.op, &bound.args[..]) {
        (Op::Binary(Binary::Add), &[length, Int(-1)]) => (insts.get(&length)?, -1),
        _ => (bound, 0),
    };
    let accesses = each.blocks.iter().flat_map(|&block| &function.blocks[block].insts).filter_map(|inst| {
        let (Op::Load(layout, _) | Op::Store(layout, _)) = inst.op else { return None };
        (inst.args[1] == counted.counter && definitions.is_invariant(inst.args[0]))
            .then_some((layout, inst.args[0]))
    });
    let accesses: Vec<(LayoutId, Operand)> = accesses.collect();
    let &(layout, _) =
        accesses.iter().find(|access| measure.op == Op::Length && measure.args[0] == access.1)?;
    let length = *lengths.get(&layout)?;
    let starts_at_zero = |&entry: &Block| function.blocks[entry].exit.operands()[counted.position] == Int(0);
    (each.entries.iter().all(starts_at_zero) && would_flatten(function, each, length)).then(|| Guess {
        arrays: accesses.iter().filter(|access| access.0 == layout).map(|access| access.1).collect(),
        length,
        bound: (counted.bound, length + excess),
        counted,
    })
}
