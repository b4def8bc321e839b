//! The variables that stand for any type: those of `'a 'b. t` and of `fun (type a b) -> e`.
//!
//! Each is an ordinary unknown while its code is checked. Afterwards it must still be one, distinct from
//! the others, and no part of a type from outside.

use dislang_base::{Diagnostic, Span};
use dislang_ml::Expr;
use dislang_syntax::ast;
use rustc_hash::FxHashSet;

use super::Expected;
use crate::checker::Checker;
use crate::names::{Entity, Meaning, TypeName};
use crate::types::{Node, Ty};

#[derive(Default)]
pub(super) struct Quantified<'a> {
    names: &'a [ast::Name<'a>],
    pub variables: &'a [Ty],
    /// The other unknowns of the annotation, as the `_` of `'a. 'a -> _`.
    free: Vec<Ty>,
}

impl<'a> Checker<'a> {
    /// Reads `names. body` or `type names. body`, where there may be no names.
    pub(super) fn scheme(
        &mut self,
        names: &'a [ast::Name<'a>],
        is_local: bool,
        body: &ast::Type<'a>,
    ) -> (Quantified<'a>, Ty) {
        let variables = self.types.unknowns(names.len());
        let ty = match is_local {
            true => self.with_local_types(names, variables, body.span, |this| this.type_expr(body)),
            false => self.quantified_type(names, variables, body),
        };
        let mut free =
            if names.is_empty() { Vec::new() } else { self.types.variables(ty).unwrap_or_default() };
        free.retain(|unknown| !variables.contains(unknown));
        (Quantified { names, variables, free }, ty)
    }

    /// The body is checked one level down, so that a variable which leaks out of it loses its level.
    pub(super) fn new_types(
        &mut self,
        names: &'a [ast::Name<'a>],
        body: &'a ast::Expr<'a>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        self.types.level += 1;
        let variables = self.types.unknowns(names.len());
        let body = self.with_local_types(names, variables, span, |this| this.infer(body));
        self.types.level -= 1;
        self.require_general(&Quantified { names, variables, free: Vec::new() });
        self.expect(body.ty, expected, span);
        body
    }

    /// Checks the code in `region`, where each of `names` is a type that stands for its variable.
    pub(super) fn with_local_types<T>(
        &mut self,
        names: &[ast::Name<'a>],
        variables: &[Ty],
        region: Span,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (mark, outer) = (self.here.scope.mark(), self.here.local_types.len());
        for (&name, &ty) in names.iter().zip(variables) {
            let meaning = Meaning::Local(ty);
            let local = TypeName { name: name.text, span: name.span, params: &[], meaning, doc: None };
            let local = self.defs.type_names.push(local);
            self.bind(name, Entity::Type(local), false);
            self.here.local_types.push(ty);
        }
        let result = inside(self);
        self.here.local_types.truncate(outer);
        self.leave(mark, region);
        result
    }

    /// Checks the variables of the code that has just been left.
    pub(super) fn require_general(&mut self, quantified: &Quantified<'a>) {
        let in_free = self.types.variables_in(&quantified.free).unwrap_or_default();
        let mut taken: FxHashSet<Ty> = in_free.into_iter().collect();
        for (name, &variable) in quantified.names.iter().zip(quantified.variables) {
            let fault = match self.types.view(variable) {
                Node::Shape(..) => {
                    format!("but the definition needs it to be `{}`", self.printer().show(variable))
                }
                Node::Error => continue,
                _ if !taken.insert(self.types.root(variable)) => {
                    "but the definition ties it to another".into()
                }
                Node::Unknown(_) if !self.types.is_local(variable) => {
                    "but the definition can have only one type here".into()
                }
                _ => continue,
            };
            let error = Diagnostic::error("type", "this definition is less general than its annotation");
            self.report(error.label(name.span, format!("this stands for any type, {fault}")));
        }
    }
}
