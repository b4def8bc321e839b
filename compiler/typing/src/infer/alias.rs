//! The type of `x` in `p as x`, which in OCaml is the freest that `p` allows.
//!
//! In `function Ok v -> Ok (f v) | Error _ as e -> e`, the type of `e` is not that of the value
//! matched. Two types may have different layouts here, so such an `x` is a copy, built at its own
//! type. `finish` drops the copy wherever the two types turn out equal.

use dislang_base::Span;
use dislang_core::{Arm, DataId, StandardExn, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind};

use crate::build;
use crate::checker::Checker;
use crate::matching::{Case, Kind, Pattern, Step};
use crate::types::{Head, Ty};

pub struct Retyping {
    whole: Part,
    /// The unknowns that the pattern leaves free, each with the type that it replaces.
    free: Vec<(Ty, Ty)>,
}

struct Part {
    old: Ty,
    new: Ty,
    shape: Shape,
}

enum Shape {
    Kept,
    Tuple(Vec<Part>),
    /// The constructors that the value can have, with their arguments.
    Variant(DataId, Vec<(usize, Vec<Part>)>),
}

impl Retyping {
    pub fn ty(&self) -> Ty {
        self.whole.new
    }
}

fn kept(ty: Ty) -> Part {
    Part { old: ty, new: ty, shape: Shape::Kept }
}

impl<'a> Checker<'a> {
    /// `None` if the pattern allows only the type of the value that it matches.
    pub(super) fn retyping(&mut self, pattern: &Pattern<'a>) -> Option<Retyping> {
        let mut free = Vec::new();
        let whole = self.freest(pattern, &mut free);
        free.retain(|&(new, old)| self.types.is_unknown(new) && self.types.root(new) != self.types.root(old));
        (!free.is_empty()).then_some(Retyping { whole, free })
    }

    fn freest(&mut self, pattern: &Pattern<'a>, free: &mut Vec<(Ty, Ty)>) -> Part {
        let (old, mut cases) = (pattern.ty, Vec::new());
        match (pattern.kind, self.types.head(old)) {
            (Kind::Bind(_, inner), _) => self.freest(inner, free),
            (Kind::Parts(patterns), Some(Head::Tuple)) => {
                let mut parts: Vec<Part> = self.types.parts(old).iter().copied().map(kept).collect();
                for (step, inner) in patterns {
                    if let Step::Component(index) = *step {
                        parts[index] = self.freest(inner, free);
                    }
                }
                let new =
                    self.types.shape(Head::Tuple, &parts.iter().map(|part| part.new).collect::<Vec<_>>());
                Part { old, new, shape: Shape::Tuple(parts) }
            }
            (_, Some(Head::Data(data))) if pattern.outer_cases(&mut cases) => {
                cases.sort_unstable();
                cases.dedup();
                let new = self.fresh_instance(data);
                free.extend(self.types.parts(new).iter().copied().zip(self.types.parts(old).iter().copied()));
                let constructor = |case| {
                    let Case::Tag(_, tag) = case else { unreachable!("a datatype is matched by its tags") };
                    (tag, self.freest_arguments(pattern, data, tag, new, free))
                };
                Part { old, new, shape: Shape::Variant(data, cases.into_iter().map(constructor).collect()) }
            }
            _ => kept(old),
        }
    }

    fn freest_arguments(
        &mut self,
        pattern: &Pattern<'a>,
        data: DataId,
        tag: usize,
        new: Ty,
        free: &mut Vec<(Ty, Ty)>,
    ) -> Vec<Part> {
        let (params, fields) =
            (self.defs.datatypes[data].params, self.defs.datatypes[data].constructors[tag].fields);
        let mut parts = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            let [before, after] =
                [pattern.ty, new].map(|ty| self.types.substitute(field.ty, params, self.types.parts(ty)));
            let part = match pattern.kind {
                Kind::Test(_, arguments) => self.freest(&arguments[index], free),
                _ => kept(before),
            };
            self.anticipate(after, part.new, pattern.span);
            parts.push(part);
        }
        parts
    }

    /// Binds `var` to a copy of `source`, once the code that uses `var` has been checked and left.
    pub(super) fn retype(&mut self, source: VarId, var: VarId, retyping: Retyping) -> Binding {
        let span = self.defs.variables[var].span;
        // What that code left free may as well stay what it was.
        for (new, old) in retyping.free {
            if self.types.is_local(new) {
                self.anticipate(new, old, span);
            }
        }
        self.retyped.insert(var, source);
        let source = self.variable(source, span);
        Binding::Value { var, type_params: Vec::new(), value: self.rebuild(source, retyping.whole, span) }
    }

    fn rebuild(&mut self, value: Expr, part: Part, span: Span) -> Expr {
        let ty = part.new;
        let kind = match part.shape {
            Shape::Kept => return value,
            Shape::Tuple(parts) => {
                let component = |(index, part): (usize, Part)| {
                    let kind = ExprKind::Project { tuple: value.clone().into(), index };
                    self.rebuild(Expr { kind, ty: part.old, span }, part, span)
                };
                ExprKind::Tuple(parts.into_iter().enumerate().map(component).collect())
            }
            Shape::Variant(data, constructors) => {
                let is_partial = constructors.len() < self.defs.datatypes[data].constructors.len();
                let default =
                    is_partial.then(|| self.located_failure(StandardExn::MatchFailure, ty, span).into());
                let arm = |(tag, parts): (usize, Vec<Part>)| {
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
                    arms: constructors.into_iter().map(arm).collect(),
                    default,
                }
            }
        };
        Expr { kind, ty, span }
    }
}
