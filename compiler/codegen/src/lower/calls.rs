//! Calls of functions, closures and services, and exceptions.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    BlockArg, BlockCall, ExceptionTableData, ExceptionTableItem, FuncRef, Inst, InstBuilder, SigRef,
    Signature, Value,
};
use cranelift_codegen::isa::CallConv;
use dislang_base::FileId;
use dislang_core::Prim;
use dislang_ir::{self as ir, Callee, Operand, Origin, Ty};
use dislang_layout::block::CONTENTS;
use dislang_layout::{WORD, context};

use super::clif::{Clif, clif_type, signature};
use super::function::Lowering;
use super::stubs::Stub;

pub fn signature_of(function: &ir::Function) -> Signature {
    let params = function.param_types().into_iter().map(clif_type);
    signature(CallConv::Tail, params, function.results.iter().copied().map(clif_type))
}

impl Clif<'_, '_> {
    pub fn function(&mut self, function: ir::FuncId) -> FuncRef {
        let id = self.shared.symbols.function(function);
        self.callee(id, |this| signature_of(&this.shared.program.functions[function]))
    }
}

#[derive(Clone, Copy)]
enum Target {
    Direct(FuncRef),
    Indirect(SigRef, Value),
}

/// Failed checks share their code if nobody could tell them apart.
#[derive(PartialEq, Eq, Hash)]
pub struct SharedRaise {
    exception: ir::StaticId,
    line: Option<(FileId, u32, Option<ir::InlinedId>)>,
    open_branches: Vec<ir::FuncId>,
}

