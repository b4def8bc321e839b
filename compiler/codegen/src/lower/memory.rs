//! Reads and writes of blocks and globals, and the write barrier.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I16, I32, I64};
use cranelift_codegen::ir::{AtomicRmwOp, InstBuilder, InstructionData, Opcode, Value};
use cranelift_entity::EntityRef;
use dislang_ir::{Comparison, GlobalId, LayoutId, Op, Operand, Repr, Ty};
use dislang_layout::block::{CONTENTS, IS_ARRAY, TAG};
use dislang_layout::{WORD, context, entry};

use super::clif::{ACCESS, Clif, clif_type, stored_type};
use super::function::Lowering;
use super::stubs::Stub;
use crate::machine::{PREFETCH, PROCESSOR};

/// A copy of a known size up to this is made of loads and stores.
const INLINE_COPY_BYTES: i64 = 64;

/// One field of one block.
#[derive(Clone, Copy)]
pub struct Place {
    pub repr: Repr,
    pub base: Value,
    pub offset: i32,
}

impl Lowering<'_, '_, '_> {
    pub fn access(&mut self, op: Op, args: &[Operand], values: &[Value]) -> Option<Value> {
        let place = match op {
            Op::Get(layout, field) | Op::Set(layout, field) | Op::CasField(layout, field) => {
                self.clif.field(layout, field, values[0])
            }
            Op::Load(layout, field) | Op::Store(layout, field) => {
                self.clif.element(layout, field, values[0], values[1])
            }
            Op::Cas(layout) | Op::FetchAdd(layout) => self.clif.element(layout, 0, values[0], values[1]),
            _ => return self.clif.access_without_field(op, args, values),
        };
        let last = values[values.len() - 1];
        let may_be_in_heap = place.repr == Repr::Ptr && args[args.len() - 1].value().is_some();
        let result = match op {
            Op::Get(..) | Op::Load(..) => return Some(self.clif.load_field(place)),
            Op::FetchAdd(_) => {
                let address = self.clif.address(place);
                Some(self.clif.b.ins().atomic_rmw(I64, ACCESS, AtomicRmwOp::Add, address, last))
            }
            Op::Cas(_) | Op::CasField(..) => {
                Some(self.clif.compare_and_swap(place, values[values.len() - 2], last))
            }
            // Even a fresh block may have been published already.
            _ if may_be_in_heap && self.clif.must_release_blocks() => {
                let address = self.clif.address(place);
                self.clif.store_releasing(last, address);
                None
            }
            _ => {
                self.clif.store_field(place.repr, last, place.base, place.offset);
                None
            }
        };
        if result.is_some() {
            // Later accesses could otherwise pass the store of an exclusive pair.
            self.clif.keep_order();
        }
        if may_be_in_heap && !self.state.roots.is_fresh(args[0]) {
            self.clif.barrier(place, last);
        }
        result
    }
}

impl Clif<'_, '_> {
    fn access_without_field(&mut self, op: Op, args: &[Operand], values: &[Value]) -> Option<Value> {
        match op {
            Op::Tag(_) => {
                return Some(self.load_field(Place { repr: Repr::U16, base: values[0], offset: TAG as i32 }));
            }
            Op::IsArray => {
                let first = self.load_field(Place { repr: Repr::U8, base: values[0], offset: 0 });
                let bit = self.b.ins().band_imm_u(first, IS_ARRAY as i64);
                let zero = self.int(0);
                return Some(self.compare(Comparison::NotEqual, bit, zero));
            }
            Op::Length => return Some(self.length(values[0])),
            Op::LoadWord => {
                let (base, offset) = self.index(values[0], values[1], 1);
                return Some(self.load(I64, base, offset + CONTENTS as i32));
            }
            Op::StoreWord(_) => {
                let (base, offset) = self.index(values[0], values[1], 1);
                self.store(values[2], base, offset + CONTENTS as i32);
            }
            Op::Prefetch(layout) => {
                let bytes = self.shared.shapes.layouts[layout].element_bytes;
                let (base, offset) = self.index(values[0], values[1], bytes);
                let marked = ACCESS.with_trap_code(Some(PREFETCH));
                self.b.ins().uload8(I64, marked, base, offset + CONTENTS as i32);
            }
            Op::GetGlobal(global) => {
                let (ty, address) = self.global(global);
                return Some(self.load(clif_type(ty), address, 0));
            }
            Op::SetGlobal(global) => {
                let (ty, address) = self.global(global);
                self.store(values[0], address, 0);
                if ty == Ty::Ptr && args[0].value().is_some() {
                    self.remember(address);
                }
            }
            Op::Copy(layout) => self.copy(layout, values),
            Op::Append(_) => {
                let [source, target] = [0, 2].map(|at| {
                    let (base, offset) = self.index(values[at], values[at + 1], 1);
                    self.plus(base, offset + CONTENTS as i32)
                });
                self.call_c(entry::APPEND, &[target, source, values[4]], None);
            }
            _ => unreachable!("{op:?} is no access to memory"),
        }
        None
    }

