//! What each operation depends on, and what it changes.

use dislang_core::{Prim, Slot};
use dislang_ir::*;

use crate::Unit;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// The same operands always give the same result.
    Pure,
    /// Gives a new block.
    Allocates,
    /// Reads a mutable field. Blocks of different layouts never overlap.
    Reads(LayoutId),
    Writes(LayoutId),
    /// Must be kept in its place, but changes no block.
    Ordered,
    /// May read or change any block.
    Unknown,
}

/// Whether a service is a function from numbers to a number.
pub fn is_arithmetic(prim: Prim) -> bool {
    prim.is_computation() && prim.params().iter().all(|slot| matches!(slot, Slot::Int | Slot::Float))
}

impl Unit<'_> {
    pub fn effect(&self, op: Op) -> Effect {
        match op {
            Op::Get(layout, field) if self.is_mutable(layout, field) => Effect::Reads(layout),
            Op::Unary(_) | Op::Binary(_) | Op::Compare(_) | Op::Select => Effect::Pure,
            Op::Tag(_) | Op::IsArray | Op::Get(..) | Op::Length | Op::GetGlobal(_) | Op::Workers => {
                Effect::Pure
            }
            Op::Guarded | Op::Exclusive | Op::Hint(_) => Effect::Pure,
            Op::Service(prim) if is_arithmetic(prim) => Effect::Pure,
            Op::Vector(_, Vector::Load(layout, _)) => Effect::Reads(layout),
            Op::Vector(_, Vector::Store(layout, _)) => Effect::Writes(layout),
            Op::Vector(..) => Effect::Pure,
            Op::New(_) | Op::NewArray(_) => Effect::Allocates,
            Op::Load(layout, _) => Effect::Reads(layout),
            Op::Set(layout, _) | Op::Store(layout, _) | Op::Copy(layout) => Effect::Writes(layout),
            Op::StoreWord(layout) | Op::Append(layout) => Effect::Writes(layout),
            Op::CasField(layout, _) | Op::Cas(layout) | Op::FetchAdd(layout) => Effect::Writes(layout),
            Op::LoadWord | Op::Opaque | Op::SetGlobal(_) | Op::Check | Op::NoteRaise | Op::Advance => {
                Effect::Ordered
            }
            Op::Prefetch(_) => Effect::Ordered,
            Op::Call(_) | Op::Service(_) | Op::Foreign(_) | Op::ExnText | Op::Fork(_) | Op::LoadFence => {
                Effect::Unknown
            }
        }
    }

    /// Whether the instruction can go if nothing uses its results.
    pub fn is_removable(&self, op: Op) -> bool {
        matches!(self.effect(op), Effect::Pure | Effect::Allocates | Effect::Reads(_))
    }

    /// Whether the instruction is cheap, and safe wherever its operands are defined.
    ///
    /// This rests on every value of an array, tuple or record type being a block of that type, and never
    /// a placeholder. Code that holds one which may not be must pass it through `Op::Guarded`.
    pub fn is_speculable(&self, inst: &Inst) -> bool {
        match inst.op {
            Op::Binary(op) if op.is_division() => {
                matches!(inst.args[1], Operand::Int(1..))
            }
            Op::Get(layout, field) => !self.is_mutable(layout, field) && self.is_only_layout(layout),
            Op::Vector(_, Vector::Splat | Vector::Indices) => true,
            Op::GetGlobal(_) => inst.args.is_empty(),
            Op::Unary(_) | Op::Binary(_) | Op::Compare(_) | Op::Select | Op::Length => true,
            _ => false,
        }
    }
}
