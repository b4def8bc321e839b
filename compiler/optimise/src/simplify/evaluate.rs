//! Operations on constants.

use dislang_ir::Operand::{Float, Int};
use dislang_ir::*;

use crate::Unit;

/// The result of an operation whose operands are constant enough.
pub fn evaluate(unit: &Unit, op: Op, args: &[Operand]) -> Option<Operand> {
    match (op, args) {
        (Op::Select, &[Int(condition), then, otherwise]) => {
            Some(if condition != 0 { then } else { otherwise })
        }
        (Op::GetGlobal(global), _) => unit.globals[global].constant,
        _ if args.iter().any(|arg| arg.value().is_some()) => None,
        (Op::Unary(op), &[operand]) => unary(op, operand),
        (Op::Binary(op), &[Int(left), Int(right)]) => integers(op, left, right).map(Int),
        (Op::Binary(op), &[Float(left), Float(right)]) => {
            floats(op, f64::from_bits(left), f64::from_bits(right))
        }
        (Op::Compare(op), &[left, right]) => Some(Int(compare(op, left, right).into())),
        (Op::Tag(_), &[block]) => Some(Int(unit.program.layouts[unit.static_record(block)?.0].tag.into())),
        (Op::Get(layout, field), &[block]) => unit
            .static_record(block)
            .filter(|record| record.0 == layout)
            .map(|record| record.1[field as usize]),
        (Op::Length | Op::Load(..), &[Operand::Static(id), ref index @ ..]) => {
            match (&unit.program.statics[id], index) {
                (Static::String(text), []) => Some(Int(text.len() as i64)),
                (Static::String(text), &[Int(index)]) => {
                    text.get(index as usize).map(|&byte| Int(byte.into()))
                }
                _ => None,
            }
        }
        _ => None,
    }
}

/// Which NaN an operation gives is left to the machine that runs the program.
fn number(value: f64) -> Option<Operand> {
    (!value.is_nan()).then(|| Float(value.to_bits()))
}

fn unary(op: Unary, operand: Operand) -> Option<Operand> {
    match (op, operand) {
        (Unary::LeadingZeros, Int(value)) => Some(Int(value.leading_zeros().into())),
        (Unary::CountOnes, Int(value)) => Some(Int(value.count_ones().into())),
        (Unary::Extend32, Int(value)) => Some(Int((value as i32).into())),
        (Unary::FloatOfInt, Int(value)) => number(value as f64),
        (Unary::FloatOfBits, Int(bits)) => Some(Float(bits as u64)),
        (Unary::Address, Operand::Immediate(address)) => Some(Int(address.into())),
        (Unary::Address, Operand::Packed(bits)) => Some(Int(bits)),
        (Unary::Packed, Int(bits)) => Some(Operand::Packed(bits)),
        (Unary::BitsOfFloat, Float(bits)) => Some(Int(bits as i64)),
        (Unary::IntOfFloat, Float(bits)) => Some(Int(f64::from_bits(bits) as i64)),
        (Unary::FloatNeg, Float(bits)) => number(-f64::from_bits(bits)),
        (Unary::FloatAbs, Float(bits)) => number(f64::from_bits(bits).abs()),
        (Unary::FloatSqrt, Float(bits)) => number(f64::from_bits(bits).sqrt()),
        _ => None,
    }
}

pub fn integers(op: Binary, left: i64, right: i64) -> Option<i64> {
    let (unsigned_left, unsigned_right) = (left as u64, right as u64);
    Some(match op {
        Binary::Add => left.wrapping_add(right),
        Binary::Sub => left.wrapping_sub(right),
        Binary::Mul => left.wrapping_mul(right),
        Binary::MulHigh => ((u128::from(unsigned_left) * u128::from(unsigned_right)) >> 64) as i64,
        Binary::Div => left.checked_div(right)?,
        Binary::Rem => left.checked_rem(right)?,
        Binary::UnsignedDiv => unsigned_left.checked_div(unsigned_right)? as i64,
        Binary::UnsignedRem => unsigned_left.checked_rem(unsigned_right)? as i64,
        Binary::And => left & right,
        Binary::Or => left | right,
        Binary::Xor => left ^ right,
        Binary::ShiftLeft => left.wrapping_shl(right as u32),
        Binary::ShiftRight => left.wrapping_shr(right as u32),
        Binary::ShiftRightLogical => unsigned_left.wrapping_shr(right as u32) as i64,
        Binary::FloatAdd | Binary::FloatSub | Binary::FloatMul | Binary::FloatDiv => return None,
    })
}

fn floats(op: Binary, left: f64, right: f64) -> Option<Operand> {
    number(match op {
        Binary::FloatAdd => left + right,
        Binary::FloatSub => left - right,
        Binary::FloatMul => left * right,
        Binary::FloatDiv => left / right,
        _ => return None,
    })
}

fn compare(op: Comparison, left: Operand, right: Operand) -> bool {
    fn holds<T: PartialOrd>(op: Comparison, left: T, right: T) -> bool {
        match op {
            Comparison::Equal => left == right,
            Comparison::NotEqual => left != right,
            Comparison::Less | Comparison::Below => left < right,
            Comparison::LessEqual | Comparison::BelowEqual => left <= right,
        }
    }
    match (op, left, right) {
        (Comparison::Below | Comparison::BelowEqual, Int(left), Int(right)) => {
            holds(op, left as u64, right as u64)
        }
        (_, Float(left), Float(right)) => holds(op, f64::from_bits(left), f64::from_bits(right)),
        _ => holds(op, left, right),
    }
}

/// Where a branch or switch goes, given the value of its operand.
pub fn taken(exit: &Exit, operand: Operand) -> Option<Block> {
    let Int(value) = operand else { return None };
    match exit {
        Exit::Branch(_, [then, otherwise]) => Some(if value != 0 { *then } else { *otherwise }),
        Exit::Switch { cases, default, .. } => {
            Some(cases.binary_search_by_key(&value, |case| case.0).map_or(*default, |index| cases[index].1))
        }
        _ => None,
    }
}
