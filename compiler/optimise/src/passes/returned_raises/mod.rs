//! Returns an exception as a result, where a handler that runs often is sure to catch it.
//!
//! ```text
//! let rec find x = function [] -> raise Not_found | (k, v) :: rest -> if k = x then v else find x rest
//! let price x = try find x table with Not_found -> 0
//! ```
//!
//! `price` calls a *variant* of `find`, whose one more result is `Not_found` or nothing, and so do the
//! variants of any functions between. Each frame then costs a test and a return that the processor
//! predicts, and no look at the frame table. All other exceptions unwind as before. No backtrace can
//! tell, since these never go uncaught.
//!
//! Beside an exception the other results are placeholders, so no later pass may move a load up.

mod escapes;
mod handlers;

use cranelift_entity::EntitySet;
use dislang_core::{Prim, StandardExn};
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::inline::repeated;
use super::prune::prune;
use crate::Unit;
use crate::analysis::calls::{applied_entries, callees, forks};
use crate::analysis::cost::size;
use crate::analysis::loops::Loops;
use crate::builder::{Builder, operands, placeholder};
use crate::edit::repair;
use crate::simplify::{simplify, skip_tests};
use escapes::{Caught, Constructors, Escapes, Tags, members};
use handlers::Handlers;

/// Variants stop once they total the size of the program, or this if it is more.
const LEAST_BUDGET: usize = 5000;
/// The exceptions of failed checks. A handler of everything is no sign that they are expected.
const FAULTS: Tags = (1 << StandardExn::ALL.len()) - 1;

struct Variants {
    escapes: Escapes,
    entries: FxHashMap<Application, Vec<(CodeId, FuncId)>>,
    /// For each arrow, the highest count in use.
    counts: FxHashMap<ArrowId, u32>,
    made: FxHashMap<(Callee, Tags), Callee>,
    refused: FxHashSet<Callee>,
    /// Each with its original, and the exceptions that it returns.
    unbuilt: Vec<(FuncId, FuncId, Tags)>,
    budget: usize,
}

/// Where a returned exception goes at a call that has a handler.
enum Landing {
    /// Along this path of tests, which all have known answers.
    Path(Vec<Block>),
    Caller,
}

pub fn run(unit: &mut Unit) {
    let functions = &unit.program.functions;
    let has_handler = |function: &Function| {
        function.blocks.values().any(|block| matches!(block.exit, Exit::TryCall { .. }))
    };
    let reads_backtrace =
        |function: &Function| function.insts().any(|inst| inst.op == Op::Service(Prim::RaiseText));
    let catchers: Vec<FuncId> = functions.keys().filter(|&id| has_handler(&functions[id])).collect();
    if catchers.is_empty() || functions.values().any(reads_backtrace) {
        return;
    }
    let (repeated, budget) =
        (repeated(&unit.program), functions.values().map(size).sum::<usize>().max(LEAST_BUDGET));
    let mut variants = Variants::new(unit, budget);
    let mut rewritten: Vec<_> =
        catchers.iter().map(|&id| (id, variants.rewrite(unit, id, 0, repeated.contains(id)))).collect();
    while let Some((id, original, returned)) = variants.unbuilt.pop() {
        rewritten.push((id, variants.rewrite(unit, original, returned, true)));
    }
    if variants.made.is_empty() {
        return;
    }
    let ids: Vec<FuncId> = rewritten.iter().map(|each| each.0).collect();
    rewritten.into_iter().for_each(|(id, function)| unit.program.functions[id] = function);

    // A call that can no longer raise needs no handler, which lets it keep registers.
    let escapes = Escapes::new(unit);
    for id in unit.program.functions.keys() {
        unit.behaviours[id].never_raises |= escapes.of(Callee::Direct(id)).any == 0;
    }
    ids.into_iter().for_each(|id| unit.edit(id, simplify));
    prune(unit);
}

impl Variants {
    fn new(unit: &Unit, budget: usize) -> Self {
        let (entries, counts, made, refused, unbuilt) = Default::default();
        let mut variants =
            Variants { escapes: Escapes::new(unit), entries, counts, made, refused, unbuilt, budget };
        for (application, code, entry) in applied_entries(&unit.program) {
            variants.entries.entry(application).or_default().push((code, entry));
        }
        for callee in unit.program.functions.values().flat_map(callees) {
            if let Callee::Closure(Application { arrow, count }) = callee {
                variants.counts.entry(arrow).and_modify(|most| *most = count.max(*most)).or_insert(count);
            }
        }
        variants
    }

