//! The error for a name that means nothing, with a guess at what was meant.

use dislang_base::Diagnostic;
use dislang_syntax::{ast, comment_hint};
use rustc_hash::FxHashSet;

use super::lookup::Place;
use super::{Members, Module, ModuleId, Namespace, STDLIB};
use crate::checker::{Checker, unsupported};

/// Each guess reads every name in scope, so only the first few errors get one.
const MOST_GUESSES: usize = 50;

/// Where a name that lacks its module is sought, if the program has named no module that has it.
const COMMON_MODULES: [&str; 5] = ["Printf", "List", "Array", "String", "Hashtbl"];

const LABELLED: &str = "library functions with labelled arguments";
const LITERAL_FORMATS: &str = "pass the format as a literal, or take a string made by `Printf.sprintf`";

/// Names of OCaml's whose feature is not offered, the feature, and what to use instead.
const NOT_OFFERED: &[(Namespace, &[&str], &str, &str)] = &[
    (
        Namespace::Module,
        &["Lazy"],
        "`lazy` values",
        "use a function of `()`, with a `ref` to keep its result",
    ),
    (
        Namespace::Type,
        &["lazy_t"],
        "`lazy` values",
        "use a function of `()`, with a `ref` to keep its result",
    ),
    (Namespace::Module, &["Seq"], "sequences (`Seq`)", "use a list or an array"),
    (
        Namespace::Value,
        &[
            "to_seq",
            "to_seqi",
            "to_rev_seq",
            "to_seq_keys",
            "to_seq_values",
            "of_seq",
            "add_seq",
            "replace_seq",
        ],
        "sequences (`Seq`)",
        "use a list or an array, with `iter` or `fold`",
    ),
    (Namespace::Type, &["nativeint"], "`nativeint` values", "use `int`, which has 64 bits"),
    (Namespace::Module, &["Nativeint"], "`nativeint` values", "use `int`, which has 64 bits"),
    (Namespace::Module, &["Effect"], "effects", "use exceptions or continuations"),
    (
        Namespace::Module,
        &["Domain", "Thread", "Mutex"],
        "threads and domains",
        "use `par`, `parfor` or `Par`",
    ),
    (Namespace::Module, &["Atomic"], "`Atomic` cells", "use `compare_and_swap`, `cas` or `fetch_add`"),
    (Namespace::Module, &["Obj", "Marshal"], "unchecked casts", "convert the value with a function"),
    (Namespace::Module, &["Format"], "pretty-printing boxes (`Format`)", "use `Printf`"),
    (Namespace::Module, &["Scanf"], "input formats (`Scanf`)", "use `input_line` and `String.split_on_char`"),
    (
        Namespace::Module,
        &["ListLabels", "ArrayLabels", "StringLabels", "BytesLabels", "StdLabels"],
        "labelled arguments",
        "use `List`, `Array`, `String` or `Bytes`",
    ),
    (Namespace::Value, &["String.starts_with", "String.ends_with"], LABELLED, "compare with `String.sub`"),
    (
        Namespace::Value,
        &["Option.value", "Option.fold", "Option.to_result", "Result.value", "Result.fold"],
        LABELLED,
        "take the value apart with `match`",
    ),
    (Namespace::Value, &["Fun.protect"], LABELLED, "use `match … with` and an `exception` case"),
    (Namespace::Value, &["at_exit"], "exit handlers", "call the function before `exit`, or as the last step"),
    (Namespace::Type, &["format", "format4", "format6"], "formats as values", LITERAL_FORMATS),
    (Namespace::Value, &["format_of_string", "string_of_format", "^^"], "formats as values", LITERAL_FORMATS),
];

/// A hint that names the candidate nearest to `name`, if one is near.
pub fn did_you_mean<'n>(name: &str, candidates: impl Iterator<Item = &'n str>) -> Option<String> {
    let allowed = (name.len() / 3).min(3);
    let is_word = |text: &str| text.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let lower = name.to_lowercase();
    let near = candidates
        .filter(|&other| other != name && is_word(other) == is_word(name))
        .filter(|other| other.len().abs_diff(name.len()) <= allowed && other.len() < 100)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other));
    let (_, nearest) = near.filter(|&(distance, _)| distance <= allowed).min()?;
    Some(format!("did you mean `{nearest}`?"))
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
        if name.text.is_empty() || searched[0].is_incomplete {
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
        let path = match place {
            Place::Scope => text.to_owned(),
            Place::Module(module) => format!("{}.{text}", self.defs.modules[module].name),
        };
        let is_listed = |listed: &&str| *listed == text || *listed == path;
        let not_offered = NOT_OFFERED.iter().find(|row| row.0 == namespace && row.1.iter().any(is_listed));
        if let Some(&(_, _, feature, instead)) = not_offered {
            error = unsupported(feature, name.span).hint(instead);
        } else if self.diagnostics.len() < MOST_GUESSES {
            error.hints.extend(self.guess(place, namespace, text));
        }
        self.report(error);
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

    fn guess(&mut self, place: Place, namespace: Namespace, name: &'a str) -> Option<String> {
        let in_scope = self.searched(place).into_iter().flat_map(Members::all);
        let usable = in_scope.filter(|named| named.entity.namespace() == namespace && self.may_use(named));
        let names = usable.map(|named| named.name);
        match (place, namespace) {
            (Place::Module(module), _) => did_you_mean(name, names).or_else(|| self.guess_hidden(module)),
            (Place::Scope, Namespace::Module) => {
                let library = self.loader.library_modules();
                let names = names.map(|name| -> &str { name }).chain(library.iter().map(String::as_str));
                let file = format!("{}{}.dl", name[..1].to_lowercase(), &name[1..]);
                did_you_mean(name, names)
                    .or(Some(format!("put `{file}` beside this file, or name its folder with `-I`")))
            }
            (Place::Scope, Namespace::Value) if self.here.enclosing_functions.contains(&name) => {
                Some(format!("to let `{name}` call itself, define it with `let rec`"))
            }
            (Place::Scope, Namespace::Value) if let Some(hint) = comment_hint(name) => Some(hint),
            (Place::Scope, _) => did_you_mean(name, names).or_else(|| self.guess_module(namespace, name)),
        }
    }

    fn guess_hidden(&self, module: ModuleId) -> Option<String> {
        let (name, span) = (self.defs.modules[module].name, self.defs.modules[module].span);
        let hides = !self.loader.sources().in_library(span)
            && self.loader.library_modules().iter().any(|library| library == name);
        hides.then(|| format!("your `{name}` hides the library's, which is still there as `{STDLIB}.{name}`"))
    }

    fn guess_module(&mut self, namespace: Namespace, name: &'a str) -> Option<String> {
        let mut owners = self.owners(self.defs.modules.keys().rev(), namespace, name);
        if owners.is_empty() && !self.here.is_library {
            let common = COMMON_MODULES.map(|module| self.load_library(module));
            owners = self.owners(common.into_iter().flatten(), namespace, name);
        }
        (!owners.is_empty()).then(|| format!("did you mean {}?", owners.join(" or ")))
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
            .map(|module| format!("`{}.{name}`", self.defs.modules[module].name))
            .collect()
    }
}
