//! Primitives on scalars, and the dispatch of the rest.

use dislang_core::{Prim, Scalar, Slot};
use dislang_ir::*;

use super::expr::flatten;
use super::{Lowered, Lowerer, Val};

/// The operation that a primitive is, where it is just one.
fn single_op(prim: Prim) -> Option<Op> {
    Some(match prim {
        Prim::IntAdd => Op::Binary(Binary::Add),
        Prim::IntSub => Op::Binary(Binary::Sub),
        Prim::IntMul => Op::Binary(Binary::Mul),
        Prim::IntMulHigh => Op::Binary(Binary::MulHigh),
        Prim::IntAnd | Prim::BoolAnd => Op::Binary(Binary::And),
        Prim::IntOr | Prim::BoolOr => Op::Binary(Binary::Or),
        Prim::IntXor => Op::Binary(Binary::Xor),
        Prim::IntShiftLeft => Op::Binary(Binary::ShiftLeft),
        Prim::IntShiftRight => Op::Binary(Binary::ShiftRight),
        Prim::IntShiftRightLogical => Op::Binary(Binary::ShiftRightLogical),
        Prim::IntLeadingZeros => Op::Unary(Unary::LeadingZeros),
        Prim::IntCountOnes => Op::Unary(Unary::CountOnes),
        Prim::Int32OfInt => Op::Unary(Unary::Extend32),
        Prim::IntOfFloat => Op::Unary(Unary::IntOfFloat),
        Prim::FloatOfInt => Op::Unary(Unary::FloatOfInt),
        Prim::BitsOfFloat => Op::Unary(Unary::BitsOfFloat),
        Prim::FloatOfBits => Op::Unary(Unary::FloatOfBits),
        Prim::FloatAdd => Op::Binary(Binary::FloatAdd),
        Prim::FloatSub => Op::Binary(Binary::FloatSub),
        Prim::FloatMul => Op::Binary(Binary::FloatMul),
        Prim::FloatDiv => Op::Binary(Binary::FloatDiv),
        Prim::FloatNeg => Op::Unary(Unary::FloatNeg),
        Prim::FloatAbs => Op::Unary(Unary::FloatAbs),
        Prim::FloatSqrt => Op::Unary(Unary::FloatSqrt),
        Prim::FloatFloor => Op::Unary(Unary::FloatFloor),
        Prim::FloatCeil => Op::Unary(Unary::FloatCeil),
        Prim::FloatTrunc => Op::Unary(Unary::FloatTrunc),
        Prim::Length | Prim::StringLength | Prim::BytesLength => Op::Length,
        Prim::ExnText => Op::ExnText,
        Prim::Workers => Op::Workers,
        _ if prim.is_service() => Op::Service(prim),
        _ => return None,
    })
}

pub fn scalar(slot: Slot) -> Scalar {
    match slot {
        Slot::Unit => Scalar::Unit,
        Slot::Bool => Scalar::Bool,
        Slot::Char => Scalar::Char,
        Slot::Int => Scalar::Int,
        Slot::Int32 => Scalar::Int32,
        Slot::Int64 => Scalar::Int64,
        Slot::Float => Scalar::Float,
        _ => unreachable!("the primitive gives a scalar"),
    }
}

