//! Binding names, and resolving paths.

use dislang_base::{Diagnostic, Span};
use dislang_core::VarId;
use dislang_syntax::ast;
use rustc_hash::FxHashMap;

use super::{Entity, Mark, ModuleId, Named, Namespace, TypeNameId};
use crate::checker::Checker;
use crate::index::Role;
use crate::infer::LAZY;

/// Where the last name of a path is sought.
#[derive(Clone, Copy)]
pub enum Place {
    Scope,
    Module(ModuleId),
}

impl<'a> Checker<'a> {
    pub fn bind(&mut self, name: ast::Name<'a>, entity: Entity, is_internal: bool) {
        self.bind_as(name, entity, is_internal, false);
    }

    pub fn bind_as(&mut self, name: ast::Name<'a>, entity: Entity, is_internal: bool, is_borrowed: bool) {
        let is_internal = is_internal && self.here.is_library;
        if let (Entity::Value(var), true) = (entity, is_internal) {
            self.defs.internal.push(var);
        }
        self.here.scope.bound.add(Named {
            name: name.text,
            entity,
            is_internal,
            is_opened: false,
            is_borrowed,
            since: name.span.end,
            declared_at: Some(name.span),
        });
        self.record_use(name.span, entity);
        self.mention(name.span, entity.namespace().into(), Role::Declaration, name.span);
    }

    /// Reports each name that comes twice, and says whether none does.
    pub fn require_distinct(&mut self, noun: &str, names: impl Iterator<Item = ast::Name<'a>>) -> bool {
        let mut seen = FxHashMap::default();
        let reported = self.diagnostics.len();
        for name in names.filter(|name| !name.text.is_empty()) {
            if let Some(first) = seen.insert(name.text, name.span) {
                let error = Diagnostic::error("name", format!("the {noun} `{}` is given twice", name.text));
                self.report(error.label(name.span, "again here").label(first, "first here"));
            }
        }
        self.diagnostics.len() == reported
    }

    pub fn open(&mut self, module: Option<ModuleId>, since: u32) {
        match module {
            Some(module) => self.here.scope.open(module, &self.defs.modules[module].members, since),
            None => self.here.scope.bound.is_incomplete = true,
        }
    }

    /// Forgets the names bound since `mark`, which could be used within `region`.
    pub fn leave(&mut self, mark: Mark, region: Span) {
        self.record_scope(mark, region);
        self.here.scope.restore(mark);
    }

    pub fn may_use(&self, named: &Named<'a>) -> bool {
        !named.is_internal || self.here.is_library
    }

    /// The innermost meaning of `name` that is `wanted`.
    pub fn find(
        &self,
        place: Place,
        namespace: Namespace,
        name: &'a str,
        wanted: impl Fn(Entity) -> bool,
    ) -> Option<Entity> {
        self.find_named(place, namespace, name, wanted).map(|named| named.entity)
    }

