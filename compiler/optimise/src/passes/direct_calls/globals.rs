//! Keeps a function's reads of globals behind the test that leads to it.
//!
//! A function that reaches a call through data may be defined later than the call first runs. Once it is inlined there,
//! nothing may be read early from its globals, which are then not yet set. They all are whenever it is really entered.

use cranelift_entity::EntitySet;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::analysis::calls::references;
use crate::edit::assign;

/// For the functions that are now called directly, and all that could be inlined with them.
pub fn guard(program: &mut Program, mut pending: Vec<FuncId>) {
    let mut seen = EntitySet::new();
    while let Some(id) = pending.pop() {
        if seen.insert(id) {
            pending.extend(references(&program.functions[id]));
            guard_on_entry(&mut program.functions[id]);
        }
    }
}

fn guard_on_entry(function: &mut Function) {
    let (mut guarded, mut reads) = (FxHashMap::default(), Vec::new());
    for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
        let Op::GetGlobal(global) = inst.op else { continue };
        if function.values[inst.results[0]] == Ty::Ptr {
            let value = *guarded.entry(global).or_insert_with(|| {
                let [read, value] = [(); 2].map(|()| function.values.push(Ty::Ptr));
                reads.push(Inst { results: [read][..].into(), ..inst.clone() });
                let (args, results) = ([read.into()][..].into(), [value][..].into());
                reads.push(Inst { op: Op::Guarded, args, results, origin: inst.origin });
                value
            });
            *inst = assign(inst.results[0], value.into(), inst.origin);
        }
    }
    function.blocks[Function::entry()].insts.splice(..0, reads);
}
