//! Keeps pointers where the collector can find and move them, at the least cost to the hot path.
//!
//! A live pointer is in a register, in its slot of the frame, or in both. Around a real call it is
//! stored unless it has been already, and loaded only when it is next used. Around a cold call, such as
//! a poll's, both steps are on the cold path, and the hot path does not change at all.

use std::collections::BTreeMap;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlot, Value};
use cranelift_entity::SecondaryMap;
use dislang_ir::{self as ir, Operand};
use dislang_layout::WORD;

use super::clif::block_args;
use super::function::Lowering;
use super::stubs::Stub;
use crate::unit::Frame;

/// The live pointers.
#[derive(Clone, Default)]
pub struct Roots(pub BTreeMap<ir::Value, Root>);

#[derive(Clone, Copy)]
pub struct Root {
    pub register: Option<Value>,
    /// Whether its slot holds it.
    pub is_stored: bool,
    /// Made since the last safepoint, so stores into it need no barrier.
    pub is_fresh: bool,
}

impl Roots {
    pub fn note_fresh(&mut self, value: ir::Value) {
        self.0.entry(value).and_modify(|root| root.is_fresh = true);
    }

    pub fn is_fresh(&self, operand: Operand) -> bool {
        operand.value().is_some_and(|value| self.0[&value].is_fresh)
    }

    pub fn registers(&self) -> impl Iterator<Item = Value> {
        self.0.values().filter_map(|root| root.register)
    }
}

/// Each pointer has a colour that none other has while it lives, and each colour a slot once it needs one.
#[derive(Default)]
pub struct Slots {
    colours: SecondaryMap<ir::Value, u32>,
    taken: Vec<bool>,
    slots: Vec<Option<StackSlot>>,
}

impl Slots {
    /// Begins a block, at which these pointers are live.
    pub fn reset(&mut self, roots: &Roots) {
        self.taken.fill(false);
        roots.0.keys().for_each(|&value| self.taken[self.colours[value] as usize] = true);
    }

    fn colour(&mut self, value: ir::Value) {
        let colour = self.taken.iter().position(|taken| !taken).unwrap_or_else(|| {
            self.taken.push(false);
            self.slots.push(None);
            self.taken.len() - 1
        });
        self.taken[colour] = true;
        self.colours[value] = colour as u32;
    }
}

impl Lowering<'_, '_, '_> {
    pub fn define_pointer(&mut self, value: ir::Value, register: Value) {
        self.slots.colour(value);
        self.state
            .roots
            .0
            .insert(value, Root { register: Some(register), is_stored: false, is_fresh: false });
    }

    /// Forgets those operands of the current instruction that nothing after it needs.
    pub fn release(&mut self, operands: &[Operand]) {
        for value in operands.iter().filter_map(|operand| operand.value()) {
            let is_needed = self.last_uses.is_needed_from(self.position.1 + 1, value);
            if !is_needed && self.state.roots.0.remove(&value).is_some() {
                self.slots.taken[self.slots.colours[value] as usize] = false;
            }
        }
    }

    pub fn slot(&mut self, value: ir::Value) -> StackSlot {
        let slot = &mut self.slots.slots[self.slots.colours[value] as usize];
        *slot.get_or_insert_with(|| self.clif.slot(WORD as u32))
    }

    pub fn pointer(&mut self, value: ir::Value) -> Value {
        let root = self.state.roots.0[&value];
        root.register.unwrap_or_else(|| {
            let register = self.load_root(value);
            self.state.roots.0.insert(value, Root { register: Some(register), ..root });
            register
        })
    }

    fn load_root(&mut self, value: ir::Value) -> Value {
        let slot = self.slot(value);
        self.clif.load_slot(I64, slot, 0)
    }

    /// Stores every live pointer for the call that follows, after which none is in a register.
    pub fn spill(&mut self) -> Frame {
        let mut roots = std::mem::take(&mut self.state.roots);
        let mut frame = self.frame_without_roots();
        for (&value, root) in &mut roots.0 {
            let slot = self.slot(value);
            if let (Some(register), false) = (root.register, root.is_stored) {
                self.clif.store_slot(register, slot, 0);
            }
            *root = Root { register: None, is_stored: true, is_fresh: false };
            frame.roots.push(slot);
        }
        self.state.roots = roots;
        frame
    }

    pub fn frame_without_roots(&self) -> Frame {
        Frame {
            roots: Vec::new(),
            forks: self.state.forks.iter().map(|fork| fork.open).collect(),
            foreign_site: None,
        }
    }

    /// Calls a stub at which blocks may move.
    pub fn safepoint(&mut self, stub: Stub, args: &[Value]) -> Option<Value> {
        let frame = self.spill();
        let call = self.clif.call_stub(stub, args);
        self.clif.describe(call, frame);
        self.clif.b.inst_results(call).first().copied()
    }

    /// Takes the cold path `slow`, which may hold safepoints, if any of the `conditions` holds. Both paths may give a word.
    pub fn fast_or_slow(
        &mut self,
        conditions: &[Value],
        fast: impl FnOnce(&mut Self) -> Option<Value>,
        slow: impl FnOnce(&mut Self) -> Option<Value>,
    ) -> Option<Value> {
        let cold = self.clif.block(true);
        for &is_slow in conditions {
            let hot = self.clif.continuation();
            self.clif.b.ins().brif(is_slow, cold, &[], hot, &[]);
            self.clif.b.switch_to_block(hot);
        }
        let merged = self.clif.continuation();
        let mut roots = self.state.roots.clone();
        let result = fast(self);
        self.clif.b.ins().jump(merged, &block_args(roots.registers().chain(result)));

        self.clif.b.switch_to_block(cold);
        let result = slow(self);
        let mut args = Vec::new();
        for (&value, root) in &mut roots.0 {
            if root.register.is_some() {
                args.push(self.pointer(value));
                root.register = Some(self.clif.b.append_block_param(merged, I64));
            }
            root.is_fresh = false;
        }
        self.clif.b.ins().jump(merged, &block_args(args.into_iter().chain(result)));

        self.state.roots = roots;
        let result = result.map(|_| self.clif.b.append_block_param(merged, I64));
        self.clif.b.switch_to_block(merged);
        result
    }
}
