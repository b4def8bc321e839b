//! Copies the body of a function into another, in place of a call.

use cranelift_entity::SecondaryMap;
use dislang_base::Sources;
use dislang_ir::*;

use crate::builder::Builder;

/// Ends the builder's block with the body of `callee`. Its results go to `returned`, or are the
/// caller's own if there is none; its exceptions go to the builder's handler.
pub fn splice(
    builder: &mut Builder,
    sources: &Sources,
    callee: &Function,
    args: &[Operand],
    returned: Option<Block>,
) {
    let call_span = builder.span;
    let from_user = !sources.in_library(call_span);
    // Code with no place of its own has that of its function.
    let is_unplaced = |span| span == callee.span || sources.in_library(span);
    let place = |span| if from_user && is_unplaced(span) { call_span } else { span };

    let mut values = SecondaryMap::<Value, Option<Value>>::with_capacity(callee.values.len());
    let first = builder.function.blocks.len() as u32;
    let copy_of = |block: Block| Block::from_u32(first + block.as_u32());
    for data in callee.blocks.values() {
        for value in data.definitions() {
            values[value] = Some(builder.function.values.push(callee.values[value]));
        }
        let params = data.params.iter().filter_map(|&param| values[param]).collect();
        let copy = BlockData::new(params, Exit::Unreachable, call_span);
        builder.function.blocks.push(BlockData { cold: data.cold, brief: data.brief, ..copy });
    }
    let rename =
        |operand: Operand| operand.value().and_then(|value| values[value]).map_or(operand, Operand::Value);

    builder.jump(copy_of(Function::entry()), args);
    for (block, data) in &callee.blocks {
        builder.block = copy_of(block);
        for inst in &data.insts {
            builder.span = place(inst.span);
            let args = inst.args.iter().map(|&arg| rename(arg)).collect();
            let results = inst.results.iter().filter_map(|&result| values[result]).collect();
            builder.push(Inst { op: inst.op, args, results, span: builder.span });
        }
        // A tail call with no place but its function's only passes the call on.
        let forwards = matches!(data.exit, Exit::TailCall(..)) && data.span == callee.span;
        builder.span = if forwards { call_span } else { place(data.span) };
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
    builder.span = call_span;
}
