//! Hindley-Milner inference for expressions, which builds the ML tree as it goes.
//!
//! Each expression is checked against the type that its context expects, so that an error points
//! at the smallest part that is wrong, and constructors and fields can be chosen by type.

mod alias;
mod apply;
mod binding;
mod cases;
mod coerce;
mod cyclic;
mod data;
mod indexing;
mod labels;
mod lazy;
mod location;
mod mismatch;
mod pattern;
mod recursive;
mod relaxed;
mod rigid;
mod split;
mod values;

use dislang_base::{Diagnostic, Span};
use dislang_core::{Const, StandardExn};
use dislang_ml::{Binding, Expr, ExprKind};
use dislang_syntax::ast::{self, ExprKind as Syntax, Literal, PatternKind};
pub use indexing::PendingIndex;
pub use lazy::LAZY;
pub use recursive::PolymorphicUses;
pub use relaxed::Relaxation;

use crate::build;
use crate::checker::Checker;
use crate::names::Entity;
use crate::types::{self, Head, Ty};

#[derive(Clone, Copy)]
pub struct Expected {
    pub ty: Ty,
    pub reason: Reason,
}

/// Why a type is expected, for the error if it is not found.
#[derive(Clone, Copy)]
pub enum Reason {
    Context,
    Argument {
        callee: Span,
        ty: Ty,
    },
    Condition,
    NoElse,
    Field(Span),
    Indexed,
    /// Of the elements of the container being indexed.
    Element,
    /// An earlier branch or element, which settled the type.
    Like(Span),
    Annotation(Span),
    /// Of a pattern: the value that it matches.
    Matched,
}

impl From<Ty> for Expected {
    fn from(ty: Ty) -> Self {
        Expected { ty, reason: Reason::Context }
    }
}

fn constant(literal: Literal) -> Const {
    match literal {
        Literal::Unit => Const::Unit,
        Literal::Bool(value) => Const::Bool(value),
        Literal::Int(value) => Const::Int(value),
        Literal::Int32(value) => Const::Int32(value),
        Literal::Int64(value) => Const::Int64(value),
        Literal::Float(value) => Const::Float(value.to_bits()),
        Literal::Char(value) => Const::Char(value),
        Literal::String(text) => Const::String(text.into()),
    }
}

impl<'a> Checker<'a> {
    pub fn infer(&mut self, expr: &'a ast::Expr<'a>) -> Expr {
        let ty = self.types.unknown();
        self.check(expr, ty.into())
    }

