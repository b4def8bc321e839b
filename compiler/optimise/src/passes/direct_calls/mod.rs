//! Calls directly the functions that reach a call through data, where `specialise` cannot follow.
//!
//! Each class of closures that `flow` finds becomes an arrow of its own, so that every later pass
//! knows which functions a call can run. A call with one becomes direct. One with a few tests the
//! closure's code against each, and the inliner does the rest. One with many tests only for the leaves
//! of a tree of closures, such as an interpreter's constants and variables: those are most of its calls.

mod flow;
mod globals;

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::inline::repeated;
use super::prune::prune;
use super::specialise::codes_made;
use crate::Unit;
use crate::analysis::calls::{applied_entries, callees, edit_exit_call, edit_inst_call, entries};
use crate::analysis::cost::{cold_blocks, size};
use crate::analysis::loops::Loops;
use crate::builder::{Builder, operands};
use crate::edit::tidy;
use flow::Classes;

/// A call is made a test for each of its functions if they are this few, or few and all small.
const ALWAYS_TESTED: usize = 2;
const MAX_TESTED: usize = 6;
const SMALL: usize = 32;
/// The most leaves that are tested for among many functions.
const MAX_LEAVES: usize = 4;
/// Tests stop once they add this share of the program's size, or `LEAST_BUDGET` if that is more.
const BUDGET_DIVISOR: usize = 4;
const LEAST_BUDGET: usize = 2000;

struct Target {
    code: CodeId,
    /// That of the closures that have the code.
    layout: LayoutId,
    entry: FuncId,
}

/// The functions that an application calls directly.
struct Targets {
    known: Vec<Target>,
    has_others: bool,
    size: usize,
}

pub fn run(unit: &mut Unit) {
    if entries(&unit.program).next().is_none() {
        return;
    }
    let layouts = split_arrows(&mut unit.program);
    prune(unit);
    let mut reaching = FxHashMap::<Application, Vec<Target>>::default();
    for (application, code, entry) in applied_entries(&unit.program) {
        reaching.entry(application).or_default().extend(layouts[code].map(|layout| Target {
            code,
            layout,
            entry,
        }));
    }
    let program = &unit.program;
    let targets: FxHashMap<_, _> = reaching
        .into_iter()
        .map(|(application, all)| (application, choose(program, application, all)))
        .collect();
    let total: usize = program.functions.values().map(size).sum();
    let (repeated, mut budget) = (repeated(program), (total / BUDGET_DIVISOR).max(LEAST_BUDGET));
    let mut tested = EntitySet::new();
    for (id, function) in unit.program.functions.iter_mut() {
        let targets_of = |callee| match callee {
            Callee::Closure(application) => targets.get(&application).filter(|each| !each.known.is_empty()),
            _ => None,
        };
        if !callees(function).any(|callee| targets_of(callee).is_some()) {
            continue;
        }
        let (loops, cold) = (Loops::new(function), cold_blocks(function));
        rewrite(function, |block, callee| {
            let targets = targets_of(callee)?;
            if targets.has_others || targets.known.len() > 1 {
                let is_hot = !cold.contains(block) && (repeated.contains(id) || loops.in_any(block));
                budget = budget.checked_sub(targets.size).filter(|_| is_hot)?;
                tested.extend(targets.known.iter().map(|target| target.layout));
            }
            Some(targets)
        });
    }
    tested.iter().for_each(|layout| unit.make_variant(layout));
    globals::guard(&mut unit.program);
    prune(unit);
}

/// Gives the layout of the closures of each code, but for the classes that are to stay unknown.
fn split_arrows(program: &mut Program) -> SecondaryMap<CodeId, Option<LayoutId>> {
    let mut classes = Classes::new(program);
    let mut arrows = FxHashMap::default();
    let mut arrow = |class, old: ArrowId| {
        let next = ArrowId::from_u32(arrows.len() as u32);
        *arrows.entry((class, old)).or_insert(next)
    };
    let of_codes: Vec<_> =
        program.codes.iter().map(|(id, code)| arrow(Some(classes.of_code(id)), code.arrow)).collect();
    let mut of_calls = Vec::new();
    for (id, function) in &program.functions {
        for block in function.blocks.values() {
            let insts = block.insts.iter().map(|inst| (inst.callee(), &inst.args[..]));
            for (callee, args) in insts.chain([(block.exit.callee(), block.exit.operands())]) {
                if let Some(Callee::Closure(application)) = callee {
                    of_calls.push(arrow(classes.of(id, args[0]), application.arrow));
                }
            }
        }
    }
    let mut layouts = std::mem::take(&mut classes.layouts);
    program.codes.keys().filter(|&code| classes.is_hidden(code)).for_each(|code| layouts[code] = None);
    let mut of_calls = of_calls.into_iter();
    program.codes.values_mut().zip(of_codes).for_each(|(code, arrow)| code.arrow = arrow);
    edit_calls(program, |callee, _| {
        if let Callee::Closure(application) = callee {
            application.arrow = of_calls.next().expect("the calls come in the same order");
        }
    });
    layouts
}

