//! The relaxed value restriction: `let empty = List.rev []` can be used at any list type.
//!
//! Such a value is computed once, with `unit` for the variable, and holds no value of that type. Two
//! types may have different layouts, so each use copies it at its own. A copy has another identity and
//! another age, so a program is first checked without this, and again with it only if that fails.

use dislang_base::Span;
use dislang_core::{Arm, StandardExn, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind, Function, NamedFunction};

use crate::build;
use crate::checker::Checker;
use crate::types::{self, Head, Node, Ty};

#[derive(Clone, Copy, PartialEq)]
pub enum Relaxation {
    Off,
    /// Off, but it would have changed the type of some definition.
    Missed,
    On,
}

/// The copying for one use. Its types are in terms of `params`, which go from `unit` to `args`.
struct Conversion<'c> {
    params: &'c [Ty],
    args: &'c [Ty],
    /// The function that copies each datatype.
    known: Vec<(Ty, VarId)>,
    functions: Vec<NamedFunction>,
    span: Span,
}

impl<'a> Checker<'a> {
    /// Makes `var`, whose definition is no value, polymorphic in those of its `unknowns` that allow it.
    pub(super) fn relax(&mut self, var: VarId, mut unknowns: Vec<Ty>) {
        let ty = self.defs.variables[var].ty;
        unknowns.retain(|&unknown| self.is_covariant(ty, unknown));
        if unknowns.is_empty() || self.here.is_library {
            return;
        }
        if self.relaxation != Relaxation::On {
            self.relaxation = Relaxation::Missed;
            return;
        }
        let params = self.types.generics(unknowns.len());
        let ty = self.types.substitute(ty, &unknowns, params);
        let variable = &mut self.defs.variables[var];
        (variable.ty, variable.params, variable.is_relaxed) = (ty, params, true);
    }

    pub fn relaxed_use(&mut self, var: VarId, args: &[Ty], span: Span) -> Expr {
        let (params, ty) = (self.defs.variables[var].params, self.defs.variables[var].ty);
        let mut conversion = Conversion { params, args, known: Vec::new(), functions: Vec::new(), span };
        let original = Expr {
            kind: ExprKind::Var { var, type_args: Vec::new() },
            ty: self.before(ty, &conversion),
            span,
        };
        let mut value = self.converted(original.clone(), ty, &mut conversion);
        if !conversion.functions.is_empty() {
            value = build::let_in(
                Binding::Functions { type_params: Vec::new(), functions: conversion.functions },
                value,
                span,
            );
        }
        if let ExprKind::Function(_) = value.kind {
            return value;
        }
        // `finish` drops the copy if the two types turn out equal.
        let (copy, result) = self.parameter(value.ty, span);
        self.originals.insert(copy, original);
        build::let_in(Binding::Value { var: copy, type_params: Vec::new(), value }, result, span)
    }

    fn before(&mut self, ty: Ty, how: &Conversion) -> Ty {
        self.types.substitute(ty, how.params, &vec![types::unit(); how.params.len()])
    }

    fn converted(&mut self, value: Expr, ty: Ty, how: &mut Conversion) -> Expr {
        if !how.params.iter().any(|&param| self.mentions(ty, param)) {
            return value;
        }
        let (ty, span) = (self.types.unsealed_head(ty), how.span);
        let (after, mut bindings) = (self.types.substitute(ty, how.params, how.args), Vec::new());
        let value = self.atom(value, &mut bindings);
        let copy = match self.types.view(ty) {
            Node::Shape(Head::Tuple, parts) => {
                let part = |(index, &part): (usize, &Ty)| {
                    let kind = ExprKind::Project { tuple: value.clone().into(), index };
                    let old = Expr { kind, ty: self.before(part, how), span };
                    self.converted(old, part, how)
                };
                Expr { kind: ExprKind::Tuple(parts.iter().enumerate().map(part).collect()), ty: after, span }
            }
            Node::Shape(Head::Arrow | Head::Labelled(_), &[param, result]) => {
                let (var, argument) = self.parameter(param, span);
                let kind = ExprKind::Apply { callee: value.into(), args: vec![argument] };
                let old = Expr { kind, ty: self.before(result, how), span };
                build::function(vec![var], self.converted(old, result, how), after, span)
            }
            Node::Shape(Head::Data(data), _) if !self.defs.datatypes[data].constructors.is_empty() => {
                let copier = self.copier(ty, how);
                let kind = ExprKind::Apply { callee: self.variable(copier, span).into(), args: vec![value] };
                Expr { kind, ty: after, span }
            }
            // A sealed type that drops its parameter.
            Node::Shape(_, []) => value,
            // No value has a type that can be any.
            _ => self.located_failure(StandardExn::AssertFailure, after, span),
        };
        build::lets_in(bindings, copy, span)
    }

    /// The function that copies the datatype `ty`.
    fn copier(&mut self, ty: Ty, how: &mut Conversion) -> VarId {
        if let Some(&(_, var)) = how.known.iter().find(|known| self.is_same(known.0, ty)) {
            return var;
        }
        let Node::Shape(Head::Data(data), args) = self.types.view(ty) else {
            unreachable!("it is a datatype")
        };
        let (before, after, span) =
            (self.before(ty, how), self.types.substitute(ty, how.params, how.args), how.span);
        let whole = self.types.arrows(&[before], after);
        let (var, (param, subject)) = (self.temporary(whole, span), self.parameter(before, span));
        how.known.push((ty, var));
        let datatype = &self.defs.datatypes[data];
        let (params, is_record, mut arms) = (datatype.params, datatype.is_record, Vec::new());
        for (tag, constructor) in datatype.constructors.clone().into_iter().enumerate() {
            let (mut fields, mut copies) = (Vec::new(), Vec::new());
            for (index, field) in constructor.fields.iter().enumerate() {
                let ty = self.types.substitute(field.ty, params, args);
                let old = self.before(ty, how);
                let (var, bound) = self.parameter(old, span);
                fields.push(Some(var));
                copies.push(self.converted(
                    if is_record { build::field(subject.clone(), index, old, span) } else { bound },
                    ty,
                    how,
                ));
            }
            arms.push(Arm { test: Test::Tag(tag), fields, body: build::construct(tag, copies, after, span) });
        }
        let body = match is_record {
            true => arms.remove(0).body,
            false => Expr {
                kind: ExprKind::Case { subject: subject.into(), arms, default: None },
                ty: after,
                span,
            },
        };
        how.functions.push(NamedFunction {
            var,
            ty: whole,
            function: Function { params: vec![param], body },
            written: None,
        });
        var
    }

    fn is_same(&self, this: Ty, that: Ty) -> bool {
        self.types.root(this) == self.types.root(that)
            || matches!((self.types.view(this), self.types.view(that)), (Node::Shape(a, these), Node::Shape(b, those))
                if a == b && these.len() == those.len() && these.iter().zip(those).all(|(&a, &b)| self.is_same(a, b)))
    }
}
