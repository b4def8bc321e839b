//! A function's blocks of machine code, and what is live between them.

use super::inst::Inst;
use super::places::Places;

/// A return of no more instructions than this is worth copying to save a jump.
const SHORT_RETURN: usize = 12;

/// The blocks are in the order in which they will be laid out: the entry first, and the cold ones last.
pub struct Graph {
    pub blocks: Vec<Block>,
    /// They follow the code, aligned to 16 bytes.
    pub constants: Vec<u8>,
}

#[derive(Clone, Default)]
pub struct Block {
    pub insts: Vec<Inst>,
    pub exit: Exit,
    /// Indices of blocks.
    pub successors: Vec<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Exit {
    /// The last instruction returns, traps or is a tail call.
    #[default]
    Leave,
    Jump,
    /// To the first successor if the x86 condition with this number holds, or else to the second.
    Branch(u8),
    /// The last instruction jumps through a table of the successors.
    Table,
    /// The last instruction is a call, which returns to the first successor and raises to the second.
    Handled,
}

impl Block {
    /// What is live after the last instruction, given what is live on entry to each block.
    pub fn live_at_end(&self, live: &[Places]) -> Places {
        let tested = if matches!(self.exit, Exit::Branch(_)) { Places::FLAGS } else { Places::NONE };
        self.successors.iter().fold(tested | Places::ALWAYS_LIVE, |all, &next| all | live[next])
    }
}

impl Graph {
    /// The blocks that can be reached, each after those that the search found from it.
    pub fn postorder(&self) -> Vec<usize> {
        let (mut order, mut seen) = (Vec::new(), vec![false; self.blocks.len()]);
        let mut pending = vec![(0, false)];
        while let Some((block, is_finished)) = pending.pop() {
            if is_finished {
                order.push(block);
            } else if !std::mem::replace(&mut seen[block], true) {
                pending.push((block, true));
                pending.extend(self.blocks[block].successors.iter().map(|&next| (next, false)));
            }
        }
        order
    }

    /// How many edges lead to each block. A call leads to the entry.
    pub fn entries(&self) -> Vec<usize> {
        let mut entries = vec![0; self.blocks.len()];
        entries[0] = 1;
        for block in self.postorder() {
            self.blocks[block].successors.iter().for_each(|&next| entries[next] += 1);
        }
        entries
    }

    /// What is live on entry to each block.
    pub fn liveness(&self) -> Vec<Places> {
        let summary = |block: &Block| {
            let step = |(needs, sets), inst: &Inst| (inst.live_before(needs), sets | inst.writes);
            block.insts.iter().rev().fold((Places::NONE, Places::NONE), step)
        };
        let (summaries, order): (Vec<_>, _) = (self.blocks.iter().map(summary).collect(), self.postorder());
        let mut live = vec![Places::NONE; self.blocks.len()];
        loop {
            let mut changed = false;
            for &block in &order {
                let (needs, sets) = summaries[block];
                let on_entry = (self.blocks[block].live_at_end(&live) - sets) | needs;
                changed |= std::mem::replace(&mut live[block], on_entry) != on_entry;
            }
            if !changed {
                return live;
            }
        }
    }

    pub fn copy_short_returns(&mut self) {
        for index in 0..self.blocks.len() {
            let Block { exit: Exit::Jump, successors, .. } = &self.blocks[index] else { continue };
            let target = &self.blocks[successors[0]];
            if target.exit == Exit::Leave && target.insts.len() <= SHORT_RETURN {
                let copy = target.clone();
                self.append(index, copy);
            }
        }
    }

    fn append(&mut self, index: usize, Block { insts, exit, successors }: Block) {
        let block = &mut self.blocks[index];
        block.insts.extend(insts);
        (block.exit, block.successors) = (exit, successors);
    }

    /// Bypasses empty blocks, and joins each block to its only predecessor if that just jumps to it.
    pub fn tidy(&mut self) {
        for index in self.postorder() {
            for edge in 0..self.blocks[index].successors.len() {
                let next = &self.blocks[self.blocks[index].successors[edge]];
                if next.exit == Exit::Jump && next.insts.is_empty() {
                    self.blocks[index].successors[edge] = next.successors[0];
                }
            }
        }
        let entries = self.entries();
        for index in self.postorder().into_iter().rev() {
            while let Block { exit: Exit::Jump, successors, .. } = &self.blocks[index]
                && let next = successors[0]
                && entries[next] == 1
            {
                let next = std::mem::take(&mut self.blocks[next]);
                self.append(index, next);
            }
        }
    }
}
