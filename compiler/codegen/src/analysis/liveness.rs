//! Which pointers are live where. Scalars are left to Cranelift.

use cranelift_entity::SecondaryMap;
use dislang_ir::{Block, BlockData, Function, Operand, Ty, Value};
use rustc_hash::FxHashMap;

use super::Flow;

pub struct Liveness {
    /// In ascending order, and without the block's own parameters.
    pub on_entry: SecondaryMap<Block, Vec<Value>>,
}

/// When each pointer is last needed within one block.
#[derive(Default)]
pub struct LastUses(FxHashMap<Value, usize>);

impl Liveness {
    /// Walks back from each use to the definition, so the work is in proportion to the result.
    pub fn new(function: &Function, flow: &Flow) -> Self {
        let mut defined_in = SecondaryMap::with_default(Function::entry());
        let mut used_in: SecondaryMap<Value, Vec<Block>> = SecondaryMap::new();
        for (block, data) in function.blocks.iter() {
            data.definitions().for_each(|value| defined_in[value] = block);
            for (_, value) in Self::uses(function, data).filter(|&(_, value)| defined_in[value] != block) {
                used_in[value].push(block);
            }
        }
        let mut on_entry: SecondaryMap<Block, Vec<Value>> = SecondaryMap::new();
        for (value, pending) in used_in.iter_mut() {
            while let Some(block) = pending.pop() {
                if block != defined_in[value] && on_entry[block].last() != Some(&value) {
                    on_entry[block].push(value);
                    pending.extend(&flow.predecessors[block]);
                }
            }
        }
        Liveness { on_entry }
    }

    /// The pointers that a block uses, each with the index of the instruction. The exit comes last.
    pub fn uses(function: &Function, block: &BlockData) -> impl Iterator<Item = (usize, Value)> {
        let operands = block.insts.iter().map(|inst| &inst.args[..]).chain([block.exit.operands()]);
        let pointer = |operand: &Operand| operand.value().filter(|&value| function.values[value] == Ty::Ptr);
        operands.enumerate().flat_map(move |(at, args)| args.iter().filter_map(pointer).map(move |v| (at, v)))
    }

    pub fn last_uses(&self, function: &Function, block: &BlockData) -> LastUses {
        let later = block.exit.successors().into_iter().flat_map(|next| &self.on_entry[next]);
        LastUses(
            Self::uses(function, block)
                .chain(later.map(|&v| (usize::MAX, v)))
                .map(|(at, v)| (v, at))
                .collect(),
        )
    }
}

impl LastUses {
    /// Whether the instruction with this index, or anything after it, needs the pointer.
    pub fn is_needed_from(&self, index: usize, value: Value) -> bool {
        self.0.get(&value).is_some_and(|&last| last >= index)
    }
}
