//! Calls of C: what it is given for each type of argument, and how its result becomes one of ours.

use std::rc::Rc;

use dislang_base::Span;
use dislang_core::Scalar;
use dislang_ir::*;

use super::types::{Form, Mono};
use super::{Lowerer, Val};

impl Lowerer<'_> {
    pub fn foreign_call(&mut self, symbol: &Rc<str>, args: &[Val], ty: Mono, span: Span) -> Val {
        let (mut params, mut operands) = (Vec::new(), Vec::new());
        for arg in args {
            let (array, offset) = match self.types.form(arg.ty) {
                Form::Text | Form::Array(_) => (arg.clone(), Operand::Int(0)),
                Form::Tuple(_) => self.array_and_offset(arg),
                // A register holds a scalar extended as C expects, and `unit` has none.
                _ => {
                    params.extend(self.registers(arg.ty).into_iter().map(Passed::Scalar));
                    operands.extend_from_slice(&arg.operands);
                    continue;
                }
            };
            let element = self.element(array.ty).0;
            params.push(Passed::Element(self.reprs(element)[0]));
            operands.extend([array.one(), offset]);
        }
        let results = self.registers(ty);
        let foreign = Foreign { symbol: symbol.clone(), params, result: results.first().copied(), span };
        let id = self.unit.program.foreign.push(foreign);
        let returned = self.b().emit(Op::Foreign(id), &operands, &results);
        Val { operands: returned.iter().map(|&register| self.returned(symbol, register, ty)).collect(), ty }
    }

    /// The offset may be the length, as C allows of a pointer.
    fn array_and_offset(&mut self, pair: &Val) -> (Val, Operand) {
        let (array, offset) = (self.field(pair, 0, 0), self.field(pair, 0, 1).one());
        let failure = self.invalid_argument("index out of bounds");
        let builder = self.b();
        let length = builder.length(array.one());
        let within = builder.compare(Comparison::BelowEqual, offset, length);
        builder.effect(Op::Check, &[within, failure]);
        (array, offset)
    }

    /// C leaves the bits above a narrow result unspecified.
    fn returned(&mut self, symbol: &str, register: Operand, ty: Mono) -> Operand {
        match self.types.form(ty) {
            Form::Scalar(Scalar::Int32) => self.b().unary(Unary::Extend32, register),
            Form::Scalar(Scalar::Char) => self.b().binary(Binary::And, register, Operand::Int(0xff)),
            Form::Scalar(Scalar::Bool) => {
                let byte = self.b().binary(Binary::And, register, Operand::Int(0xff));
                self.b().compare(Comparison::NotEqual, byte, Operand::Int(0))
            }
            Form::Named(data, _) => {
                let count = Operand::Int(self.core.datatypes[data].constructors.len() as i64);
                let failure =
                    self.invalid_argument(&format!("{symbol}: the result is no constructor's number"));
                let builder = self.b();
                let number = builder.unary(Unary::Extend32, register);
                let is_known = builder.compare(Comparison::Below, number, count);
                builder.effect(Op::Check, &[is_known, failure]);
                number
            }
            _ => register,
        }
    }
}
