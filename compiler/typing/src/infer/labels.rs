//! Which argument goes to which parameter. The ML tree has no labels: a call passes its arguments in
//! the order of the parameters, with `None` for an optional one that is left out. For
//! `f : ?step:int -> from:int -> int -> int`,
//!
//! ```text
//! f (g ()) ~from:(h ())    is    let a = g () in let b = h () in f None b a
//! f ~step:2 9              is    fun from -> f (Some 2) from 9
//! ```

use std::collections::VecDeque;

use dislang_base::{Diagnostic, Fix, Span};
use dislang_core::{Arm, Test, VarId};
use dislang_ml::{Expr, ExprKind};
use dislang_syntax::ast::{self, ExprKind as Syntax, PatternKind};

use super::apply::is_inert;
use super::{Expected, Reason};
use crate::build;
use crate::checker::Checker;
use crate::declare::predefined::{NONE, SOME};
use crate::names::{did_you_mean, nearest};
use crate::types::{self, Head, Label, Ty};

#[derive(Clone, Copy)]
struct Argument<'a> {
    position: usize,
    label: Option<Label>,
    value: &'a ast::Expr<'a>,
    span: Span,
}

/// What a call has for one parameter.
struct Slot {
    label: Option<Label>,
    ty: Ty,
    filling: Filling,
}

enum Filling {
    /// The argument at this position.
    Given(usize, Expr),
    /// Nothing, so an optional parameter is `None`.
    Default,
    /// Nothing yet, so the result is a function of it.
    Later,
}

fn is_optional(label: Option<Label>) -> bool {
    label.is_some_and(|label| label.is_optional)
}

