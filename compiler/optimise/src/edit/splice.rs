//! Copies the body of a function into another, in place of a call.

use cranelift_entity::SecondaryMap;

use dislang_ir::*;

use super::origins::{History, Mover};
use crate::builder::Builder;

/// A call that could be inlined.
pub struct Site<'a> {
    pub block: Block,
    pub callee: FuncId,
    pub args: &'a [Operand],
    pub has_handler: bool,
}

/// Replaces each direct call by the body that `choose` gives for it, if any. Calls in those bodies stay.
pub fn inline_calls<'a>(
    function: &mut Function,
    history: &mut History,
    mut choose: impl FnMut(Site) -> Option<&'a Function>,
) -> bool {
    Builder::edit(function, |builder| {
        let mut changed = false;
        let mut choose = |block, callee, args: &[Operand], has_handler| {
            let Callee::Direct(callee) = callee else { return None };
            choose(Site { block, callee, args, has_handler }).inspect(|_| changed = true)
        };
        for block in builder.function.blocks.keys() {
            let data = &mut builder.function.blocks[block];
            let (exit, origin) = (std::mem::replace(&mut data.exit, Exit::Unreachable), data.origin);
            let insts = std::mem::take(&mut data.insts);
            builder.block = block;
            for inst in insts {
                if let Op::Call(callee) = inst.op
                    && let Some(body) = choose(block, callee, &inst.args, false)
                {
                    builder.origin = inst.origin;
                    let rest =
                        builder.function.blocks.push(BlockData::new(inst.results, Exit::Unreachable, origin));
                    splice(builder, history, body, &inst.args, Some(rest));
                    builder.block = rest;
                } else {
                    builder.push(inst);
                }
            }
            builder.origin = origin;
            let (callee, returned, raised) = match exit {
                Exit::TailCall(callee, _) => (Some(callee), None, None),
                Exit::TryCall { callee, returned, raised, .. } => {
                    (Some(callee), Some(returned), Some(raised))
                }
                _ => (None, None, None),
            };
            match callee.and_then(|callee| choose(block, callee, exit.operands(), raised.is_some())) {
                Some(body) => {
                    builder.handler = raised;
                    splice(builder, history, body, exit.operands(), returned);
                    builder.handler = None;
                }
                None => builder.end(exit),
            }
        }
        changed
    })
}

/// Ends the builder's block with the body of `callee`. Its results go to `returned`, or are the
/// caller's own if there is none; its exceptions go to the builder's handler.
pub fn splice(
    builder: &mut Builder,
    history: &mut History,
    callee: &Function,
    args: &[Operand],
    returned: Option<Block>,
) {
    let call = builder.origin;
    let mut mover = Mover::new(history, &builder.function, call, callee);
    let mut values = SecondaryMap::<Value, Option<Value>>::with_capacity(callee.values.len());
    let first = builder.function.blocks.len() as u32;
    let copy_of = |block: Block| Block::from_u32(first + block.as_u32());
    for data in callee.blocks.values() {
        for value in data.definitions() {
            values[value] = Some(builder.function.values.push(callee.values[value]));
        }
        let params = data.params.iter().filter_map(|&param| values[param]).collect();
        let copy = BlockData::new(params, Exit::Unreachable, call);
        builder.function.blocks.push(BlockData { cold: data.cold, brief: data.brief, ..copy });
    }
    let rename =
        |operand: Operand| operand.value().and_then(|value| values[value]).map_or(operand, Operand::Value);

    builder.jump(copy_of(Function::entry()), args);
    for (block, data) in &callee.blocks {
        builder.block = copy_of(block);
        for inst in &data.insts {
            builder.origin = mover.origin(inst.origin);
            let args = inst.args.iter().map(|&arg| rename(arg)).collect();
            let results = inst.results.iter().filter_map(|&result| values[result]).collect();
            builder.push(Inst { op: inst.op, args, results, origin: builder.origin });
        }
        // A tail call with no place but its function's only passes the call on.
        let forwards = matches!(data.exit, Exit::TailCall(..)) && data.origin == callee.span.into();
        builder.origin = if forwards { call } else { mover.origin(data.origin) };
        let mut exit = data.exit.clone();
        exit.operands_mut().iter_mut().for_each(|operand| *operand = rename(*operand));
        exit.retarget(copy_of);
        match (exit, returned) {
            (Exit::Return(results), Some(returned)) => builder.jump(returned, &results),
            (Exit::TailCall(target, args), Some(returned)) => {
                let results = builder.emit(Op::Call(target), &args, &callee.results);
                builder.jump(returned, &results);
            }
            (Exit::Raise { exception, again }, _) => builder.raise(exception, again),
            (exit, _) => builder.end(exit),
        }
    }
    builder.origin = call;
}
