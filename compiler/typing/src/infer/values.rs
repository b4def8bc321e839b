//! The value restriction: which definitions may be polymorphic.
//!
//! A polymorphic definition is specialised, so it runs once for each type that it is used at, or
//! not at all. Nothing may be able to tell: it has no effect, reads nothing mutable and cannot
//! raise. `relaxed` deals with the other definitions that OCaml generalises.

use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind};

use crate::checker::Checker;
use crate::types::{Head, Ty};

impl<'a> Checker<'a> {
    /// The parameters of a definition of type `ty` that has just been left. Effects that come
    /// before its value move to `before`. Gives `None` if the type is too large.
    pub(super) fn generalise(
        &mut self,
        ty: Ty,
        value: &mut Expr,
        before: &mut Vec<Binding>,
        var: Option<VarId>,
        is_allowed: bool,
    ) -> Option<&'a [Ty]> {
        let unknowns = self.types.generalisable(ty).map_err(|_| self.report_too_large(value.span)).ok()?;
        if is_allowed && !unknowns.is_empty() && self.ends_in_value(value, &unknowns) {
            self.hoist_effects(value, before);
            return Some(self.types.generalise(&unknowns));
        }
        let level = self.types.level;
        for ty in unknowns {
            self.types
                .update(ty, |unknown| (unknown.level, unknown.weak_in) = (level, unknown.weak_in.or(var)));
        }
        Some(&[])
    }

    /// Whether it is a value, after any leading `e;` and the condition of an `if`.
    fn ends_in_value(&mut self, expr: &mut Expr, unknowns: &[Ty]) -> bool {
        match &mut expr.kind {
            ExprKind::Let { binding, body } => match &mut **binding {
                Binding::Discard(effect) => {
                    self.ends_in_value(body, unknowns) && self.can_hoist(effect, unknowns)
                }
                _ => self.is_value(expr),
            },
            ExprKind::If { condition, then, otherwise } => {
                self.is_value(then) && self.is_value(otherwise) && self.can_hoist(condition, unknowns)
            }
            _ => self.is_value(expr),
        }
    }

    /// Code that uses one of the future parameters cannot leave their scope.
    fn can_hoist(&mut self, code: &mut Expr, unknowns: &[Ty]) -> bool {
        let mut held = Vec::new();
        code.walk_mut(|expr| expr.each_type_mut(|ty| held.push(*ty)));
        self.types.variables_in(&held).is_ok_and(|used| used.iter().all(|used| !unknowns.contains(used)))
    }

    fn hoist_effects(&mut self, expr: &mut Expr, before: &mut Vec<Binding>) {
        let placeholder = crate::build::unit(expr.span);
        let mut rest = std::mem::replace(expr, placeholder);
        loop {
            match rest.kind {
                ExprKind::Let { binding, body } if matches!(*binding, Binding::Discard(_)) => {
                    before.push(*binding);
                    rest = *body;
                }
                ExprKind::If { condition, then, otherwise } => {
                    let condition = self.atom(*condition, before).into();
                    return *expr = Expr { kind: ExprKind::If { condition, then, otherwise }, ..rest };
                }
                _ => return *expr = rest,
            }
        }
    }

    fn is_value(&self, expr: &Expr) -> bool {
        let all = |parts: &[Expr]| parts.iter().all(|part| self.is_value(part));
        let fields = |ty| match self.types.head(ty) {
            Some(Head::Data(data)) if self.defs.datatypes[data].is_record => {
                self.defs.datatypes[data].fields()
            }
            _ => &[],
        };
        match &expr.kind {
            ExprKind::Const(_) | ExprKind::Var { .. } | ExprKind::Function(_) => true,
            ExprKind::Tuple(args) | ExprKind::Exception { args, .. } | ExprKind::Jump { args, .. } => {
                all(args)
            }
            ExprKind::Construct { args, .. } => {
                // A signature may hide that this is a `ref`.
                let is_known = matches!(self.types.head(expr.ty), Some(Head::Data(data)) if !self.defs.datatypes[data].constructors.is_empty());
                is_known && !fields(expr.ty).iter().any(|field| field.is_mutable) && all(args)
            }
            ExprKind::Array(items) => items.is_empty(),
            ExprKind::Project { tuple: inner, .. } | ExprKind::Constrain { value: inner, .. } => {
                self.is_value(inner)
            }
            ExprKind::Field { record, index } => {
                fields(record.ty).get(*index).is_some_and(|field| !field.is_mutable) && self.is_value(record)
            }
            ExprKind::Let { binding, body } => match &**binding {
                Binding::Functions { .. } => self.is_value(body),
                Binding::Value { value, .. } | Binding::Discard(value) => {
                    self.is_value(value) && self.is_value(body)
                }
            },
            ExprKind::If { condition, then, otherwise } => {
                self.is_value(condition) && self.is_value(then) && self.is_value(otherwise)
            }
            ExprKind::Case { subject, arms, default } => {
                self.is_value(subject)
                    && arms.iter().all(|arm| self.is_value(&arm.body))
                    && default.as_ref().is_none_or(|default| self.is_value(default))
            }
            ExprKind::Join { target, body, .. } => self.is_value(target) && self.is_value(body),
            ExprKind::Apply { .. }
            | ExprKind::Prim { .. }
            | ExprKind::Foreign { .. }
            | ExprKind::SetField { .. }
            | ExprKind::While { .. }
            | ExprKind::For { .. }
            | ExprKind::Raise(_)
            | ExprKind::Try { .. } => false,
        }
    }
}
