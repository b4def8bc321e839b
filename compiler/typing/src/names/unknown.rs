//! The error for a name that means nothing, with a guess at what was meant.

use dislang_base::{Diagnostic, Span};
use dislang_syntax::{ast, comment_hint};
use rustc_hash::FxHashSet;

use super::lookup::Place;
use super::{Members, Module, ModuleId, Namespace, STDLIB};
use crate::checker::Checker;

/// Each guess reads every name in scope, so only the first few errors get one.
const MOST_GUESSES: usize = 50;

/// Where a name that lacks its module is sought, if the program has named no module that has it.
const COMMON_MODULES: [&str; 5] = ["Printf", "List", "Array", "String", "Hashtbl"];

/// A hint that names the candidate nearest to `name`, if one is near.
pub fn did_you_mean<'n>(name: &str, candidates: impl Iterator<Item = &'n str>) -> Option<String> {
    nearest(name, candidates).map(|nearest| format!("did you mean `{nearest}`?"))
}

pub fn nearest<'n>(name: &str, candidates: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    let allowed = (name.len() / 3).min(3);
    let is_word = |text: &str| text.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let lower = name.to_lowercase();
    let near = candidates
        .filter(|&other| other != name && is_word(other) == is_word(name))
        .filter(|other| other.len().abs_diff(name.len()) <= allowed && other.len() < 100)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other));
    near.filter(|&(distance, _)| distance <= allowed).min().map(|(_, nearest)| nearest)
}

enum Guess {
    /// Other names to write in its place.
    Names(Vec<String>),
    /// It is the function around it, whose name is here.
    Recursion(Span),
    Advice(String),
}

impl Namespace {
    pub fn noun(self) -> &'static str {
        match self {
            Namespace::Value => "value",
            Namespace::Constructor => "constructor",
            Namespace::Field => "field",
            Namespace::Type => "type",
            Namespace::Module => "module",
            Namespace::Signature => "signature",
        }
    }
}

impl<'a> Checker<'a> {
    pub fn report_unknown(&mut self, place: Place, namespace: Namespace, name: ast::Name<'a>) {
        let searched = self.searched(place);
        let is_incomplete = searched[0].is_incomplete;
        if let Some(error) = self.lacking(place, namespace, name) {
            return self.report(error);
        } else if name.text.is_empty() || is_incomplete {
            return;
        }
        let (noun, text) = (namespace.noun(), name.text);
        let mut error = match place {
            Place::Scope => Diagnostic::error("name", format!("unknown {noun} `{text}`"))
                .label(name.span, "not defined at this point"),
            Place::Module(module) => {
                let module = self.defs.modules[module].name;
                Diagnostic::error("name", format!("module `{module}` has no {noun} `{text}`"))
                    .label(name.span, format!("not found in `{module}`"))
            }
        };
        if self.diagnostics.len() < MOST_GUESSES {
            error = match self.guess(place, namespace, text) {
                Some(Guess::Names(names)) => self.suggest(error, name, names.iter().map(String::as_str)),
                Some(Guess::Recursion(function)) => error
                    .hint(format!("to let `{text}` call itself, define it with `let rec`"))
                    .fix(self.making_recursive(function)),
                Some(Guess::Advice(hint)) => error.hint(hint),
                None => error,
            };
        }
        self.report(error);
    }

