//! `a.(i)` and `a.[i]`. The second indexes strings, bytes and arrays, so its meaning may have to
//! wait until the type of `a` is known, or until that would be generalised.

use dislang_base::Span;
use dislang_core::{Prim, VarId};
use dislang_ml::Expr;
use dislang_syntax::ast::{self, Brackets};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Expected, Reason};
use crate::build;
use crate::checker::Checker;
use crate::names::{Entity, Namespace, Place};
use crate::types::{self, Head, Node, Ty};

/// An `a.[i]` whose container has a type that is still unknown.
#[derive(Clone, Copy)]
pub struct PendingIndex {
    container: Ty,
    element: Ty,
    is_store: bool,
    span: Span,
}

impl<'a> Checker<'a> {
    /// `a.[i]` becomes the primitive for text, which `finish` replaces if `a` is an array.
    pub(super) fn indexing(
        &mut self,
        brackets: Brackets,
        container: &'a ast::Expr<'a>,
        index: &'a ast::Expr<'a>,
        value: Option<&'a ast::Expr<'a>>,
        span: Span,
    ) -> Expr {
        if let Some(accessor) = self.own_accessor(brackets, value.is_some(), span) {
            let args: Vec<_> = [container, index].into_iter().chain(value).copied().collect();
            return self.named_application(Some(accessor), span, self.arena.alloc_slice_copy(&args), span);
        }
        let (container, element) = (self.infer(container), self.types.unknown());
        let access = PendingIndex {
            container: container.ty,
            element,
            is_store: value.is_some(),
            span: container.span,
        };
        match brackets {
            Brackets::Round => self.decide_index(access, true),
            Brackets::Square if self.types.is_unknown(container.ty) => self.here.pending_indexes.push(access),
            Brackets::Square => self.decide_index(access, self.types.head(container.ty) == Some(Head::Array)),
        }
        let mut args = vec![container, self.check(index, types::int().into())];
        args.extend(value.map(|value| self.check(value, element.into())));
        match (brackets, access.is_store) {
            (Brackets::Round, false) => build::prim(Prim::Load, args, element, span),
            (Brackets::Round, true) => build::prim(Prim::Store, args, types::unit(), span),
            (Brackets::Square, false) => build::prim(Prim::StringGet, args, element, span),
            (Brackets::Square, true) => build::prim(Prim::BytesSet, args, types::unit(), span),
        }
    }

    /// In OCaml `a.(i)` is short for `Array.get a i`, so a module of that name in scope can redefine it.
    fn own_accessor(&mut self, brackets: Brackets, is_store: bool, span: Span) -> Option<VarId> {
        let module = if brackets == Brackets::Round { "Array" } else { "String" };
        let Entity::Module(module) = self.meaning(Place::Scope, Namespace::Module, module)? else {
            return None;
        };
        match self.find(
            Place::Module(module),
            Namespace::Value,
            if is_store { "set" } else { "get" },
            |_| true,
        )? {
            Entity::Value(var) if !self.loader.sources().in_library(self.defs.variables[var].span) => {
                self.mention_entity(span, Entity::Value(var));
                Some(var)
            }
            _ => None,
        }
    }

    fn decide_index(&mut self, access: PendingIndex, is_array: bool) {
        let PendingIndex { container, element, is_store, span } = access;
        let (ty, held) = match (is_array, is_store) {
            (true, _) => {
                // This may come just after the `let` is left, and must not stop its generalisation.
                let held = self.types.unknown_at(self.types.level + 1);
                (self.types.shape(Head::Array, &[held]), held)
            }
            (false, true) => (types::leaf(Head::Bytes), types::char()),
            (false, false) => (types::string(), types::char()),
        };
        let fits = self.expect(container, Expected { ty, reason: Reason::Indexed }, span)
            && !self.types.is_error(container);
        self.expect(
            if fits { held } else { types::error() },
            Expected { ty: element, reason: Reason::Element },
            span,
        );
    }

    /// Decides the accesses from number `first` on, as a `let` is left. Those whose container
    /// belongs to the code around it go on waiting, unless that is the top level.
    pub(super) fn settle_indexes(&mut self, first: usize) {
        let mut pending = self.here.pending_indexes.split_off(first);
        loop {
            let before = pending.len();
            self.decide_known_indexes(&mut pending);
            if pending.len() == before && !self.default_indexes(&mut pending) {
                break;
            }
        }
        self.here.pending_indexes.extend(pending);
    }

    fn decide_known_indexes(&mut self, pending: &mut Vec<PendingIndex>) {
        pending.retain(|&access| match self.types.view(access.container) {
            Node::Unknown(container) => {
                // The element is part of the container, so it must not be generalised before that.
                for variable in self.types.variables(access.element).unwrap_or_default() {
                    self.types.update(variable, |unknown| unknown.level = unknown.level.min(container.level));
                }
                true
            }
            _ => {
                self.decide_index(access, self.types.head(access.container) == Some(Head::Array));
                false
            }
        });
    }

    /// A container that nothing fixes is a string, or bytes for a store. It is an array where
    /// neither would do. Says whether any was decided.
    fn default_indexes(&mut self, pending: &mut Vec<PendingIndex>) -> bool {
        let containers: FxHashSet<Ty> =
            pending.iter().map(|access| self.types.root(access.container)).collect();
        let (mut arrays, mut is_stored) = (FxHashSet::default(), FxHashMap::default());
        for access in pending.iter() {
            let (container, element) = (self.types.root(access.container), self.types.root(access.element));
            let holds_text =
                element == types::char() || self.types.is_unknown(element) && !containers.contains(&element);
            if !holds_text || *is_stored.entry(container).or_insert(access.is_store) != access.is_store {
                arrays.insert(container);
            }
        }
        let is_due = |access: &PendingIndex| self.types.level == 0 || self.types.is_local(access.container);
        let due: Vec<_> = pending.extract_if(.., |access| is_due(access)).collect();
        let are_arrays: Vec<bool> =
            due.iter().map(|access| arrays.contains(&self.types.root(access.container))).collect();
        for (&access, is_array) in due.iter().zip(are_arrays) {
            self.decide_index(access, is_array || self.types.head(access.container) == Some(Head::Array));
        }
        !due.is_empty()
    }
}
