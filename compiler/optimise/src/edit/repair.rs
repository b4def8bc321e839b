//! Restores SSA form after values have been given several definitions.
//!
//! This is the construction of Cytron et al.: a variable gets a block parameter on the iterated
//! dominance frontier of its definitions, and a walk of the dominator tree renames its uses.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;

use super::tidy::{renumber, tidy};
use crate::builder::placeholder;

/// Leaves the function tidy, but with dead parameters that only `simplify` removes.
pub fn repair(function: &mut Function) {
    renumber(function);
    let dominators = Dominators::new(function);
    let variables = add_params(function, &dominators);
    rename(function, &dominators, &variables);
    tidy(function);
}

/// Gives the values that need renaming.
fn add_params(function: &mut Function, dominators: &Dominators) -> EntitySet<Value> {
    let mut homes = SecondaryMap::<Value, Option<Block>>::new();
    let (mut variables, mut crossing) = (EntitySet::new(), EntitySet::new());
    for (block, data) in &function.blocks {
        let mut step = |uses: &[Operand], definitions: &[Value]| {
            for value in uses.iter().filter_map(|operand| operand.value()) {
                if homes[value] != Some(block) {
                    crossing.insert(value);
                }
            }
            for &value in definitions {
                if homes[value].replace(block).is_some() {
                    variables.insert(value);
                }
            }
        };
        step(&[], &data.params);
        data.insts.iter().for_each(|inst| step(&inst.args, &inst.results));
        step(data.exit.operands(), &[]);
    }

    let mut definitions = Vec::new();
    for (block, data) in &function.blocks {
        let merged =
            data.definitions().filter(|&value| variables.contains(value) && crossing.contains(value));
        definitions.extend(merged.map(|value| (value, block)));
    }
    definitions.sort();
    let (frontiers, predecessors) = (dominators.frontiers(function), function.predecessors());
    let mut last_placed = SecondaryMap::<Block, Option<Value>>::new();
    for group in definitions.chunk_by(|a, b| a.0 == b.0) {
        let variable = group[0].0;
        let mut pending: Vec<Block> = group.iter().map(|definition| definition.1).collect();
        // Above the common dominator of its definitions, the variable has no value to merge.
        let mut top = pending[0];
        while !pending.iter().all(|&block| dominators.dominates(top, block)) {
            top = dominators.parent(top);
        }
        while let Some(block) = pending.pop() {
            for &merge in &frontiers[block] {
                let is_below = merge != top && dominators.dominates(top, merge);
                if !is_below || last_placed[merge].replace(variable) == Some(variable) {
                    continue;
                }
                pending.push(merge);
                if !function.blocks[merge].params.contains(&variable) {
                    function.blocks[merge].params.push(variable);
                    for &predecessor in &predecessors[merge] {
                        if let Exit::Jump(_, args) = &mut function.blocks[predecessor].exit {
                            args.push(variable.into());
                        }
                    }
                }
            }
        }
    }
    variables
}

fn rename(function: &mut Function, dominators: &Dominators, variables: &EntitySet<Value>) {
    // For each variable its definitions so far, of which the last that dominates a use is the right one.
    let mut stacks = SecondaryMap::<Value, Vec<(Block, Value)>>::new();
    for &block in &dominators.preorder {
        let (data, values) = (&mut function.blocks[block], &mut function.values);
        let mut step = |uses: &mut [Operand], definitions: &mut [Value]| {
            for operand in uses {
                let Some(variable) = operand.value().filter(|&value| variables.contains(value)) else {
                    continue;
                };
                let stack = &mut stacks[variable];
                while stack.pop_if(|top| !dominators.dominates(top.0, block)).is_some() {}
                *operand = stack.last().map_or(placeholder(values[variable]), |top| top.1.into());
            }
            for value in definitions.iter_mut().filter(|value| variables.contains(**value)) {
                let fresh = values.push(values[*value]);
                stacks[std::mem::replace(value, fresh)].push((block, fresh));
            }
        };
        step(&mut [], &mut data.params);
        data.insts.iter_mut().for_each(|inst| step(&mut inst.args, &mut inst.results));
        step(data.exit.operands_mut(), &mut []);
    }
}
