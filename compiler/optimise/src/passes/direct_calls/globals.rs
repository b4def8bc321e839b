//! Keeps a function's reads of globals behind the test that leads to it.
//!
//! A function that reaches a call through data may be defined later than the call first runs. Once it is inlined there,
//! its globals may not be read early, since they are then not yet set. They all are whenever it is really entered.

use cranelift_entity::EntitySet;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::analysis::calls::{entries, references};
use crate::edit::assign;

/// For every function that a closure can run, and all that could be inlined with it.
pub fn guard(program: &mut Program) {
    let mut pending: Vec<FuncId> = entries(program).collect();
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
        let value = *guarded.entry(global).or_insert_with(|| {
            let value = function.values.push(function.values[inst.results[0]]);
            reads.push(Inst { args: [Op::IN_PLACE][..].into(), results: [value][..].into(), ..inst.clone() });
            value
        });
        *inst = assign(inst.results[0], value.into(), inst.origin);
    }
    function.blocks[Function::entry()].insts.splice(..0, reads);
}
