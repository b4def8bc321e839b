//! The forms that hold patterns: functions, `match` and `try`.

use dislang_base::{Diagnostic, Span};
use dislang_core::{LabelId, VarId};
use dislang_ml::{Expr, ExprKind};
use dislang_syntax::ast::{self, PatternKind};

use super::pattern::{Aliases, CheckedPattern};
use super::{Expected, Reason};
use crate::build;
use crate::checker::Checker;
use crate::matching::{Arm, Construct};
use crate::types::{self, Label, Ty};

/// The checked cases for one value.
#[derive(Default)]
struct Arms<'a> {
    arms: Vec<Arm<'a>>,
    is_broken: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn function(
        &mut self,
        params: &'a [ast::Pattern<'a>],
        body: &'a ast::Expr<'a>,
        expected: Ty,
        span: Span,
    ) -> Expr {
        let param_types: Vec<_> = params.iter().map(|param| self.announced_parameter(param)).collect();
        let (result, ty) = self.function_type(&param_types, expected, span);
        let mark = self.here.scope.mark();
        let mut patterns = Vec::with_capacity(params.len());
        for (param, &(_, ty)) in params.iter().zip(&param_types) {
            let (param, default) = match param.kind {
                PatternKind::Labelled(_, inner, default) => (inner, default),
                _ => (param, None),
            };
            let ty = if default.is_some() { self.types.parts(ty)[0] } else { ty };
            let pattern = self.pattern(param, ty, Aliases::SameType);
            let default = default.map(|default| self.check(default, ty.into()));
            self.bind_pattern(&pattern);
            patterns.push((pattern, default));
        }
        let body = self.check(body, result.into());
        self.leave(mark, span);

        // The parameters are gathered from the last to the first.
        let (mut vars, mut body) = match body.kind {
            ExprKind::Function(inner) => (inner.params.into_iter().rev().collect(), inner.body),
            _ => (Vec::new(), body),
        };
        for (index, (pattern, default)) in patterns.into_iter().enumerate().rev() {
            // A pattern that may fail, or that reads a mutable field, does so before the next argument comes.
            if !vars.is_empty() && !pattern.pattern.is_inert(&self.defs) {
                body = build::function(
                    vars.drain(..).rev().collect(),
                    body,
                    self.types.result_after(ty, index + 1),
                    span,
                );
            }
            match pattern.as_variable().filter(|_| default.is_none()) {
                Some(var) => vars.push(var),
                None => {
                    let (var, mut value) = self.parameter(param_types[index].1, params[index].span);
                    if let Some(default) = default {
                        value = self.or_default(value, default, pattern.pattern.ty);
                    }
                    vars.push(var);
                    body = self.destructure(pattern, value, body);
                }
            }
        }
        vars.reverse();
        build::function(vars, body, ty, span)
    }

    pub(super) fn function_by_cases(&mut self, cases: &'a [ast::Case<'a>], expected: Ty, span: Span) -> Expr {
        let param = self.types.unknown();
        let (result, ty) = self.function_type(&[(None, param)], expected, span);
        let (var, subject) = self.parameter(param, span);
        let arms = self.arms(cases, subject.ty, result.into());
        build::function(vec![var], self.compile_arms(Construct::Match, subject, arms, result, span), ty, span)
    }

    /// The result and the whole.
    fn function_type(&mut self, params: &[(Option<Label>, Ty)], expected: Ty, span: Span) -> (Ty, Ty) {
        let result = self.types.unknown();
        let ty = self.types.labelled_arrows(params, result);
        self.anticipate(ty, expected, span);
        if self.types.is_error(expected) {
            params.iter().for_each(|&(_, param)| self.anticipate(param, expected, span));
        }
        (result, ty)
    }

    fn arms(&mut self, cases: &'a [ast::Case<'a>], subject: Ty, mut expected: Expected) -> Arms<'a> {
        let patterns: Vec<_> = cases.iter().map(|case| self.case_pattern(&case.pattern, subject)).collect();
        let mut arms = Arms::default();
        for (pattern, case) in patterns.into_iter().zip(cases) {
            self.add_arm(pattern, case, &mut expected, &mut arms);
        }
        arms
    }

    /// As in OCaml, all the patterns of a match are checked before any of its code. Both are checked
    /// one level down, so that `prelude` can tell which unknowns never left their case.
    fn case_pattern(&mut self, pattern: &'a ast::Pattern<'a>, subject: Ty) -> CheckedPattern<'a> {
        self.types.level += 1;
        let checked = self.pattern(pattern, subject, Aliases::MayDiffer);
        self.types.level -= 1;
        checked
    }

    fn add_arm(
        &mut self,
        checked: CheckedPattern<'a>,
        case: &'a ast::Case<'a>,
        expected: &mut Expected,
        arms: &mut Arms<'a>,
    ) {
        let mark = self.here.scope.mark();
        self.types.level += 1;
        self.bind_pattern(&checked);
        let guard = case.guard.map(|guard| self.condition(guard));
        let body = self.check_alike(&case.body, expected);
        self.types.level -= 1;
        self.leave(mark, case.pattern.span.to(case.body.span));
        arms.is_broken |= checked.is_broken;
        arms.arms.push(Arm { pattern: checked.pattern, prelude: self.prelude(checked), guard, body });
    }

    fn compile_arms(
        &mut self,
        construct: Construct,
        subject: Expr,
        arms: Arms<'a>,
        ty: Ty,
        span: Span,
    ) -> Expr {
        if arms.is_broken || arms.arms.is_empty() {
            return Expr { ty, ..build::broken(span) };
        }
        self.compile_match(construct, subject, arms.arms, ty, span)
    }

    pub(super) fn try_with(
        &mut self,
        body: &'a ast::Expr<'a>,
        cases: &'a [ast::Case<'a>],
        mut expected: Expected,
        span: Span,
    ) -> Expr {
        let body = self.check_alike(body, &mut expected).into();
        let arms = self.arms(cases, types::exn(), expected);
        let raised = self.handler(arms, expected.ty, span);
        Expr { kind: ExprKind::Try { body, returned: None, raised }, ty: expected.ty, span }
    }

    fn handler(&mut self, arms: Arms<'a>, ty: Ty, span: Span) -> Box<(VarId, Expr)> {
        let (var, subject) = self.parameter(types::exn(), span);
        Box::new((var, self.compile_arms(Construct::Handler(var), subject, arms, ty, span)))
    }

    pub(super) fn match_with(
        &mut self,
        subject: &'a ast::Expr<'a>,
        cases: &'a [ast::Case<'a>],
        mut expected: Expected,
        span: Span,
    ) -> Expr {
        let (subject, ty) = (self.infer(subject), expected.ty);
        let (mut values, mut handlers, mut shared) = (Arms::default(), Arms::default(), Vec::new());
        let sides = |case: &'a ast::Case<'a>| {
            let (value, exception) = self.split_exceptions(&case.pattern);
            let value = value.map(|value| self.case_pattern(value, subject.ty));
            (case, value, exception.map(|exception| self.case_pattern(exception, types::exn())))
        };
        for (case, value, exception) in cases.iter().map(sides).collect::<Vec<_>>() {
            match (value, exception) {
                (Some(value), exception) => {
                    let bound: Vec<_> = exception.iter().flat_map(|_| value.names()).collect();
                    self.add_arm(value, case, &mut expected, &mut values);
                    let share = |exception| {
                        self.share_with_handler(exception, case, &bound, (&mut values, &mut handlers))
                    };
                    shared.extend(exception.and_then(share));
                }
                (None, Some(exception)) => self.add_arm(exception, case, &mut expected, &mut handlers),
                (None, None) => unreachable!("a pattern has an alternative"),
            }
        }
        if handlers.arms.is_empty() {
            return self.compile_arms(Construct::Match, subject, values, ty, span);
        }
        if values.arms.is_empty() {
            let error = Diagnostic::error("syntax", "this match has only `exception` cases")
                .label(span, "no case takes the value")
                .hint("add one, or use `try … with`");
            self.report(error);
        }
        let (var, value) = self.parameter(subject.ty, subject.span);
        let returned = Some(Box::new((var, self.compile_arms(Construct::Match, value, values, ty, span))));
        let raised = self.handler(handlers, ty, span);
        let whole = Expr { kind: ExprKind::Try { body: subject.into(), returned, raised }, ty, span };
        shared
            .into_iter()
            .fold(whole, |whole, (label, params, target)| build::join(label, params, target, whole, span))
    }

    /// The alternatives of a case that match values, and those that match exceptions.
    fn split_exceptions(
        &self,
        pattern: &'a ast::Pattern<'a>,
    ) -> (Option<&'a ast::Pattern<'a>>, Option<&'a ast::Pattern<'a>>) {
        let around = |kind| &*self.arena.alloc(ast::Pattern { kind, span: pattern.span });
        match pattern.kind {
            PatternKind::Exception(inner) => (None, Some(inner)),
            PatternKind::Or(alternatives) => {
                let (values, exceptions): (Vec<_>, Vec<_>) =
                    alternatives.iter().map(|one| self.split_exceptions(one)).unzip();
                let any_of = |alternatives: Vec<Option<&'a ast::Pattern<'a>>>| {
                    let kept: Vec<_> = alternatives.into_iter().flatten().copied().collect();
                    let kind = PatternKind::Or(self.arena.alloc_slice_copy(&kept));
                    (!kept.is_empty()).then(|| around(kind))
                };
                (any_of(values), any_of(exceptions))
            }
            PatternKind::Open(module, inner) => {
                let (value, exception) = self.split_exceptions(inner);
                let opened = |inner| around(PatternKind::Open(module, inner));
                (value.map(opened), exception.map(opened))
            }
            PatternKind::Constraint(inner, ty) => {
                let (value, exception) = self.split_exceptions(inner);
                (value.map(|inner| around(PatternKind::Constraint(inner, ty))), exception)
            }
            _ => (Some(pattern), None),
        }
    }

    /// For `p | exception q -> e`, whose arm for `p` has just been added: both sides jump to `e`.
    fn share_with_handler(
        &mut self,
        checked: CheckedPattern<'a>,
        case: &'a ast::Case<'a>,
        bound: &[(ast::Name<'a>, VarId)],
        (values, handlers): (&mut Arms<'a>, &mut Arms<'a>),
    ) -> Option<Shared> {
        let (arm, span) = (values.arms.last_mut()?, case.body.span);
        let raised: Vec<_> = checked.names().collect();
        let find = |names: &[(ast::Name, VarId)], name: &str| {
            names.iter().find(|other| other.0.text == name).map(|other| other.1)
        };
        let is_shared = |name| find(bound, name).and(find(&raised, name)).is_some();
        if let Some((name, _)) = bound.iter().chain(&raised).find(|(name, _)| !is_shared(name.text)) {
            let error =
                Diagnostic::error("name", format!("`{}` is bound on only one side of `|`", name.text));
            self.report(
                error.label(name.span, "bound here").hint("write `_` in its place, or make two cases"),
            );
            return None;
        }
        if arm.guard.is_some() {
            let error =
                Diagnostic::error("syntax", "a case that matches both values and exceptions has no guard");
            self.report(error.label(case.pattern.span, "this has a `when`").hint("make two cases of it"));
        }
        // The code keeps the variables that it was checked with, and the pattern gets new ones.
        let params: Vec<_> = bound.iter().map(|&(_, var)| (var, self.defs.variables[var].ty)).collect();
        let (renamed, from_value): (Vec<_>, Vec<_>) =
            params.iter().map(|&(_, ty)| self.parameter(ty, span)).unzip();
        let rename = |var| Some(params.iter().position(|param| param.0 == var).map_or(var, |at| renamed[at]));
        arm.pattern = self.arena.alloc(arm.pattern.copy(self.arena, &rename, &mut |ty| ty));
        let mut from_exception = Vec::new();
        for (&(name, _), &(_, ty)) in bound.iter().zip(&params) {
            let var = find(&raised, name.text)?;
            let value = self.variable(var, self.defs.variables[var].span);
            self.expect(value.ty, Expected { ty, reason: Reason::Like(name.span) }, value.span);
            from_exception.push(value);
        }
        let (label, ty) = (self.new_label(), arm.body.ty);
        handlers.is_broken |= checked.is_broken;
        handlers.arms.push(Arm::plain(checked.pattern, build::jump(label, from_exception, ty, span)));
        Some((label, params, std::mem::replace(&mut arm.body, build::jump(label, from_value, ty, span))))
    }
}

/// The label, parameters and code of a join point.
type Shared = (LabelId, Vec<(VarId, Ty)>, Expr);
