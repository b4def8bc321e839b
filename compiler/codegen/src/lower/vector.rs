//! Vector operations. Between them a vector is sixteen bytes, and each views it as its own lanes.

use cranelift_codegen::ir::types::{I8X16, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};
use dislang_ir::{Repr, VECTOR_BYTES, Vector};

use super::clif::{ACCESS, Clif, stored_type};
use super::memory::Place;

impl Clif<'_, '_> {
    pub fn vector(&mut self, lane: Repr, op: Vector, values: &[Value]) -> Option<Value> {
        let count = VECTOR_BYTES / lane.bytes();
        let ty = stored_type(lane).by(count).expect("the lanes fill a vector");
        let args: Vec<Value> = values.iter().map(|&value| self.view(ty, value)).collect();
        let result = match op {
            Vector::Splat => {
                let scalar = self.narrow(lane, args[0]);
                self.b.ins().splat(ty, scalar)
            }
            Vector::Indices => {
                let lane_bytes =
                    |index| u64::from(index).to_le_bytes().into_iter().take(lane.bytes() as usize);
                let constant = self.b.func.dfg.constants.insert((0..count).flat_map(lane_bytes).collect());
                self.b.ins().vconst(ty, constant)
            }
            Vector::Load(layout, field) | Vector::Store(layout, field) => {
                let first = self.element(layout, field, args[0], args[1]);
                let stride = self.shared.shapes.layouts[layout].element_bytes as u32;
                if let [_, _, stored] = args[..] {
                    self.store_lanes(stored, first, stride);
                    return None;
                }
                self.load_lanes(lane, ty, first, stride)
            }
            Vector::Least if lane == Repr::U8 => self.b.ins().umin(args[0], args[1]),
            Vector::Least => self.b.ins().smin(args[0], args[1]),
            Vector::Greatest if lane == Repr::U8 => self.b.ins().umax(args[0], args[1]),
            Vector::Greatest => self.b.ins().smax(args[0], args[1]),
            Vector::Unary(op) => self.unary(op, args[0]),
            Vector::Binary(op) => self.binary(op, args[0], args[1]),
            Vector::Compare(comparison) => self.compare(comparison, args[0], args[1]),
            Vector::Select => self.b.ins().bitselect(values[0], values[1], values[2]),
            Vector::First => {
                let mask = self.view(ty.as_truthy(), values[0]);
                let bits = self.b.ins().vhigh_bits(I32, mask);
                let bounded = self.b.ins().bor_imm_u(bits, 1 << count);
                let first = self.b.ins().ctz(bounded);
                self.b.ins().uextend(I64, first)
            }
            Vector::Sum => self.sum_lanes(args[0]),
            Vector::Lane(index) => {
                let narrow = self.b.ins().extractlane(args[0], index);
                match lane {
                    Repr::U8 => self.b.ins().uextend(I64, narrow),
                    Repr::U16 | Repr::I32 => self.b.ins().sextend(I64, narrow),
                    _ => narrow,
                }
            }
        };
        Some(self.view(I8X16, result))
    }

    /// Loads a field of as many elements as `ty` has lanes, and reads no other byte.
    fn load_lanes(&mut self, lane: Repr, ty: Type, first: Place, stride: u32) -> Value {
        let Place { repr, base, offset } = first;
        if stride > repr.bytes() {
            let field = |this: &mut Self, index: u32| {
                let whole = this.load_field(Place { offset: offset + (index * stride) as i32, ..first });
                this.narrow(lane, whole)
            };
            let scalar = field(self, 0);
            let start = if ty.lane_bits() < 32 {
                self.b.ins().splat(ty, scalar)
            } else {
                self.b.ins().scalar_to_vector(ty, scalar)
            };
            return (1..ty.lane_count()).fold(start, |vector, index| {
                let scalar = field(self, index);
                self.b.ins().insertlane(vector, scalar, index as u8)
            });
        }
        let word = match (stride * ty.lane_count(), repr) {
            (VECTOR_BYTES, _) => return self.load(ty, base, offset),
            (8, Repr::U8) => return self.b.ins().uload8x8(ACCESS, base, offset),
            (8, _) => return self.b.ins().sload32x2(ACCESS, base, offset),
            (4, _) => self.load(I32, base, offset),
            _ => self.b.ins().uload16(I32, ACCESS, base, offset),
        };
        let bytes = self.b.ins().scalar_to_vector(I32X4, word);
        let mut vector = self.view(I8X16, bytes);
        while self.type_of(vector) != ty {
            vector = self.b.ins().uwiden_low(vector);
        }
        vector
    }

    fn store_lanes(&mut self, vector: Value, Place { repr, base, offset }: Place, stride: u32) {
        let ty = self.type_of(vector);
        if stride > repr.bytes() {
            for index in 0..ty.lane_count() {
                let scalar = self.b.ins().extractlane(vector, index as u8);
                self.store_field(repr, scalar, base, offset + (index * stride) as i32);
            }
        } else if stride == ty.lane_type().bytes() {
            self.store(vector, base, offset);
        } else {
            let source =
                |byte| ((byte / stride * ty.lane_type().bytes() + byte % stride) % VECTOR_BYTES) as u8;
            let order = self.b.func.dfg.immediates.push((0..VECTOR_BYTES).map(source).collect());
            let bytes = self.view(I8X16, vector);
            let packed = self.b.ins().shuffle(bytes, bytes, order);
            let whole =
                Type::int_with_byte_size((stride * ty.lane_count()) as u16).expect("it is a word or less");
            let words =
                self.view(whole.by(VECTOR_BYTES / whole.bytes()).expect("they fill a vector"), packed);
            let word = self.b.ins().extractlane(words, 0);
            self.store(word, base, offset);
        }
    }

    /// Adds the halves of a vector in lanes of twice the width, until two are left.
    fn sum_lanes(&mut self, mut vector: Value) -> Value {
        if self.type_of(vector) == I8X16 {
            let (low, high) = (self.b.ins().uwiden_low(vector), self.b.ins().uwiden_high(vector));
            vector = self.b.ins().iadd_pairwise(low, high);
        }
        while self.type_of(vector) != I64X2 {
            let (low, high) = (self.b.ins().swiden_low(vector), self.b.ins().swiden_high(vector));
            vector = self.b.ins().iadd(low, high);
        }
        vector
    }

    /// A vector as other lanes. A scalar is left alone.
    pub fn view(&mut self, ty: Type, value: Value) -> Value {
        if !self.type_of(value).is_vector() || self.type_of(value) == ty {
            return value;
        }
        self.b.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), value)
    }
}
