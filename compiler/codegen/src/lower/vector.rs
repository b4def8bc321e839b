//! Vector operations. Between them a vector is sixteen bytes, and each views it as its own lanes.

use cranelift_codegen::ir::types::{I8X16, I32, I64, I64X2};
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};
use dislang_ir::{Repr, VECTOR_BYTES, Vector};
use dislang_layout::block::CONTENTS;

use super::clif::{Clif, stored_type};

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
            Vector::Load(_) | Vector::Store(_) => {
                let (base, offset) = self.index(args[0], args[1], lane.bytes() as usize);
                let offset = offset + CONTENTS as i32;
                if let [_, _, stored] = args[..] {
                    self.store(stored, base, offset);
                    return None;
                }
                self.load(ty, base, offset)
            }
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
            Vector::SumBytes => {
                let halves = |this: &mut Self, x| (this.b.ins().uwiden_low(x), this.b.ins().uwiden_high(x));
                let (low, high) = halves(self, args[0]);
                let pairs = self.b.ins().iadd_pairwise(low, high);
                let (low, high) = halves(self, pairs);
                let fours = self.b.ins().iadd(low, high);
                let (low, high) = halves(self, fours);
                self.b.ins().iadd(low, high)
            }
            Vector::Lane(index) => {
                let words = self.view(I64X2, values[0]);
                self.b.ins().extractlane(words, index)
            }
        };
        Some(self.view(I8X16, result))
    }

    /// A vector as other lanes. A scalar is left alone.
    fn view(&mut self, ty: Type, value: Value) -> Value {
        if !self.type_of(value).is_vector() || self.type_of(value) == ty {
            return value;
        }
        self.b.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), value)
    }
}
