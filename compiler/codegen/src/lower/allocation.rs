//! Inline allocation. Blocks that are made one after another share one check of the heap.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use dislang_ir::{self as ir, LayoutId, Op, Operand, Repr};
use dislang_layout::WORD;
use dislang_layout::block::{CONTENTS, Header, LENGTH_SHIFT};
use dislang_layout::context::{CURSOR, LIMIT, MAX_INLINE_BYTES};

use super::clif::block_args;
use super::control::is_real_call;
use super::function::Lowering;
use super::stubs::Stub;
use crate::shapes::Shape;

/// Asking for at least this much lets most refills share one stub.
const LEAST_REFILL: usize = 256;
/// An array of a known length is made as a record is, if it is no larger than this.
const SMALL_ARRAY_BYTES: usize = 256;

/// Room that has been taken from the heap, and that later instructions of this block will fill.
#[derive(Clone, Copy)]
pub struct Reserved {
    end: Value,
    bytes: usize,
}

impl Lowering<'_, '_, '_> {
    pub fn new_record(&mut self, layout: LayoutId, args: &[Operand]) -> Value {
        let shape = &self.clif.shared.shapes.layouts[layout];
        let (base, start) = match self.inline_header(&self.remaining()[0]) {
            Some(header) => self.take(header),
            None => {
                let header = self.clif.int(shape.record.0 as i64);
                (self.allocate_in_runtime(header), 0)
            }
        };
        for (&field, &arg) in shape.fields.iter().zip(args) {
            let value = self.operand(arg);
            self.clif.store_field(field.repr, value, base, start + field.offset);
        }
        self.clif.plus(base, start)
    }

    pub fn new_array(&mut self, layout: LayoutId, length: Operand) -> Value {
        let array = self.new_unterminated_array(layout, length);
        if self.clif.shared.shapes.layouts[layout].element_bytes == 1 {
            let last_word = match length {
                Operand::Int(length) => self.clif.int(length & -(WORD as i64)),
                _ => {
                    let length = self.operand(length);
                    self.clif.b.ins().band_imm_s(length, -(WORD as i64))
                }
            };
            let ((end, offset), zero) = (self.clif.index(array, last_word, 1), self.clif.int(0));
            self.clif.store(zero, end, offset + CONTENTS as i32);
        }
        array
    }

    fn new_unterminated_array(&mut self, layout: LayoutId, length: Operand) -> Value {
        let shape = &self.clif.shared.shapes.layouts[layout];
        let Some(header) = self.inline_header(&self.remaining()[0]) else {
            return self.new_array_of_any_length(shape, length);
        };
        let ((base, start), null) = (self.take(header), self.clif.int(0));
        for element in 0..header.length() {
            for field in shape.fields.iter().filter(|field| field.repr == Repr::Ptr) {
                let offset = start + (element * shape.element_bytes) as i32 + field.offset;
                self.clif.store_field(Repr::Ptr, null, base, offset);
            }
        }
        self.clif.plus(base, start)
    }

    /// The header of the block that an instruction makes, if its size is known and small.
    fn inline_header(&self, inst: &ir::Inst) -> Option<Header> {
        let layouts = &self.clif.shared.shapes.layouts;
        let (header, most) = match (inst.op, &inst.args[..]) {
            (Op::New(layout), _) => (layouts[layout].record, MAX_INLINE_BYTES),
            (Op::NewArray(layout), &[Operand::Int(length)])
                if (0..=SMALL_ARRAY_BYTES as i64).contains(&length) =>
            {
                (layouts[layout].array(length as usize), SMALL_ARRAY_BYTES)
            }
            _ => return None,
        };
        (header.bytes() <= most).then_some(header)
    }

    /// Begins a block. Gives its address as a base and an offset.
    fn take(&mut self, header: Header) -> (Value, i32) {
        let Reserved { end, bytes } = self.reserved.take().unwrap_or_else(|| self.reserve());
        self.reserved = (bytes > header.bytes()).then(|| Reserved { end, bytes: bytes - header.bytes() });
        let (header, start) = (self.clif.int(header.0 as i64), -(bytes as i32));
        self.clif.store(header, end, start);
        (end, start)
    }

    /// Makes room for every block from here to the next safepoint, or boundary of a region.
    fn reserve(&mut self) -> Reserved {
        let mut bytes = 0;
        for (inst, index) in self.remaining().iter().zip(self.position.1..) {
            match self.inline_header(inst) {
                _ if bytes > 0 && self.boundaries.is_at((self.position.0, index)) => break,
                Some(header) if bytes + header.bytes() <= MAX_INLINE_BYTES => bytes += header.bytes(),
                _ if may_reach_safepoint(inst.op) => break,
                _ => {}
            }
        }
        let bump = |this: &mut Self, context| {
            let cursor = this.clif.context_word(context, CURSOR);
            this.clif.b.ins().iadd_imm_u(cursor, bytes as i64)
        };
        let context = self.clif.context();
        let end = bump(self, context);
        let limit = self.clif.context_word(context, LIMIT);
        let is_full = self.clif.b.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
        let end = self.fast_or_slow(
            &[is_full],
            |_| Some(end),
            |this| {
                this.safepoint(Stub::Refill(bytes.next_power_of_two().max(LEAST_REFILL)), &[]);
                Some(bump(this, context))
            },
        );
        let end = end.expect("both paths give it");
        self.clif.store(end, context, CURSOR);
        self.state.polled = true;
        Reserved { end, bytes }
    }

    fn new_array_of_any_length(&mut self, shape: &Shape, length: Operand) -> Value {
        let length = self.operand(length);
        let bytes = self.clif.times(length, shape.element_bytes as i64);
        let b = &mut self.clif.b;
        let header = b.ins().ishl_imm_u(length, i64::from(LENGTH_SHIFT));
        let header = b.ins().bor_imm_u(header, shape.array(0).0 as i64);
        let bytes =
            b.ins().iadd_imm_u(bytes, (CONTENTS + usize::from(shape.element_bytes == 1) + WORD - 1) as i64);
        let bytes = b.ins().band_imm_s(bytes, -(WORD as i64));
        let is_large = b.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, bytes, MAX_INLINE_BYTES as i64);

        let context = self.clif.context();
        let array = self.clif.context_word(context, CURSOR);
        let end = self.clif.b.ins().iadd(array, bytes);
        let limit = self.clif.context_word(context, LIMIT);
        let is_full = self.clif.b.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
        self.fast_or_slow(
            &[is_large, is_full],
            |this| {
                this.clif.store(end, context, CURSOR);
                if shape.pointers > 0 {
                    this.clear(array, end);
                }
                this.clif.store(header, array, 0);
                Some(array)
            },
            |this| Some(this.allocate_in_runtime(header)),
        )
        .expect("both paths give it")
    }

    /// Writes zeros from `start` up to `end`, which is at least a word further.
    fn clear(&mut self, start: Value, end: Value) {
        let (turn, done) = (self.clif.continuation(), self.clif.continuation());
        let word = self.clif.b.append_block_param(turn, I64);
        self.clif.b.ins().jump(turn, &block_args([start]));
        self.clif.b.switch_to_block(turn);
        let null = self.clif.int(0);
        self.clif.store_field(Repr::Ptr, null, word, 0);
        let next = self.clif.b.ins().iadd_imm_u(word, WORD as i64);
        let is_inside = self.clif.b.ins().icmp(IntCC::UnsignedLessThan, next, end);
        self.clif.b.ins().brif(is_inside, turn, &block_args([next]), done, &[]);
        self.clif.b.switch_to_block(done);
    }

    fn allocate_in_runtime(&mut self, header: Value) -> Value {
        let result = self.clif.scratch();
        let address = self.clif.slot_address(result);
        self.safepoint(Stub::Allocate, &[header, address]);
        self.clif.load_slot(I64, result, 0)
    }
}

fn may_reach_safepoint(op: Op) -> bool {
    is_real_call(op) || matches!(op, Op::New(_) | Op::NewArray(_) | Op::Check | Op::Fork(_))
}
