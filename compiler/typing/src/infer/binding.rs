//! `let`, in expressions and in modules.

use dislang_base::Span;
use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind};
use dislang_syntax::ast::{self, ExprKind as Syntax, Literal, PatternKind, TypeKind};

use super::Expected;
use super::pattern::{Aliases, CheckedPattern};
use super::rigid::Quantified;
use crate::build;
use crate::checker::Checker;
use crate::declare::{External, Special, TypeVariables};
use crate::matching::{Arm, Construct};
use crate::names::{Entity, Namespace, Place};
use crate::types::{self, Ty};

/// What one `let … and …` runs and defines.
pub(super) struct Definition<'a> {
    pub is_in_module: bool,
    /// The local patterns, each with the bindings before it and the value that it takes apart.
    matches: Vec<(Vec<Binding>, CheckedPattern<'a>, Expr)>,
    /// The bindings after those.
    pub bindings: Vec<Binding>,
    pub names: Vec<(ast::Name<'a>, VarId, ast::Meta<'a>)>,
}

/// A pattern that is one variable, as in `let x : 'a. t = …`.
pub(super) struct Binder<'a> {
    pub name: ast::Name<'a>,
    pub annotation: Option<&'a ast::Type<'a>>,
    pub quantified: &'a [ast::Name<'a>],
    /// Whether those are written `type a.`, and so are names of types.
    pub is_local: bool,
}

impl<'a> Binder<'a> {
    pub fn of(pattern: &ast::Pattern<'a>) -> Option<Self> {
        let (name, ty) = match pattern.kind {
            PatternKind::Var(name) => (name, None),
            PatternKind::Constraint(&ast::Pattern { kind: PatternKind::Var(name), .. }, ty) => {
                (name, Some(ty))
            }
            _ => return None,
        };
        let (quantified, annotation, is_local) = match ty.map(|ty| ty.kind) {
            Some(TypeKind::Poly(names, body)) => (names, Some(body), false),
            Some(TypeKind::Local(names, body)) => (names, Some(body), true),
            _ => (&[][..], ty, false),
        };
        Some(Binder { name, annotation, quantified, is_local })
    }
}

/// Whether it has only variables and tuples, so that it cannot fail and names no type.
pub(super) fn is_simple(pattern: &ast::Pattern) -> bool {
    match pattern.kind {
        PatternKind::Any | PatternKind::Var(_) | PatternKind::Literal(Literal::Unit) => true,
        PatternKind::Tuple(parts) => parts.iter().all(is_simple),
        PatternKind::Constraint(inner, _) | PatternKind::Labelled(_, inner, _) => is_simple(inner),
        _ => false,
    }
}

impl<'a> Checker<'a> {
    pub(super) fn let_in(
        &mut self,
        bindings: &'a ast::Bindings<'a>,
        body: &'a ast::Expr<'a>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        let mark = self.here.scope.mark();
        let definition = self.definition(bindings, false);
        let body = build::lets_in(definition.bindings, self.check(body, expected), span);
        self.leave(mark, span);
        definition.matches.into_iter().rfold(body, |body, (before, pattern, value)| {
            build::lets_in(before, self.destructure(pattern, value, body), span)
        })
    }

    pub fn module_bindings(&mut self, bindings: &'a ast::Bindings<'a>, out: &mut Vec<Binding>) {
        out.extend(self.definition(bindings, true).bindings);
    }

    pub fn module_expression(&mut self, value: &'a ast::Expr<'a>, out: &mut Vec<Binding>) {
        let value = self.in_binding(true, |this| this.deeper(|this| this.infer(value)));
        out.push(Binding::Discard(value));
    }

