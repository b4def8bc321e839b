//! The loops of a tidy function.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;

/// The targets of back edges.
pub fn headers(function: &Function) -> EntitySet<Block> {
    let mut headers = EntitySet::new();
    for (block, data) in &function.blocks {
        if let Exit::Jump(target, _) = data.exit
            && target <= block
        {
            headers.insert(target);
        }
    }
    headers
}

pub struct Loop {
    pub header: Block,
    /// The blocks that jump to the header from outside.
    pub entries: Vec<Block>,
    /// The blocks that jump back to it.
    pub latches: Vec<Block>,
    /// Its blocks that are in no inner loop, ascending; so the header is first.
    pub blocks: Vec<Block>,
    pub is_innermost: bool,
    parent: Option<usize>,
}

pub struct Loops {
    /// Inner loops come before those around them.
    pub all: Vec<Loop>,
    innermost: SecondaryMap<Block, Option<usize>>,
}

impl Loops {
    pub fn new(function: &Function) -> Self {
        let mut loops = Loops { all: Vec::new(), innermost: SecondaryMap::new() };
        let headers: Vec<Block> = headers(function).iter().collect();
        if headers.is_empty() {
            return loops;
        }
        let predecessors = function.predecessors();
        for &header in headers.iter().rev() {
            let index = loops.all.len();
            let (entries, latches): (Vec<_>, Vec<_>) =
                predecessors[header].iter().partition(|&&each| each < header);
            let (mut pending, mut blocks, mut is_innermost) = (latches.clone(), vec![header], true);
            loops.innermost[header] = Some(index);
            while let Some(block) = pending.pop() {
                let Some(inner) = loops.innermost[block] else {
                    loops.innermost[block] = Some(index);
                    blocks.push(block);
                    pending.extend(&predecessors[block]);
                    continue;
                };
                let outermost = loops.enclosing(inner).last().unwrap_or(inner);
                if outermost != index {
                    is_innermost = false;
                    loops.all[outermost].parent = Some(index);
                    pending.extend(&loops.all[outermost].entries);
                }
            }
            blocks.sort();
            loops.all.push(Loop { header, entries, latches, blocks, is_innermost, parent: None });
        }
        loops
    }

    /// A loop, and then those around it.
    fn enclosing(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| self.all.get(index)?.parent)
    }

    pub fn around(&self, each: &Loop) -> impl Iterator<Item = &Loop> {
        each.parent.into_iter().flat_map(|parent| self.enclosing(parent)).map(|index| &self.all[index])
    }

    pub fn in_any(&self, block: Block) -> bool {
        self.innermost[block].is_some()
    }

    pub fn are_in_same(&self, one: Block, other: Block) -> bool {
        self.innermost[one] == self.innermost[other]
    }

    pub fn contains(&self, index: usize, block: Block) -> bool {
        self.innermost[block].is_some_and(|inner| self.enclosing(inner).any(|each| each == index))
    }
}