    pub fn check(&mut self, expr: &'a ast::Expr<'a>, expected: Expected) -> Expr {
        let span = expr.span;
        let found = match expr.kind {
            // These forms pass the expected type on to their parts.
            Syntax::Let(bindings, body) => return self.let_in(bindings, body, expected, span),
            Syntax::LetItem(item, body) => return self.let_item(item, body, expected, span),
            Syntax::Sequence(parts) => return self.sequence(parts, expected, span),
            Syntax::If(condition, then, Some(otherwise)) => {
                return self.conditional(condition, then, otherwise, expected, span);
            }
            Syntax::Match(subject, cases) => return self.match_with(subject, cases, expected, span),
            Syntax::Try(body, cases) => return self.try_with(body, cases, expected, span),
            Syntax::NewTypes(names, body) => return self.new_types(names, body, expected, span),
            Syntax::List(items) if !self.is_ordinary_list(expected.ty) => {
                let construct = |path, argument| ast::Expr { kind: Syntax::Construct(path, argument), span };
                let pair = |parts| ast::Expr { kind: Syntax::Tuple(parts), span };
                return self.check(self.spelt_out(items, span, construct, pair), expected);
            }

            // These take what they can from it first.
            Syntax::Fun(params, body) => self.function(params, body, expected.ty, span),
            Syntax::Function(cases) => self.function_by_cases(cases, expected.ty, span),
            Syntax::Construct(path, argument) => self.construct(path, argument, expected.ty, span),
            Syntax::Lazy(delayed) => self.lazy(delayed, expected.ty, span),
            Syntax::Tuple(parts) => self.tuple(parts, expected.ty, span),
            Syntax::List(items) => self.list(items, expected.ty, span),
            Syntax::Array(items) => self.array(items, expected.ty, span),
            Syntax::Record(base, fields) => self.record_expr(base, fields, expected.ty, span),

            Syntax::Literal(Literal::String(text)) if self.types.head(expected.ty) == Some(Head::Format) => {
                self.format_literal(text, span)
            }
            Syntax::Literal(literal) => build::constant(constant(literal), span),
            Syntax::Var(path) if self.is_location(path) => self.location(path.name.text, span),
            Syntax::Var(path) => self.name(path, span),
            Syntax::Apply(&ast::Expr { kind: Syntax::Var(path), .. }, [value]) if self.is_location(path) => {
                self.located(path.name.text, value, span)
            }
            Syntax::Apply(callee, args) => self.application(callee, args, span),
            Syntax::PaperPar(call) => self.paper_par(call, span),
            Syntax::If(condition, then, None) => self.conditional_effect(condition, then, span),
            Syntax::While(condition, body) => self.while_loop(condition, body, span),
            Syntax::For(looped) => self.for_loop(looped, span),
            Syntax::Assert(condition) => self.assertion(condition, span),
            Syntax::Field(record, label) => self.get_field(record, label, span),
            Syntax::SetField(record, label, value) => self.set_field(record, label, value, span),
            Syntax::Index(brackets, container, index) => {
                self.indexing(brackets, container, index, None, span)
            }
            Syntax::SetIndex(brackets, container, index, value) => {
                self.indexing(brackets, container, index, Some(value), span)
            }
            Syntax::Constraint(value, annotation) => {
                let read = self.here.anticipated_results.remove(&annotation.span);
                let ty = read.unwrap_or_else(|| self.type_expr(annotation));
                self.constrained(value, ty, annotation)
            }
            Syntax::Coerce(value, target) => self.coerce(value, target, span),
            Syntax::Labelled(label, value) => {
                let error = Diagnostic::error("type", "this takes no labelled argument");
                self.report(error.label(label.name.span, "remove the label"));
                self.unreadable([value], span)
            }
            Syntax::Error => build::broken(span),
        };
        let found = self.without_optional(found, expected.ty);
        self.expect(found.ty, expected, span);
        found
    }

    /// Checks `value` against `ty`, which `annotation` was read as.
    fn constrained(&mut self, value: &'a ast::Expr<'a>, ty: Ty, annotation: &'a ast::Type<'a>) -> Expr {
        let value = self.check(value, Expected { ty, reason: Reason::Annotation(annotation.span) });
        match self.written(annotation) {
            Some(written) => Expr {
                ty,
                span: value.span,
                kind: ExprKind::Constrain { value: value.into(), written: written.into() },
            },
            None => Expr { ty, ..value },
        }
    }

    /// Learns what it can from the expected type. If that fails, `check` reports it later, when
    /// more is known of the type that was found.
    fn anticipate(&mut self, ty: Ty, expected: Ty, span: Span) {
        if let Err(types::Clash::TooLarge) = self.types.unify(ty, expected, span) {
            self.report_too_large(span);
        }
    }

    /// Checks one of several branches or elements. The first to settle their type is the reason
    /// why the others must have it.
    fn check_alike(&mut self, expr: &'a ast::Expr<'a>, expected: &mut Expected) -> Expr {
        let was_unknown = self.types.is_unknown(expected.ty);
        let checked = self.check(expr, *expected);
        if was_unknown {
            expected.reason = Reason::Like(last_part(expr).span);
        }
        checked
    }

    fn condition(&mut self, expr: &'a ast::Expr<'a>) -> Expr {
        self.check(expr, Expected { ty: types::bool(), reason: Reason::Condition })
    }

    fn conditional(
        &mut self,
        condition: &'a ast::Expr<'a>,
        then: &'a ast::Expr<'a>,
        otherwise: &'a ast::Expr<'a>,
        mut expected: Expected,
        span: Span,
    ) -> Expr {
        let (condition, then) = (self.condition(condition), self.check_alike(then, &mut expected));
        build::choice(condition, then, self.check(otherwise, expected), expected.ty, span)
    }

