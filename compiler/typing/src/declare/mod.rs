//! The items of files and modules: what each defines, and the bindings that it runs.

mod annotation;
mod datatype;
mod external;
pub mod predefined;
mod recursion;
mod written;

pub use annotation::TypeVariables;
use dislang_base::Span;
use dislang_ml::Binding;
use dislang_syntax::ast::{self, ItemKind, ModuleExpr};
pub use external::{External, Special};

use crate::checker::{Checker, unsupported};
use crate::names::{Entity, Exception, Members, Module, ModuleId, Named, STDLIB};
use crate::types;

/// The exceptions of `stdlib.dl` that OCaml prints with their module, as it does not predefine them.
const QUALIFIED_EXCEPTIONS: [&str; 1] = ["Exit"];

impl<'a> Checker<'a> {
    /// Checks the items of a module, which fill `region`, and gives the names that they define.
    pub fn structure(
        &mut self,
        items: &'a [ast::Item<'a>],
        region: Span,
        out: &mut Vec<Binding>,
    ) -> Members<'a> {
        let mark = self.here.scope.mark();
        for item in items {
            if self.types.level == 0 {
                self.here.item_start = item.span.start;
            }
            self.item(item, out);
        }
        let members = self.here.scope.members_since(mark);
        self.leave(mark, region);
        members
    }

    pub fn item(&mut self, item: &'a ast::Item<'a>, out: &mut Vec<Binding>) {
        match &item.kind {
            ItemKind::Let(bindings) => self.module_bindings(bindings, out),
            ItemKind::Expr(value) => self.module_expression(value, out),
            ItemKind::Types { is_recursive, declarations } => self.type_group(declarations, *is_recursive),
            ItemKind::Exception(constructor) => self.exception(constructor, item.span),
            ItemKind::ExceptionAlias(name, path) => self.exception_alias(*name, path),
            ItemKind::External(external) => self.external(external, item.span, out),
            ItemKind::Module(module) => self.named_module(module, item.span, out),
            ItemKind::Open(body) => {
                let module = self.module_expr(body, "", item.span, out);
                self.open(module, item.span.start);
            }
            ItemKind::Include(body) => {
                let module = self.module_expr(body, "", item.span, out);
                self.include(module, item.span.end);
            }
            ItemKind::Error => self.here.scope.bound.is_incomplete = true,
        }
    }

    fn named_module(&mut self, module: &'a ast::Module<'a>, span: Span, out: &mut Vec<Binding>) {
        let body = self.module_expr(&module.body, module.name.text, span, out).unwrap_or_else(|| {
            let mut members = Members::default();
            members.is_incomplete = true;
            self.defs.modules.push(Module {
                name: module.name.text,
                span: module.name.span,
                members,
                doc: None,
            })
        });
        if let ModuleExpr::Struct(_) = module.body {
            let defined = &mut self.defs.modules[body];
            (defined.span, defined.doc) = (module.name.span, module.meta.doc);
        }
        self.bind(module.name, Entity::Module(body), module.meta.is_internal);
    }

    fn module_expr(
        &mut self,
        body: &'a ModuleExpr<'a>,
        name: &'a str,
        span: Span,
        out: &mut Vec<Binding>,
    ) -> Option<ModuleId> {
        match body {
            ModuleExpr::Path(path) => self.module(path),
            ModuleExpr::Struct(items) => {
                let (qualified, outer) = (self.qualified(name), self.here.path.len());
                if !name.is_empty() {
                    self.here.path.extend([name, "."]);
                }
                let members = self.structure(items, span, out);
                self.here.path.truncate(outer);
                Some(self.defs.modules.push(Module { name: qualified, span, members, doc: None }))
            }
            ModuleExpr::Error => None,
        }
    }

    fn include(&mut self, module: Option<ModuleId>, since: u32) {
        let bound = &mut self.here.scope.bound;
        let members = module.map(|module| &self.defs.modules[module].members);
        bound.is_incomplete |= members.is_none_or(|members| members.is_incomplete);
        members.into_iter().flat_map(Members::all).for_each(|&named| bound.add(Named { since, ..named }));
    }

    fn exception(&mut self, declared: &'a ast::Constructor<'a>, span: Span) {
        if self.types.level > 0 {
            let hint = "declare the exception at the top level";
            self.report(unsupported("local exceptions", span).hint(hint));
        }
        let none = TypeVariables::declared(&[], &[]);
        let constructor = self.with_type_variables(none, |this| this.declare_constructor(declared));
        let (name, path) = (declared.name.text, &self.here.path);
        let printed = match () {
            () if Some(self.here.file) == self.main => format!("{}.{path}{name}", self.here.module_name),
            () if !self.here.is_library => format!("{path}{name}"),
            () if path.is_empty() && !QUALIFIED_EXCEPTIONS.contains(&name) => name.to_owned(),
            () => format!("{STDLIB}.{path}{name}"),
        };
        let exn = self.defs.exceptions.push(Exception { printed, constructor });
        self.bind(declared.name, Entity::Exception(exn), declared.meta.is_internal);
    }

    fn exception_alias(&mut self, name: ast::Name<'a>, path: &'a ast::Path<'a>) {
        let Some(original) = self.constructor(path, types::exn()) else {
            self.here.scope.bound.is_incomplete = true;
            return;
        };
        self.expect(original.result, types::exn().into(), path.span());
        self.bind(name, original.entity, false);
    }
}
