//! The types of patterns.

mod data;

use dislang_base::{Diagnostic, Span};
use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind, Written};
use dislang_syntax::ast::{self, Literal, PatternKind as Syntax};

use super::alias::Freed;
use super::{Expected, Reason, constant};
use crate::build;
use crate::checker::{Checker, unsupported};
use crate::declare::predefined::{CONS, NIL, Predefined};
use crate::matching::{Bound, Case, Kind, Pattern, Step};
use crate::names::Entity;
use crate::types::{self, Head, Ty};

/// Whether `x` in `p as x` may have another type than the value, as it may in a case of a match.
#[derive(Clone, Copy, PartialEq)]
pub enum Aliases {
    SameType,
    MayDiffer,
}

pub struct CheckedPattern<'a> {
    pub pattern: &'a Pattern<'a>,
    /// One that the source does not name has an empty name.
    pub variables: Vec<(ast::Name<'a>, VarId)>,
    /// The timestamps written on its parts, each with the variable that holds the part.
    written: Vec<(VarId, Written)>,
    freed: Freed,
    /// Whether it has a fault, so that it cannot be compiled.
    pub is_broken: bool,
}

impl<'a> CheckedPattern<'a> {
    pub fn names(&self) -> impl Iterator<Item = (ast::Name<'a>, VarId)> {
        self.variables.iter().copied().filter(|bound| !bound.0.text.is_empty())
    }

    /// The variable, if it is no more than one.
    pub fn as_variable(&self) -> Option<VarId> {
        match self.pattern.kind {
            Kind::Bind(bound, inner) if inner.is_any() && self.written.is_empty() => Some(bound.var),
            _ => None,
        }
    }
}

