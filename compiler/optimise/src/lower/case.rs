//! Branching on constructors and constants.

use dislang_core::{Arm, Expr, Representation, Test, VarId};
use dislang_ir::*;

use super::expr::{Merge, integer};
use super::layouts::{Held, Variant};
use super::{Lowered, Lowerer, Val};
use crate::builder::Builder;

impl Builder {
    /// Goes to the case that equals `subject`. With no default, one of them does.
    pub fn choose(&mut self, subject: Operand, mut cases: Vec<(i64, Block)>, default: Option<Block>) {
        let Some(default) = default.or_else(|| cases.pop().map(|case| case.1)) else { return };
        match cases[..] {
            [] => self.jump(default, &[]),
            [(value, target)] => {
                let equal = self.compare(Comparison::Equal, subject, Operand::Int(value));
                self.leave_if(equal, |builder| builder.jump(target, &[]));
                self.jump(default, &[]);
            }
            _ => self.switch(subject, cases, default),
        }
    }

    /// Whether `subject`, of a type with this many immediates, is one of them.
    pub(super) fn is_immediate(&mut self, subject: Operand, immediates: usize) -> Operand {
        match immediates {
            0 => Operand::Int(0),
            1 => self.compare(Comparison::Equal, subject, Operand::NULL),
            _ => {
                let address = self.unary(Unary::Address, subject);
                self.compare(Comparison::Below, address, Operand::Int(Operand::IMMEDIATE_LIMIT.into()))
            }
        }
    }

    /// Goes to the target for the constructor of `subject`, or to `default` if it has none.
    pub(super) fn dispatch(
        &mut self,
        program: &Program,
        subject: Operand,
        variants: &[Variant],
        targets: &[(usize, Block)],
        default: Option<Block>,
    ) {
        let (mut small, mut tagged) = (Vec::new(), Vec::new());
        for &(index, target) in targets {
            match variants[index].held {
                Held::Immediate(number) => small.push((number.into(), target)),
                Held::Block(layout) => tagged.push((program.layouts[layout].tag.into(), target)),
            }
        }
        let immediates = count_immediates(variants);
        let small_default = default.filter(|_| small.len() < immediates);
        let tagged_default = default.filter(|_| tagged.len() < variants.len() - immediates);
        if immediates > 0 {
            let is_small = self.is_immediate(subject, immediates);
            self.leave_if(is_small, |builder| {
                let address = builder.unary(Unary::Address, subject);
                builder.choose(address, small, small_default);
            });
        }
        let tag = self.tag(subject, variants);
        self.choose(tag, tagged, tagged_default);
    }

    pub(super) fn tag(&mut self, block: Operand, variants: &[Variant]) -> Operand {
        let first = variants.iter().find(|variant| matches!(variant.held, Held::Block(_)));
        first.map_or(Operand::Int(0), |first| self.value(Op::Tag(first.layout()), &[block], Ty::Int))
    }
}

pub fn count_immediates(variants: &[Variant]) -> usize {
    variants.iter().filter(|variant| matches!(variant.held, Held::Immediate(_))).count()
}

/// The index of the constructor, or the value of the constant, that an arm takes.
fn tested(test: &Test) -> i64 {
    match test {
        Test::Tag(tag) => *tag as i64,
        Test::Exception(exn) => exn.as_u32().into(),
        Test::Const(constant) => integer(constant).unwrap_or(0),
    }
}

impl<'a> Lowerer<'a> {
    pub fn case(
        &mut self,
        subject: &'a Expr,
        arms: &'a [Arm<Expr>],
        default: Option<&'a Expr>,
        merge: Merge,
    ) -> Lowered<()> {
        let subject = self.expr(subject)?;
        let cases: Vec<(i64, Block)> =
            arms.iter().map(|arm| (tested(&arm.test), self.b().new_block(&[]))).collect();
        let otherwise = default.map(|_| self.b().new_block(&[]));
        self.select_arm(&subject, &cases, otherwise);
        for (arm, (tag, block)) in arms.iter().zip(cases) {
            self.b().enter(block);
            self.visit(&arm.body);
            for (index, var) in arm.fields.iter().enumerate() {
                if let Some(var) = var {
                    let value = self.field(&subject, tag as usize, index);
                    self.bind(*var, value);
                }
            }
            self.arm(&arm.body, merge)?;
        }
        let Some((default, block)) = default.zip(otherwise) else { return Ok(()) };
        self.b().enter(block);
        self.arm(default, merge)
    }

    pub fn case_sum(&mut self, subject: &'a Expr, arms: &'a [(VarId, Expr); 2], merge: Merge) -> Lowered<()> {
        let subject = self.expr(subject)?;
        let cases = [0, 1].map(|side| (side, self.b().new_block(&[])));
        self.select_arm(&subject, &cases, None);
        for ((var, body), (side, block)) in arms.iter().zip(cases) {
            self.b().enter(block);
            let value = self.field(&subject, side as usize, 0);
            self.bind(*var, value);
            self.arm(body, merge)?;
        }
        Ok(())
    }

    fn select_arm(&mut self, subject: &Val, cases: &[(i64, Block)], default: Option<Block>) {
        let is_flat = self.representation(subject.ty) == Some(Representation::Flat);
        if cases.is_empty() || is_flat || subject.operands.is_empty() {
            if let Some(only) = cases.first().map(|case| case.1).or(default) {
                self.b().jump(only, &[]);
            }
        } else if self.registers(subject.ty) == [Ty::Int] {
            self.b().choose(subject.one(), cases.to_vec(), default);
        } else {
            let variants = self.variants(subject.ty);
            let targets: Vec<_> = cases.iter().map(|&(tag, block)| (tag as usize, block)).collect();
            let builder = &mut self.frames[self.frame].builder;
            builder.dispatch(&self.unit.program, subject.one(), &variants, &targets, default);
        }
    }
}