    fn global(&mut self, global: GlobalId) -> (Ty, Value) {
        let address = self.data_address(self.shared.symbols.globals, global.index() * WORD);
        (self.shared.program.globals[global], address)
    }

    fn field(&self, layout: LayoutId, field: u32, base: Value) -> Place {
        let field = self.shared.shapes.layouts[layout].fields[field as usize];
        Place { repr: field.repr, base, offset: field.offset }
    }

    pub fn element(&mut self, layout: LayoutId, field: u32, array: Value, index: Value) -> Place {
        let (base, offset) = self.index(array, index, self.shared.shapes.layouts[layout].element_bytes);
        let place = self.field(layout, field, base);
        Place { offset: place.offset + offset, ..place }
    }

    /// `array + index * bytes`, in a form that one instruction can take. A constant in the index goes to the offset.
    pub fn index(&mut self, array: Value, index: Value, bytes: usize) -> (Value, i32) {
        let offset_of =
            |this: &Self, value| Some(i32::from(i16::try_from(this.known(value)?).ok()?) * bytes as i32);
        if let Some(offset) = offset_of(self, index) {
            return (array, offset);
        }
        let (index, offset) = match self.definition(index) {
            Some(InstructionData::Binary { opcode: Opcode::Iadd, args: [rest, addend] }) => {
                offset_of(self, addend).map_or((index, 0), |offset| (rest, offset))
            }
            _ => (index, 0),
        };
        let shift = bytes.trailing_zeros().min(WORD.ilog2());
        // Cranelift makes one instruction of a load, an operation and a store only if they share their address.
        let key = (self.b.current_block(), array, index, bytes);
        let base =
            self.latest_element.filter(|latest| latest.0 == key).map(|latest| latest.1).unwrap_or_else(
                || {
                    let scaled = self.times(index, (bytes >> shift) as i64);
                    let scaled =
                        if shift == 0 { scaled } else { self.b.ins().ishl_imm_u(scaled, i64::from(shift)) };
                    self.b.ins().iadd(array, scaled)
                },
            );
        self.latest_element = Some((key, base));
        (base, offset)
    }

    fn address(&mut self, place: Place) -> Value {
        self.plus(place.base, place.offset)
    }

    pub fn load_field(&mut self, Place { repr, base, offset }: Place) -> Value {
        match repr {
            Repr::U8 => self.b.ins().uload8(I64, ACCESS, base, offset),
            Repr::U16 => self.b.ins().uload16(I64, ACCESS, base, offset),
            Repr::I32 => self.b.ins().sload32(ACCESS, base, offset),
            Repr::I64 | Repr::F64 | Repr::Ptr => self.load(stored_type(repr), base, offset),
        }
    }

    pub fn store_field(&mut self, repr: Repr, value: Value, base: Value, offset: i32) {
        let value = self.narrow(repr, value);
        self.store(value, base, offset);
    }

    pub fn narrow(&mut self, repr: Repr, value: Value) -> Value {
        let ty = stored_type(repr);
        match self.known(value) {
            _ if ty == self.type_of(value) => value,
            Some(constant) => self.b.ins().iconst(ty, constant & ((1 << ty.bits()) - 1)),
            None => self.b.ins().ireduce(ty, value),
        }
    }

