//! Names for the type or timestamp variables in scope. No two have the same one.

use std::hash::Hash;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
pub(super) enum Series {
    Running,
    OtherStamps,
    Types,
}

impl Series {
    fn name(self, index: usize) -> String {
        let letters = match self {
            Series::Running => "d",
            Series::OtherStamps => "abcefghijk",
            Series::Types => "abcdefghijklmnopqrstuvwxyz",
        };
        let letter = &letters[index % letters.len()..][..1];
        match index / letters.len() {
            0 => letter.to_string(),
            round => format!("{letter}{round}"),
        }
    }
}

pub(super) struct Scope<V> {
    names: FxHashMap<V, Rc<str>>,
    taken: FxHashSet<Rc<str>>,
    /// For each series, an index before which every name is taken.
    next: [usize; 3],
    /// Each binder in scope, with the name that it hides and what `next` was before it.
    bound: Vec<(V, Option<Rc<str>>, [usize; 3])>,
}

impl<V: Copy + Eq + Hash> Scope<V> {
    pub fn new() -> Self {
        Scope { names: FxHashMap::default(), taken: FxHashSet::default(), next: [0; 3], bound: Vec::new() }
    }

    pub fn depth(&self) -> usize {
        self.bound.len()
    }

    fn take(&mut self, spelling: Option<&Rc<str>>, series: Series) -> Rc<str> {
        let mut primed =
            spelling.into_iter().flat_map(|word| ["", "'", "''"].map(|primes| format!("{word}{primes}")));
        let mut name = primed.find(|name| !self.taken.contains(name.as_str())).map(Rc::from);
        while name.as_ref().is_none_or(|name| self.taken.contains(name)) {
            name = Some(series.name(self.next[series as usize]).into());
            self.next[series as usize] += 1;
        }
        let name = name.expect("the loop ends with a name");
        self.taken.insert(Rc::clone(&name));
        name
    }

    pub fn bind(&mut self, var: V, spelling: Option<&Rc<str>>, series: Series) -> Rc<str> {
        let next = self.next;
        let name = self.take(spelling, series);
        self.bound.push((var, self.names.insert(var, Rc::clone(&name)), next));
        name
    }

    pub fn unbind_to(&mut self, depth: usize) {
        for (var, hidden, next) in self.bound.drain(depth..).rev() {
            let name = match hidden {
                Some(hidden) => self.names.insert(var, hidden),
                None => self.names.remove(&var),
            };
            self.taken.remove(&name.expect("a bound variable has a name"));
            self.next = next;
        }
    }

    pub fn name(&mut self, var: V, spelling: Option<&Rc<str>>, series: Series) -> Rc<str> {
        if !self.names.contains_key(&var) {
            let name = self.take(spelling, series);
            self.names.insert(var, name);
        }
        Rc::clone(&self.names[&var])
    }
}
