//! Reduces expressions to steps, in the order in which they run.

use dislang_base::Span;
use dislang_core::{Arm, Binding, Expr, ExprKind, Prim, StandardExn, Test, Type, VarId};

use super::{Lowering, Value};
use crate::effects::sites::{Site, callee_name};
use crate::effects::steps::{Field, Register, Shape, Step};

/// In steps.
const LONG_FUNCTION: usize = 300;

impl Lowering<'_> {
    pub(super) fn expr(&mut self, mut expr: &Expr) -> Value {
        while let ExprKind::Let { binding, body } = &expr.kind {
            match &**binding {
                Binding::Value { var, value } => {
                    let value = self.expr(value);
                    self.bind(*var, value);
                }
                // A call merges the nodes that it stores with those already there. Without that, a
                // function of many statements that add to one table would cost their square.
                Binding::Discard(value) if self.frame.code.steps.len() > LONG_FUNCTION => {
                    let statement = self.thunk(value.span, |this| this.expr(value).and(None));
                    self.emit(Step::Call(statement));
                }
                Binding::Discard(value) => _ = self.expr(value),
                Binding::Rec { functions, .. } => {
                    let group: Vec<_> =
                        functions.iter().map(|(var, function)| (Some(*var), function)).collect();
                    self.closures(&group, expr.span);
                }
            }
            expr = body;
        }
        self.form(expr)
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Vec<Value> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn form(&mut self, expr: &Expr) -> Value {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Const(_) => None,
            ExprKind::Var(var) => self.var(*var, span),
            ExprKind::Fold { value, .. }
            | ExprKind::Unfold(value)
            | ExprKind::TypeAbs { body: value, .. }
            | ExprKind::TypeApp { value, .. }
            | ExprKind::GetRoot { body: value, .. }
            | ExprKind::Subtime { value, .. }
            | ExprKind::Instantiate { function: value, .. } => self.expr(value),
            // An expansion is `Placed` and captures its function, so it is as old as that closure.
            ExprKind::Function(function) | ExprKind::Eta { expansion: function, .. } => {
                self.closures(&[(None, function)], span).pop()
            }
            ExprKind::Call { callee, args, .. } => {
                let site = Site { name: callee_name(callee, self.program, self.sources), ..Site::at(span) };
                let (callee, args) = (self.expr(callee), self.exprs(args));
                let call = self.call(callee, args, site);
                let result = call.result;
                self.emit(Step::Call(call));
                Some(result)
            }
            ExprKind::Prim { prim, types, args, .. } => self.operation(*prim, types, args, span),
            // C is given no cell that holds a pointer.
            ExprKind::Foreign { args, .. } => {
                self.exprs(args);
                None
            }
            ExprKind::Par { branches, .. } => self.operation(Prim::Par, &[], &**branches, span),

            ExprKind::Tuple(parts) => {
                self.block(Shape::Tuple(parts.len() as u32), 0, parts, span, Field::Component)
            }
            ExprKind::Inject { side, value, .. } => {
                let field = |_| Field::Component(*side as u32);
                self.block(Shape::Tuple(1), 0, std::slice::from_ref(value), span, field)
            }
            ExprKind::Construct { args, .. } | ExprKind::Exception { args, .. } if args.is_empty() => None,
            ExprKind::Construct { named, tag, args } => {
                self.block(Shape::Named(named.data), *tag, args, span, |index| {
                    Field::member(*tag, index as usize)
                })
            }
            ExprKind::Exception { exn, args } => {
                self.block(Shape::Exception(*exn), 0, args, span, |index| Field::Payload(*exn, index))
            }
            ExprKind::Array { items, .. } => {
                let shape = if items.is_empty() { Shape::Leaf } else { Shape::Array };
                self.block(shape, 0, items, span, |_| Field::Element)
            }
            ExprKind::Project { tuple, index } => {
                let tuple = self.expr(tuple);
                self.load(tuple, Field::Component(*index as u32), span)
            }
            ExprKind::Field { record, index } => {
                let record = self.expr(record);
                self.load(record, Field::member(0, *index), span)
            }
            ExprKind::SetField { record, index, value } => {
                let (record, value) = (self.expr(record), self.expr(value));
                self.store(record, Field::member(0, *index), value, span, false)
            }

            ExprKind::While { condition, body } => self.repeat(span, &[condition, body]),
            ExprKind::For { var, first, last, body, .. } => {
                self.expr(first);
                self.expr(last);
                self.bind(*var, None);
                self.repeat(span, &[body])
            }
            ExprKind::Jump { label, args } => {
                for (value, param) in self.exprs(args).into_iter().zip(self.labels[label].clone()) {
                    self.flow(value, param);
                }
                None
            }
            ExprKind::Raise { exception, .. } => {
                let exception = self.expr(exception);
                self.flow(exception, self.frame.handler);
                None
            }
            ExprKind::Let { .. } => self.expr(expr),
            ExprKind::If { .. }
            | ExprKind::CaseSum { .. }
            | ExprKind::Case { .. }
            | ExprKind::Join { .. }
            | ExprKind::Try { .. } => {
                let result = self.register();
                self.branches(expr, result);
                Some(result)
            }
        }
    }

    fn operation(&mut self, prim: Prim, types: &[Type], args: &[Expr], span: Span) -> Value {
        let args = self.exprs(args);
        self.primitive(prim, types, &args, span)
    }

    fn block(
        &mut self,
        shape: Shape,
        tag: usize,
        parts: &[Expr],
        span: Span,
        field: impl Fn(u32) -> Field,
    ) -> Value {
        let parts = self.exprs(parts);
        Some(self.make(shape, tag, span, (0..).map(field).zip(parts)))
    }

    fn repeat(&mut self, span: Span, parts: &[&Expr]) -> Value {
        let turn = self.thunk(span, |this| {
            parts.iter().for_each(|part| _ = this.expr(part));
            None
        });
        self.emit(Step::Loop(turn));
        None
    }

    fn branch(&mut self, expr: &Expr, result: Register) {
        let value = self.expr(expr);
        self.flow(value, result);
    }

    fn branch_binding(&mut self, (var, body): &(VarId, Expr), value: Value, result: Register) {
        self.bind(*var, value);
        self.branch(body, result);
    }

    fn branches(&mut self, expr: &Expr, result: Register) {
        match &expr.kind {
            ExprKind::If { condition, then, otherwise, .. } => {
                self.expr(condition);
                self.branch(then, result);
                self.branch(otherwise, result);
            }
            ExprKind::CaseSum { subject, arms, .. } => {
                let subject = self.expr(subject);
                for (side, arm) in (0..).zip(&**arms) {
                    let value = self.load(subject, Field::Component(side), expr.span);
                    self.branch_binding(arm, value, result);
                }
            }
            ExprKind::Case { subject, arms, default, .. } => {
                let subject = self.expr(subject);
                arms.iter().for_each(|arm| self.arm(arm, subject, result));
                default.iter().for_each(|default| self.branch(default, result));
            }
            // Every jump comes before its target.
            ExprKind::Join { label, params, target, body, .. } => {
                let registers: Vec<_> = params.iter().map(|_| self.register()).collect();
                let shadowed = self.labels.insert(*label, registers.clone());
                self.branch(body, result);
                self.labels.extend(shadowed.map(|outer| (*label, outer)));
                params.iter().zip(registers).for_each(|((var, _), register)| self.bind(*var, Some(register)));
                self.branch(target, result);
            }
            ExprKind::Try { body, returned, raised, .. } => {
                // Any primitive may raise this, and the kernel lets it and its message be new.
                let (invalid, span) = (StandardExn::InvalidArgument.id(), self.program.vars[raised.0].span);
                let message = Some(self.make(Shape::Leaf, 0, span, []));
                let caught =
                    self.make(Shape::Exception(invalid), 0, span, [(Field::Payload(invalid, 0), message)]);
                let outer = std::mem::replace(&mut self.frame.handler, caught);
                let value = self.expr(body);
                self.frame.handler = outer;
                match returned {
                    Some(arm) => self.branch_binding(arm, value, result),
                    None => self.flow(value, result),
                }
                self.branch_binding(raised, Some(caught), result);
            }
            _ => unreachable!("not a branching form"),
        }
    }

    /// A pattern loads the fields that it names.
    fn arm(&mut self, arm: &Arm<Expr>, subject: Value, result: Register) {
        for (index, var) in arm.fields.iter().enumerate().filter_map(|(index, var)| Some((index, (*var)?))) {
            let field = match arm.test {
                Test::Tag(tag) => Field::member(tag, index),
                Test::Exception(exn) => Field::Payload(exn, index as u32),
                Test::Const(_) => unreachable!("a constant has no fields"),
            };
            let value = self.load(subject, field, self.program.vars[var].span);
            self.bind(var, value);
        }
        self.branch(&arm.body, result);
    }
}
