//! `exception`.

use dislang_base::Span;
use dislang_core::ExnId;
use dislang_ml::{Binding, Expr, ExprKind};
use dislang_syntax::ast;

use super::TypeVariables;
use crate::build;
use crate::checker::Checker;
use crate::names::{Constructor, Entity, Exception, LocalException, Origin, STDLIB};
use crate::types::{self, Head, Ty};

const EXN: &str = "exn";

/// The exceptions of `stdlib.dl` that OCaml prints with their module, as it does not predefine them.
const QUALIFIED_EXCEPTIONS: [&str; 1] = ["Exit"];

impl<'a> Checker<'a> {
    pub(super) fn exception(&mut self, declared: &'a ast::Constructor<'a>, out: &mut Vec<Binding>) {
        let (name, none) = (declared.name, TypeVariables::declared(&[], &[]));
        let constructor = self.with_type_variables(none, |this| this.declare_constructor(declared, EXN, &[]));
        let origin = match self.identities.is_formal(self.here.identity) {
            true => Origin::Formal,
            false => Origin::Declared(self.applied_at().unwrap_or(name.span)),
        };
        let is_local = self.types.level > 0 && origin != Origin::Formal;
        let printed = if is_local {
            format!("{}{}", dislang_core::Exception::LOCAL, name.text)
        } else {
            self.printed_name(name.text)
        };
        let exn = self.defs.exceptions.push(Exception { printed, constructor, origin, local: None });
        if is_local {
            self.make_local(exn, out);
        }
        self.bind(name, Entity::Exception(exn), declared.meta.is_internal);
        self.bind_inline_record(EXN, constructor, &[], |_, ty| ty, true);
    }

    fn make_local(&mut self, exn: ExnId, out: &mut Vec<Binding>) {
        let Constructor { name: ast::Name { span, .. }, fields, .. } = self.defs.exceptions[exn].constructor;
        let (token, value) = (self.token_type(), self.new_token(span));
        let held: Vec<Ty> = [token].into_iter().chain(fields.iter().map(|field| field.ty)).collect();
        let token = self.temporary(token, span);
        out.push(build::binding(token, Vec::new(), value));
        let is_abstract = self.types.variables_in(&held).is_ok_and(|variables| !variables.is_empty());
        let cell = is_abstract.then(|| {
            let carried = self.types.shape(Head::Tuple, &held);
            self.empty_cell(carried, span, out)
        });
        let last_field = if is_abstract { self.ticket_type() } else { held[0] };
        let local = LocalException { token, constant: None, cell, last_field };
        self.defs.exceptions[exn].local = Some(local);
        if fields.is_empty() {
            let (var, value) =
                (self.temporary(types::exn(), span), self.exception_value(exn, Vec::new(), span));
            out.push(build::binding(var, Vec::new(), value));
            self.defs.exceptions[exn].local = Some(LocalException { constant: Some(var), ..local });
        }
    }

    pub fn exception_value(&mut self, exn: ExnId, mut args: Vec<Expr>, span: Span) -> Expr {
        let exn = self.declared_exception(exn);
        match self.defs.exceptions[exn].local {
            Some(LocalException { constant: Some(var), .. }) => return self.variable(var, span),
            Some(LocalException { token, cell: Some(cell), .. }) => {
                args = vec![self.ticket(token, cell, args, span)]
            }
            Some(LocalException { token, .. }) => args.push(self.variable(token, span)),
            None => {}
        }
        Expr { kind: ExprKind::Exception { exn, args }, ty: types::exn(), span }
    }

    fn printed_name(&self, name: &str) -> String {
        let is_predefined = self.here.is_library && self.here.path.is_empty() && self.here.instance.is_none();
        if is_predefined && !QUALIFIED_EXCEPTIONS.contains(&name) {
            name.to_owned()
        } else {
            self.printed_path() + name
        }
    }

    /// What precedes the name of an exception that is declared here.
    pub fn printed_path(&self) -> String {
        let path = &self.here.path;
        match &self.here.instance {
            Some(instance) => {
                format!("{}{}", instance.printed, path.get(instance.path_length..).unwrap_or(""))
            }
            None if Some(self.here.file) == self.main => format!("{}.{path}", self.here.module_name),
            None if self.here.is_library => format!("{STDLIB}.{path}"),
            None => path.clone(),
        }
    }

    pub(super) fn exception_alias(&mut self, name: ast::Name<'a>, path: &'a ast::Path<'a>) {
        let Some(original) = self.constructor(path, types::exn()) else {
            self.here.scope.bound.is_incomplete = true;
            return;
        };
        self.expect(original.result, types::exn().into(), path.span());
        self.bind(name, original.entity, false);
    }
}
