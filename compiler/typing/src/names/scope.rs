//! Lexical scopes and the members of modules.

use std::rc::Rc;

use dislang_base::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entity, ModuleId, Namespace};

#[derive(Clone, Copy)]
pub struct Named<'a> {
    pub name: &'a str,
    pub entity: Entity,
    /// Whether only the library may use the name.
    pub is_internal: bool,
    /// Whether `open` brought it into scope, so that it is no member of the module being defined.
    pub is_opened: bool,
    /// Whether it is another module's, through `include` or an alias.
    pub is_borrowed: bool,
    /// The offset in its file from which the name can be used.
    pub since: u32,
    /// Where this name is written, which for an alias is not where its entity is defined.
    pub declared_at: Option<Span>,
}

impl Named<'_> {
    pub fn is_nameable(&self) -> bool {
        !(matches!(self.entity, Entity::Type(_)) && self.name.contains('.'))
    }
}

/// Names in the order of their definition. Those that are shadowed stay, since a constructor or
/// field can still be reached through its type.
#[derive(Clone, Default)]
pub struct Members<'a> {
    all: Vec<Named<'a>>,
    positions: FxHashMap<(Namespace, &'a str), Vec<usize>>,
    /// Whether broken text may have defined other names too.
    pub is_incomplete: bool,
}

impl<'a> Members<'a> {
    pub fn add(&mut self, named: Named<'a>) {
        self.positions.entry((named.entity.namespace(), named.name)).or_default().push(self.all.len());
        self.all.push(named);
    }

    /// Adds the type of an inline record.
    pub fn add_unnameable(&mut self, name: &'a str, entity: Entity) {
        self.add(Named {
            name,
            entity,
            is_internal: false,
            is_opened: false,
            is_borrowed: false,
            since: 0,
            declared_at: None,
        });
    }

    pub fn all(&self) -> &[Named<'a>] {
        &self.all
    }

    /// The latest definition of `name` before position `end` that is `wanted`, and its position.
    pub fn find(
        &self,
        end: usize,
        namespace: Namespace,
        name: &'a str,
        wanted: &impl Fn(&Named<'a>) -> bool,
    ) -> Option<(usize, &Named<'a>)> {
        let mut positions = self.positions.get(&(namespace, name))?.iter().rev();
        positions.find(|&&at| at < end && wanted(&self.all[at])).map(|&at| (at, &self.all[at]))
    }

    pub fn latest(&self, namespace: Namespace, name: &'a str) -> Option<Entity> {
        Some(self.all[*self.positions.get(&(namespace, name))?.last()?].entity)
    }

    /// Puts `new` in the place of each definition of `name`, or else removes them.
    pub fn replace(&mut self, namespace: Namespace, name: &str, new: Option<Entity>) {
        self.positions.clear();
        for named in std::mem::take(&mut self.all) {
            match new {
                _ if (named.entity.namespace(), named.name) != (namespace, name) => self.add(named),
                Some(entity) => {
                    self.add(Named { entity, is_borrowed: namespace == Namespace::Module, ..named })
                }
                None => {}
            }
        }
    }

    fn truncate(&mut self, length: usize) {
        for named in self.all.drain(length..) {
            self.positions.get_mut(&(named.entity.namespace(), named.name)).and_then(Vec::pop);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Opened {
    pub module: ModuleId,
    /// How many names had been bound before.
    pub position: usize,
    pub since: u32,
}

/// A large module is searched, which makes opening it quick and each look-up a little slower. The names
/// of any other are copied. Large means more names than this for each module that is searched already,
/// which keeps those few.
const MOST_COPIED: usize = 64;

/// The names visible at one place in a file.
#[derive(Clone, Default)]
pub struct Scope<'a> {
    pub bound: Members<'a>,
    pub opened: Vec<Opened>,
    /// For code that is checked later than it is read: the scope around it, as that was at the mark.
    outer: Option<(Rc<Scope<'a>>, Mark)>,
}

/// A state of a scope to return to.
#[derive(Clone, Copy)]
pub struct Mark {
    bound: usize,
    opened: usize,
    was_incomplete: bool,
}

impl<'a> Scope<'a> {
    pub fn within(outer: Rc<Scope<'a>>, mark: Mark) -> Self {
        let bound = Members { is_incomplete: mark.was_incomplete, ..Members::default() };
        Scope { bound, opened: Vec::new(), outer: Some((outer, mark)) }
    }

    /// The names and opened modules of this scope and of those around it, each with how many of the names count.
    pub fn levels(&self) -> impl Iterator<Item = (&Members<'a>, usize, &[Opened])> {
        let levels = std::iter::successors(Some((self, self.mark())), |(scope, _)| {
            scope.outer.as_ref().map(|(outer, mark)| (&**outer, *mark))
        });
        levels.map(|(scope, mark)| (&scope.bound, mark.bound, &scope.opened[..mark.opened]))
    }

    pub fn has_reached(&self, mark: Mark) -> bool {
        self.bound.all.len() >= mark.bound && self.opened.len() >= mark.opened
    }

    /// Keeps the names bound since `mark` out of the module being defined.
    pub fn withhold_since(&mut self, mark: Mark) {
        self.bound.all[mark.bound..].iter_mut().for_each(|named| named.is_opened = true);
    }

    pub fn open(&mut self, module: ModuleId, members: &Members<'a>, since: u32) {
        self.bound.is_incomplete |= members.is_incomplete;
        if members.all.len() > MOST_COPIED * self.opened.len().max(1) {
            self.opened.push(Opened { module, position: self.bound.all.len(), since });
        } else {
            members.all.iter().for_each(|&named| self.bound.add(Named { is_opened: true, since, ..named }));
        }
    }

    pub fn mark(&self) -> Mark {
        Mark {
            bound: self.bound.all.len(),
            opened: self.opened.len(),
            was_incomplete: self.bound.is_incomplete,
        }
    }

    pub fn since(&self, mark: Mark) -> (&[Named<'a>], &[Opened]) {
        (&self.bound.all[mark.bound..], &self.opened[mark.opened..])
    }

    /// The names bound since `mark`, as the members of a module.
    pub fn members_since(&self, mark: Mark) -> Members<'a> {
        let mut members = Members { is_incomplete: self.bound.is_incomplete, ..Members::default() };
        // A name that several `include`s bring is kept once, or each level of modules could double them.
        let mut seen = FxHashSet::default();
        let latest_first = self.since(mark).0.iter().rev();
        let kept: Vec<_> = latest_first
            .filter(|named| !named.is_opened && seen.insert((named.name, named.entity)))
            .collect();
        kept.into_iter().rev().for_each(|&named| members.add(named));
        members
    }

    pub fn restore(&mut self, mark: Mark) {
        self.bound.truncate(mark.bound);
        self.opened.truncate(mark.opened);
        self.bound.is_incomplete = mark.was_incomplete;
    }
}
