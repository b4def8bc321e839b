//! Operations on scalars, and conditions.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, InstructionData, MemFlagsData, Opcode, Type, Value};
use dislang_ir::{Binary, Comparison, Unary};

use super::clif::Clif;
use crate::machine::PROCESSOR;

impl Clif<'_, '_> {
    pub fn unary(&mut self, op: Unary, x: Value) -> Value {
        let ins = self.b.ins();
        match op {
            Unary::LeadingZeros => ins.clz(x),
            Unary::CountOnes => ins.popcnt(x),
            Unary::SwapBytes => ins.bswap(x),
            Unary::Extend32 => {
                let low = ins.ireduce(I32, x);
                self.b.ins().sextend(I64, low)
            }
            Unary::IntOfFloat => ins.fcvt_to_sint_sat(I64, x),
            Unary::FloatOfInt => ins.fcvt_from_sint(F64, x),
            Unary::BitsOfFloat => self.bitcast(I64, x),
            Unary::FloatOfBits => self.bitcast(F64, x),
            Unary::Address | Unary::Packed => x,
            Unary::FloatNeg => ins.fneg(x),
            Unary::FloatAbs => ins.fabs(x),
            Unary::FloatSqrt => ins.sqrt(x),
            Unary::FloatFloor => ins.floor(x),
            Unary::FloatCeil => ins.ceil(x),
            Unary::FloatTrunc => ins.trunc(x),
        }
    }

    pub fn bitcast(&mut self, to: Type, x: Value) -> Value {
        self.b.ins().bitcast(to, MemFlagsData::new(), x)
    }

    pub fn plus(&mut self, x: Value, addend: i32) -> Value {
        if addend == 0 { x } else { self.b.ins().iadd_imm_s(x, i64::from(addend)) }
    }

    pub fn times(&mut self, x: Value, factor: i64) -> Value {
        match factor {
            1 => x,
            // Each of these is one `lea`.
            2 | 3 | 5 | 9 => {
                let rest = self.times(x, factor - 1);
                self.b.ins().iadd(x, rest)
            }
            _ if factor.count_ones() == 1 => self.b.ins().ishl_imm_u(x, i64::from(factor.trailing_zeros())),
            _ => self.b.ins().imul_imm_s(x, factor),
        }
    }

    fn binary_with_constant(&mut self, op: Binary, x: Value, y: i64) -> Option<Value> {
        let quotient = match op {
            Binary::Mul => return Some(self.times(x, y)),
            Binary::And if y == i64::from(u32::MAX) => {
                let low = self.b.ins().ireduce(I32, x);
                return Some(self.b.ins().uextend(I64, low));
            }
            Binary::Xor if y == -1 => return Some(self.b.ins().bnot(x)),
            Binary::Div | Binary::Rem if y != 0 => self.signed_quotient(x, y),
            Binary::UnsignedDiv | Binary::UnsignedRem if y != 0 => {
                self.unsigned_quotient(x, y.cast_unsigned())
            }
            _ => return None,
        };
        if matches!(op, Binary::Div | Binary::UnsignedDiv) {
            return Some(quotient);
        }
        let multiple = self.times(quotient, y);
        Some(self.b.ins().isub(x, multiple))
    }

    pub fn binary(&mut self, op: Binary, x: Value, y: Value) -> Value {
        if let Some(result) = self.known(y).and_then(|y| self.binary_with_constant(op, x, y)) {
            return result;
        }
        let ins = self.b.ins();
        match op {
            Binary::Add => ins.iadd(x, y),
            Binary::Sub => ins.isub(x, y),
            Binary::Mul => ins.imul(x, y),
            Binary::MulHigh => ins.umulhi(x, y),
            Binary::Div => ins.sdiv(x, y),
            Binary::Rem => ins.srem(x, y),
            Binary::UnsignedDiv => ins.udiv(x, y),
            Binary::UnsignedRem => ins.urem(x, y),
            Binary::And => ins.band(x, y),
            Binary::Or => ins.bor(x, y),
            Binary::Xor => ins.bxor(x, y),
            Binary::ShiftLeft => ins.ishl(x, y),
            Binary::ShiftRight => ins.sshr(x, y),
            Binary::ShiftRightLogical => ins.ushr(x, y),
            Binary::FloatAdd => ins.fadd(x, y),
            Binary::FloatSub => ins.fsub(x, y),
            Binary::FloatMul => ins.fmul(x, y),
            Binary::FloatDiv => ins.fdiv(x, y),
        }
    }

