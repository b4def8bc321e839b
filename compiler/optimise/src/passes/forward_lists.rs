//! Builds a list forwards where the source gathers it backwards and then reverses it.
//!
//! An *accumulator* is a list that is used just once: as the tail of another, or by a loop that reverses it. It is held
//! as its first and last cells, and whatever list it was started from, which that loop still reverses. As with tail
//! recursion modulo cons, the cells are older than they would have been, and none is read until the list is whole.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Unit;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;
use crate::edit::tidy;
use crate::simplify::simplify;

/// Each takes a walk over the function.
const MAX_ACCUMULATORS: usize = 64;

/// The layout of a list's cells, and the field of the tail.
type Cell = (LayoutId, usize);

/// A loop that does what `List.rev_append` does.
#[derive(Clone, Copy)]
struct Reversal {
    header: Block,
    cell: Cell,
    /// The position of the list among its two parameters. The other is what it is reversed onto.
    list: usize,
}

#[derive(Clone, Copy)]
struct Parts {
    started_from: Operand,
    /// Both are null until a cell is added.
    first: Operand,
    last: Operand,
}

/// A block and the index of an instruction, or one more than the last for the exit.
type Position = (Block, usize);

struct Plan {
    /// By the blocks that jump into them.
    reversals: FxHashMap<Block, Reversal>,
    accumulators: FxHashMap<Value, Cell>,
}

pub fn run(unit: &mut Unit) {
    unit.edit_all(|unit, function| {
        if let Some(plan) = Plan::new(unit, function) {
            Builder::edit(function, |builder| plan.carry_out(builder));
            tidy(function);
            simplify(unit, function);
        }
    });
}

fn reversal(unit: &Unit, function: &Function, each: &Loop) -> Option<Reversal> {
    let &[header, body] = &each.blocks[..] else { return None };
    let (head, turn) = (&function.blocks[header], &function.blocks[body]);
    let ([test], [_, _], Some((made, reads))) = (&head.insts[..], &head.params[..], turn.insts.split_last())
    else {
        return None;
    };
    let (Op::New(layout), Op::Compare(Comparison::Equal)) = (made.op, test.op) else { return None };
    let list = head.params.iter().position(|&param| test.args[..] == [param.into(), Operand::NULL])?;
    let tail = made.args.iter().position(|&arg| arg == head.params[1 - list].into())?;
    let (Exit::Branch(condition, [_, otherwise]), Exit::Jump(_, next)) = (&head.exit, &turn.exit) else {
        return None;
    };
    let is_copied = |field: usize| {
        let value = if field == tail { next[list] } else { made.args[field] };
        let gives = |read: &Inst| read.op == Op::Get(layout, field as u32) && value == read.results[0].into();
        !unit.is_mutable(layout, field as u32) && reads.iter().any(gives)
    };
    (each.is_innermost
        && (*condition, *otherwise) == (test.results[0].into(), body)
        && next[1 - list] == made.results[0].into()
        && reads.iter().all(|read| matches!(read.op, Op::Get(..)) && read.args[0] == test.args[0])
        && (0..made.args.len()).all(is_copied))
    .then_some(Reversal { header, cell: (layout, tail), list })
}

impl Plan {
    fn new(unit: &Unit, function: &Function) -> Option<Plan> {
        let loops = Loops::new(function);
        let found = loops.all.iter().filter_map(|each| Some((each, reversal(unit, function, each)?)));
        let entries = found.flat_map(|(each, found)| each.entries.iter().map(move |&entry| (entry, found)));
        let mut plan = Plan { reversals: entries.collect(), accumulators: FxHashMap::default() };
        if plan.reversals.is_empty() {
            return None;
        }
        let graph = Graph::new(function);
        plan.gather(&graph);
        // A reversal onto an accumulator is just a loop that adds to it.
        plan.reversals.retain(|_, each| {
            !plan.accumulators.contains_key(&function.blocks[each.header].params[1 - each.list])
        });
        if plan.accumulators.len() > MAX_ACCUMULATORS {
            return None;
        }
        plan.accumulators.retain(|&value, _| graph.is_used_once(value));
        while let Some(&value) =
            plan.accumulators.keys().find(|&&value| !plan.is_only_passed_on(&graph, value))
        {
            plan.accumulators.remove(&value);
        }
        let grows_in_loop = |&value: &Value| graph.inst(value).is_some() && loops.in_any(graph.home(value).0);
        plan.accumulators.keys().any(grows_in_loop).then_some(plan)
    }