    pub fn find_named(
        &self,
        place: Place,
        namespace: Namespace,
        name: &'a str,
        wanted: impl Fn(Entity) -> bool,
    ) -> Option<&Named<'a>> {
        let wanted = |named: &Named<'a>| self.may_use(named) && wanted(named.entity);
        let member =
            |module| Some(self.defs.modules[module].members.find(usize::MAX, namespace, name, &wanted)?.1);
        match place {
            Place::Module(module) => member(module),
            Place::Scope => self.here.scope.levels().find_map(|(bound, end, opened)| {
                let bound = bound.find(end, namespace, name, &wanted);
                let mut later =
                    opened.iter().rev().take_while(|open| bound.is_none_or(|(at, _)| open.position > at));
                later.find_map(|open| member(open.module)).or(bound.map(|(_, named)| named))
            }),
        }
    }

    /// The innermost meaning of `name`, checked if it was deferred.
    pub fn meaning(&mut self, place: Place, namespace: Namespace, name: &'a str) -> Option<Entity> {
        self.force(self.find(place, namespace, name, |_| true)?)
    }

    /// Where an entity is defined.
    pub fn place_of(&self, entity: Entity) -> Span {
        match entity {
            Entity::Value(var) => self.defs.variables[var].span,
            Entity::Type(name) => self.defs.type_names[name].span,
            Entity::Module(module) | Entity::Signature(module) => self.defs.modules[module].span,
            Entity::Field(data, index) => self.defs.datatypes[data].fields()[index].name.span,
            _ => self.constructor_of(entity).name.span,
        }
    }

    /// As `meaning`, for a member of a module that may be internal.
    pub fn member_of(&mut self, module: ModuleId, namespace: Namespace, name: &'a str) -> Option<Entity> {
        self.force(self.defs.modules[module].members.latest(namespace, name)?)
    }

    /// `None`, here and in the functions below, is a fault that has been reported.
    pub fn place(&mut self, modules: &[ast::Name<'a>]) -> Option<Place> {
        self.place_from(Place::Scope, modules)
    }

    pub fn place_from(&mut self, start: Place, modules: &[ast::Name<'a>]) -> Option<Place> {
        modules.iter().try_fold(start, |place, &name| {
            let module = self.module_in(place, name)?;
            self.require_structure(module, name.span).map(Place::Module)
        })
    }

    pub fn require_structure(&mut self, module: ModuleId, span: Span) -> Option<ModuleId> {
        if self.defs.modules[module].functor.is_none() {
            return Some(module);
        }
        let name = self.defs.modules[module].name;
        let error = Diagnostic::error("module", "a functor has no members until it is applied")
            .label(span, "this is a functor")
            .hint(format!("apply it first, as in `module M = {name} (Argument)`"));
        self.report(error);
        None
    }

    pub fn module(&mut self, path: &ast::Path<'a>) -> Option<ModuleId> {
        let place = self.place(path.modules)?;
        self.module_in(place, path.name)
    }

    fn module_in(&mut self, place: Place, name: ast::Name<'a>) -> Option<ModuleId> {
        let module = match self.meaning(place, Namespace::Module, name.text) {
            Some(Entity::Module(module)) => module,
            _ => self.file_module(place, name)?,
        };
        self.record_use(name.span, Entity::Module(module));
        self.mention_through_alias(place, name, Entity::Module(module));
        Some(module)
    }

    /// The innermost meaning of `name`, which must have one.
    pub fn require(&mut self, place: Place, namespace: Namespace, name: ast::Name<'a>) -> Option<Entity> {
        let found = self.meaning(place, namespace, name.text);
        if found.is_none() {
            self.report_unknown(place, namespace, name);
        }
        found
    }

    pub fn value(&mut self, path: &ast::Path<'a>) -> Option<VarId> {
        let place = self.place(path.modules)?;
        match self.require(place, Namespace::Value, path.name)? {
            Entity::Value(var) if path.modules.is_empty() => {
                Some(self.unless_added_later(var, path.name.text))
            }
            Entity::Value(var) => Some(var),
            other => unreachable!("{other:?} is among the values"),
        }
    }

    pub fn type_name(&mut self, path: &ast::Path<'a>) -> Option<TypeNameId> {
        self.type_name_from(Place::Scope, path)
    }

    pub fn type_name_from(&mut self, start: Place, path: &ast::Path<'a>) -> Option<TypeNameId> {
        let place = self.place_from(start, path.modules)?;
        // As a type of `Stdlib` this would make every program load `Lazy`.
        let is_lazy = path.name.text == "lazy_t"
            && path.modules.is_empty()
            && self.meaning(place, Namespace::Type, "lazy_t").is_none();
        let entity = match is_lazy.then(|| self.load_library(LAZY)).flatten() {
            Some(lazy) => self.member_of(lazy, Namespace::Type, "t")?,
            None => self.require(place, Namespace::Type, path.name)?,
        };
        self.record_use(path.name.span, entity);
        match entity {
            Entity::Type(name) => Some(name),
            other => unreachable!("{other:?} is among the types"),
        }
    }
}
