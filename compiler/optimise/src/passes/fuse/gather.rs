//! Brings the stages of a chain into one function, from small helpers and from top-level items.

use std::ops::RangeInclusive;

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::chains::{Site, sites, use_counts};
use crate::Unit;
use crate::analysis::calls::{callees_first, forks};
use crate::analysis::cost::size;
use crate::builder::Builder;
use crate::edit::{History, inline_calls, tidy};

/// The largest helper that is inlined for its stages, and how deeply helpers may nest.
const MAX_HELPER: usize = 100;
const MAX_ROUNDS: usize = 4;
/// How many top-level items apart two stages may be, and how many items may become one.
const MAX_ITEMS_APART: usize = 8;
const MAX_ITEMS_MERGED: usize = 32;

/// The functions that can be part of a chain: stages, and helpers that start or end with one.
#[derive(Default)]
struct Ends {
    gives: EntitySet<FuncId>,
    /// Each with the position of a parameter.
    takes: SecondaryMap<FuncId, Vec<usize>>,
}

/// The values of a function that have one use, by whether a stage gives them or takes them.
#[derive(Default)]
struct Middles {
    given: FxHashMap<Value, Site>,
    taken: FxHashMap<Value, Site>,
}

pub fn run(unit: &mut Unit) {
    let mut ends = Ends::default();
    for (&id, stage) in &unit.stages {
        if stage.output.is_some() {
            ends.gives.insert(id);
        }
        ends.takes[id].extend(stage.input.map(|_| unit.program.functions[id].params().len() - 1));
    }
    for id in callees_first(&unit.program) {
        if !unit.stages.contains_key(&id) {
            let middles = ends.inline_helpers(unit, id);
            ends.note_helper(id, &unit.program.functions[id], &middles);
        }
    }
    merge_items(unit, &ends);
}

impl Ends {
    fn middles(&self, function: &Function) -> Middles {
        let (mut middles, sites) = (Middles::default(), sites(function));
        let is_end = |id: FuncId| self.gives.contains(id) || !self.takes[id].is_empty();
        if !sites.iter().any(|site| site.callee.is_none_or(is_end)) {
            return middles;
        }
        let uses = use_counts(function);
        for site in sites {
            let positions = site.callee.map_or(&[0][..], |callee| &self.takes[callee]);
            let taken = positions.iter().filter_map(|&at| site.args[at].value());
            middles.taken.extend(taken.filter(|&value| uses[value] == 1).map(|value| (value, site.clone())));
            let given = site.result.filter(|_| site.callee.is_some_and(|id| self.gives.contains(id)));
            middles.given.extend(given.filter(|&value| uses[value] == 1).map(|value| (value, site)));
        }
        middles
    }

    /// Inlines the helpers that give or take a middle of a chain.
    fn inline_helpers(&self, unit: &mut Unit, id: FuncId) -> Middles {
        let mut middles = self.middles(&unit.program.functions[id]);
        for _ in 0..MAX_ROUNDS {
            let linked =
                middles.given.iter().filter_map(|(value, site)| Some([site, middles.taken.get(value)?]));
            let mut helpers = SecondaryMap::<Block, Vec<(FuncId, &[Operand])>>::new();
            for site in linked.flatten() {
                let helper = site.callee.filter(|&callee| callee != id && !unit.stages.contains_key(&callee));
                helpers[site.block].extend(helper.map(|helper| (helper, &site.args[..])));
            }
            if helpers.values().all(Vec::is_empty) {
                break;
            }
            inline(unit, id, |block, callee, args| helpers[block].contains(&(callee, args)));
            middles = self.middles(&unit.program.functions[id]);
        }
        middles
    }

    fn note_helper(&mut self, id: FuncId, function: &Function, middles: &Middles) {
        if size(function) > MAX_HELPER || forks(function) {
            return;
        }
        let params = function.params().iter().enumerate();
        self.takes[id]
            .extend(params.filter(|param| middles.taken.contains_key(param.1)).map(|param| param.0));
        let exits = function.blocks.values().map(|block| &block.exit);
        let exits: Vec<_> =
            exits.filter(|exit| matches!(exit, Exit::Return(_) | Exit::TailCall(..))).collect();
        let gives = match exits[..] {
            [Exit::TailCall(Callee::Direct(callee), _)] => self.gives.contains(*callee),
            [Exit::Return(results)] => {
                matches!(results[..], [Operand::Value(only)] if middles.given.contains_key(&only))
            }
            _ => false,
        };
        if gives {
            self.gives.insert(id);
        }
    }
}

