//! Finds the chains of a function: calls of stages, each the only use of the result before it.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::conduct::{Conduct, Conducts};
use crate::Unit;
use crate::stage::{Container, Role, Stage};

/// The most instructions and blocks between two stages.
const MAX_GAP: usize = 200;

/// A direct call, or the length of an array.
#[derive(Clone)]
pub struct Site {
    pub block: Block,
    /// That of an instruction, or their number for the block's exit.
    pub index: usize,
    pub callee: Option<FuncId>,
    pub args: Operands,
    pub result: Option<Value>,
    /// Where its exceptions go, unless they leave the function.
    pub handler: Option<Block>,
    pub origin: Origin,
}

#[derive(Clone)]
pub struct Link {
    pub site: Site,
    pub stage: Stage,
}

/// In the order of their blocks.
pub fn sites(function: &Function) -> Vec<Site> {
    let mut sites = Vec::new();
    for (block, data) in &function.blocks {
        let mut push = |index, callee, args: &[Operand], results: &[Value], handler, origin| {
            let result = results.first().copied();
            sites.push(Site { block, index, callee, args: args.into(), result, handler, origin })
        };
        for (index, inst) in data.insts.iter().enumerate() {
            match inst.op {
                Op::Call(Callee::Direct(id)) => {
                    push(index, Some(id), &inst.args, &inst.results, None, inst.origin)
                }
                Op::Length => push(index, None, &inst.args, &inst.results, None, inst.origin),
                _ => {}
            }
        }
        match data.exit {
            Exit::TailCall(Callee::Direct(id), ref args) => {
                push(data.insts.len(), Some(id), args, &[], None, data.origin)
            }
            Exit::TryCall { callee: Callee::Direct(id), ref args, returned, raised } => {
                let (results, handler) = (&function.blocks[returned].params, handler(function, raised));
                push(data.insts.len(), Some(id), args, results, Some(handler), data.origin)
            }
            _ => {}
        }
    }
    sites
}

/// The block to which `raised` only passes its exception on.
fn handler(function: &Function, mut raised: Block) -> Block {
    while let BlockData { params, insts, exit: Exit::Jump(target, args), .. } = &function.blocks[raised]
        && insts.is_empty()
        && args[..] == [params[0].into()]
        && *target > raised
    {
        raised = *target;
    }
    raised
}

pub fn use_counts(function: &Function) -> SecondaryMap<Value, u32> {
    let mut counts = SecondaryMap::with_capacity(function.values.len());
    function.blocks.values().flat_map(BlockData::operands).filter_map(Operand::value).for_each(|value| {
        counts[value] += 1;
    });
    counts
}

pub fn chains(unit: &Unit, function: &Function) -> Vec<Vec<Link>> {
    let mut sites = sites(function);
    sites.retain(|site| site.callee.is_none_or(|callee| unit.stages.contains_key(&callee)));
    if sites.len() < 2 {
        return Vec::new();
    }
    let uses = use_counts(function);
    let (mut chains, mut ends) = (Vec::<Vec<Link>>::new(), FxHashMap::<Operand, usize>::default());
    for site in sites {
        let stage = site.callee.map(|callee| &unit.stages[&callee]);
        let continued = ends.remove(&site.args[site.args.len() - 1]);
        let stage = match (stage, continued) {
            (Some(stage), _) => stage.clone(),
            (None, Some(chain)) => length_of(&chains[chain][chains[chain].len() - 1].stage),
            (None, None) => continue,
        };
        let chain = continued.unwrap_or_else(|| {
            chains.push(Vec::new());
            chains.len() - 1
        });
        if let Some(result) = site.result.filter(|&result| stage.output.is_some() && uses[result] == 1) {
            ends.insert(result.into(), chain);
        }
        chains[chain].push(Link { site, stage });
    }
    chains.retain(|chain| chain.len() > 1);
    chains
}

/// `Op::Length`, as the stage after `before`.
fn length_of(before: &Stage) -> Stage {
    debug_assert!(matches!(before.output, Some(Container::Array(_))));
    let (role, input) = (Role::Length, before.output);
    Stage { role, is_parallel: false, input, output: None, callback: None, ..before.clone() }
}

/// What may run between two sites, where a path that misses the second counts as a raise. There is
/// no answer if the second can run twice for one run of the first, or if they are far apart.
pub fn between(
    unit: &mut Unit,
    conducts: &mut Conducts,
    (function, predecessors): (&Function, &Predecessors),
    from: &Site,
    to: &Site,
) -> Option<Conduct> {
    let start = match function.blocks[from.block] {
        BlockData { exit: Exit::TryCall { returned, .. }, ref insts, .. } if from.index == insts.len() => {
            (returned, 0)
        }
        _ => (from.block, from.index + 1),
    };
    let (mut conduct, mut steps) = (Conduct::default(), 0);
    let (mut pending, mut seen) = (vec![start], FxHashSet::default());
    while let Some((block, first)) = pending.pop() {
        let data = &function.blocks[block];
        let insts = &data.insts[first..if block == to.block { to.index } else { data.insts.len() }];
        steps += 1 + insts.len();
        if steps > MAX_GAP
            || (block != from.block && predecessors[block].iter().any(|&each| each >= to.block))
        {
            return None;
        }
        insts.iter().for_each(|inst| conduct.add(conducts.of_inst(unit, inst, &EntitySet::new())));
        let exit = (block != to.block).then_some(&data.exit);
        for callee in insts.iter().filter_map(Inst::callee).chain(exit.and_then(Exit::callee)) {
            conduct.add(conducts.of_callee(unit, callee));
        }
        let Some(successors) = exit.map(Exit::successors) else { continue };
        conduct.raises |= successors.is_empty();
        for next in successors {
            if next <= from.block || next > to.block {
                conduct.raises = true;
            } else if next <= block {
                conduct.may_not_end = true;
            } else if seen.insert(next) {
                pending.push((next, 0));
            }
        }
    }
    Some(conduct)
}
