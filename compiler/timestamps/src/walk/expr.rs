//! Expressions in general, bindings and control flow.
//!
//! Where the expected type is known it is pushed inward, which saves unknowns and rounds.

use dislang_core as core;
use dislang_core::{Arm, Const, ExprKind as Out, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind};

use crate::schemes::core_type_params;
use crate::state::{Entry, Inference};
use crate::types::{Block, Ty};

impl Inference<'_> {
    pub fn infer(&mut self, expr: &Expr) -> (core::Expr, Ty) {
        self.expr(expr, None)
    }

    pub fn check(&mut self, expr: &Expr, expected: &Ty) -> core::Expr {
        self.expr(expr, Some(expected)).0
    }

    pub(super) fn check_boxed(&mut self, expr: &Expr, expected: &Ty) -> Box<core::Expr> {
        Box::new(self.check(expr, expected))
    }

    pub(super) fn check_each(&mut self, exprs: &[Expr], expected: &[Ty]) -> Vec<core::Expr> {
        exprs.iter().zip(expected).map(|(expr, expected)| self.check(expr, expected)).collect()
    }

    /// `expr`, made to have exactly the type `ty`.
    pub(super) fn subtimed(&mut self, expr: &Expr, ty: &Ty) -> core::Expr {
        core::Expr {
            kind: Out::Subtime { value: self.check_boxed(expr, ty), to: ty.to_core() },
            span: expr.span,
        }
    }

    pub(super) fn bind(&mut self, var: VarId, ty: Ty) {
        self.env[var] = Some(Entry::Value(ty));
    }

    fn expr(&mut self, expr: &Expr, expected: Option<&Ty>) -> (core::Expr, Ty) {
        use ExprKind::*;
        let (kind, ty) = match &expr.kind {
            Let { binding, body } => {
                let binding = Box::new(self.binding(binding, false));
                let (body, ty) = self.expr(body, expected);
                (Out::Let { binding, body: Box::new(body) }, ty)
            }
            If { .. } | Case { .. } | Join { .. } | Try { .. } | Raise(_) => {
                let ty = expected.cloned().unwrap_or_else(|| self.decorate(expr.ty));
                (self.branches(expr, &ty), ty)
            }
            Function(_) | Tuple(_) | Construct { .. } | Array(_) => {
                let ty = expected.cloned().unwrap_or_else(|| self.decorate(expr.ty));
                let (kind, age) = self.build(expr, &ty);
                match (age, expected) {
                    (Some(age), Some(expected)) => {
                        let at = expected.block().1;
                        self.precedes(&age, at);
                        self.precedes(at, &self.now());
                        (kind, ty)
                    }
                    (Some(age), None) => {
                        (self.exactly(kind, expr, &ty.restamped(age.clone())), ty.restamped(age))
                    }
                    (None, _) => (kind, ty),
                }
            }
            Jump { label, args } => {
                let (params, result) = self.labels[label].clone();
                (Out::Jump { label: *label, args: self.check_each(args, &params) }, result)
            }
            _ => {
                let (kind, ty) = self.operation(expr);
                expected.inspect(|expected| self.subtime(&ty, expected));
                (kind, ty)
            }
        };
        (core::Expr { kind, span: expr.span }, ty)
    }

    /// The kernel reads a tuple's type off its components, which may be older than `ty` says.
    fn exactly(&mut self, kind: Out, expr: &Expr, ty: &Ty) -> Out {
        match ty.block().0 {
            Block::Tuple(parts) if !parts.iter().all(|part| matches!(part, Ty::Scalar(_))) => {
                Out::Subtime { value: Box::new(core::Expr { kind, span: expr.span }), to: ty.to_core() }
            }
            _ => kind,
        }
    }

    /// The forms whose type follows from their parts.
    fn operation(&mut self, expr: &Expr) -> (Out, Ty) {
        match &expr.kind {
            ExprKind::Const(constant) => (Out::Const(constant.clone()), constant_type(constant)),
            ExprKind::Var { var, type_args } => match self.env[*var].clone() {
                Some(Entry::Value(ty)) => (Out::Var(*var), ty),
                Some(Entry::Polymorphic(vars, ty)) => {
                    let (args, ty) = self.instantiate_value(&vars, &ty, type_args);
                    (
                        Out::TypeApp {
                            value: Box::new(core::Expr { kind: Out::Var(*var), span: expr.span }),
                            args,
                        },
                        ty,
                    )
                }
                Some(Entry::Function(_)) | None => unreachable!("a named function is only ever called"),
            },
            ExprKind::Apply { callee, args } => self.apply(callee, args, expr.span),
            ExprKind::Prim { prim, args } => self.primitive(*prim, args, expr.span),
            // C keeps no block and gives none, so the timestamps of its arguments do not matter.
            ExprKind::Foreign { symbol, args } => {
                let (args, ty) = (args.iter().map(|arg| self.infer(arg).0).collect(), self.decorate(expr.ty));
                (Out::Foreign { symbol: symbol.clone(), args, result: ty.to_core() }, ty)
            }
            ExprKind::While { condition, body } => {
                let condition = self.check_boxed(condition, &Ty::BOOL);
                (Out::While { condition, body: Box::new(self.infer(body).0) }, Ty::UNIT)
            }
            ExprKind::For { var, first, last, downward, body } => {
                let (first, last) = (self.check_boxed(first, &Ty::INT), self.check_boxed(last, &Ty::INT));
                self.bind(*var, Ty::INT);
                (
                    Out::For {
                        var: *var,
                        first,
                        last,
                        downward: *downward,
                        body: Box::new(self.infer(body).0),
                    },
                    Ty::UNIT,
                )
            }
            ExprKind::Constrain { value, written } => {
                let decorated = self.decorate(expr.ty);
                let ty = self.overlay(&decorated, written);
                (self.subtimed(value, &ty).kind, ty)
            }
            _ => self.access(expr),
        }
    }

    pub(super) fn binding(&mut self, binding: &Binding, top_level: bool) -> core::Binding {
        match binding {
            Binding::Discard(value) => core::Binding::Discard(self.infer(value).0),
            Binding::Functions { type_params, functions } => {
                self.functions(type_params, functions, top_level)
            }
            Binding::Value { var, type_params, value } => self.value(*var, type_params, value, Self::infer),
        }
    }

    pub(super) fn value(
        &mut self,
        var: VarId,
        type_params: &[core::TypeVar],
        value: &Expr,
        infer: impl FnOnce(&mut Self, &Expr) -> (core::Expr, Ty),
    ) -> core::Binding {
        if type_params.is_empty() {
            let (value, ty) = infer(self, value);
            self.bind(var, ty);
            return core::Binding::Value { var, value };
        }
        let vars = self.value_type_params(type_params, value.ty);
        let (body, ty) = infer(self, value);
        let kind =
            Out::TypeAbs { params: core_type_params(&vars), body: Box::new(body), through_pattern: true };
        self.env[var] = Some(Entry::Polymorphic(vars, ty));
        core::Binding::Value { var, value: core::Expr { kind, span: value.span } }
    }

    /// The forms that state their result.
    fn branches(&mut self, expr: &Expr, ty: &Ty) -> Out {
        let result = ty.to_core();
        match &expr.kind {
            ExprKind::If { condition, then, otherwise } => {
                let condition = self.check_boxed(condition, &Ty::BOOL);
                Out::If {
                    condition,
                    then: self.check_boxed(then, ty),
                    otherwise: self.check_boxed(otherwise, ty),
                    result,
                }
            }
            ExprKind::Case { subject, arms, default } => {
                let (subject, subject_ty) = self.infer(subject);
                let arms = arms.iter().map(|arm| self.arm(arm, &subject_ty, ty)).collect();
                let default = default.as_ref().map(|default| self.check_boxed(default, ty));
                Out::Case { subject: Box::new(subject), arms, default, result }
            }
            ExprKind::Join { label, params, target, body } => {
                let types: Vec<Ty> = params.iter().map(|&(_, param)| self.decorate(param)).collect();
                params.iter().zip(&types).for_each(|(&(var, _), param)| self.bind(var, param.clone()));
                let params =
                    params.iter().zip(&types).map(|(&(var, _), param)| (var, param.to_core())).collect();
                self.labels.insert(*label, (types, ty.clone()));
                let body = self.check_boxed(body, ty);
                Out::Join { label: *label, params, target: self.check_boxed(target, ty), body, result }
            }
            ExprKind::Try { body, returned, raised } => {
                let (body, returned) = match returned.as_deref() {
                    None => (self.check(body, ty), None),
                    Some((var, branch)) => {
                        let (body, body_ty) = self.infer(body);
                        self.bind(*var, body_ty);
                        (body, Some(Box::new((*var, self.check(branch, ty)))))
                    }
                };
                let caught = Block::Exn.at(self.allocated(self.prepared.vars[raised.0].span));
                self.bind(raised.0, caught);
                Out::Try {
                    body: Box::new(body),
                    returned,
                    raised: Box::new((raised.0, self.check(&raised.1, ty))),
                    result,
                }
            }
            ExprKind::Raise(exception) => {
                Out::Raise { exception: self.check_boxed(exception, &Block::Exn.at(self.now())), result }
            }
            _ => unreachable!("not a branching form"),
        }
    }

    fn arm(&mut self, arm: &Arm<Expr>, subject: &Ty, result: &Ty) -> Arm<core::Expr> {
        let fields: Vec<Ty> = match arm.test {
            Test::Tag(tag) => {
                let (named, own) = subject.named();
                self.datatypes.fields(named, tag, own)
            }
            Test::Exception(exn) => self.datatypes.exception_fields(exn, subject.block().1),
            Test::Const(_) => Vec::new(),
        };
        for (var, ty) in arm.fields.iter().zip(fields) {
            var.inspect(|&var| self.bind(var, ty));
        }
        Arm { test: arm.test.clone(), fields: arm.fields.clone(), body: self.check(&arm.body, result) }
    }
}

fn constant_type(constant: &Const) -> Ty {
    constant.scalar().map_or_else(|| Block::String.at(crate::stamps::Node::ROOT), Ty::Scalar)
}
