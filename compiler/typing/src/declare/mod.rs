//! The items of files and modules: what each defines, and the bindings that it runs.

mod annotation;
mod datatype;
mod exception;
mod external;
mod foreign;
mod inline;
pub mod predefined;
mod recursion;
mod ticket;
mod written;

pub use annotation::TypeVariables;
use dislang_base::Span;
use dislang_ml::Binding;
use dislang_syntax::ast::{self, ItemKind, ModuleKind};
pub use external::{External, Special};

use crate::checker::Checker;
use crate::names::Members;

impl<'a> Checker<'a> {
    /// Checks the items of a module or signature, which fill `region`, and gives the names that they define.
    pub fn structure(
        &mut self,
        items: &'a [ast::Item<'a>],
        region: Span,
        out: &mut Vec<Binding>,
    ) -> Members<'a> {
        let mark = self.here.scope.mark();
        items.iter().for_each(|item| self.item(item, out));
        let members = self.here.scope.members_since(mark);
        self.leave(mark, region);
        members
    }

    pub fn item(&mut self, item: &'a ast::Item<'a>, out: &mut Vec<Binding>) {
        if self.types.level == 0 {
            self.here.item_start = item.span.start;
        }
        match &item.kind {
            ItemKind::Let(bindings) => self.module_bindings(bindings, out),
            ItemKind::Expr(value) => self.module_expression(value, out),
            ItemKind::Types { is_recursive, declarations } => self.type_group(declarations, *is_recursive),
            ItemKind::Exception(constructor) => self.exception(constructor, out),
            ItemKind::ExceptionAlias(name, path) => self.exception_alias(*name, path),
            ItemKind::External(external) => self.external(external, item.span, out),
            ItemKind::Module(module) => self.named_module(module, out),
            ItemKind::Open(body) => {
                let module = self.structure_expr(body, out);
                self.open(module, item.span.start);
            }
            ItemKind::Include(body) => {
                let module = self.structure_expr(body, out);
                self.include(module, matches!(body.kind, ModuleKind::Path(_)), item.span.end);
            }
            ItemKind::ModuleType(named) => self.named_signature(named),
            ItemKind::Val(val) => self.declared_value(val),
            ItemKind::DeclaredModule(named) => self.declared_module(named),
            ItemKind::IncludeSignature(signature) => self.include_signature(signature, item.span.end),
            ItemKind::Substitution(inner) => {
                let mark = self.here.scope.mark();
                self.item(inner, out);
                self.here.scope.withhold_since(mark);
            }
            ItemKind::Error => self.here.scope.bound.is_incomplete = true,
        }
    }
}
