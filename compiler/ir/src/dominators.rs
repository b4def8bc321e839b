//! The dominator tree of a function whose loops each have one entry.

use cranelift_entity::SecondaryMap;

use crate::{Block, Function};

pub struct Dominators {
    parents: Vec<u32>,
    /// Each block's position in `preorder`, and that just past its last descendant.
    extents: Vec<(u32, u32)>,
    /// A walk of the tree in which a block also follows all its predecessors but for back edges.
    pub preorder: Vec<Block>,
}

impl Dominators {
    /// The blocks must all be reachable, and numbered in reverse postorder.
    pub fn new(function: &Function) -> Self {
        let count = function.blocks.len();
        let predecessors = function.predecessors();
        let mut parents = vec![0; count];
        // The last block whose search passed here: the search need not climb that way again.
        let mut passed = vec![0; count];
        for block in 1..count as u32 {
            let all = predecessors[Block::from_u32(block)].iter().map(|each| each.as_u32());
            let mut forward = all.filter(|&each| each < block);
            let mut common = forward.next().unwrap_or(0);
            for mut other in forward {
                while other != common && passed[other as usize] != block {
                    let deeper = if other > common { &mut other } else { &mut common };
                    passed[*deeper as usize] = block;
                    *deeper = parents[*deeper as usize];
                }
            }
            parents[block as usize] = common;
        }

        let mut sizes = vec![1; count];
        for block in (1..count).rev() {
            sizes[parents[block] as usize] += sizes[block];
        }
        let (mut extents, mut next) = (vec![(0, count as u32); count], vec![1; count]);
        let mut preorder = vec![Function::entry(); count];
        for block in 1..count {
            let start = next[parents[block] as usize];
            next[parents[block] as usize] += sizes[block];
            (extents[block], next[block]) = ((start, start + sizes[block]), start + 1);
            preorder[start as usize] = Block::from_u32(block as u32);
        }
        Dominators { parents, extents, preorder }
    }

    /// The immediate dominator; the entry is its own.
    pub fn parent(&self, block: Block) -> Block {
        Block::from_u32(self.parents[block.as_u32() as usize])
    }

    /// Every block dominates itself.
    pub fn dominates(&self, above: Block, below: Block) -> bool {
        let (start, end) = self.extents[above.as_u32() as usize];
        (start..end).contains(&self.extents[below.as_u32() as usize].0)
    }

    /// For each block, the merges at which its dominance ends.
    pub fn frontiers(&self, function: &Function) -> SecondaryMap<Block, Vec<Block>> {
        let mut frontiers = SecondaryMap::<Block, Vec<Block>>::new();
        for (merge, predecessors) in function.predecessors().iter() {
            for mut block in predecessors.iter().copied() {
                while block != self.parent(merge) && frontiers[block].last() != Some(&merge) {
                    frontiers[block].push(merge);
                    block = self.parent(block);
                }
            }
        }
        frontiers
    }
}
