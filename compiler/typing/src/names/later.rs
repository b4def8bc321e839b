//! Keeps a growing library from changing what older programs mean. In `let take = … open List … take`,
//! the program's own `take` was meant if it was written before `List` had one.

use dislang_core::VarId;

use super::{Entity, Namespace, Place};
use crate::checker::Checker;

/// A line for each module that the first release had, but for `Stdlib`: its name, and then its values.
/// It never changes.
const FIRST_RELEASE: &str = include_str!("first_release.txt");

impl<'a> Checker<'a> {
    /// `innermost` is the meaning of a plain `name`. If an opened module gained it later, gives the
    /// meaning that it hides, where there is one. OCaml's files keep OCaml's rule.
    pub(super) fn unless_added_later(&mut self, innermost: VarId, name: &'a str) -> VarId {
        if self.here.is_library
            || !self.was_added_later(innermost, name)
            || self.loader.sources()[self.here.file].name.ends_with(".ml")
        {
            return innermost;
        }
        let mut passed = Vec::new();
        while let Some(entity) = self.find(Place::Scope, Namespace::Value, name, |it| !passed.contains(&it)) {
            match self.force(entity) {
                Some(Entity::Value(var)) if !self.was_added_later(var, name) => return var,
                _ => passed.push(entity),
            }
        }
        innermost
    }

    fn was_added_later(&self, var: VarId, name: &str) -> bool {
        let variable = &self.defs.variables[var];
        let Some((module, _)) = variable.name.rsplit_once('.') else { return false };
        let values = |line: &'static str| line.strip_prefix(module)?.strip_prefix(' ');
        self.loader.sources().in_library(variable.span)
            && FIRST_RELEASE.lines().find_map(values).is_some_and(|old| !old.split(' ').any(|it| it == name))
    }
}
