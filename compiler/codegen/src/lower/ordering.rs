//! The fences of generated code. x86-64 needs none, and `docs/ordering.md` says why aarch64 needs only these.

use cranelift_codegen::ir::{InstBuilder, Value};

use super::clif::{ACCESS, Clif};
use crate::machine::PROCESSOR;

impl Clif<'_, '_> {
    /// A full fence, if the processor needs any.
    pub fn keep_order(&mut self) {
        if PROCESSOR.reorders_memory {
            self.b.ins().fence();
        }
    }

    /// Even where the processor needs no fence, `machine` would sink a load past another. It never sinks
    /// one past a store.
    pub fn load_fence(&mut self) {
        self.keep_order();
        if !PROCESSOR.reorders_memory {
            let (slot, anything) = (self.scratch(), self.context());
            self.store_slot(anything, slot, 0);
        }
    }

    /// Whether another task could follow a pointer that this one stores, and find the block not yet filled in.
    pub fn must_release_blocks(&self) -> bool {
        PROCESSOR.reorders_memory && self.shared.options.may_entangle
    }

    /// A store that is seen only after all earlier ones.
    pub fn store_releasing(&mut self, value: Value, address: Value) {
        self.b.ins().atomic_store(ACCESS, value, address);
    }
}
