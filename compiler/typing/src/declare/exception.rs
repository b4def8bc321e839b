//! `exception`.

use dislang_base::Span;
use dislang_syntax::ast;

use super::TypeVariables;
use crate::checker::{Checker, unsupported};
use crate::names::{Entity, Exception, Origin, STDLIB};
use crate::types;

/// The exceptions of `stdlib.dl` that OCaml prints with their module, as it does not predefine them.
const QUALIFIED_EXCEPTIONS: [&str; 1] = ["Exit"];

impl<'a> Checker<'a> {
    pub(super) fn exception(&mut self, declared: &'a ast::Constructor<'a>, span: Span) {
        if self.types.level > 0 && self.here.instance.is_none() {
            let hint = "declare the exception at the top level";
            self.report(unsupported("local exceptions", span).hint(hint));
        }
        let none = TypeVariables::declared(&[], &[]);
        let constructor = self.with_type_variables(none, |this| this.declare_constructor(declared));
        let origin = match self.identities.is_formal(self.here.identity) {
            true => Origin::Formal,
            false => Origin::Declared(self.applied_at().unwrap_or(declared.name.span)),
        };
        let printed = self.printed_name(declared.name.text);
        let exn = self.defs.exceptions.push(Exception { printed, constructor, origin });
        self.bind(declared.name, Entity::Exception(exn), declared.meta.is_internal);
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