    /// The variant to call where the exceptions in `caught` will be caught, and those that it returns.
    fn variant(&mut self, unit: &mut Unit, callee: Callee, caught: Tags) -> Option<(Callee, Tags)> {
        let returned = caught & self.escapes.of(callee).plain;
        if returned == 0 || self.refused.contains(&callee) {
            return None;
        }
        if !self.made.contains_key(&(callee, returned)) {
            let targets = match callee {
                Callee::Closure(application) => {
                    self.entries[&application].iter().map(|entry| entry.1).collect()
                }
                Callee::Direct(only) | Callee::Each(only) => vec![only],
            };
            let is_new = |&&id: &&FuncId| !self.made.contains_key(&(Callee::Direct(id), returned));
            let cost = targets.iter().filter(is_new).map(|&id| size(&unit.program.functions[id])).sum();
            let has_fork = targets.iter().any(|&id| forks(&unit.program.functions[id]));
            let Some(left) = self.budget.checked_sub(cost).filter(|_| !has_fork) else {
                self.refused.insert(callee);
                return None;
            };
            self.budget = left;
            let variant = match callee {
                Callee::Closure(application) => self.new_entries(unit, application, returned),
                _ => Callee::Direct(self.function(unit, targets[0], returned)),
            };
            self.made.insert((callee, returned), variant);
        }
        Some((self.made[&(callee, returned)], returned))
    }

    fn function(&mut self, unit: &mut Unit, original: FuncId, returned: Tags) -> FuncId {
        if let Some(&Callee::Direct(id)) = self.made.get(&(Callee::Direct(original), returned)) {
            return id;
        }
        let span = unit.program.functions[original].span;
        let id = unit.program.functions.push(Builder::new("", span, &[], &[]).function);
        self.made.insert((Callee::Direct(original), returned), Callee::Direct(id));
        self.unbuilt.push((id, original, returned));
        id
    }

    /// Gives every closure that an application can call one more entry, for the variant of what it runs.
    fn new_entries(&mut self, unit: &mut Unit, application: Application, returned: Tags) -> Callee {
        let count = self.counts.entry(application.arrow).or_default();
        *count += 1;
        let count = *count;
        for (code, entry) in self.entries[&application].clone() {
            let variant = self.function(unit, entry, returned);
            let entries = &mut unit.program.codes[code].entries;
            entries.resize(entries.len().max(count as usize), None);
            entries[count as usize - 1] = Some(variant);
        }
        Callee::Closure(Application { count, ..application })
    }

    /// A function like `id` that returns the exceptions in `returned`, if there are any.
    fn rewrite(&mut self, unit: &mut Unit, id: FuncId, returned: Tags, is_repeated: bool) -> Function {
        let old = unit.program.functions[id].clone();
        let (mut function, loops) = (old.clone(), Loops::new(&old));
        function.results.extend((returned != 0).then_some(Ty::Ptr));
        let (mut tried, mut strays) = (Vec::new(), EntitySet::new());
        Builder::edit(&mut function, |builder| {
            for (block, data) in &old.blocks {
                builder.block = block;
                if returned != 0 {
                    builder.function.blocks[block].insts.clear();
                    data.insts
                        .iter()
                        .for_each(|inst| self.instruction(unit, builder, inst.clone(), returned));
                }
                builder.origin = data.origin;
                builder.end(data.exit.clone());
                if let Exit::TryCall { callee, raised, .. } = data.exit {
                    let Caught { always, if_own } = self.escapes.caught[&(id, raised)].clone();
                    let named = if_own.iter().fold(always, |all, each| all | each.0);
                    let expected = if always == Tags::MAX { !FAULTS } else { named };
                    let is_hot = is_repeated || loops.in_any(block);
                    let variant = is_hot.then(|| self.variant(unit, callee, expected | returned)).flatten();
                    let unplaced = variant.map_or(0, |variant| variant.1 & !returned);
                    strays.extend(if_own.iter().filter(|each| each.0 & unplaced != 0).map(|each| each.1));
                    tried.extend(variant.map(|variant| (builder.block, raised, variant)));
                } else if returned != 0 {
                    self.exit(unit, builder, data.exit.clone(), returned);
                }
            }
            let (constructors, handlers) = (Constructors::new(unit, &old), Handlers::new(unit, &old));
            let tag_of = Op::Tag(unit.program.exceptions[0].layout);
            for block in builder.function.blocks.keys().filter(|_| returned != 0) {
                return_raise(builder, &constructors, block, returned, tag_of);
            }
            let mut jumps = Vec::new();
            for (block, raised, (callee, tags)) in tried {
                let landing = |tag: u32| match handlers.dispatch(raised, tag) {
                    dispatch if returned >> tag & 1 == 1 && handlers.only_passes_on(&dispatch) => {
                        Landing::Caller
                    }
                    dispatch => Landing::Path(dispatch.path),
                };
                jumps.extend(try_variant(
                    builder,
                    block,
                    callee,
                    members(tags).map(|tag| (tag, landing(tag))).collect(),
                    tag_of,
                ));
            }
            skip_tests(&mut builder.function, &jumps);
            // Another instance of a local exception may go uncaught. This line is then the best that is known.
            for stray in strays.iter() {
                let data = &mut builder.function.blocks[stray];
                let (args, results) = Default::default();
                data.insts.insert(0, Inst { op: Op::NoteRaise, args, results, origin: data.origin });
            }
        });
        repair(&mut function);
        function
    }

