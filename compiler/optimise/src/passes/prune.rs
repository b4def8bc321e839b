//! Drops the functions, closure entries and globals that nothing reaches, and tidies what is left.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use dislang_ir::*;

use crate::Unit;
use crate::analysis::calls::{LiveEntries, edit_exit_call, edit_inst_call, references};
use crate::edit::tidy;
use crate::stage::Callback;

pub fn run(unit: &mut Unit) {
    unit.edit_all(|_, function| tidy(function));
    prune(unit);
}

pub fn prune(unit: &mut Unit) {
    let program = &mut unit.program;
    let (mut order, mut numbers) = (Vec::new(), SecondaryMap::<FuncId, Option<FuncId>>::new());
    let (mut live, mut entries) = (LiveEntries::default(), Vec::new());
    let mut pending = vec![Program::main()];
    loop {
        while let Some(id) = pending.pop() {
            if numbers[id].is_none() {
                numbers[id] = Some(FuncId::from_u32(order.len() as u32));
                order.push(id);
                live.scan(program, &program.functions[id]);
                pending.extend(references(&program.functions[id]));
            }
        }
        let Some(entry) = live.next(program) else { break };
        pending.push(entry.2);
        entries.push(entry);
    }

    program.codes.values_mut().for_each(|code| code.entries.clear());
    for (code, index, function) in entries {
        let table = &mut program.codes[code].entries;
        table.resize(table.len().max(index + 1), None);
        table[index] = numbers[function];
    }
    let mut read = EntitySet::new();
    for inst in order.iter().flat_map(|&id| program.functions[id].insts()) {
        if let Op::GetGlobal(global) = inst.op {
            read.insert(global);
        }
    }
    let renumber = |callee: &mut Callee, _: &mut Operands| {
        if let Callee::Direct(id) | Callee::Each(id) = callee {
            *id = numbers[*id].expect("what a live function names is live");
        }
    };
    let stages = std::mem::take(&mut unit.stages).into_iter().filter_map(|(id, mut stage)| {
        if let Some(Callback { callee: Callee::Direct(callback), .. }) = &mut stage.callback {
            *callback = numbers[*callback]?;
        }
        Some((numbers[id]?, stage))
    });
    unit.stages = stages.collect();
    let (mut functions, mut behaviours) = (PrimaryMap::with_capacity(order.len()), SecondaryMap::new());
    for id in order {
        let mut function = program.functions[id].take();
        for block in function.blocks.values_mut() {
            block.insts.retain(|inst| !matches!(inst.op, Op::SetGlobal(global) if !read.contains(global)));
            block.insts.iter_mut().for_each(|inst| edit_inst_call(inst, renumber));
            edit_exit_call(&mut block.exit, renumber);
        }
        behaviours[functions.push(function)] = unit.behaviours[id];
    }
    (program.functions, unit.behaviours) = (functions, behaviours);
}