fn edit_calls(program: &mut Program, mut edit: impl FnMut(&mut Callee, &mut Operands)) {
    for block in program.functions.values_mut().flat_map(|function| function.blocks.values_mut()) {
        block.insts.iter_mut().for_each(|inst| edit_inst_call(inst, &mut edit));
        edit_exit_call(&mut block.exit, &mut edit);
    }
}

fn choose(program: &Program, application: Application, mut all: Vec<Target>) -> Targets {
    let body = |target: &Target| &program.functions[target.entry];
    let is_small = |target: &_| size(body(target)) <= SMALL;
    let is_simple = |target: &_| is_small(target) && callees(body(target)).next().is_none();
    let (count, own) = (all.len(), Callee::Closure(application));
    all.sort_by_key(|target| size(body(target)));
    if count > ALWAYS_TESTED && !(count <= MAX_TESTED && all.iter().all(is_simple)) {
        let is_tree = all.iter().any(|target| body(target).insts().any(|inst| inst.op == Op::Call(own)));
        // One that makes a closure is a function of the interpreted language, and those are few.
        let is_leaf = |target: &_| {
            callees(body(target)).all(|callee| callee != own) && codes_made(body(target)).next().is_none()
        };
        all.retain(|target| is_tree && is_small(target) && is_leaf(target));
        all.truncate(MAX_LEAVES);
    }
    let size = all.iter().map(|target| 2 + size(body(target)).min(SMALL)).sum();
    Targets { has_others: all.len() < count, known: all, size }
}

/// Replaces each call for which `targets_of` has an answer.
fn rewrite<'a>(function: &mut Function, mut targets_of: impl FnMut(Block, Callee) -> Option<&'a Targets>) {
    Builder::edit(function, |builder| {
        for block in builder.function.blocks.keys() {
            let data = &mut builder.function.blocks[block];
            let (insts, exit, origin) = (std::mem::take(&mut data.insts), data.exit.clone(), data.origin);
            builder.block = block;
            for inst in insts {
                builder.origin = inst.origin;
                if let Op::Call(callee) = inst.op
                    && let Some(targets) = targets_of(block, callee)
                {
                    let rest =
                        builder.function.blocks.push(BlockData::new(inst.results, Exit::Unreachable, origin));
                    dispatch(builder, targets, callee, &inst.args, Some(rest));
                    builder.block = rest;
                } else {
                    builder.push(inst);
                }
            }
            builder.origin = origin;
            match (exit.callee().and_then(|callee| targets_of(block, callee)), exit) {
                // A tail call goes on along a chain of closures, and so seldom to a leaf.
                (Some(targets), Exit::TailCall(callee, args)) if !targets.has_others => {
                    dispatch(builder, targets, callee, &args, None)
                }
                (Some(targets), Exit::TryCall { callee, args, returned, raised }) => {
                    builder.handler = Some(raised);
                    dispatch(builder, targets, callee, &args, Some(returned));
                    builder.handler = None;
                }
                (_, exit) => builder.end(exit),
            }
        }
    });
    tidy(function);
}

/// Ends the block with calls whose results go to `returned`, or with tail calls.
fn dispatch(
    builder: &mut Builder,
    targets: &Targets,
    unknown: Callee,
    args: &[Operand],
    returned: Option<Block>,
) {
    let call = |builder: &mut Builder, callee| match returned {
        Some(returned) => {
            let types = builder.types(&operands(&builder.function.blocks[returned].params));
            let results = builder.emit(Op::Call(callee), args, &types);
            builder.jump(returned, &results);
        }
        None => builder.end(Exit::TailCall(callee, args.into())),
    };
    let (tested, last) = match targets.known.split_last() {
        Some((last, before)) if !targets.has_others => (before, Callee::Direct(last.entry)),
        _ => (&targets.known[..], unknown),
    };
    for &Target { code, entry, .. } in tested {
        // Every closure has its code in the same place.
        let own = builder.value(Op::Get(tested[0].layout, 0), &args[..1], Ty::Int);
        let is_it = builder.compare(Comparison::Equal, own, Operand::Code(code));
        builder.leave_if(is_it, |builder| call(builder, Callee::Direct(entry)));
    }
    call(builder, last);
}
