//! Prefetches in a recursion over a tree.
//!
//! A tree lies in memory nearly in the order in which it is walked, whether a program or the collector put it there. But
//! a walk steps back at each node, so the processor sees no stream to follow. A descent, which picks one child, asks for
//! them all while it decides.

use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Unit;
use crate::analysis::loops::headers;

/// How far past a node a walk asks for memory. The nearer fills the gaps where live nodes are sparse.
const AHEAD_BYTES: [u32; 2] = [256, 2048];
/// Only so many recursive calls are compared with each other.
const MAX_VISITS: usize = 64;

/// A recursive call, or a turn of the loop that a tail call has become.
struct Visit {
    block: Block,
    node: Operand,
    /// The fields of the node at hand that this may be.
    children: Vec<Value>,
}

struct Requests {
    layout: LayoutId,
    /// The values that a function takes for the node at hand.
    nodes: Vec<Operand>,
    /// The memory past these is asked for, when they are first read.
    streamed: Vec<Operand>,
    /// These are asked for as soon as they are known.
    children: Vec<Value>,
}

/// What a function's pointers are made from.
#[derive(Default)]
struct Sources {
    fields: FxHashMap<Value, (LayoutId, Operand)>,
    choices: FxHashMap<Value, Vec<Operand>>,
}

pub fn run(unit: &mut Unit) {
    for id in unit.program.functions.keys() {
        unit.edit(id, |unit, function| {
            Requests::find(id, function).iter().for_each(|requests| requests.add(unit, function));
        });
    }
}

impl Sources {
    fn new(function: &Function) -> Sources {
        let (mut sources, headers) = (Sources::default(), headers(function));
        for data in function.blocks.values() {
            for inst in &data.insts {
                match inst.op {
                    Op::Get(layout, _) => _ = sources.fields.insert(inst.results[0], (layout, inst.args[0])),
                    Op::Select => _ = sources.choices.insert(inst.results[0], inst.args[1..].into()),
                    _ => {}
                }
            }
            if let Exit::Jump(target, args) = &data.exit
                && !headers.contains(*target)
            {
                let passed = function.blocks[*target].params.iter().zip(args);
                passed.for_each(|(&param, &arg)| sources.choices.entry(param).or_default().push(arg));
            }
        }
        sources
    }

    fn children(&self, operand: Operand, nodes: &[Operand]) -> Vec<Value> {
        let (mut pending, mut seen, mut children) = (vec![operand], FxHashSet::default(), Vec::new());
        while let Some(operand) = pending.pop().filter(|_| seen.len() < MAX_VISITS) {
            let Some(value) = operand.value().filter(|&value| seen.insert(value)) else { continue };
            children.extend(self.fields.get(&value).filter(|field| nodes.contains(&field.1)).map(|_| value));
            pending.extend(self.choices.get(&value).into_iter().flatten());
        }
        children
    }
}

impl Requests {
    fn find(id: FuncId, function: &Function) -> Vec<Requests> {
        let mut calls = Vec::new();
        for (block, data) in &function.blocks {
            let own = data.insts.iter().filter(|inst| inst.op == Op::Call(Callee::Direct(id)));
            calls.extend(own.map(|inst| (block, &inst.args)));
        }
        let (sources, dominators, headers) =
            (Sources::new(function), Dominators::new(function), headers(function));
        let for_param = |(position, &param): (usize, &Value)| {
            let mut passed: Vec<_> = calls.iter().map(|&(block, args)| (block, args[position])).collect();
            let mut nodes = vec![Operand::from(param)];
            if let Exit::Jump(header, initial) = &function.blocks[Function::entry()].exit
                && headers.contains(*header)
                && let Some(place) = initial.iter().position(|&arg| arg == nodes[0])
            {
                nodes.push(function.blocks[*header].params[place].into());
                passed.extend(function.blocks.iter().filter_map(|(block, data)| match &data.exit {
                    Exit::Jump(target, args) if target == header => Some((block, args[place])),
                    _ => None,
                }));
            }
            let visit = |(block, node)| Visit { block, node, children: sources.children(node, &nodes) };
            let visits = passed.into_iter().take(MAX_VISITS).map(visit);
            let visits: Vec<Visit> = visits.filter(|visit| !visit.children.is_empty()).collect();
            let layout = sources.fields[&visits.first()?.children[0]].0;
            Requests::for_visits(layout, nodes, &visits, &dominators)
        };
        let pointers =
            function.params().iter().enumerate().filter(|(_, param)| function.values[**param] == Ty::Ptr);
        pointers.filter_map(for_param).take(1).collect()
    }

    fn for_visits(
        layout: LayoutId,
        nodes: Vec<Operand>,
        visits: &[Visit],
        dominators: &Dominators,
    ) -> Option<Requests> {
        let follows_another = |&(index, visit): &(usize, &Visit)| {
            let differs = |other: &Visit| other.node != visit.node || visit.children.len() > 1;
            visits[..index]
                .iter()
                .any(|other| differs(other) && dominators.dominates(other.block, visit.block))
        };
        let later: Vec<&Visit> =
            visits.iter().enumerate().filter(follows_another).map(|each| each.1).collect();
        if later.is_empty() {
            let children: Vec<Value> = visits.iter().flat_map(|visit| visit.children.clone()).collect();
            let is_descent = children.iter().any(|&child| child != children[0]);
            return is_descent.then_some(Requests { layout, nodes, streamed: Vec::new(), children });
        }
        let chosen = visits.iter().filter(|visit| visit.children.len() > 1).map(|visit| visit.node);
        let streamed = nodes.iter().copied().chain(chosen).collect();
        let children = later.iter().filter(|visit| visit.children.len() == 1).map(|visit| visit.children[0]);
        Some(Requests { layout, nodes, streamed, children: children.collect() })
    }

    fn add(&self, unit: &Unit, function: &mut Function) {
        // Asking for an address that is not mapped takes a walk of the page tables each time.
        let has_immediates = function.insts().any(|inst| {
            matches!(inst.op, Op::Compare(_) | Op::Unary(Unary::Address))
                && self.nodes.contains(&inst.args[0])
                && inst.args.get(1).is_none_or(|other| matches!(other, Operand::Immediate(_)))
        }) && !self.streamed.is_empty();
        let bytes = unit.program.layouts[self.layout].bytes();
        let dominators = Dominators::new(function);
        let mut asked: Vec<(Block, Operand)> = Vec::new();
        for (block, data) in &mut function.blocks {
            for inst in std::mem::take(&mut data.insts) {
                let origin = inst.origin;
                let request = |block: Operand, index: u32| Inst {
                    op: Op::Prefetch(self.layout),
                    args: [block, Operand::Int(index.into())][..].into(),
                    results: Values::new(),
                    origin,
                };
                if matches!(inst.op, Op::Tag(_) | Op::Get(..))
                    && self.streamed.contains(&inst.args[0])
                    && !asked
                        .iter()
                        .any(|&(earlier, node)| node == inst.args[0] && dominators.dominates(earlier, block))
                {
                    asked.push((block, inst.args[0]));
                    data.insts.extend(AHEAD_BYTES.map(|ahead| request(inst.args[0], ahead / bytes)));
                }
                let child = inst.results.first().copied().filter(|result| self.children.contains(result));
                data.insts.push(inst);
                data.insts.extend(child.filter(|_| !has_immediates).map(|child| request(child.into(), 0)));
            }
        }
    }
}