    /// Adds the hint and the fixes that put one of `others` in the place of `name`.
    pub(super) fn suggest<'n>(
        &self,
        mut error: Diagnostic,
        name: ast::Name,
        others: impl IntoIterator<Item = &'n str>,
    ) -> Diagnostic {
        let mut quoted = Vec::new();
        for other in others {
            quoted.push(format!("`{other}`"));
            // An operator cannot be qualified where it stands.
            let is_word = name.text.starts_with(|first: char| first.is_alphabetic() || first == '_');
            error = error.fix(self.respelling(name.span, name.text, other).filter(|_| is_word));
        }
        if quoted.is_empty() { error } else { error.hint(format!("did you mean {}?", quoted.join(" or "))) }
    }

    fn searched(&self, place: Place) -> Vec<&Members<'a>> {
        let members = |module| &self.defs.modules[module].members;
        match place {
            Place::Module(module) => vec![members(module)],
            Place::Scope => {
                let levels = self.here.scope.levels();
                let level =
                    levels.map(|(bound, _, opened)| (bound, opened.iter().map(|open| members(open.module))));
                level.flat_map(|(bound, opened)| std::iter::once(bound).chain(opened)).collect()
            }
        }
    }

    fn guess(&mut self, place: Place, namespace: Namespace, name: &'a str) -> Option<Guess> {
        let respelt = |other: &str| Guess::Names(vec![other.into()]);
        let in_scope = self.searched(place).into_iter().flat_map(Members::all);
        let usable = in_scope.filter(|named| named.entity.namespace() == namespace && self.may_use(named));
        let names = usable.map(|named| named.name);
        match (place, namespace) {
            (Place::Module(module), _) => {
                nearest(name, names).map(respelt).or_else(|| self.guess_hidden(module).map(Guess::Advice))
            }
            (Place::Scope, Namespace::Module) => {
                let library = self.loader.library_modules();
                let names = names.map(|name| -> &str { name }).chain(library.iter().map(String::as_str));
                let extension =
                    if self.loader.sources()[self.here.file].name.ends_with(".ml") { "ml" } else { "dl" };
                let file = format!("{}{}.{extension}", name[..1].to_lowercase(), &name[1..]);
                let advice = format!("put `{file}` beside this file, or name its folder with `-I`");
                Some(nearest(name, names).map_or(Guess::Advice(advice), respelt))
            }
            (Place::Scope, Namespace::Value)
                if let Some(function) =
                    self.here.enclosing_functions.iter().rfind(|function| function.text == name) =>
            {
                Some(Guess::Recursion(function.span))
            }
            (Place::Scope, Namespace::Value) if let Some(hint) = comment_hint(name) => {
                Some(Guess::Advice(hint))
            }
            (Place::Scope, _) => {
                nearest(name, names).map(respelt).or_else(|| Some(self.guess_module(namespace, name)))
            }
        }
    }

    fn guess_hidden(&self, module: ModuleId) -> Option<String> {
        let (name, span) = (self.defs.modules[module].name, self.defs.modules[module].span);
        let hides = !self.loader.sources().in_library(span)
            && self.loader.library_modules().iter().any(|library| library == name);
        hides.then(|| format!("your `{name}` hides the library's, which is still there as `{STDLIB}.{name}`"))
    }

    fn guess_module(&mut self, namespace: Namespace, name: &'a str) -> Guess {
        let mut owners = self.owners(self.defs.modules.keys().rev(), namespace, name);
        if owners.is_empty() && !self.here.is_library {
            let common = COMMON_MODULES.map(|module| self.load_library(module));
            owners = self.owners(common.into_iter().flatten(), namespace, name);
        }
        Guess::Names(owners)
    }

    /// The first few paths to `name` through one of `modules`.
    fn owners(
        &self,
        modules: impl Iterator<Item = ModuleId>,
        namespace: Namespace,
        name: &'a str,
    ) -> Vec<String> {
        let is_named =
            |module: &Module| !self.identities.is_formal(module.identity) && !module.name.is_empty();
        let mut seen = FxHashSet::default();
        let has = |&module: &_| {
            is_named(&self.defs.modules[module])
                && self.find(Place::Module(module), namespace, name, |_| true).is_some()
        };
        modules
            .filter(has)
            .filter(|&module| seen.insert(self.defs.modules[module].name))
            .take(3)
            .map(|module| format!("{}.{name}", self.defs.modules[module].name))
            .collect()
    }
}
