//! Tail recursion modulo cons: `x :: f rest` becomes a loop that appends to the cell made last.
//!
//! A cell is then older than its tail, never younger than it was. The store goes through the write
//! barrier like any other, and nothing can read a cell before the whole list is returned.

use dislang_ir::*;

use crate::Unit;
use crate::analysis::calls::{forks, references};
use crate::analysis::cost::size;
use crate::analysis::effects::Effect;
use crate::builder::Builder;
use crate::edit::{assign, repair};
use crate::simplify::simplify;

/// The function is copied: once for its first cell, and once for the rest.
const MAX_SIZE: usize = 150;

/// A block that ends by returning a new cell around the result of the function itself.
struct Site {
    block: Block,
    /// The position of the call.
    call: usize,
    /// The field of the cell that takes the result.
    hole: (LayoutId, u32),
}

pub fn run(unit: &mut Unit) {
    for id in unit.program.functions.keys() {
        unit.edit(id, |unit, function| {
            let sites: Vec<Site> =
                function.blocks.keys().filter_map(|block| site(unit, id, function, block)).collect();
            // Recursion over a tree is shallow, and would only gain barriers.
            if sites.first().is_some_and(|first| sites.iter().all(|site| site.hole == first.hole))
                && references(function).filter(|&callee| callee == id).count() == sites.len()
                && size(function) <= MAX_SIZE
                && !forks(function)
                && has_base_case(function, &sites)
            {
                Builder::edit(function, |builder| rewrite(builder, &sites));
                repair(function);
                simplify(unit, function);
            }
        });
    }
}

/// Without one the recursion should overflow the stack, and not fill the machine's memory.
fn has_base_case(function: &Function, sites: &[Site]) -> bool {
    let ends =
        function.blocks.values().filter(|block| matches!(block.exit, Exit::Return(_) | Exit::TailCall(..)));
    ends.count() > sites.len()
}

fn site(unit: &Unit, id: FuncId, function: &Function, block: Block) -> Option<Site> {
    let data = &function.blocks[block];
    let (cell, before) = data.insts.split_last()?;
    let (Op::New(layout), Exit::Return(results)) = (cell.op, &data.exit) else { return None };
    let call = before.iter().rposition(|inst| unit.effect(inst.op) != Effect::Pure)?;
    if before[call].op != Op::Call(Callee::Direct(id)) || results[..] != [cell.results[0].into()] {
        return None;
    }
    let tail = Operand::from(before[call].results[0]);
    let field = cell.args.iter().position(|&arg| arg == tail)?;
    (data.operands().filter(|&operand| operand == tail).count() == 1).then_some(Site {
        block,
        call,
        hole: (layout, field as u32),
    })
}

fn rewrite(builder: &mut Builder, sites: &[Site]) {
    let (layout, field) = sites[0].hole;
    let [first, last] = [(); 2].map(|()| builder.function.values.push(Ty::Ptr));
    let count = builder.function.blocks.len() as u32;
    let copy_of = |block: Block| Block::from_u32(count + block.as_u32());
    for block in builder.function.blocks.keys() {
        let mut copy = builder.function.blocks[block].clone();
        copy.exit.retarget(copy_of);
        builder.function.blocks.push(copy);
    }

    for (site, is_first) in sites.iter().flat_map(|site| [(site, true), (site, false)]) {
        builder.block = if is_first { site.block } else { copy_of(site.block) };
        let insts = &mut builder.function.blocks[builder.block].insts;
        let (call, mut cell) = (insts.remove(site.call), insts.pop().expect("a site ends with its cell"));
        let made = Operand::from(cell.results[0]);
        builder.origin = cell.origin;
        // Any pointer will do for now but a constant, which could make the cell static.
        cell.args[field as usize] =
            if is_first { builder.value(Op::Opaque, &[Operand::NULL], Ty::Ptr) } else { last.into() };
        builder.push(cell);
        if is_first {
            builder.push(assign(first, made, builder.origin));
        } else {
            builder.effect(Op::Set(layout, field), &[last.into(), made]);
        }
        builder.push(assign(last, made, builder.origin));
        builder.jump(copy_of(Function::entry()), &call.args);
    }

    for block in (0..count).map(Block::from_u32).map(copy_of) {
        (builder.block, builder.origin) = (block, builder.function.blocks[block].origin);
        let tail = match builder.function.blocks[block].exit.clone() {
            Exit::Return(results) => results[0],
            Exit::TailCall(callee, args) => builder.value(Op::Call(callee), &args, Ty::Ptr),
            _ => continue,
        };
        builder.effect(Op::Set(layout, field), &[last.into(), tail]);
        builder.ret(&[first.into()]);
    }
}
