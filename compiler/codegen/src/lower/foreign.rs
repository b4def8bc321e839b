//! Calls of C, by the sequence in `dislang_layout::foreign`.

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_codegen::isa::CallConv;
use dislang_core::ERRNO;
use dislang_ir::{Foreign, ForeignId, Operand, Passed};
use dislang_layout::block::CONTENTS;
use dislang_layout::foreign;

use super::clif::{ACCESS, Clif, clif_type, signature};
use super::function::Lowering;
use super::stubs::Stub;
use crate::unit::Frame;

impl Lowering<'_, '_, '_> {
    pub fn foreign_call(&mut self, id: ForeignId, args: &[Operand]) -> Option<Value> {
        let function = &self.clif.shared.program.foreign[id];
        if &*function.symbol == ERRNO {
            let context = self.clif.context();
            return Some(self.clif.context_word(context, foreign::ERRNO));
        }
        let values = self.operands(args);
        let is_alone = !self.may_be_waited_for();
        let site = foreign::Site::new(self.clif.shared.foreign_sites, is_alone);
        self.clif.shared.foreign_sites += 1;
        // The arguments are not released first: to be roots of this frame is what pins them.
        let frame = if is_alone { self.frame_without_roots() } else { self.spill() };

        let clif = &mut self.clif;
        if !is_alone {
            let pointer = clif.b.ins().get_frame_pointer(I64);
            clif.set_context_word(foreign::FRAME, pointer);
        }
        let number = clif.int(site.0.into());
        clif.set_context_word(foreign::SITE, number);
        if !is_alone {
            clif.if_wanted(Stub::StepAside);
        }
        let result = clif.call_foreign(function, &values, Frame { foreign_site: Some(site.0), ..frame });
        let none = clif.int(0);
        clif.set_context_word(foreign::SITE, none);
        if !is_alone {
            clif.if_wanted(Stub::ComeBack);
        }
        result
    }
}

impl Clif<'_, '_> {
    fn set_context_word(&mut self, offset: i32, value: Value) {
        let context = self.context();
        self.store(value, context, offset);
    }

    fn if_wanted(&mut self, stub: Stub) {
        let context = self.context();
        let is_wanted = self.context_word(context, foreign::IS_WANTED);
        self.rarely(is_wanted, |this| _ = this.call_stub(stub, &[]));
    }

    fn call_foreign(&mut self, function: &Foreign, mut operands: &[Value], frame: Frame) -> Option<Value> {
        let mut next = || *operands.split_off_first().expect("the verifier counts the operands");
        let mut args = Vec::new();
        for &param in &function.params {
            args.push(match param {
                Passed::Scalar(_) => next(),
                Passed::Element(repr) => {
                    let (base, offset) = self.index(next(), next(), repr.bytes() as usize);
                    self.plus(base, offset + CONTENTS as i32)
                }
            });
        }
        let params = args.iter().map(|&arg| self.type_of(arg));
        let prototype = signature(CallConv::SystemV, params, function.result.map(clif_type));
        let id = self.shared.symbols.import(&function.symbol);
        // Two declarations may give one symbol different types.
        let callee = self.new_callee(id, prototype);

        // The runtime may change C's own `errno` at any safepoint. Only a program that reads it pays for a copy.
        let keeps_errno = self.shared.program.foreign.values().any(|other| &*other.symbol == ERRNO);
        if keeps_errno {
            let (address, zero) = (self.errno_address(), self.b.ins().iconst(I32, 0));
            self.store(zero, address, 0);
        }
        let call = self.b.ins().call(callee, &args);
        self.describe(call, frame);
        if keeps_errno {
            let address = self.errno_address();
            let errno = self.b.ins().sload32(ACCESS, address, 0);
            self.set_context_word(foreign::ERRNO, errno);
        }
        self.b.inst_results(call).first().copied()
    }

    fn errno_address(&mut self) -> Value {
        let context = self.context();
        self.context_word(context, foreign::ERRNO_ADDRESS)
    }
}
