//! Gives each task a last match of its own, for `Str`.
//!
//! The runtime cannot tell where the branch of a latent fork starts or ends. So a branch that can
//! reach the last match is wrapped in a function that says so, and all others cost nothing more. This
//! runs after specialising, which makes most calls direct, and before inlining, while each fork is
//! in a function that calls only its branches.

use cranelift_entity::EntitySet;
use dislang_core::Prim;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::analysis::calls::{callees, edit_exit_call, edit_inst_call, forks};
use crate::builder::Builder;
use crate::edit::tidy;

pub fn run(unit: &mut Unit) {
    let program = &mut unit.program;
    if !program.functions.values().any(|function| uses(function, &[Prim::MatchBound])) {
        return;
    }
    let (matchers, mut wrappers) = (matchers(program), FxHashMap::default());
    for id in program.functions.keys() {
        let mut function = program.functions[id].clone();
        let is_fork = forks(&function);
        let mut wrap = |callee: &mut Callee, _: &mut Operands| {
            let branch = match callee {
                Callee::Direct(branch) if is_fork => branch,
                Callee::Each(turn) => turn,
                _ => return,
            };
            if matchers.contains(*branch) {
                *branch = *wrappers.entry(*branch).or_insert_with(|| wrapper(program, *branch));
            }
        };
        for block in function.blocks.values_mut() {
            block.insts.iter_mut().for_each(|inst| edit_inst_call(inst, &mut wrap));
            edit_exit_call(&mut block.exit, &mut wrap);
        }
        program.functions[id] = function;
    }
}

fn uses(function: &Function, services: &[Prim]) -> bool {
    let mut insts = function.blocks.values().flat_map(|block| &block.insts);
    insts.any(|inst| matches!(inst.op, Op::Service(prim) if services.contains(&prim)))
}

/// The functions that may set or read their own task's last match.
fn matchers(program: &Program) -> EntitySet<FuncId> {
    let mut callers: FxHashMap<Callee, Vec<FuncId>> = FxHashMap::default();
    let mut pending = Vec::new();
    for (id, function) in program.functions.iter().filter(|(_, function)| !forks(function)) {
        callees(function).for_each(|callee| callers.entry(callee).or_default().push(id));
        pending.extend(uses(function, &[Prim::MatchKeep, Prim::MatchForget, Prim::MatchBound]).then_some(id));
    }
    let mut applications: FxHashMap<FuncId, Vec<Callee>> = FxHashMap::default();
    for code in program.codes.values() {
        for (count, entry) in (1..).zip(&code.entries) {
            let application = Callee::Closure(Application { arrow: code.arrow, count });
            entry.iter().for_each(|&entry| applications.entry(entry).or_default().push(application));
        }
    }
    let mut found = EntitySet::new();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            let ways = applications.remove(&id).unwrap_or_default().into_iter().chain([Callee::Direct(id)]);
            pending.extend(ways.filter_map(|callee| callers.remove(&callee)).flatten());
        }
    }
    found
}

fn wrapper(program: &mut Program, branch: FuncId) -> FuncId {
    let inner = &program.functions[branch];
    let mut builder = Builder::new(inner.name.clone(), inner.span, &inner.param_types(), &inner.results);
    let outer = builder.value(Op::Service(Prim::MatchEnter), &[], Ty::Int);
    let handler = builder.new_block(&[Ty::Ptr]);
    builder.handler = Some(handler);
    let results = builder.call(branch, &builder.params(), &inner.results);
    builder.handler = None;
    builder.value(Op::Service(Prim::MatchLeave), &[outer], Ty::Int);
    builder.ret(&results);
    let exception = builder.enter(handler)[0];
    builder.value(Op::Service(Prim::MatchLeave), &[outer], Ty::Int);
    builder.raise(exception, true);
    tidy(&mut builder.function);
    program.functions.push(builder.function)
}
