//! Inlining, callees first; and with it, tail calls of a function to itself become loops.
//!
//! A local recursive function thus becomes a loop in the function that defines it, and the variables
//! and `ref`s that it captured go back into registers.

use cranelift_entity::{EntitySet, SecondaryMap};

use dislang_ir::*;

use super::prune::prune;
use crate::Unit;
use crate::analysis::calls::{
    block_callees, callees, callees_first, entries, forks, named_function, references,
};
use crate::analysis::cost::{cold_blocks, size};
use crate::analysis::loops::Loops;
use crate::builder::operands;
use crate::edit::{History, inline_calls};
use crate::simplify::simplify;
use crate::unit::Behaviour;

// The largest callee that is inlined at each kind of call. A new block among the arguments or results
// raises the limit, since inlining may remove it.
/// Anywhere, beyond the size of the call itself.
const TINY: usize = 4;
/// At a call that may run often.
const SMALL: usize = 32;
const IN_LOOP: usize = 80;
const IN_LOOP_WITH_NEW_BLOCK: usize = 130;
const ONLY_CALL: usize = 300;
const ONLY_CALL_WITH_NEW_BLOCK: usize = 1500;
/// A caller of this size takes only tiny callees: register allocation is superlinear.
const MAX_CALLER: usize = 2500;

/// How often a call is expected to run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Heat {
    Cold,
    Warm,
    InLoop,
}

/// A function that has been simplified and does not call itself.
#[derive(Clone, Copy)]
struct Candidate {
    size: usize,
    forks: bool,
    raises: bool,
    gives_new_block: bool,
}

impl Candidate {
    fn new(function: &Function) -> Self {
        let returns_new = |block: &BlockData| match (&block.exit, block.insts.last()) {
            (Exit::Return(results), Some(last)) => {
                matches!(last.op, Op::New(_)) && results.contains(&last.results[0].into())
            }
            _ => false,
        };
        Candidate {
            size: size(function),
            forks: forks(function),
            raises: function.blocks.values().any(|block| matches!(block.exit, Exit::Raise { .. })),
            gives_new_block: function.blocks.values().any(returns_new),
        }
    }
}

pub fn run(unit: &mut Unit) {
    let order = callees_first(&unit.program);
    let mut uses = SecondaryMap::<FuncId, usize>::new();
    unit.program
        .functions
        .values()
        .flat_map(references)
        .chain(entries(&unit.program))
        .for_each(|id| uses[id] += 1);
    let repeated = repeated(&unit.program);
    let mut candidates = SecondaryMap::<FuncId, Option<Candidate>>::new();
    for id in order {
        unit.edit(id, |unit, function| {
            loop_self_calls(id, function);
            simplify(unit, function);
            if inline_into(unit, function, repeated.contains(id), &candidates, &mut uses) {
                loop_self_calls(id, function);
                simplify(unit, function);
            }
            unit.behaviours[id] = behaviour(unit, id, function);
            if references(function).all(|callee| callee != id) {
                candidates[id] = Some(Candidate::new(function));
            }
        });
    }
    prune(unit);
}

/// The functions that a loop, a recursion or a closure can reach. The rest run a bounded number of times.
pub fn repeated(program: &Program) -> EntitySet<FuncId> {
    let mut pending: Vec<FuncId> = entries(program).collect();
    let mut finished = EntitySet::new();
    for id in callees_first(program) {
        let function = &program.functions[id];
        let loops = Loops::new(function);
        for (block, data) in &function.blocks {
            let repeats = |callee: &Callee| match *callee {
                Callee::Direct(callee) => loops.in_any(block) || !finished.contains(callee),
                _ => true,
            };
            pending.extend(block_callees(data).filter(repeats).filter_map(named_function));
        }
        finished.insert(id);
    }
    let mut repeated = EntitySet::new();
    while let Some(id) = pending.pop() {
        if repeated.insert(id) {
            pending.extend(references(&program.functions[id]));
        }
    }
    repeated
}

fn inline_into(
    unit: &mut Unit,
    function: &mut Function,
    is_repeated: bool,
    candidates: &SecondaryMap<FuncId, Option<Candidate>>,
    uses: &mut SecondaryMap<FuncId, usize>,
) -> bool {
    if references(function).all(|callee| candidates[callee].is_none()) {
        return false;
    }
    let (loops, cold) = (Loops::new(function), cold_blocks(function));
    let mut new_blocks = EntitySet::new();
    for inst in function.insts().filter(|inst| matches!(inst.op, Op::New(_))) {
        new_blocks.insert(inst.results[0]);
    }
    let mut total = size(function);
    let mut history = History { sources: unit.sources, inlined: &mut unit.program.inlined };
    inline_calls(function, &mut history, |site| {
        let Candidate { size, forks, raises, gives_new_block } = candidates[site.callee]?;
        let heat = match () {
            () if cold.contains(site.block) => Heat::Cold,
            () if loops.in_any(site.block) => Heat::InLoop,
            () if is_repeated => Heat::Warm,
            () => Heat::Cold,
        };
        let takes_new_block =
            site.args.iter().any(|arg| arg.value().is_some_and(|value| new_blocks.contains(value)));
        let limit = match (uses[site.callee], heat) {
            _ if total > MAX_CALLER => 0,
            (1, _) if takes_new_block => ONLY_CALL_WITH_NEW_BLOCK,
            (1, Heat::Cold) => SMALL,
            (1, _) => ONLY_CALL,
            (_, Heat::Cold) => 0,
            // Under a handler, a raise becomes a jump.
            (_, Heat::Warm) if !(takes_new_block || (raises && site.has_handler)) => SMALL,
            (_, Heat::InLoop) if takes_new_block || gives_new_block => IN_LOOP_WITH_NEW_BLOCK,
            _ => IN_LOOP,
        };
        // A handler must see the same open forks as the calls that it guards.
        if size > limit.max(TINY + site.args.len()) || (forks && site.has_handler) {
            return None;
        }
        let callee = &unit.program.functions[site.callee];
        total += size;
        uses[site.callee] = uses[site.callee].saturating_sub(1);
        if uses[site.callee] > 0 {
            references(callee).for_each(|inner| uses[inner] += 1);
        }
        Some(callee)
    })
}

pub fn loop_self_calls(id: FuncId, function: &mut Function) {
    let is_self_call =
        |block: &BlockData| matches!(block.exit, Exit::TailCall(Callee::Direct(callee), _) if callee == id);
    if !function.blocks.values().any(is_self_call) {
        return;
    }
    let params: Values = function.param_types().into_iter().map(|ty| function.values.push(ty)).collect();
    let (header, args) = (function.blocks.next_key(), operands(&params));
    let entry = BlockData::new(params, Exit::Jump(header, args), function.span.into());
    let body = std::mem::replace(&mut function.blocks[Function::entry()], entry);
    function.blocks.push(body);
    for block in function.blocks.values_mut().filter(|block| is_self_call(block)) {
        block.exit = Exit::Jump(header, block.exit.operands().into());
    }
}

fn behaviour(unit: &Unit, id: FuncId, function: &Function) -> Behaviour {
    let is_quiet = |callee: Callee| {
        named_function(callee).is_some_and(|each| each == id || unit.behaviours[each].never_raises)
    };
    let exits = || function.blocks.values().map(|block| &block.exit);
    let raises = function.insts().any(|inst| inst.op == Op::Check)
        || exits().any(|exit| matches!(exit, Exit::Raise { .. }));
    Behaviour {
        never_raises: !raises && callees(function).all(is_quiet),
        never_returns: !exits().any(|exit| matches!(exit, Exit::Return(_) | Exit::TailCall(..))),
    }
}