impl Lowerer<'_> {
    pub fn prim(&mut self, prim: Prim, args: &[Val]) -> Lowered<Val> {
        if let Some(op) = single_op(prim) {
            let ty = self.types.scalar(scalar(prim.result()));
            let results = self.registers(ty);
            return Ok(Val { operands: self.b().emit(op, &flatten(args.to_vec()), &results), ty });
        }
        let result = match prim {
            Prim::IntOfChar | Prim::IntOfInt32 | Prim::IntOfInt64 | Prim::Int64OfInt | Prim::IntOfBool => {
                args[0].one()
            }
            Prim::CharOfInt => self.b().binary(Binary::And, args[0].one(), Operand::Int(0xff)),
            Prim::BoolNot => self.b().compare(Comparison::Equal, args[0].one(), Operand::Int(0)),
            Prim::IntDiv => self.divide(Binary::Div, args),
            Prim::IntMod => self.divide(Binary::Rem, args),
            Prim::IntUnsignedDiv => self.divide(Binary::UnsignedDiv, args),
            Prim::IntUnsignedMod => self.divide(Binary::UnsignedRem, args),
            Prim::Equal
            | Prim::NotEqual
            | Prim::Less
            | Prim::LessEqual
            | Prim::Greater
            | Prim::GreaterEqual
            | Prim::Compare => self.comparison(prim, &args[0], &args[1]),
            Prim::IsScalar => Operand::Int((!self.registers(args[0].ty).contains(&Ty::Ptr)).into()),
            Prim::IsPointerless => self.is_pointerless(args[0].ty),
            Prim::Exclusive => return Ok(Val::single(self.exclusive(&args[0]), args[0].ty)),
            Prim::Same => self.same(&args[0], &args[1]),
            Prim::Hash => self.hash(&args[0]),
            Prim::Opaque => {
                let builder = self.b();
                let hide = |&operand| builder.value(Op::Opaque, &[operand], builder.function.ty(operand));
                return Ok(Val { operands: args[0].operands.iter().map(hide).collect(), ty: args[0].ty });
            }
            Prim::Vacant => return Ok(self.vacant(&args[0])),
            Prim::Vacancy => return Ok(self.vacancy(args[0].ty)),
            Prim::LoadFence => {
                self.b().effect(Op::LoadFence, &[]);
                return Ok(self.unit_value());
            }
            Prim::Occupied => return Ok(self.occupied(&args[0])),
            Prim::Blank => return Ok(self.blank(args)),
            Prim::Overwrite => return Ok(self.overwrite(args)),
            Prim::Par => return Ok(self.par(args)),
            Prim::ParFor => return Ok(self.parfor(args)),
            Prim::ParInit => return Ok(self.par_init(args)),
            _ => return self.memory_prim(prim, args),
        };
        Ok(Val::single(result, self.types.scalar(scalar(prim.result()))))
    }

    /// The machine traps on `min_int / -1`, so -1 never reaches it.
    fn divide(&mut self, op: Binary, args: &[Val]) -> Operand {
        let (dividend, divisor, failure) = (args[0].one(), args[1].one(), self.division_by_zero());
        let builder = self.b();
        let nonzero = builder.compare(Comparison::NotEqual, divisor, Operand::Int(0));
        builder.effect(Op::Check, &[nonzero, failure]);
        if matches!(op, Binary::UnsignedDiv | Binary::UnsignedRem) {
            return builder.binary(op, dividend, divisor);
        }
        let negates = builder.compare(Comparison::Equal, divisor, Operand::Int(-1));
        let safe = builder.select(negates, Operand::Int(1), divisor);
        let result = builder.binary(op, dividend, safe);
        if op == Binary::Rem {
            return result;
        }
        let negated = builder.binary(Binary::Sub, Operand::Int(0), dividend);
        builder.select(negates, negated, result)
    }

    /// `==`
    pub fn same(&mut self, left: &Val, right: &Val) -> Operand {
        self.observe_identity(left.ty);
        let builder = self.b();
        left.operands.iter().zip(&right.operands).fold(Operand::Int(1), |all, (&left, &right)| {
            let [left, right] = [left, right].map(|operand| match builder.function.ty(operand) {
                Ty::Float => builder.unary(Unary::BitsOfFloat, operand),
                _ => operand,
            });
            let equal = builder.compare(Comparison::Equal, left, right);
            builder.binary(Binary::And, all, equal)
        })
    }

    /// The program can tell equal blocks of this type apart.
    pub fn observe_identity(&mut self, ty: super::types::Mono) {
        let ty = self.types.unfold(ty);
        if self.unit.identified_families.insert(ty.as_u32()) {
            let inside =
                if self.witness(ty).is_some() { self.instance_types(ty) } else { self.flat_field_types(ty) };
            inside.into_iter().for_each(|inner| self.observe_identity(inner));
        }
    }
}