    fn conditional_effect(
        &mut self,
        condition: &'a ast::Expr<'a>,
        then: &'a ast::Expr<'a>,
        span: Span,
    ) -> Expr {
        let (condition, reported) = (self.condition(condition), self.diagnostics.len());
        let then = self.check(then, Expected { ty: types::unit(), reason: Reason::NoElse });
        let has_error = self.has_error_since(reported);
        build::choice(
            condition,
            then,
            build::unit(span),
            if has_error { types::error() } else { types::unit() },
            span,
        )
    }

    /// An expression whose value is dropped. As in OCaml it may have any type.
    fn statement(&mut self, expr: &'a ast::Expr<'a>) -> Expr {
        let checked = self.infer(expr);
        let last = last_part(expr);
        if matches!(last.kind, Syntax::Apply(..)) && self.types.as_arrow(checked.ty).is_some() {
            let ty = self.printer().show(checked.ty);
            let warning = Diagnostic::warning("partial-application", "this call lacks an argument")
                .label(last.span, format!("it gives a function of type `{ty}`, which is dropped"))
                .hint("give the other arguments, or pass it to `ignore` if this is meant");
            self.report(warning);
        }
        checked
    }

    fn sequence(&mut self, parts: &'a [ast::Expr<'a>], expected: Expected, span: Span) -> Expr {
        let (last, effects) = parts.split_last().expect("a sequence has parts");
        let effects = effects.iter().map(|effect| Binding::Discard(self.statement(effect))).collect();
        build::lets_in(effects, self.check(last, expected), span)
    }

    fn loop_body(&mut self, body: &'a ast::Expr<'a>) -> Box<Expr> {
        let checked = self.statement(body);
        if self.types.root(checked.ty) == types::unit() {
            return checked.into();
        }
        build::let_in(Binding::Discard(checked), build::unit(body.span), body.span).into()
    }

    fn while_loop(&mut self, condition: &'a ast::Expr<'a>, body: &'a ast::Expr<'a>, span: Span) -> Expr {
        let kind =
            ExprKind::While { condition: self.condition(condition).into(), body: self.loop_body(body) };
        Expr { kind, ty: types::unit(), span }
    }

    fn for_loop(&mut self, looped: &'a ast::For<'a>, span: Span) -> Expr {
        let [first, last] =
            [&looped.first, &looped.last].map(|bound| self.check(bound, types::int().into()).into());
        let mark = self.here.scope.mark();
        let var = self.temporary(types::int(), looped.index.span);
        if let PatternKind::Var(name) = looped.index.kind {
            self.defs.variables[var].name = name.text;
            self.bind(name, Entity::Value(var), false);
        }
        let body = self.loop_body(&looped.body);
        self.leave(mark, span);
        Expr {
            kind: ExprKind::For { var, first, last, downward: looped.is_downward, body },
            ty: types::unit(),
            span,
        }
    }

    fn assertion(&mut self, condition: &'a ast::Expr<'a>, span: Span) -> Expr {
        if let Syntax::Literal(Literal::Bool(false)) = condition.kind {
            let ty = self.types.unknown();
            return self.located_failure(StandardExn::AssertFailure, ty, span);
        }
        let failure = self.located_failure(StandardExn::AssertFailure, types::unit(), span);
        build::choice(self.condition(condition), build::unit(span), failure, types::unit(), span)
    }

    fn let_item(
        &mut self,
        item: &'a ast::Item<'a>,
        body: &'a ast::Expr<'a>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        let (mark, mut bindings) = (self.here.scope.mark(), Vec::new());
        self.item(item, &mut bindings);
        let mut body = self.check(body, expected);
        self.leave(mark, span);
        self.expansions.drop_unused(&mut bindings, &mut body);
        build::lets_in(bindings, body, span)
    }
}

/// The part of an expression that gives its value, for a label that is short.
fn last_part<'a>(mut expr: &'a ast::Expr<'a>) -> &'a ast::Expr<'a> {
    loop {
        expr = match expr.kind {
            Syntax::Let(_, body) | Syntax::LetItem(_, body) | Syntax::Sequence([.., body]) => body,
            _ => return expr,
        }
    }
}
