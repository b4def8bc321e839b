//! Modules, signatures and functors. None of them reaches the ML tree.
//!
//! A signature is a module whose definitions are formal: its types stand for any, and its values have
//! no code. Matching a module against one gives a *view* of the module, whose values are the module's
//! own variables at the signature's types. A type that the view seals is a new one until `finish`.
//!
//! A functor keeps its syntax and its scope. Its body is checked once against the formal parameter,
//! which finds its faults, and then again at each application, which gives that instance's code:
//!
//! ```text
//! module F (X : sig type t val show : t -> string end) = struct let twice x = X.show x ^ X.show x end
//! module M = F (struct type t = int let show = string_of_int end)
//! ```
//!
//! becomes `let M.show = string_of_int` and `let M.twice (x : int) = M.show x ^ M.show x`.

mod conform;
mod copy;
mod expansions;
mod functor;
mod identity;
mod own_types;
mod signature;

use dislang_base::Span;
use dislang_ml::Binding;
use dislang_syntax::ast::{self, ModuleKind};
pub use expansions::Expansions;
pub use functor::{Functor, Instance};
pub use identity::{Identities, Identity};

use crate::checker::Checker;
use crate::names::{Entity, Members, Module, ModuleId, Named};

impl<'a> Checker<'a> {
    pub fn named_module(&mut self, module: &'a ast::Module<'a>, out: &mut Vec<Binding>) {
        let body = self.under_name(module.name.text, |this| this.module_expr(&module.body, out));
        let is_alias = matches!(module.body.kind, ModuleKind::Path(_));
        let body = match body {
            Some(body) if is_alias => body,
            _ => self.titled(body, module.name, module.meta),
        };
        self.bind_as(module.name, Entity::Module(body), module.meta.is_internal, is_alias);
    }

    /// Checks the definition of a module called `name`.
    fn under_name<T>(&mut self, name: &str, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.here.path.len();
        self.here.path.extend([name, "."]);
        let result = inside(self);
        self.here.path.truncate(outer);
        result
    }

    /// A module that was made for a definition, with the name of that. If the definition has a fault,
    /// one that may have any member.
    fn titled(&mut self, module: Option<ModuleId>, name: ast::Name<'a>, meta: ast::Meta<'a>) -> ModuleId {
        let module = module.unwrap_or_else(|| self.unknown_module(name.span));
        let qualified = self.qualified(name.text);
        let defined = &mut self.defs.modules[module];
        (defined.name, defined.span, defined.doc) = (qualified, name.span, meta.doc);
        module
    }

    fn unknown_module(&mut self, span: Span) -> ModuleId {
        let (mut members, identity) = (Members::default(), self.identities.formal());
        members.is_incomplete = true;
        self.new_module(members, identity, span)
    }

    /// A structure that is named after the current path.
    fn new_module(&mut self, members: Members<'a>, identity: Identity, span: Span) -> ModuleId {
        let name = self.arena.alloc_str(self.here.path.trim_end_matches('.'));
        self.defs.modules.push(Module { name, span, members, functor: None, identity, doc: None })
    }

    /// Only a path gives a module that something else holds.
    fn module_expr(&mut self, module: &'a ast::ModuleExpr<'a>, out: &mut Vec<Binding>) -> Option<ModuleId> {
        let span = module.span;
        match module.kind {
            ModuleKind::Path(path) => self.module(path),
            ModuleKind::Struct(items) => {
                let (members, identity) = (self.structure(items, span, out), self.identity_at(span));
                Some(self.new_module(members, identity, span))
            }
            ModuleKind::Functor(param, body) => self.functor(param, body, span),
            ModuleKind::Apply(functor, argument) => self.functor_application(functor, argument, span, out),
            ModuleKind::Constraint(inner, signature) => {
                let (actual, wanted) = (self.module_expr(inner, out), self.signature(signature)?);
                let actual = actual.unwrap_or_else(|| self.unknown_module(span));
                self.sealed(actual, wanted, signature.span)
            }
            ModuleKind::Error => None,
        }
    }

    /// A module that is no functor.
    pub fn structure_expr(
        &mut self,
        module: &'a ast::ModuleExpr<'a>,
        out: &mut Vec<Binding>,
    ) -> Option<ModuleId> {
        let checked = self.module_expr(module, out)?;
        self.require_structure(checked, module.span)
    }

    /// `is_borrowed` says that the module has a name of its own.
    pub fn include(&mut self, module: Option<ModuleId>, is_borrowed: bool, since: u32) {
        let bound = &mut self.here.scope.bound;
        let members = module.map(|module| &self.defs.modules[module].members);
        bound.is_incomplete |= members.is_none_or(|members| members.is_incomplete);
        for &named in members.into_iter().flat_map(Members::all) {
            bound.add(Named { since, is_borrowed: is_borrowed || named.is_borrowed, ..named });
        }
    }
}
