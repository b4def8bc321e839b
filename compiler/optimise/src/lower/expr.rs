//! Expressions.

use dislang_core::{Const, Expr, ExprKind, Representation, Scalar, Type, VarId};
use dislang_ir::*;

use super::compare::compared_with_zero;
use super::identity::{Within, site};
use super::layouts::{Member, Variant};
use super::types::{Form, Mono};
use super::{Lowered, Lowerer, Val};
use crate::builder::{Builder, placeholder};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Tail,
    Inner,
}

/// Where the branches of an expression meet. In tail position each returns instead.
#[derive(Clone, Copy)]
pub struct Merge {
    block: Option<Block>,
    ty: Mono,
}

/// The integer that holds a constant, unless it is `()`, a float or a string.
pub fn integer(constant: &Const) -> Option<i64> {
    match *constant {
        Const::Bool(value) => Some(value.into()),
        Const::Char(value) => Some(value.into()),
        Const::Int32(value) => Some(value.into()),
        Const::Int(value) | Const::Int64(value) => Some(value),
        Const::Unit | Const::Float(_) | Const::String(_) => None,
    }
}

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
    pub fn expr(&mut self, expr: &'a Expr) -> Lowered<Val> {
        self.lower(expr, Position::Inner)
    }

    pub fn exprs(&mut self, exprs: &'a [Expr]) -> Lowered<Vec<Val>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    /// Returns the value of `expr` from the current function.
    pub fn tail(&mut self, expr: &'a Expr) -> Lowered<()> {
        let value = self.lower(expr, Position::Tail)?;
        self.b().ret(&value.operands);
        Ok(())
    }

    /// What is emitted next belongs to `expr`.
    pub fn visit(&mut self, expr: &Expr) {
        self.b().origin = expr.span.into();
        if !self.unit.sources.in_library(expr.span) {
            self.user_span = expr.span;
        }
    }

    /// The value of an expression that has left by another way. What follows it is dead code.
    pub fn unreached(&mut self, ty: Mono) -> Val {
        let dead = self.b().new_block(&[]);
        self.b().enter(dead);
        Val { operands: self.registers(ty).into_iter().map(placeholder).collect(), ty }
    }

    pub fn unit_value(&mut self) -> Val {
        Val { operands: Operands::new(), ty: self.types.scalar(Scalar::Unit) }
    }

    pub fn begin_merge(&mut self, result: &Type, position: Position) -> Merge {
        let ty = self.erase(result);
        let registers = self.registers(ty);
        Merge { block: (position == Position::Inner).then(|| self.b().new_block(&registers)), ty }
    }

    pub fn arm(&mut self, expr: &'a Expr, merge: Merge) -> Lowered<()> {
        let Some(block) = merge.block else { return self.tail(expr) };
        let outer = self.within;
        self.within = outer.map(Within::in_branch);
        let value = self.expr(expr)?;
        self.within = outer;
        self.b().jump(block, &value.operands);
        Ok(())
    }

    pub fn end_merge(&mut self, merge: Merge) -> Val {
        match merge.block {
            Some(block) => Val { operands: self.b().enter(block), ty: merge.ty },
            None => self.unreached(merge.ty),
        }
    }

    fn lower(&mut self, mut expr: &'a Expr, position: Position) -> Lowered<Val> {
        loop {
            self.copied += usize::from(self.copying);
            expr = match &expr.kind {
                ExprKind::Let { binding, body } => self.local(binding).map(|()| body)?,
                ExprKind::Subtime { value: inner, .. }
                | ExprKind::Instantiate { function: inner, .. }
                | ExprKind::GetRoot { body: inner, .. } => inner,
                _ => break,
            };
        }
        self.visit(expr);
        let value = self.control(expr, position)?;
        self.check_limits()?;
        Ok(value)
    }

    fn control(&mut self, expr: &'a Expr, position: Position) -> Lowered<Val> {
        match &expr.kind {
            ExprKind::Call { .. } => self.call(expr, position),
            ExprKind::If { condition, then, otherwise, result } => {
                let condition = self.expr(condition)?.one();
                let merge = self.begin_merge(result, position);
                let other = self.b().branch(condition);
                self.arm(then, merge)?;
                self.b().enter(other);
                self.arm(otherwise, merge)?;
                Ok(self.end_merge(merge))
            }
            ExprKind::Case { subject, arms, default, result } => {
                let merge = self.begin_merge(result, position);
                self.case(subject, arms, default.as_deref(), merge)?;
                Ok(self.end_merge(merge))
            }
            ExprKind::CaseSum { subject, arms, result } => {
                let merge = self.begin_merge(result, position);
                self.case_sum(subject, arms, merge)?;
                Ok(self.end_merge(merge))
            }
            ExprKind::Join { label, params, target, body, result } => {
                let merge = self.begin_merge(result, position);
                let types: Vec<Mono> = params.iter().map(|param| self.erase(&param.1)).collect();
                let registers = self.registers_of_all(&types);
                let block = self.b().new_block(&registers);
                self.labels.insert(*label, (block, merge.ty));
                self.arm(body, merge)?;
                let mut values = self.b().enter(block).into_iter();
                for (param, ty) in params.iter().zip(types) {
                    let operands = values.by_ref().take(self.reprs(ty).len()).collect();
                    self.bind(param.0, Val { operands, ty });
                }
                self.arm(target, merge)?;
                Ok(self.end_merge(merge))
            }
            ExprKind::Jump { label, args } => {
                let args = flatten(self.exprs(args)?);
                let (block, ty) = self.labels[label];
                self.b().jump(block, &args);
                Ok(self.unreached(ty))
            }
            ExprKind::While { condition, body } => {
                let (header, _) = self.b().begin_loop(&[]);
                let condition = self.expr(condition)?.one();
                let done = self.b().branch(condition);
                self.expr(body)?;
                self.b().jump(header, &[]);
                self.b().enter(done);
                Ok(self.unit_value())
            }
            ExprKind::For { var, first, last, downward, body } => {
                let bounds = [self.expr(first)?, self.expr(last)?];
                self.for_loop(expr, *var, bounds, *downward, body)
            }
            ExprKind::Raise { exception, result } => {
                let again = self.is_caught(exception);
                let exception = self.expr(exception)?.one();
                self.visit(expr);
                self.b().raise(exception, again);
                let ty = self.erase(result);
                Ok(self.unreached(ty))
            }
            ExprKind::Try { body, returned, raised, result } => {
                let merge = self.begin_merge(result, position);
                self.try_with(body, returned.as_deref(), raised, merge)?;
                Ok(self.end_merge(merge))
            }
            ExprKind::Tuple(_)
            | ExprKind::Inject { .. }
            | ExprKind::Construct { .. }
            | ExprKind::Exception { .. }
            | ExprKind::Array { .. }
                if self.within.is_some() =>
            {
                let value = self.data(expr)?;
                Ok(self.original_or(site(expr, value.ty), value))
            }
            _ => self.data(expr),
        }
    }

    /// The test is for equality with the value after the last, which is right even if that wraps.
    fn for_loop(
        &mut self,
        whole: &Expr,
        var: VarId,
        bounds: [Val; 2],
        down: bool,
        body: &'a Expr,
    ) -> Lowered<Val> {
        let (first, last) = (bounds[0].one(), bounds[1].one());
        let step = Operand::Int(if down { -1 } else { 1 });
        let (least, greatest) = if down { (last, first) } else { (first, last) };
        let builder = self.b();
        let done = builder.new_block(&[]);
        let any = builder.compare(Comparison::LessEqual, least, greatest);
        let skipped = builder.branch(any);
        let end = builder.binary(Binary::Add, last, step);
        let (header, counter) = builder.begin_loop(&[first]);
        self.bind(var, Val::single(counter[0], bounds[0].ty));
        self.expr(body)?;
        self.visit(whole);
        let builder = self.b();
        let next = builder.binary(Binary::Add, counter[0], step);
        let more = builder.compare(Comparison::NotEqual, next, end);
        let finished = builder.branch(more);
        builder.jump(header, &[next]);
        for block in [skipped, finished] {
            builder.enter(block);
            builder.jump(done, &[]);
        }
        builder.enter(done);
        Ok(self.unit_value())
    }

    fn is_caught(&self, exception: &Expr) -> bool {
        match &exception.kind {
            ExprKind::Var(var) => self.caught[*var],
            ExprKind::Subtime { value, .. } => self.is_caught(value),
            _ => false,
        }
    }

    fn try_with(
        &mut self,
        body: &'a Expr,
        returned: Option<&'a (VarId, Expr)>,
        raised: &'a (VarId, Expr),
        merge: Merge,
    ) -> Lowered<()> {
        let handler = self.b().new_block(&[Ty::Ptr]);
        let outer = self.b().handler.replace(handler);
        let value = self.expr(body)?;
        self.b().handler = outer;
        match (returned, merge.block) {
            (Some((var, rest)), _) => {
                self.bind(*var, value);
                self.arm(rest, merge)?;
            }
            (None, Some(block)) => self.b().jump(block, &value.operands),
            (None, None) => self.b().ret(&value.operands),
        }
        let exception = Val { operands: self.b().enter(handler), ty: self.types.intern(Form::Exn) };
        self.bind(raised.0, exception);
        self.caught[raised.0] = true;
        self.arm(&raised.1, merge)
    }

    fn data(&mut self, expr: &'a Expr) -> Lowered<Val> {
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

pub fn flatten(values: Vec<Val>) -> Operands {
    values.into_iter().flat_map(|value| value.operands).collect()
}
