//! The primitives that take scalars and give one.

use dislang_core::Prim::{self, *};

use crate::value::Value::{self, Float, Int};

/// None for any other primitive, and for a division by zero.
#[inline]
pub(crate) fn compute(prim: Prim, args: &[Value]) -> Option<Value> {
    match *args {
        [Int(a), Int(b)] => of_integers(prim, a, b).map(Int),
        [Int(a)] => of_integer(prim, a),
        [Float(a), Float(b)] => of_floats(prim, a, b).map(Float),
        [Float(a)] => of_float(prim, a),
        _ => None,
    }
}

#[inline]
fn of_integers(prim: Prim, a: i64, b: i64) -> Option<i64> {
    Some(match prim {
        IntAdd => a.wrapping_add(b),
        IntSub => a.wrapping_sub(b),
        IntMul => a.wrapping_mul(b),
        IntDiv if b != 0 => a.wrapping_div(b),
        IntMod if b != 0 => a.wrapping_rem(b),
        IntUnsignedDiv => (a as u64).checked_div(b as u64)? as i64,
        IntUnsignedMod => (a as u64).checked_rem(b as u64)? as i64,
        IntMulHigh => ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as i64,
        IntAnd | BoolAnd => a & b,
        IntOr | BoolOr => a | b,
        IntXor => a ^ b,
        IntShiftLeft => a.wrapping_shl(b as u32),
        IntShiftRight => a.wrapping_shr(b as u32),
        IntShiftRightLogical => (a as u64).wrapping_shr(b as u32) as i64,
        _ => return None,
    })
}

fn of_integer(prim: Prim, a: i64) -> Option<Value> {
    Some(match prim {
        IntLeadingZeros => Int(a.leading_zeros().into()),
        IntCountOnes => Int(a.count_ones().into()),
        IntOfChar | IntOfInt32 | IntOfInt64 | Int64OfInt | IntOfBool => Int(a),
        CharOfInt => Int((a as u8).into()),
        Int32OfInt => Int((a as i32).into()),
        BoolNot => Value::bool(a == 0),
        FloatOfInt => Float(a as f64),
        FloatOfBits => Float(f64::from_bits(a as u64)),
        _ => return None,
    })
}

fn of_floats(prim: Prim, a: f64, b: f64) -> Option<f64> {
    Some(match prim {
        FloatAdd => a + b,
        FloatSub => a - b,
        FloatMul => a * b,
        FloatDiv => a / b,
        _ => return None,
    })
}

fn of_float(prim: Prim, a: f64) -> Option<Value> {
    Some(match prim {
        FloatNeg => Float(-a),
        FloatAbs => Float(a.abs()),
        FloatSqrt => Float(a.sqrt()),
        FloatFloor => Float(a.floor()),
        FloatCeil => Float(a.ceil()),
        FloatTrunc => Float(a.trunc()),
        IntOfFloat => Int(a as i64),
        BitsOfFloat => Int(a.to_bits() as i64),
        _ => return None,
    })
}
