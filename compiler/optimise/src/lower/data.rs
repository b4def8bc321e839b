//! The expressions that do not branch: constants, primitives, and making and reading data.

use dislang_core::{Const, Expr, ExprKind, Representation, Scalar};
use dislang_ir::*;

use super::compare::compared_with_zero;
use super::expr::{flatten, integer};
use super::layouts::{Member, Variant};
use super::types::{Form, Mono};
use super::{Lowered, Lowerer, Val};
use crate::builder::Builder;

impl Builder {
    /// Reads a member of a block, given the registers of its type.
    pub(super) fn get_member(
        &mut self,
        block: Operand,
        layout: LayoutId,
        member: &Member,
        types: &[Ty],
    ) -> Operands {
        let fields = member.range.clone().zip(types);
        fields.map(|(field, &ty)| self.value(Op::Get(layout, field as u32), &[block], ty)).collect()
    }
}

impl<'a> Lowerer<'a> {
    pub fn data(&mut self, expr: &'a Expr) -> Lowered<Val> {
        match &expr.kind {
            ExprKind::Const(constant) => Ok(self.literal(expr, constant)),
            ExprKind::Prim { prim, args, .. } if let Some(compared) = compared_with_zero(*prim, args) => {
                let operands = self.exprs(compared)?;
                self.visit(expr);
                let holds = self.total_equality(*prim, &operands[0], &operands[1]);
                Ok(Val::single(holds, self.types.scalar(Scalar::Bool)))
            }
            ExprKind::Prim { prim, args, .. } => {
                let args = self.exprs(args)?;
                self.visit(expr);
                self.prim(*prim, &args)
            }
            ExprKind::Foreign { symbol, args, result } => {
                let (args, result) = (self.exprs(args)?, self.erase(result));
                self.visit(expr);
                Ok(self.foreign_call(symbol, &args, result, expr.span))
            }
            ExprKind::Par { branches, .. } => {
                let branches = self.exprs(&branches[..])?;
                self.visit(expr);
                Ok(self.par(&branches))
            }
            ExprKind::Tuple(items) => {
                let items = self.exprs(items)?;
                let ty = self.types.intern(Form::Tuple(items.iter().map(|item| item.ty).collect()));
                Ok(self.construct(ty, 0, items))
            }
            ExprKind::Inject { side, value, sum } => {
                let value = self.expr(value)?;
                let form = Form::Sum(self.erase(&sum[0]), self.erase(&sum[1]));
                let ty = self.types.intern(form);
                Ok(self.construct(ty, *side, vec![value]))
            }
            ExprKind::Construct { named, tag, args } => {
                let ty = self.types.erase_named(named, &self.type_env);
                if let Some(list) = self.long_list(expr, ty, *tag)? {
                    return Ok(list);
                }
                let args = self.exprs(args)?;
                Ok(self.construct(ty, *tag, args))
            }
            ExprKind::Exception { exn, args } => {
                let (args, ty) = (self.exprs(args)?, self.types.intern(Form::Exn));
                Ok(self.construct(ty, exn.as_u32() as usize, args))
            }
            ExprKind::Project { tuple: record, index } | ExprKind::Field { record, index } => {
                let record = self.expr(record)?;
                Ok(self.field(&record, 0, *index))
            }
            ExprKind::SetField { record, index, value } => {
                let (record, value) = (self.expr(record)?, self.expr(value)?);
                self.visit(expr);
                let variant = &self.variants(record.ty)[0];
                self.access_cells(value.ty, |this| {
                    for (field, &operand) in variant.members[*index].range.clone().zip(&value.operands) {
                        this.b().effect(Op::Set(variant.layout(), field as u32), &[record.one(), operand]);
                    }
                });
                Ok(self.unit_value())
            }
            ExprKind::Array { element, items } => {
                let element = self.erase(element);
                self.array_literal(element, &items.iter().collect::<Vec<_>>())
            }
            ExprKind::Fold { value, recursive } => Ok(Val { ty: self.erase(recursive), ..self.expr(value)? }),
            ExprKind::Unfold(value) => {
                let value = self.expr(value)?;
                Ok(Val { ty: self.types.unfold(value.ty), ..value })
            }
            // Variables, functions and the forms that only change a type.
            _ => self.denote(expr, &[], None).map(|named| self.fetch(&named)),
        }
    }

    fn literal(&mut self, expr: &Expr, constant: &Const) -> Val {
        let operand = match constant {
            Const::Float(bits) => Some(Operand::Float(*bits)),
            Const::String(text) => Some(*self.literals.entry(expr).or_insert_with(|| {
                Operand::Static(self.unit.program.statics.push(Static::String(text.clone())))
            })),
            _ => integer(constant).map(Operand::Int),
        };
        let ty = self.types.intern(constant.scalar().map_or(Form::Text, Form::Scalar));
        Val { operands: operand.into_iter().collect(), ty }
    }

    fn construct(&mut self, ty: Mono, tag: usize, args: Vec<Val>) -> Val {
        let operand = match self.representation(ty) {
            Some(Representation::Enumeration) => Operand::Int(tag as i64),
            Some(Representation::Flat) => {
                // Finds out whether the record is too wide.
                self.reprs(ty);
                return Val { operands: flatten(args), ty };
            }
            _ => match &self.variants(ty)[tag] {
                variant @ Variant { members, .. } if members.is_empty() => self.constant(variant),
                variant => self.b().value(Op::New(variant.layout()), &flatten(args), Ty::Ptr),
            },
        };
        Val::single(operand, ty)
    }

    /// A field of a value that is known to have the constructor `tag`.
    pub fn field(&mut self, record: &Val, tag: usize, index: usize) -> Val {
        if let Some(members) = self.flat_members(record.ty) {
            return Val {
                operands: record.operands[members[index].range.clone()].into(),
                ty: members[index].ty,
            };
        }
        let variant = &self.variants(record.ty)[tag];
        let member = &variant.members[index];
        let registers = self.registers(member.ty);
        let read = |this: &mut Self| this.b().get_member(record.one(), variant.layout(), member, &registers);
        let is_cell =
            !registers.is_empty() && self.unit.is_mutable(variant.layout(), member.range.start as u32);
        Val { operands: if is_cell { self.access_cells(member.ty, read) } else { read(self) }, ty: member.ty }
    }
}