    fn definition(&mut self, bindings: &'a ast::Bindings<'a>, is_in_module: bool) -> Definition<'a> {
        let mut definition =
            Definition { is_in_module, matches: Vec::new(), bindings: Vec::new(), names: Vec::new() };
        if bindings.is_recursive {
            self.in_binding(is_in_module, |this| this.recursive_group(bindings.bindings, &mut definition));
        } else {
            for binding in bindings.bindings {
                self.define(&binding.pattern, &binding.value, binding.meta, &mut definition);
            }
            self.publish(&definition);
        }
        definition
    }

    /// Brings the names of a definition into scope.
    pub(super) fn publish(&mut self, definition: &Definition<'a>) {
        if definition.names.len() > 1 {
            self.require_distinct("variable", definition.names.iter().map(|named| named.0));
        }
        for &(name, var, meta) in &definition.names {
            if definition.is_in_module {
                self.defs.variables[var].name = self.qualified(name.text);
            }
            self.defs.variables[var].doc = meta.doc;
            if meta.extends
                && self.here.is_library
                && let Some(Entity::Value(plain)) = self.meaning(Place::Scope, Namespace::Value, name.text)
            {
                self.defs.variables[var].plain = Some(plain);
            }
            self.bind(name, Entity::Value(var), meta.is_internal);
        }
    }

    /// Each binding of a module has its own `'a`; a local one shares those around it.
    fn in_binding<T>(&mut self, is_in_module: bool, inside: impl FnOnce(&mut Self) -> T) -> T {
        if is_in_module {
            self.with_type_variables(TypeVariables::inferred(self.types.level + 1), inside)
        } else {
            inside(self)
        }
    }

    /// Checks the right side of a `let`, one level down.
    pub fn deeper<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let pending = self.here.pending_indexes.len();
        self.types.level += 1;
        let result = inside(self);
        self.types.level -= 1;
        self.settle_indexes(pending);
        result
    }

    fn define(
        &mut self,
        pattern: &'a ast::Pattern<'a>,
        value: &'a ast::Expr<'a>,
        meta: ast::Meta<'a>,
        definition: &mut Definition<'a>,
    ) {
        if let (PatternKind::Tuple(patterns), Syntax::Tuple(values)) = (pattern.kind, value.kind)
            && patterns.len() == values.len()
            && is_simple(pattern)
        {
            return patterns
                .iter()
                .zip(values)
                .for_each(|(pattern, value)| self.define(pattern, value, meta, definition));
        }
        self.in_binding(definition.is_in_module, |this| match Binder::of(pattern) {
            Some(binder) => {
                let var = this.define_variable(&binder, value, &mut definition.bindings);
                definition.names.push((binder.name, var, meta));
            }
            None => this.define_pattern(pattern, value, meta, definition),
        });
    }

    pub(super) fn binder_type(&mut self, binder: &Binder<'a>) -> (Quantified<'a>, Ty) {
        match binder.annotation {
            Some(annotation) => self.scheme(binder.quantified, binder.is_local, annotation),
            None => (Quantified::default(), self.types.unknown()),
        }
    }

    pub(super) fn binder_value(
        &mut self,
        binder: &Binder<'a>,
        quantified: &Quantified<'a>,
        ty: Ty,
        value: &'a ast::Expr<'a>,
    ) -> Expr {
        let outer = self.here.enclosing_functions.len();
        if let Syntax::Fun(..) | Syntax::Function(_) = value.kind {
            self.here.enclosing_functions.push(binder.name);
        }
        let value = match binder.annotation {
            Some(annotation) if binder.is_local => {
                let inside = |this: &mut Self| this.constrained(value, ty, annotation);
                self.with_local_types(binder.quantified, quantified.variables, value.span, inside)
            }
            Some(annotation) => self.constrained(value, ty, annotation),
            None => self.check(value, ty.into()),
        };
        self.here.enclosing_functions.truncate(outer);
        value
    }

    fn define_variable(
        &mut self,
        binder: &Binder<'a>,
        value: &'a ast::Expr<'a>,
        out: &mut Vec<Binding>,
    ) -> VarId {
        let var = self.new_variable(binder.name.text, types::error(), binder.name.span);
        if self.define_format_alias(var, binder, value) {
            return var;
        }
        let (quantified, ty, value) = self.deeper(|this| {
            let (quantified, ty) = this.binder_type(binder);
            let value = this.binder_value(binder, &quantified, ty, value);
            (quantified, ty, value)
        });
        self.bind_value(var, ty, &quantified, value, out);
        var
    }

    /// `let var = value`, whose right side has just been left.
    pub(super) fn bind_value(
        &mut self,
        var: VarId,
        ty: Ty,
        quantified: &Quantified<'a>,
        mut value: Expr,
        out: &mut Vec<Binding>,
    ) {
        let unknowns = self.types.generalisable(ty).unwrap_or_default();
        let Some(params) = self.generalise(ty, &mut value, out, Some(var), true) else { return };
        // What an instance offers under another name, later stages call by its own.
        if let (ExprKind::Var { var: original, .. }, Some(_)) = (&value.kind, self.applied_at()) {
            self.defs.internal.retain(|internal| internal != original);
        }
        let (arity, external) = match &value.kind {
            ExprKind::Function(function) => (function.params.len(), None),
            ExprKind::Var { var, .. } => {
                (self.defs.variables[*var].arity, self.defs.variables[*var].external)
            }
            _ => (0, None),
        };
        // Under another name, `&&` and `||` evaluate both their operands.
        let external =
            external.filter(|known| !matches!(known, External::Special(Special::And | Special::Or)));
        let variable = &mut self.defs.variables[var];
        (variable.ty, variable.params, variable.arity, variable.external) = (ty, params, arity, external);
        out.push(build::binding(var, self.types.type_vars(params), value));
        if params.is_empty() && !unknowns.is_empty() {
            self.relax(var, unknowns);
        }
        let is_relaxed = |&variable: &Ty| {
            !self.mentions(self.defs.variables[var].ty, self.types.root(variable))
                && self.types.is_unknown(variable)
        };
        if !(params.is_empty() && quantified.variables.iter().all(is_relaxed)) {
            self.require_general(quantified);
        }
    }

    /// `let print = Printf.printf` is only another name.
    fn define_format_alias(&mut self, var: VarId, binder: &Binder<'a>, value: &'a ast::Expr<'a>) -> bool {
        let (Syntax::Var(path), None) = (value.kind, binder.annotation) else { return false };
        if self.is_location(path) {
            return false;
        }
        // An unknown name has been reported, and leaves `var` with the error type.
        let Some(original) = self.named_value(path) else { return true };
        let original = &self.defs.variables[original];
        let (ty, params, external @ Some(External::Format(_))) =
            (original.ty, original.params, original.external)
        else {
            return false;
        };
        let variable = &mut self.defs.variables[var];
        (variable.ty, variable.params, variable.external) = (ty, params, external);
        true
    }

    fn define_pattern(
        &mut self,
        pattern: &'a ast::Pattern<'a>,
        value: &'a ast::Expr<'a>,
        meta: ast::Meta<'a>,
        definition: &mut Definition<'a>,
    ) {
        let (checked, mut value) = self.deeper(|this| {
            let ty = this.types.unknown();
            // The side that is checked first helps the other to choose its constructors and fields.
            if is_simple(pattern) || matches!(pattern.kind, PatternKind::Constraint(..)) {
                (this.pattern(pattern, ty, Aliases::SameType), this.check(value, ty.into()))
            } else {
                let value = this.check(value, ty.into());
                (this.pattern(pattern, ty, Aliases::SameType), value)
            }
        });
        definition.names.extend(checked.names().map(|(name, var)| (name, var, meta)));
        let has_variables = !checked.variables.is_empty();
        let is_allowed = has_variables && !checked.is_broken && checked.pattern.is_pure(&self.defs);
        let out = &mut definition.bindings;
        match self.generalise(checked.pattern.ty, &mut value, out, None, is_allowed) {
            _ if checked.pattern.is_any() => out.push(Binding::Discard(value)),
            Some([]) if !definition.is_in_module => {
                definition.matches.push((std::mem::take(out), checked, value))
            }
            Some(params) if !checked.is_broken => self.bind_by_projection(checked, params, value, out),
            _ => checked.variables.iter().for_each(|bound| self.defs.variables[bound.1].ty = types::error()),
        }
    }

    /// `let pattern = value in body`
    pub(super) fn destructure(&mut self, pattern: CheckedPattern<'a>, value: Expr, body: Expr) -> Expr {
        let (ty, span) = (body.ty, pattern.pattern.span);
        if pattern.is_broken {
            return Expr { ty, ..build::broken(span) };
        }
        let arm = Arm { pattern: pattern.pattern, prelude: self.prelude(pattern), guard: None, body };
        self.compile_match(Construct::Binding, value, vec![arm], ty, span)
    }

    /// Binds the whole value, checks that it matches, and then gives each variable a match of its
    /// own. So each is a plain binding, which can be global or polymorphic.
    fn bind_by_projection(
        &mut self,
        checked: CheckedPattern<'a>,
        params: &'a [Ty],
        value: Expr,
        out: &mut Vec<Binding>,
    ) {
        let (pattern, span) = (checked.pattern, checked.pattern.span);
        let whole = self.temporary(pattern.ty, span);
        out.push(build::binding(whole, self.types.type_vars(params), value));
        let project = |this: &mut Self, args: Vec<Ty>, kept: Option<(VarId, VarId)>| {
            let rename = |var| kept.filter(|kept| kept.0 == var).map(|kept| kept.1);
            let copy = pattern.copy(this.arena, &rename, &mut |ty| this.types.substitute(ty, params, &args));
            let subject = Expr { kind: ExprKind::Var { var: whole, type_args: args }, ty: copy.ty, span };
            let (construct, body) = match kept {
                Some((_, local)) => (Construct::Projection, this.variable(local, span)),
                None => (Construct::Binding, build::unit(span)),
            };
            let ty = body.ty;
            this.compile_match(construct, subject, vec![Arm::plain(this.arena.alloc(copy), body)], ty, span)
        };
        if !pattern.is_inert(&self.defs) {
            out.push(Binding::Discard(project(self, vec![types::unit(); params.len()], None)));
        }
        for &(name, var) in &checked.variables {
            let ty = self.defs.variables[var].ty;
            let used = self.types.variables(ty).unwrap_or_default();
            let mut own = Vec::new();
            let args = params.iter().map(|param| match used.contains(param) {
                true => *own.push_mut(self.types.generic(self.types.is_not_flat(*param))),
                false => types::unit(),
            });
            let args: Vec<Ty> = args.collect();
            let ty = self.types.substitute(ty, params, &args);
            let local = self.temporary(ty, name.span);
            let value = project(self, args, Some((var, local)));
            out.push(Binding::Value { var, type_params: self.types.type_vars(&own), value });
            let variable = &mut self.defs.variables[var];
            (variable.ty, variable.params) = (ty, self.arena.alloc_slice_copy(&own));
        }
        out.extend(self.prelude(checked));
    }
}