struct PatternChecker<'c, 'a> {
    checker: &'c mut Checker<'a>,
    aliases: Aliases,
    variables: Vec<(ast::Name<'a>, VarId)>,
    /// The variables of the first alternative of each enclosing `|`, which later ones bind again.
    shared: Vec<(ast::Name<'a>, VarId)>,
    is_in_alternative: bool,
    written: Vec<(VarId, Written)>,
    freed: Freed,
    is_broken: bool,
}

impl<'a> Checker<'a> {
    /// Its variables are not yet in scope.
    pub(super) fn pattern(
        &mut self,
        pattern: &'a ast::Pattern<'a>,
        ty: Ty,
        aliases: Aliases,
    ) -> CheckedPattern<'a> {
        let (variables, shared, written, freed, is_in_alternative, is_broken) = Default::default();
        let mut state = PatternChecker {
            checker: self,
            aliases,
            variables,
            shared,
            is_in_alternative,
            written,
            freed,
            is_broken,
        };
        let pattern = state.check(pattern, ty);
        let PatternChecker { variables, written, freed, is_broken, .. } = state;
        let are_distinct =
            variables.len() < 2 || self.require_distinct("variable", variables.iter().map(|bound| bound.0));
        CheckedPattern {
            pattern: self.arena.alloc(pattern),
            variables,
            written,
            freed,
            is_broken: is_broken || !are_distinct,
        }
    }

    pub(super) fn bind_pattern(&mut self, pattern: &CheckedPattern<'a>) {
        pattern.names().for_each(|(name, var)| self.bind(name, Entity::Value(var), false));
    }

    /// What runs between the pattern and the code in its scope, once that code has been checked.
    pub(super) fn prelude(&mut self, pattern: CheckedPattern<'a>) -> Vec<Binding> {
        // What that code left free may as well stay what it was.
        for (new, old) in pattern.freed {
            if self.types.is_local(new) {
                self.anticipate(new, old, pattern.pattern.span);
            }
        }
        let constrain = |(var, written): (VarId, Written)| {
            let value = self.variable(var, self.defs.variables[var].span);
            let (ty, span) = (value.ty, value.span);
            let kind = ExprKind::Constrain { value: value.into(), written: written.into() };
            Binding::Discard(Expr { kind, ty, span })
        };
        pattern.written.into_iter().map(constrain).collect()
    }
}

impl<'a> PatternChecker<'_, 'a> {
    fn check(&mut self, pattern: &'a ast::Pattern<'a>, ty: Ty) -> Pattern<'a> {
        let (arena, span) = (self.checker.arena, pattern.span);
        let kind = match pattern.kind {
            Syntax::Any => Kind::Any,
            Syntax::Var(name) => {
                Kind::Bind(self.variable(name, ty).into(), arena.alloc(Pattern { kind: Kind::Any, ty, span }))
            }
            Syntax::Literal(literal) => self.literal(literal, ty, span),
            Syntax::Range(low, high) => {
                self.expect(types::char(), ty, span);
                Kind::OneOf(arena.alloc_slice_fill_iter((low..=high).map(Case::Char)))
            }
            Syntax::Construct(path, argument) => self.construct(path, argument, ty, span),
            Syntax::Tuple(parts) => {
                let types = self.shape(Head::Tuple, parts.len(), ty, span);
                let parts = parts.iter().zip(types).enumerate();
                Kind::parts(
                    arena,
                    parts.map(|(at, (part, &ty))| (Step::Component(at), self.check(part, ty))).collect(),
                )
            }
            Syntax::List(items) if !self.checker.is_ordinary_list(ty) => {
                let construct =
                    |path, argument| ast::Pattern { kind: Syntax::Construct(path, argument), span };
                let pair = |parts| ast::Pattern { kind: Syntax::Tuple(parts), span };
                self.check(self.checker.spelt_out(items, span, construct, pair), ty).kind
            }
            Syntax::List(items) => {
                let (items, list) =
                    (self.items(Predefined::List.head(), items, ty, span), Predefined::List.id());
                let cons = |tail, item| {
                    Kind::test(arena, Case::Tag(list, CONS), &[item, Pattern { kind: tail, ty, span }])
                };
                items.into_iter().rfold(Kind::test(arena, Case::Tag(list, NIL), &[]), cons)
            }
            Syntax::Array(items) => {
                Kind::test(arena, Case::Length(items.len()), &self.items(Head::Array, items, ty, span))
            }
            Syntax::Record(fields) => self.record(fields, ty, span),
            Syntax::Or(alternatives) => self.alternatives(alternatives, ty),
            Syntax::Alias(inner, name) => self.alias(inner, *name, ty),
            Syntax::Constraint(inner, annotation) => self.constraint(inner, annotation, ty, span),
            Syntax::Exception(inner) => {
                let error = Diagnostic::error("syntax", "an `exception` pattern cannot stand here")
                    .label(span, "it must be a whole case of a `match`");
                self.fault(error);
                self.check(inner, types::exn()).kind
            }
            Syntax::Open(path, inner) => {
                let (mark, module) = (self.checker.here.scope.mark(), self.checker.module(path));
                self.checker.open(module, span.start);
                let inner = self.check(inner, ty);
                self.checker.leave(mark, span);
                inner.kind
            }
            Syntax::Lazy(inner) => self.lazy(inner, ty, span),
            Syntax::Labelled(..) => unreachable!("only a parameter has a label"),
            Syntax::Error => self.unreadable([], ty, span),
        };
        Pattern { kind, ty, span }
    }

    fn fault(&mut self, error: Diagnostic) {
        self.checker.report(error);
        self.is_broken = true;
    }

    /// Gives up on a pattern whose fault has been reported, but binds the variables of its parts.
    fn unreadable(
        &mut self,
        parts: impl IntoIterator<Item = &'a ast::Pattern<'a>>,
        ty: Ty,
        span: Span,
    ) -> Kind<'a> {
        self.is_broken = true;
        self.checker.anticipate(types::error(), ty, span);
        parts.into_iter().for_each(|part| _ = self.check(part, types::error()));
        Kind::Any
    }

    fn expect(&mut self, found: Ty, matched: Ty, span: Span) -> bool {
        let fits = self.checker.expect(found, Expected { ty: matched, reason: Reason::Matched }, span)
            && !self.checker.types.is_error(matched);
        self.is_broken |= !fits;
        fits
    }

    /// The parts of `ty`, which must have this head.
    fn shape(&mut self, head: Head, count: usize, ty: Ty, span: Span) -> &'a [Ty] {
        let parts = self.checker.types.unknowns(count);
        let found = self.checker.types.shape(head, parts);
        if self.expect(found, ty, span) {
            parts
        } else {
            self.checker.arena.alloc_slice_fill_copy(count, types::error())
        }
    }

    fn items(&mut self, head: Head, items: &'a [ast::Pattern<'a>], ty: Ty, span: Span) -> Vec<Pattern<'a>> {
        let element = self.shape(head, 1, ty, span)[0];
        items.iter().map(|item| self.check(item, element)).collect()
    }

    fn variable(&mut self, name: ast::Name<'a>, ty: Ty) -> VarId {
        let var = match self.shared.iter().rfind(|bound| bound.0.text == name.text) {
            Some(&(first, var)) => {
                let expected =
                    Expected { ty: self.checker.defs.variables[var].ty, reason: Reason::Like(first.span) };
                let reported = self.checker.diagnostics.len();
                self.is_broken |= !self.checker.expect(ty, expected, name.span);
                // A pattern cannot call a conversion.
                self.checker.diagnostics[reported..].iter_mut().for_each(|error| error.fixes.clear());
                self.checker.record_use(name.span, Entity::Value(var));
                var
            }
            None => self.checker.new_variable(name.text, ty, name.span),
        };
        self.variables.push((name, var));
        var
    }

    fn literal(&mut self, literal: Literal<'a>, ty: Ty, span: Span) -> Kind<'a> {
        self.expect(build::constant(constant(literal), span).ty, ty, span);
        let case = match literal {
            Literal::Unit => return Kind::Any,
            Literal::Bool(value) => Case::Bool(value),
            Literal::Int(value) => Case::Int(value),
            Literal::Int32(value) => Case::Int32(value),
            Literal::Int64(value) => Case::Int64(value),
            // Adding zero turns minus zero into zero.
            Literal::Float(value) => Case::Float((value + 0.0).to_bits()),
            Literal::Char(value) => Case::Char(value),
            Literal::String(text) => Case::String(text),
        };
        Kind::test(self.checker.arena, case, &[])
    }

    fn alternatives(&mut self, alternatives: &'a [ast::Pattern<'a>], ty: Ty) -> Kind<'a> {
        let (start, outer) = (self.variables.len(), self.shared.len());
        let was_in_alternative = std::mem::replace(&mut self.is_in_alternative, true);
        let mut checked = vec![self.check(&alternatives[0], ty)];
        let mut first = self.variables.split_off(start);
        self.shared.extend(&first);
        for alternative in &alternatives[1..] {
            checked.push(self.check(alternative, ty));
            let these = self.variables.split_off(start);
            self.is_broken |= !self.checker.require_distinct("variable", these.iter().map(|bound| bound.0));
            let lacking = |these: &[(ast::Name<'a>, VarId)], those: &[(ast::Name<'a>, VarId)]| {
                those.iter().copied().find(|that| these.iter().all(|this| this.0.text != that.0.text))
            };
            if let Some(bound) = lacking(&these, &first) {
                self.report_one_sided(bound.0, alternative.span);
            } else if let Some(bound) = lacking(&first, &these) {
                self.report_one_sided(bound.0, alternatives[0].span);
                first.push(bound);
            }
        }
        self.shared.truncate(outer);
        self.variables.extend(first);
        self.is_in_alternative = was_in_alternative;
        Kind::or(self.checker.arena, &checked)
    }

    fn report_one_sided(&mut self, name: ast::Name<'a>, lacking: Span) {
        if !self.is_broken {
            let error =
                Diagnostic::error("name", format!("`{}` is bound on only one side of `|`", name.text))
                    .label(lacking, format!("this alternative has no `{}`", name.text))
                    .label(name.span, "bound here")
                    .hint("write `_` in its place, or make two cases");
            self.fault(error);
        }
    }

    fn alias(&mut self, inner: &'a ast::Pattern<'a>, name: ast::Name<'a>, ty: Ty) -> Kind<'a> {
        let inner = &*self.checker.arena.alloc(self.check(inner, ty));
        let may_differ = self.aliases == Aliases::MayDiffer && !self.is_broken;
        let rebuild = may_differ.then(|| self.checker.retype(inner, &mut self.freed)).flatten();
        let var = self.variable(name, rebuild.map_or(ty, |rebuild| rebuild.new));
        Kind::Bind(Bound { var, rebuild }, inner)
    }

    fn constraint(
        &mut self,
        inner: &'a ast::Pattern<'a>,
        annotation: &'a ast::Type<'a>,
        ty: Ty,
        span: Span,
    ) -> Kind<'a> {
        let stated = self.checker.type_expr(annotation);
        self.expect(stated, ty, span);
        let inner = self.check(inner, stated);
        match self.checker.written(annotation) {
            None => inner.kind,
            Some(_) if self.is_in_alternative => {
                self.fault(unsupported("timestamps inside the alternatives of a pattern", annotation.span));
                inner.kind
            }
            Some(written) => {
                let var = self.checker.temporary(stated, span);
                self.variables.push((ast::Name { text: "", span }, var));
                self.written.push((var, written));
                Kind::Bind(var.into(), self.checker.arena.alloc(inner))
            }
        }
    }
}
