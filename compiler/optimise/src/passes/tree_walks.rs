//! Prefetches in a recursion that visits several children of each node.
//!
//! A tree lies in memory nearly in the order in which it is walked, whether a program or the collector put it there. But
//! the walk steps back at each node, so the processor sees no stream to follow.

use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::analysis::loops::headers;

/// How far past a node the walk asks for memory.
const AHEAD_BYTES: u32 = 2048;
/// Only so many recursive calls are compared with each other.
const MAX_VISITS: usize = 64;

/// The values that a function takes for the node at hand, and the children that it goes on to.
struct Walk {
    nodes: Vec<Operand>,
    layout: LayoutId,
    /// Those that wait while another is visited.
    later_children: Vec<Value>,
}

pub fn run(unit: &mut Unit) {
    for id in unit.program.functions.keys() {
        unit.edit(id, |unit, function| {
            if let Some(walk) = Walk::find(id, function) {
                walk.add_requests(unit, function);
            }
        });
    }
}

/// The arguments of each call of the function itself in a block.
fn own_calls(id: FuncId, block: &BlockData) -> impl Iterator<Item = &Operands> {
    block.insts.iter().filter(move |inst| inst.op == Op::Call(Callee::Direct(id))).map(|inst| &inst.args)
}

impl Walk {
    fn find(id: FuncId, function: &Function) -> Option<Walk> {
        let calls = function
            .blocks
            .iter()
            .flat_map(|(block, data)| own_calls(id, data).map(move |args| (block, args)));
        let calls: Vec<_> = calls.collect();
        calls.first()?;
        let fields: FxHashMap<Operand, (LayoutId, Operand)> = (function.insts())
            .filter_map(|inst| match inst.op {
                Op::Get(layout, _) => Some((inst.results[0].into(), (layout, inst.args[0]))),
                _ => None,
            })
            .collect();
        let (dominators, headers) = (Dominators::new(function), headers(function));
        function.params().iter().enumerate().find_map(|(position, &param)| {
            let mut visits: Vec<_> = calls.iter().map(|&(block, args)| (block, args[position])).collect();
            let mut nodes = vec![Operand::from(param)];
            // A tail call has become a loop, which the entry jumps to.
            if let Exit::Jump(header, initial) = &function.blocks[Function::entry()].exit
                && headers.contains(*header)
                && let Some(place) = initial.iter().position(|&arg| arg == nodes[0])
            {
                nodes.push(function.blocks[*header].params[place].into());
                visits.extend(function.blocks.iter().filter_map(|(block, data)| match &data.exit {
                    Exit::Jump(target, args) if target == header => Some((block, args[place])),
                    _ => None,
                }));
            }
            visits.retain(|(_, child)| fields.get(child).is_some_and(|field| nodes.contains(&field.1)));
            let follows_another = |&(index, &(block, child)): &(usize, &(Block, Operand))| {
                visits[..index]
                    .iter()
                    .any(|&(first, other)| other != child && dominators.dominates(first, block))
            };
            let later = visits.iter().take(MAX_VISITS).enumerate().filter(follows_another);
            let later_children: Vec<Value> = later.filter_map(|(_, visit)| visit.1.value()).collect();
            let layout = fields[&(*later_children.first()?).into()].0;
            Some(Walk { nodes, layout, later_children })
        })
    }

    fn add_requests(&self, unit: &Unit, function: &mut Function) {
        let is_on_node = |inst: &Inst| inst.args.first().is_some_and(|arg| self.nodes.contains(arg));
        // Asking for an address that is not mapped takes a walk of the page tables each time.
        let has_immediates = function.insts().any(|inst| {
            matches!(inst.op, Op::Compare(_) | Op::Unary(Unary::Address))
                && is_on_node(inst)
                && inst.args.get(1).is_none_or(|other| matches!(other, Operand::Immediate(_)))
        });
        let bytes = unit.program.layouts[self.layout].bytes();
        let dominators = Dominators::new(function);
        let mut asked: Vec<Block> = Vec::new();
        for (block, data) in &mut function.blocks {
            for inst in std::mem::take(&mut data.insts) {
                let origin = inst.origin;
                let request = |block: Operand, index: u32| Inst {
                    op: Op::Prefetch(self.layout),
                    args: [block, Operand::Int(index.into())][..].into(),
                    results: Values::new(),
                    origin,
                };
                if matches!(inst.op, Op::Tag | Op::Get(..))
                    && is_on_node(&inst)
                    && !asked.iter().any(|&earlier| dominators.dominates(earlier, block))
                {
                    asked.push(block);
                    data.insts.push(request(inst.args[0], AHEAD_BYTES / bytes));
                }
                let child =
                    inst.results.first().copied().filter(|result| self.later_children.contains(result));
                data.insts.push(inst);
                data.insts.extend(child.filter(|_| !has_immediates).map(|child| request(child.into(), 0)));
            }
        }
    }
}