fn inline(unit: &mut Unit, id: FuncId, is_wanted: impl Fn(Block, FuncId, &[Operand]) -> bool) {
    unit.edit(id, |unit, function| {
        let mut history = History { sources: unit.sources, inlined: &mut unit.program.inlined };
        inline_calls(function, &mut history, |site| {
            is_wanted(site.block, site.callee, site.args).then(|| &unit.program.functions[site.callee])
        });
        tidy(function);
    });
}

/// The items that a function runs, if it is a piece of the top level. Only those have no environment.
fn items(function: &Function) -> Option<Vec<FuncId>> {
    let item = |inst: &Inst| match inst.op {
        Op::Call(Callee::Direct(item)) if inst.args.is_empty() => Some(item),
        _ => None,
    };
    (function.blocks.len() == 1).then(|| function.insts().map(item).collect())?
}

/// Where one item's stage gives a global that only another's takes, makes one item of the two and of
/// those between them.
fn merge_items(unit: &mut Unit, ends: &Ends) {
    let mut reads = SecondaryMap::<GlobalId, u32>::new();
    for inst in unit.program.functions.values().flat_map(Function::insts) {
        if let Op::GetGlobal(global) = inst.op {
            reads[global] += 1;
        }
    }
    for id in unit.program.functions.keys() {
        let Some(items) = items(&unit.program.functions[id]) else { continue };
        let mut givers = FxHashMap::default();
        let (mut groups, mut linked) = (Vec::<RangeInclusive<usize>>::new(), EntitySet::new());
        for (at, &item) in items.iter().enumerate() {
            let function = &unit.program.functions[item];
            let middles = ends.middles(function);
            for inst in function.insts() {
                match (inst.op, &inst.args[..]) {
                    (Op::SetGlobal(global), [Operand::Value(value)])
                        if reads[global] == 1 && middles.given.contains_key(value) =>
                    {
                        givers.insert(global, at);
                    }
                    (Op::GetGlobal(global), _) if middles.taken.contains_key(&inst.results[0]) => {
                        let Some(&from) = givers.get(&global) else { continue };
                        let kept = groups.partition_point(|group| *group.end() < from);
                        let start = groups.get(kept).map_or(from, |group| from.min(*group.start()));
                        if at - from <= MAX_ITEMS_APART && at - start < MAX_ITEMS_MERGED {
                            groups.truncate(kept);
                            groups.push(start..=at);
                            linked.extend([items[from], item]);
                        }
                    }
                    _ => {}
                }
            }
        }
        for group in groups.into_iter().rev() {
            let model = &unit.program.functions[id];
            let mut builder = Builder::new(model.name.clone(), model.span, &[], &[]);
            items[group.clone()].iter().for_each(|&item| drop(builder.call(item, &[], &[])));
            builder.ret(&[]);
            let merged = unit.program.functions.push(builder.function);
            inline(unit, merged, |_, item, _| linked.contains(item));
            forward_globals(&mut unit.program.functions[merged], &reads);
            ends.inline_helpers(unit, merged);
            let calls = &mut unit.program.functions[id].blocks[Function::entry()].insts;
            calls.drain(*group.start() + 1..=*group.end());
            calls[*group.start()].op = Op::Call(Callee::Direct(merged));
        }
    }
}

/// Does without the globals that the function sets, and then reads for the only time.
fn forward_globals(function: &mut Function, reads: &SecondaryMap<GlobalId, u32>) {
    let (mut stored, mut loaded, mut gone) = (FxHashMap::default(), FxHashMap::default(), EntitySet::new());
    for inst in function.insts() {
        match inst.op {
            Op::SetGlobal(global) if reads[global] == 1 => drop(stored.insert(global, inst.args[0])),
            Op::GetGlobal(global) if stored.contains_key(&global) => {
                gone.insert(global);
                loaded.insert(Operand::from(inst.results[0]), global);
            }
            _ => {}
        }
    }
    let resolve = |mut operand: Operand| {
        while let Some(global) = loaded.get(&operand) {
            operand = stored[global];
        }
        operand
    };
    for block in function.blocks.values_mut() {
        block
            .insts
            .retain(|inst| !matches!(inst.op, Op::SetGlobal(id) | Op::GetGlobal(id) if gone.contains(id)));
        block.operands_mut().for_each(|operand| *operand = resolve(*operand));
    }
}