impl Lowering<'_, '_, '_> {
    pub fn call(&mut self, callee: Callee, args: &[Operand], results: &[ir::Value]) -> Vec<Value> {
        let results: Vec<_> = results.iter().map(|&result| self.function.values[result]).collect();
        let (target, args) = self.prepare_call(callee, args, &results);
        let call = self.call_target(target, &args);
        self.clif.b.inst_results(call).to_vec()
    }

    pub fn tail_call(&mut self, callee: Callee, args: &[Operand]) {
        let (target, args) = self.prepare_call(callee, args, &self.function.results);
        if self.keeps_frame_for(callee) {
            let call = self.call_target(target, &args);
            let results = self.clif.b.inst_results(call).to_vec();
            self.clif.b.ins().return_(&results);
            return;
        }
        match target {
            Target::Direct(callee) => self.clif.b.ins().return_call(callee, &args),
            Target::Indirect(signature, code) => {
                self.clif.b.ins().return_call_indirect(signature, code, &args)
            }
        };
    }

    /// If the library raises, the message should name the user's line that called it. So that frame
    /// stays, unless the call might be one of an endless chain of tail calls.
    fn keeps_frame_for(&self, callee: Callee) -> bool {
        let (shared, Callee::Direct(target)) = (&self.clif.shared, callee) else { return false };
        self.clif.origin().is_some_and(|origin| !shared.sources.in_library(origin.span))
            && shared.sources.in_library(shared.program.functions[target].span)
            && !shared.calls.may_loop(self.id, callee)
    }

    pub fn try_call(&mut self, callee: Callee, args: &[Operand], returned: ir::Block, raised: ir::Block) {
        let types =
            |block: ir::Block| self.function.blocks[block].params.iter().map(|&v| self.function.values[v]);
        let (results, payloads): (Vec<_>, _) = (types(returned).collect(), types(raised).len() as u32);
        let (target, args) = self.prepare_call(callee, args, &results);
        let frame = self.spill();

        let dfg = &mut self.clif.b.func.dfg;
        let results = (0..results.len() as u32).map(BlockArg::TryCallRet);
        let on_return = BlockCall::new(self.blocks[returned], results, &mut dfg.value_lists);
        let on_raise = BlockCall::new(
            self.blocks[raised],
            (0..payloads).map(BlockArg::TryCallExn),
            &mut dfg.value_lists,
        );
        let signature = match target {
            Target::Direct(callee) => dfg.ext_funcs[callee].signature,
            Target::Indirect(signature, _) => signature,
        };
        let table = ExceptionTableData::new(signature, on_return, [ExceptionTableItem::Default(on_raise)]);
        let table = dfg.exception_tables.push(table);
        let call = match target {
            Target::Direct(callee) => self.clif.b.ins().try_call(callee, &args, table),
            Target::Indirect(_, code) => self.clif.b.ins().try_call_indirect(code, &args, table),
        };
        self.clif.describe(call, frame);
        self.flow_to(returned, None);
        self.flow_to(raised, None);
    }

    fn prepare_call(&mut self, callee: Callee, args: &[Operand], results: &[Ty]) -> (Target, Vec<Value>) {
        // Polling here, and not on entry, spares the base cases.
        if self.clif.shared.calls.may_recur(self.id, callee) && self.may_be_waited_for() {
            self.poll_once(context::LIMIT);
        }
        let values = self.operands(args);
        self.release(args);
        let target = match callee {
            Callee::Direct(function) => Target::Direct(self.clif.function(function)),
            Callee::Closure(application) => {
                let entries = self.clif.load(I64, values[0], CONTENTS as i32);
                let code = self.clif.load(I64, entries, (application.count as i32 - 1) * WORD as i32);
                let params = values.iter().map(|&value| self.clif.type_of(value));
                let signature = signature(CallConv::Tail, params, results.iter().copied().map(clif_type));
                Target::Indirect(self.clif.b.import_signature(signature), code)
            }
            Callee::Each(_) => unreachable!("the optimiser expands parallel loops"),
        };
        (target, values)
    }

    fn call_target(&mut self, target: Target, args: &[Value]) -> Inst {
        let frame = self.spill();
        let call = match target {
            Target::Direct(callee) => self.clif.b.ins().call(callee, args),
            Target::Indirect(signature, code) => self.clif.b.ins().call_indirect(signature, code, args),
        };
        self.clif.describe(call, frame);
        call
    }

    pub fn service(&mut self, prim: Prim, args: &[Operand]) -> Value {
        let values = self.operands(args);
        if prim.is_computation() {
            return self.clif.call_service(prim, &values);
        }
        self.release(args);
        self.safepoint(Stub::Service(prim), &values).expect("a service has a result")
    }

    pub fn raise(&mut self, exception: Operand, again: bool) {
        let call = match (exception, again) {
            (Operand::Static(exception), false) => self.clif.call_stub(Stub::RaiseStatic(exception), &[]),
            _ => {
                let exception = self.operand(exception);
                self.clif.call_stub(Stub::Raise { again }, &[exception])
            }
        };
        self.clif.describe(call, self.frame_without_roots());
        self.clif.unreachable();
    }

    pub fn note_raise(&mut self) {
        let call = self.clif.call_stub(Stub::NoteRaise, &[]);
        self.clif.describe(call, self.frame_without_roots());
    }

    pub fn check(&mut self, condition: Operand, exception: Operand) {
        let key = self.shared_raise(exception);
        let known = key.as_ref().and_then(|key| self.raises.get(key)).copied();
        let (failed, passed) = (known.unwrap_or_else(|| self.clif.block(true)), self.clif.continuation());
        let condition = self.operand(condition);
        let fails = self.clif.test(condition, false);
        self.clif.b.ins().brif(fails, failed, &[], passed, &[]);
        if known.is_none() {
            self.raises.extend(key.map(|key| (key, failed)));
            self.clif.b.switch_to_block(failed);
            // What the failing path loads is not in a register on the other.
            let root = exception.value().map(|value| (value, self.state.roots.0[&value]));
            self.raise(exception, false);
            self.state.roots.0.extend(root);
        }
        self.clif.b.switch_to_block(passed);
    }

    fn shared_raise(&self, exception: Operand) -> Option<SharedRaise> {
        let Operand::Static(exception) = exception else { return None };
        let sources = self.clif.shared.sources;
        let line = self.clif.origin().map(|Origin { span, inlined }| {
            (span.file, sources[span.file].line_and_column(span.start).0, inlined)
        });
        Some(SharedRaise {
            exception,
            line,
            open_branches: self.state.forks.iter().map(|fork| fork.branch).collect(),
        })
    }
}
