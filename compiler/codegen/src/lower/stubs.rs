//! The small generated functions that stand between the program and the runtime.
//!
//! A stub on a cold path preserves every register, so that the hot path around it is allocated as
//! if there were no call. Constants are built into stubs for the same reason.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Inst, InstBuilder, Signature, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_module::FuncId;
use dislang_core::Prim;
use dislang_ir::{self as ir, StaticId};
use dislang_layout::{WORD, context, entry, foreign};

use super::clif::{Clif, clif_type, service_operands, signature, slot_type};
use super::regions::{SAVED_CURSOR, SAVED_EPOCH};
use crate::shapes::ForkRecord;
use crate::unit::Frame;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stub {
    /// C's `main`.
    Main,
    Poll,
    /// Makes room for this many bytes.
    Refill(usize),
    /// Takes a header, and the address at which to leave the new block.
    Allocate,
    DrainRemembered,
    /// Takes the address of what the start of the region saved.
    EndRegion,
    /// Takes the fork's record.
    Join,
    /// Takes the exception.
    Raise {
        again: bool,
    },
    RaiseStatic(StaticId),
    NoteRaise,
    /// A service that may block.
    Service(Prim),
    /// The cold paths before and after a call of C.
    StepAside,
    ComeBack,
    /// Runs a right branch for another worker. Takes the fork's record.
    Task(ir::FuncId),
}

impl Stub {
    pub fn signature(self) -> Signature {
        let words = |call_conv, count| signature(call_conv, vec![I64; count], []);
        match self {
            Stub::Main | Stub::RaiseStatic(_) => words(CallConv::SystemV, 0),
            Stub::Raise { .. } => words(CallConv::SystemV, 1),
            Stub::Poll | Stub::Refill(_) | Stub::DrainRemembered | Stub::NoteRaise => {
                words(CallConv::PreserveAll, 0)
            }
            Stub::Join | Stub::EndRegion => words(CallConv::PreserveAll, 1),
            Stub::StepAside | Stub::ComeBack => words(CallConv::PreserveAll, 0),
            Stub::Allocate => words(CallConv::PreserveAll, 2),
            Stub::Task(_) => words(CallConv::Tail, 1),
            Stub::Service(prim) => signature(
                CallConv::SystemV,
                service_operands(prim).map(|(ty, _)| ty),
                [slot_type(prim.result())],
            ),
        }
    }

    pub fn name(self, program: &ir::Program) -> String {
        let job = match self {
            Stub::Main => return "main".to_owned(),
            Stub::Task(branch) => return format!("dl_task.{}", program.functions[branch].name),
            Stub::Poll => "poll",
            Stub::Refill(_) => "refill",
            Stub::Allocate => "allocate",
            Stub::DrainRemembered => "drain_remembered",
            Stub::EndRegion => "end_region",
            Stub::Join => "join",
            Stub::Raise { .. } | Stub::RaiseStatic(_) => "raise",
            Stub::NoteRaise => "note_raise",
            Stub::Service(prim) => prim.name(),
            Stub::StepAside => "step_aside",
            Stub::ComeBack => "come_back",
        };
        format!("dl_stub.{job}")
    }
}

impl Clif<'_, '_> {
    pub fn call_stub(&mut self, stub: Stub, args: &[Value]) -> Inst {
        let id = self.shared.stub(stub);
        let callee = self.callee(id, |_| stub.signature());
        self.b.ins().call(callee, args)
    }

