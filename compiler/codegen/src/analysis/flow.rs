//! The shape of one function's control flow: its loops and its cold blocks.

use cranelift_entity::SecondaryMap;
use dislang_ir::{Block, Exit, Function, Predecessors};

pub struct Flow {
    pub predecessors: Predecessors,
    /// For the header of a loop, all the blocks of the loop. Empty for any other block.
    pub loops: SecondaryMap<Block, Vec<Block>>,
    /// How many loops each block is in.
    pub depth: SecondaryMap<Block, u32>,
    pub cold: SecondaryMap<Block, bool>,
}

impl Flow {
    pub fn new(function: &Function) -> Self {
        let (loops, depth, cold) = Default::default();
        let mut flow = Flow { predecessors: function.predecessors(), loops, depth, cold };
        flow.find_loops(function);
        flow.find_cold_blocks(function);
        flow
    }

    pub fn is_header(&self, block: Block) -> bool {
        !self.loops[block].is_empty()
    }

    /// Blocks are in reverse postorder, so a jump that does not go forward closes a loop.
    fn find_loops(&mut self, function: &Function) {
        let mut latest_header: SecondaryMap<Block, Option<Block>> = SecondaryMap::new();
        for header in function.blocks.keys() {
            let mut pending = self.predecessors[header].to_vec();
            while let Some(block) = pending.pop() {
                if block >= header && latest_header[block].replace(header) != Some(header) {
                    self.loops[header].push(block);
                    self.depth[block] += 1;
                    pending.extend(&self.predecessors[block]);
                }
            }
        }
    }

    fn find_cold_blocks(&mut self, function: &Function) {
        for (block, data) in function.blocks.iter().skip(1) {
            let mut entries = self.predecessors[block].iter().filter(|&&from| from < block);
            let is_rare = |&from: &Block| {
                self.cold[from]
                    || matches!(function.blocks[from].exit, Exit::Join { stolen, .. } if stolen == block)
            };
            let never_returns = matches!(data.exit, Exit::Raise { .. } | Exit::Unreachable);
            self.cold[block] = data.cold || never_returns || entries.all(is_rare);
        }
    }
}
