//! Copies a matched value at another type, for the `x` of `p as x`.
//!
//! Two types may have different layouts, even where a value belongs to both. `finish` drops the
//! copy wherever the two types turn out equal.

use dislang_base::Span;
use dislang_core::{Arm, DataId, StandardExn, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind};

use crate::build;
use crate::checker::Checker;
use crate::types::Ty;

#[derive(Clone, Copy, Debug)]
pub struct Rebuild<'a> {
    pub old: Ty,
    pub new: Ty,
    pub shape: Shape<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Shape<'a> {
    Kept,
    Tuple(&'a [Rebuild<'a>]),
    /// The tags that the value can have, each with its arguments.
    Variant(DataId, &'a [(usize, &'a [Rebuild<'a>])]),
}

impl Rebuild<'_> {
    pub fn kept(ty: Ty) -> Self {
        Rebuild { old: ty, new: ty, shape: Shape::Kept }
    }
}

impl<'a> Checker<'a> {
    /// Binds `var` to a copy of the variable `source`.
    pub(super) fn bind_copy(&mut self, var: VarId, source: Expr, rebuild: &Rebuild<'a>) -> Binding {
        self.originals.insert(var, source.clone());
        let value = self.rebuild(source, rebuild, self.defs.variables[var].span);
        Binding::Value { var, type_params: Vec::new(), value }
    }

    fn rebuild(&mut self, value: Expr, rebuild: &Rebuild<'a>, span: Span) -> Expr {
        let ty = rebuild.new;
        let kind = match rebuild.shape {
            Shape::Kept => return value,
            Shape::Tuple(parts) => {
                let component = |(index, part): (usize, &Rebuild<'a>)| {
                    let kind = ExprKind::Project { tuple: value.clone().into(), index };
                    self.rebuild(Expr { kind, ty: part.old, span }, part, span)
                };
                ExprKind::Tuple(parts.iter().enumerate().map(component).collect())
            }
            Shape::Variant(data, constructors) => {
                let is_partial = constructors.len() < self.defs.datatypes[data].constructors.len();
                let default =
                    is_partial.then(|| self.located_failure(StandardExn::MatchFailure, ty, span).into());
                let arm = |&(tag, parts): &(usize, &[Rebuild<'a>])| {
                    let (mut fields, mut args) = (Vec::new(), Vec::new());
                    for part in parts {
                        let (var, argument) = self.parameter(part.old, span);
                        fields.push(Some(var));
                        args.push(self.rebuild(argument, part, span));
                    }
                    Arm { test: Test::Tag(tag), fields, body: build::construct(tag, args, ty, span) }
                };
                ExprKind::Case {
                    subject: value.into(),
                    arms: constructors.iter().map(arm).collect(),
                    default,
                }
            }
        };
        Expr { kind, ty, span }
    }
}