    fn instruction(&mut self, unit: &mut Unit, builder: &mut Builder, mut inst: Inst, returned: Tags) {
        builder.origin = inst.origin;
        let tag_of = |unit: &Unit, exception| {
            unit.static_record(exception).map(|record| unit.program.layouts[record.0].tag)
        };
        match inst.op {
            Op::Call(callee) if let Some((variant, _)) = self.variant(unit, callee, returned) => {
                let exception = builder.function.values.push(Ty::Ptr);
                inst.op = Op::Call(variant);
                inst.results.push(exception);
                builder.push(inst);
                let raised = unless_raised(builder, exception.into());
                in_block(builder, raised, |builder| give(builder, exception.into()));
            }
            Op::Check if members(returned).any(|tag| Some(tag) == tag_of(unit, inst.args[1])) => {
                let failed = builder.branch(inst.args[0]);
                builder.function.blocks[failed].cold = true;
                in_block(builder, failed, |builder| give(builder, inst.args[1]));
            }
            _ => builder.push(inst),
        }
    }

    /// A tail call of anything but a variant keeps this frame. That makes no chain, since only a call
    /// with a handler leads from there to a variant again.
    fn exit(&mut self, unit: &mut Unit, builder: &mut Builder, exit: Exit, returned: Tags) {
        let mut results = match exit {
            Exit::Return(results) => results,
            Exit::TailCall(callee, args) => match self.variant(unit, callee, returned) {
                Some((variant, _)) => return builder.end(Exit::TailCall(variant, args)),
                None => {
                    let types = builder.function.results.clone();
                    builder.emit(Op::Call(callee), &args, &types[..types.len() - 1])
                }
            },
            _ => return,
        };
        results.push(Operand::NULL);
        builder.ret(&results);
    }
}

fn in_block(builder: &mut Builder, block: Block, fill: impl FnOnce(&mut Builder)) {
    let outer = std::mem::replace(&mut builder.block, block);
    fill(builder);
    builder.block = outer;
}

/// Continues where a variant has returned no exception, and gives the block where it has.
fn unless_raised(builder: &mut Builder, exception: Operand) -> Block {
    let is_none = builder.compare(Comparison::Equal, exception, Operand::NULL);
    builder.branch(is_none)
}

fn give(builder: &mut Builder, exception: Operand) {
    let types = &builder.function.results;
    let results: Operands =
        types[..types.len() - 1].iter().map(|&ty| placeholder(ty)).chain([exception]).collect();
    builder.ret(&results);
}

fn return_raise(
    builder: &mut Builder,
    constructors: &Constructors,
    block: Block,
    returned: Tags,
    tag_of: Op,
) {
    let Exit::Raise { exception, again } = builder.function.blocks[block].exit else { return };
    (builder.block, builder.origin) = (block, builder.function.blocks[block].origin);
    match constructors.only(exception) {
        Some(tag) if tag & returned != 0 => give(builder, exception),
        Some(_) => {}
        None => {
            let [gives, raises] = [(); 2].map(|()| builder.new_block(&[]));
            let tag = builder.value(tag_of, &[exception], Ty::Int);
            builder.choose(tag, members(returned).map(|tag| (tag.into(), gives)).collect(), Some(raises));
            in_block(builder, gives, |builder| give(builder, exception));
            in_block(builder, raises, |builder| builder.raise(exception, again));
        }
    }
}

/// Makes the call that ends `block` go to a variant. Gives the new jumps to its handler, with their paths.
fn try_variant(
    builder: &mut Builder,
    block: Block,
    callee: Callee,
    landings: Vec<(u32, Landing)>,
    tag_of: Op,
) -> Vec<(Block, Vec<Block>)> {
    let data = &builder.function.blocks[block];
    let Exit::TryCall { args, returned, raised, .. } = data.exit.clone() else {
        unreachable!("it has a handler")
    };
    (builder.block, builder.origin, builder.handler) = (block, data.origin, Some(raised));
    let types = [builder.types(&operands(&builder.function.blocks[returned].params)), vec![Ty::Ptr]].concat();
    let mut results = builder.emit(Op::Call(callee), &args, &types);
    builder.handler = None;
    let exception = results.pop().expect("the last is the exception");
    let caught = unless_raised(builder, exception);
    builder.jump(returned, &results);

    builder.enter(caught);
    let cases: Vec<_> = landings.iter().map(|landing| (landing.0.into(), builder.new_block(&[]))).collect();
    let tag = builder.value(tag_of, &[exception], Ty::Int);
    builder.choose(tag, cases.clone(), None);
    let mut jumps = Vec::new();
    for ((_, case), (_, landing)) in cases.into_iter().zip(landings) {
        builder.enter(case);
        match landing {
            Landing::Caller => give(builder, exception),
            Landing::Path(path) => {
                builder.jump(raised, &[exception]);
                jumps.extend((path.len() > 1).then_some((case, path)));
            }
        }
    }
    jumps
}