    fn compare_and_swap(&mut self, place: Place, old: Value, new: Value) -> Value {
        let must_mask = place.repr == Repr::I32 && PROCESSOR.swaps_by_whole_register;
        let old = if must_mask { self.b.ins().band_imm_u(old, i64::from(u32::MAX)) } else { old };
        let [old, new] = [old, new].map(|value| match place.repr {
            Repr::F64 => self.bitcast(I64, value),
            repr => self.narrow(repr, value),
        });
        let address = self.address(place);
        let found = self.b.ins().atomic_cas(ACCESS, address, old, new);
        let swapped = self.b.ins().icmp(IntCC::Equal, found, old);
        self.b.ins().uextend(I64, swapped)
    }

    fn copy(&mut self, layout: LayoutId, values: &[Value]) {
        let &[source, from, target, to, count] = values else { unreachable!("a copy has five operands") };
        let shape = &self.shared.shapes.layouts[layout];
        if shape.pointers > 0 {
            if self.must_release_blocks() {
                self.keep_order();
            }
            let context = self.context();
            self.call_c(entry::COPY, &[context, source, from, target, to, count], None);
            return;
        }
        let [source, target] = [(source, from), (target, to)].map(|(array, index)| {
            let (base, offset) = self.index(array, index, shape.element_bytes);
            Place { repr: Repr::U8, base, offset: offset + CONTENTS as i32 }
        });
        let known_bytes = self.known(count).and_then(|count| count.checked_mul(shape.element_bytes as i64));
        match known_bytes {
            Some(bytes @ 0..=INLINE_COPY_BYTES) => self.copy_inline(source, target, bytes as u32),
            _ => {
                let bytes = self.times(count, shape.element_bytes as i64);
                let args = [self.address(target), self.address(source), bytes];
                self.call_c("memmove", &args, None);
            }
        }
    }

    /// Uses the widest pieces that fit, of which the last may overlap the one before. All loads come
    /// first, since the two ranges may overlap too.
    fn copy_inline(&mut self, source: Place, target: Place, bytes: u32) {
        let ty = [I8X16, I64, I32, I16].into_iter().find(|ty| ty.bytes() <= bytes).unwrap_or(I8);
        let starts =
            (0..bytes).step_by(ty.bytes() as usize).map(|start| start.min(bytes - ty.bytes()) as i32);
        let pieces: Vec<_> = starts.map(|at| (at, self.load(ty, source.base, source.offset + at))).collect();
        for (at, piece) in pieces {
            self.store(piece, target.base, target.offset + at);
        }
    }

    /// Remembers the place if the value, which has just been stored there, is younger or deeper than it.
    fn barrier(&mut self, place: Place, value: Value) {
        let (slot, context) = (self.address(place), self.context());
        let (ranks, mask) =
            (self.context_word(context, context::RANKS), self.context_word(context, context::PAGE_MASK));
        let [value_rank, slot_rank] = [value, slot].map(|address| {
            let page = self.b.ins().ushr_imm_u(address, i64::from(context::PAGE_SHIFT));
            let page = self.b.ins().band(page, mask);
            let (entry, offset) = self.index(ranks, page, I32.bytes() as usize);
            self.load(I32, entry, offset)
        });
        let points_down = self.b.ins().icmp(IntCC::UnsignedGreaterThan, value_rank, slot_rank);
        self.rarely(points_down, |this| this.remember(slot));
    }

    fn remember(&mut self, slot: Value) {
        let context = self.context();
        let entry = self.context_word(context, context::REMEMBERED);
        self.store(slot, entry, 0);
        let next = self.b.ins().iadd_imm_u(entry, WORD as i64);
        self.store(next, context, context::REMEMBERED);
        let end = self.context_word(context, context::REMEMBERED_END);
        let is_full = self.b.ins().icmp(IntCC::Equal, next, end);
        self.rarely(is_full, |this| _ = this.call_stub(Stub::DrainRemembered, &[]));
    }

    /// Runs cold code that holds no safepoint, if the condition holds.
    pub fn rarely(&mut self, condition: Value, body: impl FnOnce(&mut Self)) {
        let (cold, done) = (self.block(true), self.continuation());
        self.b.ins().brif(condition, cold, &[], done, &[]);
        self.b.switch_to_block(cold);
        body(self);
        self.b.ins().jump(done, &[]);
        self.b.switch_to_block(done);
    }
}
