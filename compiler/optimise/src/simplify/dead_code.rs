//! Removes the instructions and block parameters whose values nothing needs.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;

use crate::Unit;
use crate::edit::remove_params;

pub fn remove(unit: &Unit, function: &mut Function) {
    let needed = needed_values(unit, function);
    for block in function.blocks.values_mut() {
        block.insts.retain(|inst| !unit.is_removable(inst.op) || needed.contains(inst.results[0]));
    }
    remove_params(function, |param| !needed.contains(param));
}

fn needed_values(unit: &Unit, function: &Function) -> EntitySet<Value> {
    // Lists, threaded through one vector, of what each value is computed from.
    let mut heads = SecondaryMap::<Value, Option<u32>>::with_capacity(function.values.len());
    let mut links: Vec<(&[Operand], Option<u32>)> = Vec::new();
    let mut pending: Vec<&[Operand]> = Vec::new();
    let mut depends = |value: Value, on| links.push((on, heads[value].replace(links.len() as u32)));
    for block in function.blocks.values() {
        for inst in &block.insts {
            if unit.is_removable(inst.op) {
                depends(inst.results[0], &inst.args[..])
            } else {
                pending.push(&inst.args)
            }
        }
        match &block.exit {
            Exit::Jump(target, args) => {
                function.blocks[*target]
                    .params
                    .iter()
                    .zip(args.chunks(1))
                    .for_each(|(&param, arg)| depends(param, arg));
            }
            exit => pending.push(exit.operands()),
        }
    }
    let mut needed = EntitySet::with_capacity(function.values.len());
    while let Some(operands) = pending.pop() {
        for value in
            operands.iter().filter_map(|operand| operand.value()).filter(|&value| needed.insert(value))
        {
            let chain = std::iter::successors(heads[value], |&link| links[link as usize].1);
            pending.extend(chain.map(|link| links[link as usize].0));
        }
    }
    needed
}
