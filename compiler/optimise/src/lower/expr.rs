//! Expressions, and the control flow between them.

use dislang_core::{Const, Expr, ExprKind, Scalar, Type, VarId};
use dislang_ir::*;

use super::identity::{Within, site};
use super::types::{Form, Mono};
use super::{Lowered, Lowerer, Val};
use crate::builder::placeholder;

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
}

pub fn flatten(values: Vec<Val>) -> Operands {
    values.into_iter().flat_map(|value| value.operands).collect()
}
