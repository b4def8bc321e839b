//! Names and applications, and the expansion of externals that have all their arguments.

use dislang_base::{Diagnostic, Span};
use dislang_core::{Const, Prim, VarId};
use dislang_ml::{Binding, Expr, ExprKind, Function};
use dislang_syntax::ast::{self, ExprKind as Syntax};

use crate::build;
use crate::checker::{Checker, counted};
use crate::declare::{External, Special};
use crate::names::Entity;
use crate::types::Ty;

impl<'a> Checker<'a> {
    pub(super) fn name(&mut self, path: &'a ast::Path<'a>, span: Span) -> Expr {
        let var = self.named_value(path);
        self.use_of(var, span)
    }

    pub(super) fn named_value(&mut self, path: &'a ast::Path<'a>) -> Option<VarId> {
        let var = self.value(path)?;
        self.record_use(path.name.span, Entity::Value(var));
        self.defs.variables[var].last_use = Some(path.name.span);
        Some(var)
    }

    fn use_of(&mut self, var: Option<VarId>, span: Span) -> Expr {
        let Some(var) = var else { return build::broken(span) };
        self.polymorphic_use(var, span).unwrap_or_else(|| self.variable(var, span))
    }

    pub(super) fn application(
        &mut self,
        callee: &'a ast::Expr<'a>,
        args: &'a [ast::Expr<'a>],
        span: Span,
    ) -> Expr {
        match callee.kind {
            Syntax::Var(path) => {
                let var = self.named_value(path);
                self.named_application(var, callee.span, args, span)
            }
            _ => {
                let callee = self.infer(callee);
                self.applied_to(callee, args, span)
            }
        }
    }

    pub(super) fn named_application(
        &mut self,
        var: Option<VarId>,
        callee: Span,
        args: &'a [ast::Expr<'a>],
        span: Span,
    ) -> Expr {
        if let Some((var, External::Format(function))) = var.zip(self.external_of(var)) {
            return self.format_call(var, function, callee, args, span);
        }
        let callee = self.use_of(var, callee);
        self.applied_to(callee, args, span)
    }

    fn external_of(&self, var: Option<VarId>) -> Option<External> {
        self.defs.variables[var?].external
    }

    pub(super) fn paper_par(&mut self, call: &'a ast::PaperPar<'a>, span: Span) -> Expr {
        let Syntax::Var(path) = call.callee.kind else { unreachable!("the callee is a variable") };
        let var = self.named_value(path);
        let is_par = self.external_of(var) == Some(External::Prim(Prim::Par));
        let args = if is_par { &call.branches } else { std::slice::from_ref(&call.argument) };
        self.named_application(var, call.callee.span, args, span)
    }

    pub(super) fn report_extra_argument(&mut self, callee: &Expr, taken: usize, extra: Span) {
        let ty = self.printer().show(callee.ty);
        let error = if taken == 0 {
            Diagnostic::error("type", "this is not a function")
                .label(callee.span, format!("it has type `{ty}`"))
                .label(extra, "but it is applied to this")
        } else {
            Diagnostic::error("type", "this call has too many arguments")
                .label(extra, "one too many")
                .label(callee.span, format!("takes {}, as its type is `{ty}`", counted(taken, "argument")))
        };
        let file = &self.loader.sources()[extra.file];
        let (line, column) = file.line_and_column(extra.start);
        let hint = if column == 0 {
            "if a new top-level step starts here, put `let () =` before it"
        } else if line > file.line_and_column(callee.span.start).0 {
            "if a new statement starts here, end the one before it with `;`"
        } else if taken == 0 {
            "an operator, a `,` or a `;` may be missing between the two"
        } else {
            "an argument that is itself a call needs parentheses, as in `f (g x)`"
        };
        self.report(error.hint(hint));
    }

    /// `callee args`, as one call or primitive wherever that keeps the order of effects.
    pub fn apply(&mut self, callee: Expr, args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
        match callee.kind {
            _ if args.is_empty() => callee,
            ExprKind::Let { binding, body } => {
                build::let_in(*binding, self.apply(*body, args, ty, span), span)
            }
            ExprKind::Apply { callee: inner, args: mut first }
                if first.len() < self.arity(&inner) || args.iter().all(is_inert) =>
            {
                first.extend(args);
                self.apply(*inner, first, ty, span)
            }
            ExprKind::Function(function) if args.len() <= function.params.len() => {
                let Function { mut params, body } = *function;
                let rest = params.split_off(args.len());
                let given =
                    params.into_iter().zip(args).map(|(param, arg)| build::binding(param, Vec::new(), arg));
                let body = if rest.is_empty() { body } else { build::function(rest, body, ty, span) };
                build::lets_in(given.collect(), body, span)
            }
            ExprKind::Var { var, .. } => match self.defs.variables[var].external {
                // Only the library may hold these, so a user's code calls the function around them.
                Some(External::Prim(prim)) if prim.is_library_only() && !self.here.is_library => {
                    call(callee, args, ty, span)
                }
                Some(external) if args.len() == external.arity() => {
                    self.expand_external(external, args, ty, span)
                }
                Some(external) if args.len() > external.arity() => {
                    self.over_apply(external, callee.ty, args, ty, span)
                }
                _ => call(callee, args, ty, span),
            },
            _ => call(callee, args, ty, span),
        }
    }

    pub(super) fn arity(&self, callee: &Expr) -> usize {
        if let ExprKind::Var { var, .. } = callee.kind { self.defs.variables[var].arity } else { 0 }
    }

    fn over_apply(&mut self, external: External, callee: Ty, args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
        let mut bindings = Vec::new();
        let mut args: Vec<_> = args.into_iter().map(|arg| self.atom(arg, &mut bindings)).collect();
        let rest = args.split_off(external.arity());
        let function =
            self.expand_external(external, args, self.types.result_after(callee, external.arity()), span);
        build::lets_in(bindings, self.apply(function, rest, ty, span), span)
    }

    pub fn expand_external(&mut self, external: External, mut args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
        let special = match external {
            External::Prim(prim) if prim.params().is_empty() => {
                return build::let_in(
                    Binding::Discard(args.remove(0)),
                    build::prim(prim, args, ty, span),
                    span,
                );
            }
            External::Prim(prim) => return build::prim(prim, args, ty, span),
            External::Special(special) => special,
            External::Format(_) => unreachable!("a format function is never a value"),
        };
        let first = args.remove(0);
        let truth = |value| build::constant(Const::Bool(value), span);
        match special {
            Special::And => build::choice(first, args.remove(0), truth(false), ty, span),
            Special::Or => build::choice(first, truth(true), args.remove(0), ty, span),
            Special::NotSame => {
                let same = build::prim(Prim::Same, vec![first, args.remove(0)], ty, span);
                build::prim(Prim::BoolNot, vec![same], ty, span)
            }
            Special::Raise => build::raise(first, ty, span),
            Special::Ignore => build::let_in(Binding::Discard(first), build::unit(span), span),
            Special::Identity => Expr { ty, ..first },
            Special::Apply => self.apply(first, args, ty, span),
            Special::Pipe => {
                let (mut bindings, callee) = (Vec::new(), args.remove(0));
                let operand = if is_inert(&callee) { first } else { self.atom(first, &mut bindings) };
                build::lets_in(bindings, self.apply(callee, vec![operand], ty, span), span)
            }
            Special::MakeRef => build::construct(0, vec![first], ty, span),
            Special::GetRef => build::field(first, 0, ty, span),
            Special::SetRef => build::set_field(first, 0, args.remove(0), span),
        }
    }
}

fn call(callee: Expr, args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
    Expr { kind: ExprKind::Apply { callee: callee.into(), args }, ty, span }
}

/// Whether evaluating it earlier or later cannot be seen.
pub(super) fn is_inert(expr: &Expr) -> bool {
    build::is_atom(expr) || matches!(expr.kind, ExprKind::Function(_))
}
