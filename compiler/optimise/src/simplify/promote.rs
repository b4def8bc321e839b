//! Keeps the fields of a block in variables if the block is only read and written, as a local `ref` is.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;

use crate::edit::{assign, repair};

pub fn promote(function: &mut Function) -> bool {
    // The layout of each block that may yet be promoted.
    let mut private = SecondaryMap::<Value, Option<LayoutId>>::new();
    let mut allocations = Vec::new();
    for inst in function.insts() {
        if let Op::New(layout) = inst.op {
            private[inst.results[0]] = Some(layout);
            allocations.push(inst);
        }
    }
    if allocations.is_empty() {
        return false;
    }
    for block in function.blocks.values() {
        for (op, args) in block
            .insts
            .iter()
            .map(|inst| (Some(inst.op), &inst.args[..]))
            .chain([(None, block.exit.operands())])
        {
            for (position, value) in args.iter().enumerate().filter_map(|(at, arg)| Some((at, arg.value()?)))
            {
                match (op, private[value]) {
                    (_, None) => {}
                    (Some(Op::Get(layout, _) | Op::Set(layout, _)), Some(own))
                        if position == 0 && layout == own => {}
                    _ => private[value] = None,
                }
            }
        }
    }
    let promoted = allocations.iter().filter(|inst| private[inst.results[0]].is_some());
    let promoted: Vec<(Value, Operands)> =
        promoted.map(|inst| (inst.results[0], inst.args.clone())).collect();
    if promoted.is_empty() {
        return false;
    }

    let mut variables = SecondaryMap::<Value, Values>::new();
    for (block, fields) in promoted {
        variables[block] = fields.iter().map(|&field| function.values.push(function.ty(field))).collect();
    }
    for block in function.blocks.values_mut() {
        for inst in std::mem::take(&mut block.insts) {
            let subject = if let Op::New(_) = inst.op {
                inst.results.first().copied()
            } else {
                inst.args.first().and_then(|arg| arg.value())
            };
            let Some(fields) =
                subject.filter(|&value| private[value].is_some()).map(|value| &variables[value])
            else {
                block.insts.push(inst);
                continue;
            };
            match inst.op {
                Op::Get(_, field) => {
                    block.insts.push(assign(inst.results[0], fields[field as usize].into(), inst.origin))
                }
                Op::Set(_, field) => {
                    block.insts.push(assign(fields[field as usize], inst.args[1], inst.origin))
                }
                _ => block.insts.extend(
                    fields.iter().zip(&inst.args).map(|(&field, &arg)| assign(field, arg, inst.origin)),
                ),
            }
        }
    }
    repair(function);
    true
}