    /// Takes every cell and parameter that leads to a reversal for an accumulator.
    fn gather(&mut self, graph: &Graph) {
        let blocks = &graph.function.blocks;
        let reversed =
            |(&entry, each): (&Block, &Reversal)| (blocks[entry].exit.operands()[each.list], each.cell);
        let mut pending: Vec<(Operand, Cell)> = self.reversals.iter().map(reversed).collect();
        while let Some((operand, cell)) = pending.pop() {
            let Some(value) = operand.value().filter(|value| !self.accumulators.contains_key(value)) else {
                continue;
            };
            let sources = match graph.inst(value) {
                Some(inst) => (inst.op == Op::New(cell.0)).then(|| vec![inst.args[cell.1]]),
                None => graph.arguments(value),
            };
            if let Some(sources) = sources {
                self.accumulators.insert(value, cell);
                pending.extend(sources.into_iter().map(|source| (source, cell)));
            }
        }
    }

    fn is_only_passed_on(&self, graph: &Graph, value: Value) -> bool {
        let (blocks, cell) = (&graph.function.blocks, self.accumulators[&value]);
        let takes = |taker: Value| self.accumulators.get(&taker) == Some(&cell);
        graph.uses[value].iter().all(|&((block, index), place)| {
            match (blocks[block].insts.get(index), &blocks[block].exit) {
                (Some(inst), _) => inst.op == Op::New(cell.0) && place == cell.1 && takes(inst.results[0]),
                (None, &Exit::Jump(target, _)) => match self.reversals.get(&block) {
                    Some(reversal) => (reversal.list, reversal.cell) == (place, cell),
                    None => takes(blocks[target].params[place]),
                },
                (None, _) => false,
            }
        })
    }

    fn carry_out(&self, builder: &mut Builder) {
        let mut parts: FxHashMap<Operand, Parts> = FxHashMap::default();
        let mut widened = SecondaryMap::<Block, Vec<usize>>::new();
        for block in builder.function.blocks.keys() {
            for (place, param) in builder.function.blocks[block].params.clone().into_iter().enumerate() {
                if self.accumulators.contains_key(&param) {
                    let ends = builder.new_values(&[Ty::Ptr; 2]);
                    let (first, last) = (ends[0].into(), ends[1].into());
                    parts.insert(param.into(), Parts { started_from: param.into(), first, last });
                    builder.function.blocks[block].params.extend(ends);
                    widened[block].push(place);
                }
            }
        }
        let parts_of = |parts: &FxHashMap<Operand, Parts>, list: Operand| {
            *parts.get(&list).unwrap_or(&Parts {
                started_from: list,
                first: Operand::NULL,
                last: Operand::NULL,
            })
        };
        for block in builder.function.blocks.keys() {
            let data = &mut builder.function.blocks[block];
            let (insts, mut exit, origin) = (std::mem::take(&mut data.insts), data.exit.clone(), data.origin);
            builder.enter(block);
            for inst in insts {
                builder.origin = inst.origin;
                match inst.results.first().and_then(|result| self.accumulators.get(result)) {
                    Some(&cell) => {
                        let (list, before) = (inst.results[0].into(), parts_of(&parts, inst.args[cell.1]));
                        parts.insert(list, append(builder, cell, before, inst));
                    }
                    None => builder.push(inst),
                }
            }
            builder.origin = origin;
            if let Exit::Jump(target, args) = &mut exit {
                if let Some(&Reversal { cell, list, .. }) = self.reversals.get(&block)
                    && let Some(&whole) = parts.get(&args[list])
                {
                    // Nothing may be assumed of cells whose tails were set late.
                    let linked = link(builder, cell, whole, args[1 - list]);
                    (args[list], args[1 - list]) =
                        (whole.started_from, builder.value(Op::Opaque, &[linked], Ty::Ptr));
                }
                for &place in &widened[*target] {
                    let Parts { started_from, first, last } = parts_of(&parts, args[place]);
                    args[place] = started_from;
                    args.extend([first, last]);
                }
            }
            builder.end(exit);
        }
    }
}

