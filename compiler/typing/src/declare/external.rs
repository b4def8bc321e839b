//! `external`: the library's names for primitives, and for the few forms that the checker expands.
//! In any other file it names a C function, which `foreign` defines.

use dislang_base::{Diagnostic, Span};
use dislang_core::Prim;
use dislang_ml::Binding;
use dislang_syntax::ast;

use super::TypeVariables;
use crate::build;
use crate::checker::{Checker, counted};
use crate::format;
use crate::names::Entity;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum External {
    Prim(Prim),
    Special(Special),
    /// Has no binding: a use is expanded, or else `Checker::variable` finds its definition.
    Format(&'static format::Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    And,
    Or,
    /// `!=`, which ignores its operands' timestamps as `==` does.
    NotSame,
    Raise,
    Ignore,
    Identity,
    Apply,
    Pipe,
    MakeRef,
    GetRef,
    SetRef,
}

impl External {
    fn named(name: &str) -> Option<External> {
        Some(External::Special(match name {
            "sequential_and" => Special::And,
            "sequential_or" => Special::Or,
            "not_same" => Special::NotSame,
            "raise" => Special::Raise,
            "ignore" => Special::Ignore,
            "identity" => Special::Identity,
            "apply" => Special::Apply,
            "pipe" => Special::Pipe,
            "ref_make" => Special::MakeRef,
            "ref_get" => Special::GetRef,
            "ref_set" => Special::SetRef,
            _ => {
                return format::Function::named(name)
                    .map(External::Format)
                    .or_else(|| Prim::named(name).map(External::Prim));
            }
        }))
    }

    /// How many arguments a use must have to be expanded. A primitive of no operands takes `()`.
    pub fn arity(self) -> usize {
        use Special::*;
        match self {
            External::Prim(prim) => prim.params().len().max(1),
            External::Special(Raise | Ignore | Identity | MakeRef | GetRef) => 1,
            External::Special(And | Or | NotSame | Apply | Pipe | SetRef) => 2,
            External::Format(function) => function.format_position() + 1,
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn external(&mut self, declared: &'a ast::External<'a>, span: Span, out: &mut Vec<Binding>) {
        let variables = TypeVariables::inferred(self.types.level + 1);
        let ty = self.with_type_variables(variables, |this| this.deeper(|this| this.type_expr(&declared.ty)));
        let (params, _) = self.types.spine(ty);
        let is_foreign = !self.here.is_library;
        let external = if is_foreign { None } else { self.primitive(declared, params.len()) };
        if let Some(External::Prim(prim @ (Prim::Cas | Prim::CasRef))) = external {
            self.types.update(params[prim.params().len() - 1], |swapped| swapped.not_flat = Some(span));
        }
        let generics = self.types.generalisable(ty).unwrap_or_default();
        let generics = self.types.generalise(&generics);
        let var = self.new_variable(self.qualified(declared.name.text), ty, declared.name.span);
        let variable = &mut self.defs.variables[var];
        (variable.params, variable.external, variable.doc) = (generics, external, declared.meta.doc);
        variable.arity = external.map_or(0, External::arity);
        self.bind(declared.name, Entity::Value(var), declared.meta.is_internal);
        if is_foreign {
            return out.extend(self.foreign_function(declared, var, span));
        }

        // A use that is not saturated names this function.
        let Some(external @ (External::Prim(_) | External::Special(_))) = external else { return };
        let params: Vec<_> = params[..external.arity()].iter().map(|&ty| self.temporary(ty, span)).collect();
        let args = params.iter().map(|&param| self.variable(param, span)).collect();
        let body = self.expand_external(external, args, self.types.result_after(ty, params.len()), span);
        out.push(build::binding(
            var,
            self.types.type_vars(generics),
            build::function(params, body, ty, span),
        ));
    }

    fn primitive(&mut self, declared: &ast::External<'a>, arrows: usize) -> Option<External> {
        let name = declared.primitive;
        let fault = |title: String| Diagnostic::error("name", title).label(name.span, "named here");
        let error = match External::named(name.text) {
            None => fault(format!("unknown primitive `{}`", name.text)),
            Some(external) if external.arity() > arrows => {
                fault(format!("`{}` takes {}", name.text, counted(external.arity(), "argument")))
            }
            found => return found,
        };
        self.report(error);
        None
    }
}
