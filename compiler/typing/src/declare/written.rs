//! The timestamps of a type constraint, which ML typing only passes on.

use dislang_ml::{Written, WrittenStamp};
use dislang_syntax::ast::{self, TypeKind};

use crate::checker::Checker;
use crate::names::{Meaning, TypeName};
use crate::types::{Head, Ty};

fn stamp(name: &ast::Name) -> WrittenStamp {
    WrittenStamp { name: name.text.into(), span: name.span }
}

fn is_any(written: &Written) -> bool {
    matches!(written, Written::Any)
}

fn parts(parts: Vec<Written>, stamps: Vec<WrittenStamp>) -> Written {
    if stamps.is_empty() && parts.iter().all(is_any) {
        Written::Any
    } else {
        Written::Parts { parts, stamps }
    }
}

fn arrow(param: Written, runs_at: Option<WrittenStamp>, result: Written) -> Written {
    if runs_at.is_none() && is_any(&param) && is_any(&result) {
        return Written::Any;
    }
    Written::Arrow { param: param.into(), runs_at, result: result.into() }
}

impl<'a> Checker<'a> {
    /// The timestamps in a constraint that `type_expr` has read, if it has any.
    pub fn written(&mut self, ty: &ast::Type<'a>) -> Option<Written> {
        // Reading it reported its faults already.
        let reported = self.diagnostics.len();
        let written = self.stamps_in(ty);
        self.diagnostics.truncate(reported);
        Some(written).filter(|written| !is_any(written))
    }

    fn stamps_in(&mut self, ty: &ast::Type<'a>) -> Written {
        match ty.kind {
            TypeKind::Any | TypeKind::Var(_) | TypeKind::InModule { .. } | TypeKind::Error => Written::Any,
            TypeKind::Alias(inner, _) | TypeKind::Poly(_, inner) | TypeKind::Local(_, inner) => {
                self.stamps_in(inner)
            }
            TypeKind::At(inner, at) => Written::At(self.stamps_in(inner).into(), stamp(at)),
            TypeKind::Lambda(param, body) => Written::Lambda(stamp(param), self.stamps_in(body).into()),
            TypeKind::Tuple(items) => {
                parts(items.iter().map(|item| self.stamps_in(item)).collect(), Vec::new())
            }
            TypeKind::Arrow { label, param, runs_at, result } => {
                let param = self.stamps_in(param);
                let param = if label.is_some_and(|label| label.is_optional) {
                    parts(vec![param], Vec::new())
                } else {
                    param
                };
                arrow(param, runs_at.map(stamp), self.stamps_in(result))
            }
            TypeKind::Forall { stamps, graph, body } => Written::Forall {
                stamps: stamps.iter().map(stamp).collect(),
                graph: graph.iter().map(|(earlier, later)| (stamp(earlier), stamp(later))).collect(),
                body: self.stamps_in(body).into(),
            },
            TypeKind::Named { arguments, path, stamps } => {
                let args = arguments.iter().map(|argument| self.stamps_in(argument)).collect();
                match parts(args, stamps.iter().map(stamp).collect()) {
                    Written::Parts { parts, stamps } => self.stamps_of_named(path, parts, stamps),
                    any => any,
                }
            }
        }
    }

    fn stamps_of_named(
        &mut self,
        path: &ast::Path<'a>,
        args: Vec<Written>,
        stamps: Vec<WrittenStamp>,
    ) -> Written {
        match self.type_name(path).map(|id| self.defs.type_names[id]) {
            Some(name @ TypeName { params, .. }) if let Some(body) = self.expansion_of(name) => {
                if stamps.is_empty() {
                    return self.spread(body, params, &args);
                }
                parts(
                    self.types.parts(body).iter().map(|&part| self.spread(part, params, &args)).collect(),
                    stamps,
                )
            }
            _ => Written::Parts { parts: args, stamps },
        }
    }

    /// What later stages see in the place of an abbreviation or a sealed type.
    fn expansion_of(&mut self, name: TypeName<'a>) -> Option<Ty> {
        match name.meaning {
            Meaning::Abbreviation(body) | Meaning::Argument(body) => Some(self.types.unsealed_head(body)),
            Meaning::Itself(ty) => self.types.unsealed(ty).map(|body| self.types.unsealed_head(body)),
            _ => None,
        }
    }

    /// Puts what was written on an abbreviation's arguments where its expansion uses them.
    fn spread(&mut self, ty: Ty, params: &[Ty], args: &[Written]) -> Written {
        let ty = self.types.unsealed_head(ty);
        if let Some((_, arg)) = params.iter().zip(args).find(|pair| *pair.0 == self.types.root(ty)) {
            return arg.clone();
        }
        let shape = (self.types.head(ty), self.types.parts(ty));
        let mut inside = |part: &Ty| self.spread(*part, params, args);
        match shape {
            (Some(Head::Arrow), [param, result]) => arrow(inside(param), None, inside(result)),
            (_, others) => parts(others.iter().map(inside).collect(), Vec::new()),
        }
    }
}
