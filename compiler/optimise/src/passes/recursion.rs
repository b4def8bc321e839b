//! Inlines the base case of a recursive function at its own calls, and a small one into itself.
//!
//! Half the calls of a recursion over a binary tree only test their argument and return. Cranelift
//! saves registers before it tests anything, so those calls are as dear as the others.

use dislang_ir::*;

use crate::Unit;
use crate::analysis::calls::{block_callees, forks, references};
use crate::analysis::cost::{block_size, size};
use crate::analysis::loops::headers;
use crate::builder::operands;
use crate::edit::{History, inline_calls, tidy};
use crate::simplify::simplify;

/// The largest base case, with the tests that lead to it.
const MAX_BASE_CASE: usize = 12;
/// A function is inlined into itself if all the copies together are no larger than this.
const MAX_UNFOLDED: usize = 100;

pub fn run(unit: &mut Unit) {
    for id in unit.program.functions.keys() {
        unit.edit(id, |unit, function| {
            let calls = references(function).filter(|&callee| callee == id).count();
            if calls == 0 {
                return;
            }
            let base_case = base_case(unit, id, function);
            let forks = forks(function);
            let mut history = History { sources: unit.sources, inlined: &mut unit.program.inlined };
            if calls > 1 && calls * size(function) <= MAX_UNFOLDED && headers(function).is_empty() {
                let body = function.clone();
                inline_calls(function, &mut history, |site| {
                    (site.callee == id && !(forks && site.has_handler)).then_some(&body)
                });
            }
            if let Some(base_case) = base_case {
                inline_calls(function, &mut history, |site| (site.callee == id).then_some(&base_case));
            }
            simplify(unit, function);
        });
    }
}

/// A function that does what `function` does on its short paths to a return, and otherwise calls it.
fn base_case(unit: &Unit, id: FuncId, function: &Function) -> Option<Function> {
    let mut stub = function.clone();
    let headers = headers(function);
    let is_repeatable = |data: &BlockData| {
        data.insts.iter().all(|inst| unit.is_removable(inst.op) || matches!(inst.op, Op::Prefetch(_)))
    };
    // The cost of reaching each block from the entry, by code that may safely be run twice.
    let mut costs = vec![None; function.blocks.len()];
    costs[0] = Some(0);
    let mut returns = vec![false; function.blocks.len()];
    for (block, data) in &function.blocks {
        let Some(cost) = costs[block.as_u32() as usize].map(|cost| cost + block_size(data)) else { continue };
        if cost > MAX_BASE_CASE || block_callees(data).next().is_some() {
            continue;
        }
        returns[block.as_u32() as usize] = matches!(data.exit, Exit::Return(_));
        // A mutable field may be read twice, since the first reading then counts for nothing.
        if is_repeatable(data) {
            for next in data.exit.successors().into_iter().filter(|&next| next > block) {
                costs[next.as_u32() as usize].get_or_insert(cost);
            }
        }
    }
    let mut kept = 0;
    for (block, data) in stub.blocks.iter_mut().rev() {
        let index = block.as_u32() as usize;
        let is_quiet = costs[index].is_some() && is_repeatable(data);
        let leads_on = |next: &Block| *next > block && returns[next.as_u32() as usize];
        returns[index] |=
            is_quiet && block_callees(data).next().is_none() && data.exit.successors().iter().any(leads_on);
        let goes_back =
            matches!(data.exit, Exit::Jump(target, _) if headers.contains(target) && target <= block);
        if returns[index] && !goes_back {
            kept += block_size(data);
        } else {
            data.insts.clear();
            data.exit = Exit::TailCall(Callee::Direct(id), operands(function.params()));
            data.origin = function.span.into();
        }
    }
    tidy(&mut stub);
    let calls = references(&stub).count();
    (returns[0] && calls == 1 && kept <= MAX_BASE_CASE).then_some(stub)
}
