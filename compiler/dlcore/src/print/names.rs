//! Chooses a name that the parser will read back for each variable, datatype and exception.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::words::KEYWORDS;

/// One name space. No name is given twice, so nothing is ever shadowed.
#[derive(Default)]
pub(super) struct Names {
    taken: FxHashSet<Rc<str>>,
    /// The last suffix tried for each stem.
    suffixes: FxHashMap<String, u32>,
}

impl Names {
    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.into());
    }

    /// A new name that resembles `text`, and starts with a capital only if `fallback` does.
    pub fn fresh(&mut self, text: &str, fallback: &str) -> Rc<str> {
        let last = text.rsplit('.').next().unwrap_or(text);
        let capital = |name: &str| name.starts_with(|first: char| first.is_ascii_uppercase());
        let stem =
            if is_word(last) && last != "_" && capital(last) == capital(fallback) { last } else { fallback };
        let mut name: Rc<str> = stem.into();
        while KEYWORDS.contains(&&*name) || !self.taken.insert(Rc::clone(&name)) {
            let suffix = self.suffixes.entry(stem.to_string()).or_insert(1);
            *suffix += 1;
            name = format!("{stem}_{suffix}").into();
        }
        name
    }
}

pub(super) fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_' || letter == '\'')
}

/// A library value's full name: `List.map`, `Stdlib.abs` or `Stdlib.( @ )`.
pub(super) fn qualified(text: &str) -> String {
    let (mut path, mut name) = (String::new(), text);
    while let Some((module, rest)) = name.split_once('.')
        && module.starts_with(|first: char| first.is_ascii_uppercase())
    {
        path += &format!("{module}.");
        name = rest;
    }
    let path = if path.is_empty() { "Stdlib." } else { &path };
    if is_word(name) { format!("{path}{name}") } else { format!("{path}( {name} )") }
}
