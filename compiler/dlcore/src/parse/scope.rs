//! One name space, in which inner names hide outer ones.

use rustc_hash::FxHashMap;

pub(super) struct Scope<'a, T> {
    meanings: FxHashMap<&'a str, Vec<T>>,
    bound: Vec<&'a str>,
}

impl<T> Default for Scope<'_, T> {
    fn default() -> Self {
        Scope { meanings: FxHashMap::default(), bound: Vec::new() }
    }
}

impl<'a, T: Copy> Scope<'a, T> {
    pub fn bind(&mut self, name: &'a str, meaning: T) {
        self.meanings.entry(name).or_default().push(meaning);
        self.bound.push(name);
    }

    pub fn find(&self, name: &str) -> Option<T> {
        self.meanings.get(name)?.last().copied()
    }

    pub fn mark(&self) -> usize {
        self.bound.len()
    }

    pub fn restore(&mut self, mark: usize) {
        for name in self.bound.drain(mark..) {
            self.meanings.get_mut(name).and_then(Vec::pop);
        }
    }
}
