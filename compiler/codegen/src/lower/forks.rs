//! Latent forks and their joins, and the polls through which an idle worker gets one published.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use dislang_ir::{self as ir, Exit, Operand};
use dislang_layout::{context, fork};

use super::clif::{block_args, clif_type};
use super::function::Lowering;
use super::stubs::Stub;
use crate::shapes::ForkRecord;
use crate::unit::OpenFork;

#[derive(Clone, Copy)]
pub struct Fork {
    pub branch: ir::FuncId,
    pub open: OpenFork,
}

const STATE: i32 = fork::STATE as i32;

impl Lowering<'_, '_, '_> {
    /// Whether another worker could be waiting for this code to poll: only if some fork is open.
    pub fn may_be_waited_for(&self) -> bool {
        !self.state.forks.is_empty() || self.clif.shared.calls.may_run_under_fork(self.id)
    }

    /// Polls, unless every path here has since the function or the turn began.
    pub fn poll_once(&mut self, limit: i32) {
        if !self.state.polled {
            self.poll(limit);
        }
    }

    fn poll(&mut self, limit: i32) {
        let context = self.clif.context();
        let limit = self.clif.context_word(context, limit);
        let is_wanted = self.clif.b.ins().icmp_imm_u(IntCC::Equal, limit, 0);
        self.fast_or_slow(&[is_wanted], |_| None, |this| this.safepoint(Stub::Poll, &[]));
        self.state.polled = true;
    }

    pub fn fork(&mut self, branch: ir::FuncId, args: &[Operand]) {
        let layout = self.fork_record(branch);
        let depth = self.state.forks.len();
        if depth == self.records.len() {
            self.records.push(self.clif.slot(0));
        }
        let record = self.records[depth];
        let size = &mut self.clif.b.func.sized_stack_slots[record].size;
        *size = layout.bytes.max(*size);

        let latent = self.clif.int(0);
        self.clif.store_slot(latent, record, STATE);
        for (&arg, &(_, offset)) in args.iter().zip(&layout.arguments) {
            let arg = self.operand(arg);
            self.clif.store_slot(arg, record, offset);
        }
        self.release(args);
        let task = self.clif.shared.stub(Stub::Task(branch));
        self.state.forks.push(Fork { branch, open: OpenFork { record, task, shape: layout.shape } });
        self.poll(context::FORK_LIMIT);
    }

    pub fn advance(&mut self, first: Operand, result: ir::Value) -> Value {
        let (first, is_published) = (self.operand(first), self.is_published(self.innermost_fork()));
        match self.function.blocks[self.position.0].exit {
            // The branch that follows will do for the store too.
            Exit::Branch(condition, [latent, _])
                if condition == result.into() && self.remaining().len() == 1 =>
            {
                self.advances.insert(latent, first);
            }
            _ => {
                let (latent, done) = (self.clif.continuation(), self.clif.continuation());
                self.clif.b.ins().brif(is_published, done, &[], latent, &[]);
                self.clif.b.switch_to_block(latent);
                self.replace_first_argument(first);
                self.clif.b.ins().jump(done, &[]);
                self.clif.b.switch_to_block(done);
            }
        }
        let is_latent = self.clif.test(is_published, false);
        self.clif.b.ins().uextend(I64, is_latent)
    }

    pub fn replace_first_argument(&mut self, first: Value) {
        let fork = self.innermost_fork();
        self.clif.store_slot(first, fork.open.record, self.fork_record(fork.branch).arguments[0].1);
    }

    fn innermost_fork(&self) -> Fork {
        *self.state.forks.last().expect("a fork is open")
    }

    pub fn join(&mut self, kept: ir::Block, stolen: ir::Block) {
        let fork = self.state.forks.pop().expect("a fork is open");
        let (is_published, waits) = (self.is_published(fork), self.clif.block(true));
        self.clif.b.ins().brif(is_published, waits, &[], self.blocks[kept], &[]);
        self.flow_to(kept, None);

        self.clif.b.switch_to_block(waits);
        let live = &self.liveness.on_entry[stolen];
        self.state.roots.0.retain(|value, _| live.binary_search(value).is_ok());
        let record = self.clif.slot_address(fork.open.record);
        self.safepoint(Stub::Join, &[record]);
        let results = self.fork_record(fork.branch).results.into_iter();
        let results =
            block_args(results.map(|(ty, at)| self.clif.load_slot(clif_type(ty), fork.open.record, at)));
        let jump = self.clif.b.ins().jump(self.blocks[stolen], &results);
        self.flow_to(stolen, Some(jump));
    }

    fn is_published(&mut self, fork: Fork) -> Value {
        let state = self.clif.load_slot(I64, fork.open.record, STATE);
        self.clif.b.ins().icmp_imm_u(IntCC::NotEqual, state, 0)
    }

    fn fork_record(&self, branch: ir::FuncId) -> ForkRecord {
        ForkRecord::new(&self.clif.shared.program.functions[branch])
    }
}
