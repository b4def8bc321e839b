//! Jump threading: a jump goes straight on if its arguments, or the tests before it, decide the branch
//! that follows it.
//!
//! This is what removes the booleans of `&&`, the -1 and 1 of an inlined comparison, and the option
//! of an inlined search.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;
use smallvec::SmallVec;

use super::evaluate::{evaluate, taken};
use crate::Unit;
use crate::analysis::loops::headers;
use crate::edit::{assign, repair, split_edges};

/// The most instructions that are copied for one jump, and the most blocks that it skips.
const MAX_COPIED: usize = 8;
const MAX_STEPS: usize = 12;

struct Threader<'a> {
    unit: &'a Unit<'a>,
    headers: EntitySet<Block>,
    /// The layout of each value that is a new block.
    layouts: SecondaryMap<Value, Option<LayoutId>>,
    /// For each arm of a branch, the block of that branch.
    parents: SecondaryMap<Block, Option<Block>>,
    /// The conditions that several branches test.
    retested: EntitySet<Value>,
}

/// The values that are known along a path; later entries hide earlier ones.
type Known = SmallVec<[(Value, Operand); 8]>;

fn look_up(known: &Known, operand: Operand) -> Operand {
    known.iter().rfind(|entry| operand == entry.0.into()).map_or(operand, |entry| entry.1)
}

pub fn thread(unit: &Unit, function: &mut Function) -> bool {
    if function.blocks.len() < 4 {
        return false;
    }
    let (layouts, parents, retested) = Default::default();
    let mut threader = Threader { unit, headers: headers(function), layouts, parents, retested };
    let mut tested = EntitySet::new();
    for (block, data) in &function.blocks {
        if let Exit::Branch(Operand::Value(condition), arms) = data.exit {
            arms.into_iter().for_each(|arm| threader.parents[arm] = Some(block));
            if !tested.insert(condition) {
                threader.retested.insert(condition);
            }
        }
    }
    for inst in function.insts() {
        if let Op::New(layout) = inst.op {
            threader.layouts[inst.results[0]] = Some(layout);
        }
    }
    let paths: Vec<_> =
        function.blocks.keys().filter_map(|block| Some((block, threader.path(function, block)?))).collect();
    if paths.is_empty() {
        return false;
    }
    skip_tests(function, &paths);
    repair(function);
    true
}

/// Sends the jump that ends each block straight to the end of its path, which it is sure to take. The
/// function then needs repair.
pub fn skip_tests(function: &mut Function, paths: &[(Block, Vec<Block>)]) {
    let copies: Vec<_> = paths.iter().map(|(start, path)| copy_path(function, *start, path)).collect();
    let mut split = EntitySet::new();
    for (_, path) in paths {
        if split.insert(path[path.len() - 2]) {
            split_edges(function, path[path.len() - 2]);
        }
    }
    for ((start, _), (mut insts, exit)) in paths.iter().zip(copies) {
        function.blocks[*start].insts.append(&mut insts);
        function.blocks[*start].exit = exit;
    }
}

/// What runs from the end of `start` until the last block of `path` is entered.
fn copy_path(function: &Function, start: Block, path: &[Block]) -> (Vec<Inst>, Exit) {
    let (mut insts, mut from) = (Vec::new(), &function.blocks[start]);
    for &block in &path[..path.len() - 1] {
        let data = &function.blocks[block];
        insts.extend(
            data.params
                .iter()
                .zip(from.exit.operands())
                .map(|(&param, &arg)| assign(param, arg, from.origin)),
        );
        insts.extend_from_slice(&data.insts);
        from = data;
    }
    (insts, Exit::Jump(path[path.len() - 1], Operands::new()))
}

impl Threader<'_> {
    /// What the branches that lead straight to a block have found of conditions that are tested again.
    fn conditions(&self, function: &Function, block: Block) -> Known {
        let edges = std::iter::successors(Some(block), |&arm| self.parents[arm]).take(MAX_STEPS);
        let found = |arm: Block| match function.blocks[self.parents[arm]?].exit {
            Exit::Branch(Operand::Value(condition), [then, _]) if self.retested.contains(condition) => {
                Some((condition, Operand::Int((arm == then).into())))
            }
            _ => None,
        };
        edges.filter_map(found).collect()
    }

    /// The blocks that are certain to follow a jump, up to the target of the last branch that it decides.
    fn path(&self, function: &Function, start: Block) -> Option<Vec<Block>> {
        let mut exit = &function.blocks[start].exit;
        let &Exit::Jump(mut block, ref args) = exit else { return None };
        let mut known = self.conditions(function, start);
        if known.is_empty()
            && args.iter().all(|arg| arg.value().is_some_and(|value| self.layouts[value].is_none()))
        {
            return None;
        }
        let (mut path, mut copied, mut decided) = (SmallVec::<[Block; 4]>::new(), 0, 0);
        loop {
            path.push(block);
            let data = &function.blocks[block];
            copied += data.insts.len();
            if copied > MAX_COPIED || path.len() > MAX_STEPS || self.headers.contains(block) {
                break;
            }
            for (&param, &arg) in data.params.iter().zip(exit.operands()) {
                known.push((param, look_up(&known, arg)));
            }
            if !data.insts.iter().all(|inst| self.step(inst, &mut known)) {
                break;
            }
            exit = &data.exit;
            if let Exit::Jump(next, _) = exit {
                block = *next;
            } else if let Some(next) =
                exit.operands().first().and_then(|&operand| taken(exit, look_up(&known, operand)))
            {
                (block, decided) = (next, path.len() + 1);
            } else {
                break;
            }
        }
        path.truncate(decided);
        (decided > 0).then(|| path.to_vec())
    }

    /// Notes the result of an instruction if it is known, and tells whether it may be copied.
    fn step(&self, inst: &Inst, known: &mut Known) -> bool {
        let args: Operands = inst.args.iter().map(|&arg| look_up(known, arg)).collect();
        let layout = args.first().and_then(|arg| self.layouts[arg.value()?]);
        let result = match (inst.op, layout, &args[..]) {
            (Op::Tag(_), Some(layout), _) => Some(Operand::Int(self.unit.program.layouts[layout].tag.into())),
            (Op::Compare(op), Some(_), [_, Operand::Immediate(_) | Operand::Static(_)]) => {
                Some(Operand::Int((op == Comparison::NotEqual).into()))
            }
            // The address of a block is only ever compared with those of immediates.
            (Op::Unary(Unary::Address), Some(_), _)
            | (Op::Unary(Unary::Address), _, [Operand::Static(_)]) => {
                Some(Operand::Int(Operand::IMMEDIATE_LIMIT.into()))
            }
            _ => evaluate(self.unit, inst.op, &args),
        };
        known.extend(result.map(|result| (inst.results[0], result)));
        // What is known of the one store to a global is taken to hold wherever it is read.
        !matches!(inst.op, Op::Call(_) | Op::Fork(_) | Op::SetGlobal(_))
    }
}