    pub fn compare(&mut self, comparison: Comparison, x: Value, y: Value) -> Value {
        let (of_integers, of_floats) = match comparison {
            // One flag tells these, where equality needs two.
            Comparison::Equal if x == y => (IntCC::Equal, FloatCC::Ordered),
            Comparison::NotEqual if x == y => (IntCC::NotEqual, FloatCC::Unordered),
            Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
            Comparison::NotEqual => (IntCC::NotEqual, FloatCC::NotEqual),
            Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::LessEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::Below => (IntCC::UnsignedLessThan, FloatCC::LessThan),
            Comparison::BelowEqual => (IntCC::UnsignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        };
        let holds = match self.type_of(x).lane_type() {
            F64 => self.b.ins().fcmp(of_floats, x, y),
            _ => self.b.ins().icmp(of_integers, x, y),
        };
        if self.type_of(x).is_vector() { holds } else { self.b.ins().uextend(I64, holds) }
    }

    /// Whether a boolean is `wanted`, as a comparison that a branch can use directly.
    pub fn test(&mut self, boolean: Value, wanted: bool) -> Value {
        match self.definition(boolean) {
            Some(InstructionData::Unary { opcode: Opcode::Uextend, arg }) if self.type_of(arg) == I8 => {
                self.test(arg, wanted)
            }
            Some(InstructionData::IntCompare { .. } | InstructionData::FloatCompare { .. }) if wanted => {
                boolean
            }
            Some(InstructionData::IntCompare { cond, args: [x, y], .. }) => {
                self.b.ins().icmp(cond.complement(), x, y)
            }
            Some(InstructionData::FloatCompare { cond, args: [x, y], .. }) => {
                self.b.ins().fcmp(cond.complement(), x, y)
            }
            _ => self.b.ins().icmp_imm_u(if wanted { IntCC::NotEqual } else { IntCC::Equal }, boolean, 0),
        }
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        let holds = self.test(condition, true);
        if self.type_of(then) == F64 && !PROCESSOR.selects_floats {
            return self.select_float(holds, then, otherwise);
        }
        self.b.ins().select(holds, then, otherwise)
    }

    /// With no instruction for it, Cranelift may make a branch of any choice of floats but a minimum or a maximum.
    fn select_float(&mut self, holds: Value, then: Value, otherwise: Value) -> Value {
        let mask = match self.definition(holds) {
            Some(InstructionData::FloatCompare { cond, args, .. }) => {
                // Each use of a constant has its own value.
                let is_same = |one, other| {
                    one == other
                        || matches!([one, other].map(|each| self.definition(each)),
                            [Some(InstructionData::UnaryIeee64 { imm: one, .. }), Some(InstructionData::UnaryIeee64 { imm: other, .. })]
                                if one.bits() == other.bits())
                };
                let chosen = [args, [args[1], args[0]]]
                    .into_iter()
                    .find(|arms| is_same(arms[0], then) && is_same(arms[1], otherwise));
                if let (FloatCC::LessThan, Some([then, otherwise])) = (cond, chosen) {
                    return self.b.ins().select(holds, then, otherwise);
                }
                let [x, y] = args.map(|side| self.b.ins().splat(F64X2, side));
                let lanes = self.b.ins().fcmp(cond, x, y);
                let lanes = self.view(F64X2, lanes);
                self.b.ins().extractlane(lanes, 0)
            }
            _ => {
                let bits = self.b.ins().bmask(I64, holds);
                self.bitcast(F64, bits)
            }
        };
        self.b.ins().bitselect(mask, then, otherwise)
    }

    /// Passes the value through memory, so that it is computed even if nothing uses it.
    pub fn opaque(&mut self, value: Value) -> Value {
        let slot = self.scratch();
        self.store_slot(value, slot, 0);
        self.load_slot(self.type_of(value), slot, 0)
    }
}
