//! The library's values, modules and signatures are checked only when they are first named, so a
//! program pays for what it uses, however large the modules that it names.

use std::rc::Rc;

use dislang_base::{Diagnostic, FileId};
use dislang_syntax::ast::{self, ItemKind, PatternKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entity, Mark, ModuleId, Namespace, Place, Scope};
use crate::checker::{Checker, Context};

/// One of the names that an item defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DeferredName {
    item: u32,
    position: u32,
}

#[derive(Default)]
pub struct Deferred<'a> {
    items: Vec<Item<'a>>,
    /// The top-level scope of each file, as far as it had been read when it was last needed.
    pub scopes: FxHashMap<FileId, Rc<Scope<'a>>>,
}

struct Item<'a> {
    syntax: &'a ast::Item<'a>,
    module_name: &'a str,
    mark: Mark,
    /// The meaning of each name; empty while the item is being checked.
    entities: Option<Vec<Entity>>,
}

/// The names of an item that can wait, and whether each is internal.
fn names_of<'a>(item: &ast::Item<'a>) -> Option<(Namespace, Vec<(ast::Name<'a>, bool)>)> {
    let variable = |binding: &ast::Binding<'a>| match binding.pattern.kind {
        PatternKind::Var(name)
        | PatternKind::Constraint(&ast::Pattern { kind: PatternKind::Var(name), .. }, _) => {
            Some((name, binding.meta.is_internal))
        }
        _ => None,
    };
    Some(match item.kind {
        ItemKind::Let(group) => {
            (Namespace::Value, group.bindings.iter().map(variable).collect::<Option<_>>()?)
        }
        ItemKind::External(it) => (Namespace::Value, vec![(it.name, it.meta.is_internal)]),
        ItemKind::Module(it) => (Namespace::Module, vec![(it.name, it.meta.is_internal)]),
        ItemKind::ModuleType(it) => (Namespace::Signature, vec![(it.name, it.meta.is_internal)]),
        _ => return None,
    })
}

impl<'a> Checker<'a> {
    /// Binds the names of a top-level item of the library without checking it, if it can wait.
    pub(super) fn defer(&mut self, syntax: &'a ast::Item<'a>) -> bool {
        let Some((namespace, names)) = names_of(syntax) else { return false };
        let (item, mark) = (self.files.deferred.items.len() as u32, self.here.scope.mark());
        self.files.deferred.items.push(Item {
            syntax,
            module_name: self.here.module_name,
            mark,
            entities: None,
        });
        for ((name, is_internal), position) in names.into_iter().zip(0..) {
            self.bind(name, Entity::Deferred(namespace, DeferredName { item, position }), is_internal);
        }
        true
    }

    /// What `entity` stands for, unless it is deferred and has not been checked.
    pub fn forced(&self, entity: Entity) -> Option<Entity> {
        let Entity::Deferred(_, name) = entity else { return Some(entity) };
        self.files.deferred.items[name.item as usize].entities.as_ref()?.get(name.position as usize).copied()
    }

    /// What `entity` stands for, which is never deferred.
    pub fn force(&mut self, entity: Entity) -> Option<Entity> {
        let (Entity::Deferred(_, name), None) = (entity, self.forced(entity)) else {
            return self.forced(entity);
        };
        let item = &mut self.files.deferred.items[name.item as usize];
        let Item { syntax, module_name, mark, .. } = *item;
        if item.entities.replace(Vec::new()).is_some() {
            let error = Diagnostic::error("module", "this definition of the library depends on itself");
            self.report(error.label(syntax.span, "it is reached again through another module"));
            return None;
        }
        // If the file is still being read, it is the one that asks.
        let (file, scopes) = (syntax.span.file, &mut self.files.deferred.scopes);
        if !scopes.get(&file).is_some_and(|scope| scope.has_reached(mark)) {
            scopes.insert(file, Rc::new(self.here.scope.clone()));
        }
        let mut context = Context::new(file, module_name, true);
        context.scope = Scope::within(scopes[&file].clone(), mark);
        context.path = self.path_of_file(file, module_name);
        let entities: Option<Vec<Entity>> = self.at_top_level(context, |this| {
            let mut bindings = Vec::new();
            this.item(syntax, &mut bindings);
            this.files.library_items.extend(bindings);
            let (namespace, names) = names_of(syntax)?;
            names.iter().map(|(name, _)| this.find(Place::Scope, namespace, name.text, |_| true)).collect()
        });
        self.files.deferred.items[name.item as usize].entities = entities.or(Some(Vec::new()));
        self.forced(entity)
    }

    /// Checks all that a module holds, for a tool that shows it.
    pub fn force_members(&mut self, module: ModuleId, seen: &mut FxHashSet<ModuleId>) {
        if !seen.insert(module) {
            return;
        }
        let mut inner = Vec::from_iter(self.functor_result(module));
        for named in self.defs.modules[module].members.all().to_vec() {
            if let Some(Entity::Module(member) | Entity::Signature(member)) = self.force(named.entity) {
                inner.push(member);
            }
        }
        inner.into_iter().for_each(|module| self.force_members(module, seen));
    }
}
