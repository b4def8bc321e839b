//! Puts a function's graph in order: no dead or needless blocks, and no needless block parameters.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use dislang_ir::*;

use super::{Substitution, remove_params};

pub fn tidy(function: &mut Function) {
    if function.blocks.len() == 1 {
        return;
    }
    renumber(function);
    let substitution = redundant_params(function);
    remove_params(function, |param| substitution.replaces(param));
    for block in function.blocks.values_mut() {
        block.operands_mut().for_each(|operand| *operand = substitution.resolve(*operand));
    }
    if merge_blocks(function) | skip_empty_blocks(function) {
        renumber(function);
    }
}

/// Drops the unreachable blocks, and numbers the rest in reverse postorder.
pub fn renumber(function: &mut Function) {
    let (mut postorder, mut seen) = (Vec::with_capacity(function.blocks.len()), EntitySet::new());
    let mut stack = vec![(Function::entry(), function.blocks[Function::entry()].exit.successors())];
    while let Some((block, rest)) = stack.last_mut() {
        match rest.pop() {
            Some(next) if seen.insert(next) => stack.push((next, function.blocks[next].exit.successors())),
            Some(_) => {}
            None => {
                postorder.push(*block);
                stack.pop();
            }
        }
    }
    if postorder.iter().rev().copied().eq(function.blocks.keys()) {
        return;
    }
    let mut numbers = vec![Function::entry(); function.blocks.len()];
    for (number, block) in postorder.iter().rev().enumerate() {
        numbers[block.as_u32() as usize] = Block::from_u32(number as u32);
    }
    let mut blocks = PrimaryMap::with_capacity(postorder.len());
    for &block in postorder.iter().rev() {
        let mut data = take_block(function, block);
        data.exit.retarget(|target| numbers[target.as_u32() as usize]);
        blocks.push(data);
    }
    function.blocks = blocks;
}

fn take_block(function: &mut Function, block: Block) -> BlockData {
    std::mem::replace(
        &mut function.blocks[block],
        BlockData::new(Values::new(), Exit::Unreachable, function.span.into()),
    )
}

/// The parameters that every jump gives one and the same value, if not themselves.
fn redundant_params(function: &Function) -> Substitution {
    let predecessors = function.predecessors();
    let mut substitution = Substitution::default();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, data) in &function.blocks {
            let exits = || predecessors[block].iter().map(|&each| &function.blocks[each].exit);
            if data.params.is_empty() || !matches!(exits().next(), Some(Exit::Jump(..))) {
                continue;
            }
            for (index, &param) in data.params.iter().enumerate() {
                let given = exits().map(|exit| substitution.resolve(exit.operands()[index]));
                let mut others = given.filter(|&arg| arg != param.into());
                if !substitution.replaces(param)
                    && let Some(only) = others.next()
                    && others.all(|arg| arg == only)
                {
                    substitution.insert(param, only);
                    changed = true;
                }
            }
        }
    }
    substitution
}

/// Appends each block that only one jump reaches to the block of that jump.
fn merge_blocks(function: &mut Function) -> bool {
    let mut jumps = SecondaryMap::<Block, u32>::new();
    for data in function.blocks.values() {
        if let Exit::Jump(target, _) = data.exit {
            jumps[target] += 1;
        }
    }
    let mut changed = false;
    for block in function.blocks.keys() {
        while let Exit::Jump(target, _) = function.blocks[block].exit
            && jumps[target] == 1
        {
            let mut next = take_block(function, target);
            let data = &mut function.blocks[block];
            data.insts.append(&mut next.insts);
            (data.exit, data.origin) = (next.exit, next.origin);
            changed = true;
        }
    }
    changed
}

/// A jump to a block that does nothing but jump forwards goes straight on.
fn skip_empty_blocks(function: &mut Function) -> bool {
    let mut changed = false;
    for block in function.blocks.keys().rev() {
        let Exit::Jump(target, _) = function.blocks[block].exit else { continue };
        let next = &function.blocks[target];
        if let Exit::Jump(after, _) = next.exit
            && next.params.is_empty()
            && next.insts.is_empty()
            && block < target
            && target < after
        {
            function.blocks[block].exit = next.exit.clone();
            changed = true;
        }
    }
    changed
}