    pub fn stub_body(&mut self, stub: Stub, id: FuncId) {
        let block = self.block(false);
        self.b.append_block_params_for_function_params(block);
        self.b.switch_to_block(block);
        self.at(None);
        let params = self.b.block_params(block).to_vec();
        let mut results = Vec::new();
        match stub {
            Stub::Main => {
                if !self.shared.program.foreign.is_empty() {
                    self.call_c(foreign::PREPARE, &[], None);
                }
                // It is the first function of the object, so its address is that of the code.
                let main = self.callee(id, |_| stub.signature());
                let args =
                    [self.b.ins().func_addr(I64, main), self.data_address(self.shared.symbols.tables, 0)];
                self.call_c(entry::START, &args, None);
            }
            Stub::Poll => self.enter(entry::POLL, &[]),
            Stub::Refill(bytes) => {
                let bytes = self.int(bytes as i64);
                self.enter(entry::REFILL, &[bytes]);
            }
            Stub::Allocate => {
                let args = [self.leave_frame(), params[0]];
                let block = self.call_c(entry::ALLOCATE, &args, Some(I64)).expect("it has a result");
                self.store(block, params[1], 0);
            }
            Stub::DrainRemembered => {
                let context = self.context();
                self.call_c(entry::DRAIN_REMEMBERED, &[context], None);
            }
            Stub::EndRegion => {
                let [epoch, cursor] =
                    [SAVED_EPOCH, SAVED_CURSOR].map(|offset| self.load(I64, params[0], offset));
                let context = self.context();
                self.call_c(entry::END_REGION, &[context, epoch, cursor], None);
            }
            Stub::Join => self.join(params[0]),
            Stub::Raise { again } => {
                self.enter(if again { entry::RAISE_AGAIN } else { entry::RAISE }, &params)
            }
            Stub::RaiseStatic(exception) => {
                let exception = self.static_address(exception);
                self.enter(entry::RAISE, &[exception]);
            }
            Stub::NoteRaise => self.enter(entry::NOTE_RAISE, &[]),
            Stub::Service(prim) => results.push(self.blocking_service(prim, &params)),
            Stub::StepAside | Stub::ComeBack => {
                let context = self.context();
                let entry = if stub == Stub::StepAside { foreign::STEP_ASIDE } else { foreign::COME_BACK };
                self.call_c(entry, &[context], None);
            }
            Stub::Task(branch) => self.task(branch, params[0]),
        }
        self.b.ins().return_(&results);
    }

    pub fn static_address(&mut self, block: StaticId) -> Value {
        self.data_address(self.shared.symbols.statics, self.shared.shapes.statics[block])
    }

    /// Tells the runtime where its walk of the stack begins, and gives the context.
    fn leave_frame(&mut self) -> Value {
        let (context, frame) = (self.context(), self.b.ins().get_frame_pointer(I64));
        self.store(frame, context, context::FRAME);
        context
    }

    fn enter(&mut self, entry: &str, args: &[Value]) {
        let context = self.leave_frame();
        self.call_c(entry, &[&[context], args].concat(), None);
    }

    fn join(&mut self, record: Value) {
        let context = self.leave_frame();
        let task = self.call_c(entry::JOIN, &[context, record], Some(I64)).expect("it has a result");
        let (gauged, done) = (self.block(false), self.block(false));
        self.b.ins().brif(task, gauged, &[], done, &[]);
        self.b.switch_to_block(gauged);
        let signature = self.b.import_signature(signature(CallConv::Tail, [I64], []));
        let call = self.b.ins().call_indirect(signature, task, &[record]);
        self.describe(call, Frame::default());
        let context = self.context();
        self.call_c(entry::JOINED, &[context], None);
        self.b.ins().jump(done, &[]);
        self.b.switch_to_block(done);
    }

    fn blocking_service(&mut self, prim: Prim, operands: &[Value]) -> Value {
        let context = self.leave_frame();
        let mut blocks = operands.iter().zip(service_operands(prim)).filter(|(_, (_, is_block))| *is_block);
        for index in 0..context::PINNED_BLOCKS {
            let block = blocks.next().map_or_else(|| self.int(0), |(&block, _)| block);
            self.store(block, context, context::PINNED + (index * WORD) as i32);
        }
        assert!(blocks.next().is_none(), "`{}` has more blocks than the runtime can pin", prim.name());
        self.call_service(prim, operands)
    }

    fn task(&mut self, branch: ir::FuncId, record: Value) {
        let ForkRecord { arguments, results, .. } = ForkRecord::new(&self.shared.program.functions[branch]);
        let args: Vec<_> =
            arguments.iter().map(|&(ty, offset)| self.load(clif_type(ty), record, offset)).collect();
        let callee = self.function(branch);
        let call = self.b.ins().call(callee, &args);
        self.describe(call, Frame::default());
        for (value, (_, offset)) in self.b.inst_results(call).to_vec().into_iter().zip(results) {
            self.store(value, record, offset);
        }
    }
}