fn append(builder: &mut Builder, cell: Cell, before: Parts, mut made: Inst) -> Parts {
    // A constant tail could make the cell static.
    made.args[cell.1] = builder.value(Op::Opaque, &[Operand::NULL], Ty::Ptr);
    let last = made.results[0].into();
    builder.push(made);
    Parts { first: link(builder, cell, before, last), last, ..before }
}

/// Puts `rest` after the cells so far, and gives the first of all.
fn link(builder: &mut Builder, (layout, tail): Cell, parts: Parts, rest: Operand) -> Operand {
    let linked = builder.new_block(&[Ty::Ptr]);
    let is_empty = builder.compare(Comparison::Equal, parts.last, Operand::NULL);
    builder.leave_if(is_empty, |builder| builder.jump(linked, &[rest]));
    builder.effect(Op::Set(layout, tail as u32), &[parts.last, rest]);
    builder.jump(linked, &[parts.first]);
    builder.enter(linked)[0]
}

/// Where a function's values are defined and used.
struct Graph<'a> {
    function: &'a Function,
    predecessors: Predecessors,
    /// The block, and the instruction unless it is a parameter.
    homes: SecondaryMap<Value, Option<(Block, Option<&'a Inst>)>>,
    /// Each with its place among the operands.
    uses: SecondaryMap<Value, Vec<(Position, usize)>>,
}

impl<'a> Graph<'a> {
    fn new(function: &'a Function) -> Self {
        let (mut homes, mut uses) = (SecondaryMap::new(), SecondaryMap::<Value, Vec<_>>::new());
        for (block, data) in &function.blocks {
            data.params.iter().for_each(|&param| homes[param] = Some((block, None)));
            for inst in &data.insts {
                inst.results.iter().for_each(|&result| homes[result] = Some((block, Some(inst))));
            }
            let operands = data.insts.iter().map(|inst| &inst.args[..]).chain([data.exit.operands()]);
            for (index, operands) in operands.enumerate() {
                for (place, operand) in operands.iter().enumerate() {
                    operand.value().into_iter().for_each(|value| uses[value].push(((block, index), place)));
                }
            }
        }
        Graph { function, predecessors: function.predecessors(), homes, uses }
    }

    fn home(&self, value: Value) -> (Block, Option<&'a Inst>) {
        self.homes[value].expect("it is defined")
    }

    fn inst(&self, value: Value) -> Option<&'a Inst> {
        self.home(value).1
    }

    /// What is passed for a parameter, if only jumps reach its block.
    fn arguments(&self, param: Value) -> Option<Vec<Operand>> {
        let (blocks, block) = (&self.function.blocks, self.home(param).0);
        let place = blocks[block].params.iter().position(|&each| each == param)?;
        let passed = |&from: &Block| match &blocks[from].exit {
            Exit::Jump(_, args) => Some(args[place]),
            _ => None,
        };
        self.predecessors[block]
            .iter()
            .map(passed)
            .collect::<Option<_>>()
            .filter(|_| block != Function::entry())
    }

    /// Whether no path leads from one use to another, but through the definition.
    fn is_used_once(&self, value: Value) -> bool {
        let users: FxHashSet<Block> = self.uses[value].iter().map(|&((block, _), _)| block).collect();
        let (home, mut seen) = (self.home(value).0, EntitySet::new());
        let mut pending: Vec<Block> = users.iter().copied().filter(|&block| block != home).collect();
        while let Some(block) = pending.pop() {
            for &from in &self.predecessors[block] {
                if users.contains(&from) {
                    return false;
                }
                pending.extend((from != home && seen.insert(from)).then_some(from));
            }
        }
        users.len() == self.uses[value].len()
    }
}