impl<'a> Checker<'a> {
    /// Checks `args` as those of `callee`, and applies it to them.
    pub fn applied_to(&mut self, callee: Expr, args: &'a [ast::Expr<'a>], span: Span) -> Expr {
        let argument = |(position, arg): (usize, &'a ast::Expr<'a>)| match arg.kind {
            Syntax::Labelled(label, value) => {
                Argument { position, label: Some(self.types.argument_label(label)), value, span: arg.span }
            }
            _ => Argument { position, label: None, value: arg, span: arg.span },
        };
        let mut waiting: VecDeque<_> = args.iter().enumerate().map(argument).collect();
        let is_positional =
            waiting.iter().all(|arg| arg.label.is_none()) && self.is_total(callee.ty, args.len());
        let (mut ty, mut slots) = (callee.ty, Vec::with_capacity(args.len()));
        let reason = Reason::Argument { callee: callee.span, ty };
        while let Some(&first) = waiting.front() {
            if self.types.is_unknown(ty) {
                let (param, result) = (self.parameter_type(first.label), self.types.unknown());
                let arrow = self.types.labelled_arrows(&[(first.label, param)], result);
                self.expect(ty, arrow.into(), callee.span);
            }
            let Some((param, result)) = self.types.as_arrow(ty) else {
                if !self.types.is_error(ty) {
                    self.report_unwanted(&callee, &slots, first);
                }
                return self.unreadable(waiting.iter().map(|arg| arg.value), span);
            };
            let label = self.types.label_of(ty);
            let name = label.filter(|label| label.is_optional || !is_positional).map(|label| label.name);
            let found = waiting.iter().position(|arg| arg.label.map(|label| label.name) == name);
            if let Some((given, taken)) = found.and_then(|at| waiting[at].label).zip(label) {
                self.types.tie_labels(Head::Labelled(given), Head::Labelled(taken));
            }
            let filling = match found.and_then(|at| waiting.remove(at)) {
                Some(arg) if is_optional(label) && !is_optional(arg.label) => {
                    let inside = self.types.parts(param).first().copied().unwrap_or(types::error());
                    let value = self.check(arg.value, Expected { ty: inside, reason });
                    Filling::Given(arg.position, build::construct(SOME, vec![value], param, arg.span))
                }
                Some(arg) => {
                    Filling::Given(arg.position, self.check(arg.value, Expected { ty: param, reason }))
                }
                None if is_optional(label) && waiting.iter().any(|arg| arg.label.is_none()) => {
                    Filling::Default
                }
                None => Filling::Later,
            };
            slots.push(Slot { label, ty: param, filling });
            ty = result;
        }
        if self.types.is_error(ty) { build::broken(span) } else { self.filled(callee, slots, ty, span) }
    }

    /// Whether so many arguments are all that a function needs, in which case they need no labels.
    fn is_total(&self, function: Ty, count: usize) -> bool {
        self.types.labels(function).any(|label| label.is_some())
            && self.types.labels(function).filter(|&label| !is_optional(label)).count() == count
            && !self.types.is_unknown(self.types.spine(function).1)
    }

    /// Where a function with no label is expected, one with optional parameters does without them.
    pub(super) fn without_optional(&mut self, function: Expr, expected: Ty) -> Expr {
        let is_plain = |ty| self.types.as_arrow(ty).is_some() && self.types.label_of(ty).is_none();
        if !is_optional(self.types.label_of(function.ty)) || !is_plain(expected) {
            return function;
        }
        let (mut ty, mut slots, span) = (function.ty, Vec::new(), function.span);
        while let (Some((param, result)), label @ Some(Label { is_optional: true, .. })) =
            (self.types.as_arrow(ty), self.types.label_of(ty))
        {
            slots.push(Slot { label, ty: param, filling: Filling::Default });
            ty = result;
        }
        if is_plain(ty) { self.filled(function, slots, ty, span) } else { function }
    }

    /// The call of `callee`, which has type `result` once every slot is filled.
    fn filled(&mut self, callee: Expr, mut slots: Vec<Slot>, result: Ty, span: Span) -> Expr {
        let mut callee = self.plain_if_possible(callee, &mut slots, result);
        let first_later = slots.iter().position(|slot| matches!(slot.filling, Filling::Later));
        let mut given: Vec<_> = slots.iter_mut().filter_map(Slot::given).collect();
        let mut bindings = Vec::new();
        if first_later.is_some() || !given.is_sorted_by_key(|arg| arg.0) {
            callee = self.atom(callee, &mut bindings);
            given.sort_by_key(|arg| arg.0);
            for (_, value) in given.into_iter().filter(|arg| first_later.is_some() || !is_inert(arg.1)) {
                *value = self.atom(std::mem::replace(value, build::unit(span)), &mut bindings);
            }
        }
        let (mut later, mut params, mut args) = (Vec::new(), Vec::new(), Vec::with_capacity(slots.len()));
        for Slot { label, ty, filling } in slots {
            args.push(match filling {
                Filling::Given(_, value) => value,
                Filling::Default => build::construct(NONE, Vec::new(), ty, span),
                Filling::Later => {
                    later.push((label, ty));
                    self.variable_for(&mut params, ty, span)
                }
            });
        }
        let Some(first_later) = first_later else {
            return build::lets_in(bindings, self.apply(callee, args, result, span), span);
        };
        // A function that may act on its first arguments gets them now.
        if first_later >= self.arity(&callee) {
            let (first, ty) =
                (args.drain(..first_later).collect(), self.types.result_after(callee.ty, first_later));
            let partial = self.apply(callee, first, ty, span);
            callee = self.atom(partial, &mut bindings);
        }
        let (body, ty) = (self.apply(callee, args, result, span), self.types.labelled_arrows(&later, result));
        build::lets_in(bindings, build::function(params, body, ty, span), span)
    }

    fn variable_for(&mut self, params: &mut Vec<VarId>, ty: Ty, span: Span) -> Expr {
        let (var, value) = self.parameter(ty, span);
        params.push(var);
        value
    }

    /// A call that does without every optional parameter goes to the function that `callee` extends.
    fn plain_if_possible(&mut self, callee: Expr, slots: &mut Vec<Slot>, result: Ty) -> Expr {
        let ExprKind::Var { var, .. } = callee.kind else { return callee };
        let Some(plain) = self.defs.variables[var].plain else { return callee };
        let is_default = |slot: &Slot| matches!(slot.filling, Filling::Default);
        if slots.iter().any(|slot| is_optional(slot.label) && !is_default(slot))
            || self.types.labels(result).any(is_optional)
        {
            return callee;
        }
        let params: Vec<_> =
            slots.iter().filter(|slot| !is_default(slot)).map(|slot| (slot.label, slot.ty)).collect();
        let (plain, ty) = (self.variable(plain, callee.span), self.types.labelled_arrows(&params, result));
        if self.types.unify_unsealed(plain.ty, ty, callee.span).is_err() {
            return callee;
        }
        slots.retain(|slot| !is_default(slot));
        Expr { ty, ..plain }
    }

    fn report_unwanted(&mut self, callee: &Expr, slots: &[Slot], extra: Argument) {
        let Some(label) = extra.label.filter(|_| !slots.is_empty()) else {
            let taken = slots.iter().filter(|slot| matches!(slot.filling, Filling::Given(..))).count();
            let unlabelled = slots
                .iter()
                .filter(|slot| matches!(slot.filling, Filling::Later) && !is_optional(slot.label));
            let Some(missing) = unlabelled.filter_map(|slot| slot.label).next() else {
                return self.report_extra_argument(callee, taken, extra.span);
            };
            let error = Diagnostic::error("type", "this argument needs a label")
                .label(extra.span, "no parameter without a label is left for it")
                .label(callee.span, format!("this has type `{}`", self.printer().show(callee.ty)));
            let label = format!("~{}:", self.types.label_text(missing));
            let fix = Fix::insert_before(format!("Add `{label}`"), extra.span, &label);
            return self.report(error.hint(format!("write `{label}` before it")).fix(fix));
        };
        let name = self.types.label_text(label);
        let names = || slots.iter().filter_map(|slot| slot.label).map(|label| self.types.label_text(label));
        let title = match names().any(|other| other == name) {
            true => format!("the argument `~{name}` is given twice"),
            false => format!("this function has no parameter `~{name}`"),
        };
        let mut error = Diagnostic::error("type", title)
            .label(extra.span, "no parameter takes this")
            .label(callee.span, format!("this has type `{}`", self.printer().show(callee.ty)));
        error.hints.extend(did_you_mean(name, names()));
        if let Some(meant) = nearest(name, names()) {
            // A pun keeps its variable.
            let span = self.types.label_span(label);
            let (span, text) = match extra.value.span.contains(span) {
                true => (
                    Span { start: extra.span.start + 1, end: extra.span.start + 1, ..span },
                    format!("{meant}:"),
                ),
                false => (span, meant.into()),
            };
            error = error.fix(Fix::replace(format!("Change to `~{meant}`"), span, text));
        }
        self.report(error);
    }

    /// What is known of a parameter from its label alone.
    fn parameter_type(&mut self, label: Option<Label>) -> Ty {
        let ty = self.types.unknown();
        if is_optional(label) { self.option_of(ty) } else { ty }
    }

    /// The label and type of a parameter that is still to be checked.
    pub(super) fn announced_parameter(&mut self, param: &ast::Pattern<'a>) -> (Option<Label>, Ty) {
        let label = if let PatternKind::Labelled(label, ..) = param.kind {
            Some(self.types.label(label))
        } else {
            None
        };
        (label, self.parameter_type(label))
    }

    /// What `option` holds, or else `default`.
    pub(super) fn or_default(&mut self, option: Expr, default: Expr, ty: Ty) -> Expr {
        let (span, (var, body)) = (option.span, self.parameter(ty, option.span));
        let arms = vec![Arm { test: Test::Tag(SOME), fields: vec![Some(var)], body }];
        Expr {
            kind: ExprKind::Case { subject: option.into(), arms, default: Some(default.into()) },
            ty,
            span,
        }
    }
}

impl Slot {
    fn given(&mut self) -> Option<(usize, &mut Expr)> {
        if let Filling::Given(position, value) = &mut self.filling { Some((*position, value)) } else { None }
    }
}
