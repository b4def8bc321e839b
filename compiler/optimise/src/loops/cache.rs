//! Keeps a mutable field in a register while a loop runs, if the loop reaches it through one block only.
//!
//! The stores stay, so the field is right however the loop ends. This is what a top-level `ref` needs.

use dislang_ir::*;

use super::begin_preheader;
use super::counted::Definitions;
use crate::Unit;
use crate::analysis::effects::Effect;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;
use crate::edit::assign;

pub fn cache(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let mut changed = false;
    for each in loops.all.iter().filter(|each| each.is_innermost) {
        let fields = cacheable(unit, &builder.function, each);
        if fields.is_empty() {
            continue;
        }
        changed = true;
        let initial = begin_preheader(builder, each);
        for (layout, field, block) in fields {
            let ty = unit.program.layouts[layout].fields[field as usize].repr.ty();
            let variable = builder.new_values(&[ty])[0];
            let contents = builder.value(Op::Get(layout, field), &[block], ty);
            builder.push(assign(variable, contents, builder.origin));
            for &inside in &each.blocks {
                let insts = &mut builder.function.blocks[inside].insts;
                for inst in std::mem::take(insts) {
                    if inst.op == Op::Set(layout, field) {
                        insts.push(assign(variable, inst.args[1], inst.origin));
                    }
                    let is_read = inst.op == Op::Get(layout, field);
                    insts.push(if is_read {
                        assign(inst.results[0], variable.into(), inst.origin)
                    } else {
                        inst
                    });
                }
            }
        }
        builder.jump(each.header, &initial);
    }
    changed
}

/// The fields that the loop both reads and writes, each with the one block that it uses.
fn cacheable(unit: &Unit, function: &Function, each: &Loop) -> Vec<(LayoutId, u32, Operand)> {
    /// More would only be spilled.
    const MAX_FIELDS: usize = 6;
    let blocks = || each.blocks.iter().map(|&block| &function.blocks[block]);
    let insts = || blocks().flat_map(|block| &block.insts);
    let is_opaque = |inst: &Inst| {
        unit.effect(inst.op) == Effect::Unknown
            || matches!(inst.op, Op::CasField(..) | Op::Cas(_) | Op::FetchAdd(_))
    };
    if insts().any(is_opaque) || blocks().any(|block| block.exit.callee().is_some()) {
        return Vec::new();
    }
    let written = insts().filter_map(|inst| {
        if let Op::Set(layout, field) = inst.op { Some((layout, field, inst.args[0])) } else { None }
    });
    let mut fields: Vec<_> = written.take(MAX_FIELDS).collect();
    if !fields.is_empty() {
        let definitions = Definitions::new(function, each);
        fields.sort();
        fields.dedup();
        fields.retain(|&(layout, field, block)| {
            let mut accesses =
                insts().filter(|inst| inst.op == Op::Get(layout, field) || inst.op == Op::Set(layout, field));
            definitions.is_invariant(block)
                && insts().any(|inst| inst.op == Op::Get(layout, field))
                && accesses.all(|inst| inst.args[0] == block)
        });
    }
    fields
}
