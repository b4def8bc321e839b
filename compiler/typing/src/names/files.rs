//! Files as modules: each is loaded when it is first named, and runs after those that it names.

use std::collections::BTreeMap;
use std::rc::Rc;

use dislang_base::{Diagnostic, FileId, Sources, Span};
use dislang_core::VarId;
use dislang_ml::Binding;
use dislang_syntax::ast;
use rustc_hash::FxHashMap;

use super::deferred::Deferred;
use super::lookup::Place;
use super::{Entity, Module, ModuleId, Namespace};
use crate::checker::{Checker, Context};

/// The module that is open in every file.
pub const STDLIB: &str = "Stdlib";

/// Finds the files of modules. It gives one file the same index every time.
pub trait Loader {
    fn sources(&self) -> &Sources;

    /// The user's file for a module: beside `from` or on the search path, and never `from` itself.
    fn user_module(&mut self, name: &str, from: FileId) -> Result<Option<FileId>, Diagnostic>;

    /// The interface file that goes with one of the user's files.
    fn interface(&mut self, file: FileId) -> Result<Option<FileId>, Diagnostic>;

    /// The library's file for a module such as `List`. It has one for `Stdlib`.
    fn library_module(&mut self, name: &str) -> Option<FileId>;

    fn library_modules(&self) -> Vec<String>;
}

#[derive(Default)]
pub struct Files<'a> {
    /// `None` for a file that is still being checked.
    modules: FxHashMap<FileId, Option<ModuleId>>,
    /// The files being checked, outermost first, each with the place that names it.
    loading: Vec<(FileId, &'a str, Option<Span>)>,
    /// What each name means in each file, so that the loader is asked once.
    named: FxHashMap<(FileId, &'a str), Option<ModuleId>>,
    /// The user's files that each file names.
    pub(super) dependencies: FxHashMap<FileId, BTreeMap<&'a str, FileId>>,
    user_items: FxHashMap<FileId, Vec<Binding>>,
    pub library_items: Vec<Binding>,
    pub(super) deferred: Deferred<'a>,
    /// The module that is open at the start of a file: `Stdlib`, or for that the predefined names.
    pub prelude: Option<ModuleId>,
}

impl Files<'_> {
    /// Adds the items of `file`, after those of the files that it names, in alphabetical order.
    pub fn take_user_items(&mut self, file: FileId, items: &mut Vec<Binding>) {
        for dependency in self.dependencies.remove(&file).unwrap_or_default().into_values() {
            self.take_user_items(dependency, items);
        }
        items.extend(self.user_items.remove(&file).unwrap_or_default());
    }
}

impl<'a> Checker<'a> {
    /// The file that `name` stands for, where no module of that name has been defined.
    pub(super) fn file_module(&mut self, place: Place, name: ast::Name<'a>) -> Option<ModuleId> {
        let file = match place {
            _ if name.text.is_empty() => None,
            Place::Module(module) if Some(module) != self.files.prelude => None,
            Place::Module(_) => self.loader.library_module(name.text),
            Place::Scope => return self.file_in_scope(name),
        };
        self.load_named(file, place, name)
    }

    fn file_in_scope(&mut self, name: ast::Name<'a>) -> Option<ModuleId> {
        let from = self.here.file;
        if let Some(&known) = self.files.named.get(&(from, name.text)) {
            return known;
        }
        let own = if self.here.is_library { Ok(None) } else { self.loader.user_module(name.text, from) };
        let module = match own {
            Ok(Some(file)) => {
                self.files.dependencies.entry(from).or_default().insert(name.text, file);
                self.load_named(Some(file), Place::Scope, name)
            }
            Ok(None) => {
                let file = self.loader.library_module(name.text);
                self.load_named(file, Place::Scope, name)
            }
            Err(error) => {
                self.report(error.label(name.span, "the module is named here"));
                None
            }
        };
        self.files.named.insert((from, name.text), module);
        module
    }

    fn load_named(&mut self, file: Option<FileId>, place: Place, name: ast::Name<'a>) -> Option<ModuleId> {
        let Some(file) = file else {
            self.report_unknown(place, Namespace::Module, name);
            return None;
        };
        self.load(file, name.text, Some(name.span))
    }

    pub fn load_library(&mut self, name: &str) -> Option<ModuleId> {
        let file = self.loader.library_module(name)?;
        let name = self.arena.alloc_str(name);
        self.load(file, name, None)
    }

    pub fn has_loaded_library(&mut self, name: &str) -> bool {
        self.loader.library_module(name).is_some_and(|file| self.files.modules.contains_key(&file))
    }

    /// A value of the library by its module and name, internal or not.
    pub fn library_value(&mut self, module: &str, name: &'a str) -> Option<VarId> {
        let module = self.load_library(module)?;
        match self.member_of(module, Namespace::Value, name)? {
            Entity::Value(var) => Some(var),
            _ => None,
        }
    }

    /// Checks the file that the program starts from, whose names have no module path.
    pub fn load_main(&mut self, file: FileId) -> Option<ModuleId> {
        let path = std::path::Path::new(&self.loader.sources()[file].name);
        let stem = path.file_stem().map(|stem| stem.to_string_lossy()).unwrap_or_default();
        let mut name: String =
            stem.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
            name.insert_str(0, "Main");
        }
        name[..1].make_ascii_uppercase();
        self.main = Some(file);
        let name = self.arena.alloc_str(&name);
        self.load(file, name, None)
    }

    pub fn load(&mut self, file: FileId, name: &'a str, named_at: Option<Span>) -> Option<ModuleId> {
        if let Some(&known) = self.files.modules.get(&file) {
            if known.is_none() {
                self.report_cycle(file, name, named_at);
            }
            return known;
        }
        self.files.modules.insert(file, None);
        self.files.loading.push((file, name, named_at));
        let is_library = self.loader.sources()[file].is_library;
        let module = self.at_top_level(Context::new(file, name, is_library), |this| {
            let module = this.check_file(file, name);
            if is_library || this.is_interface(file) { module } else { this.behind_interface(module, file) }
        });
        self.files.loading.pop();
        self.files.modules.insert(file, Some(module));
        Some(module)
    }

    /// Sets the current code aside, to check some that is in no function.
    pub(super) fn at_top_level<T>(&mut self, context: Context<'a>, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.here, context);
        let level = std::mem::take(&mut self.types.level);
        let result = inside(self);
        (self.here, self.types.level) = (outer, level);
        result
    }

    /// What precedes the names that a file defines.
    pub(super) fn path_of_file(&self, file: FileId, name: &str) -> String {
        let is_stdlib = self.loader.sources()[file].is_library && name == STDLIB;
        if Some(file) == self.main || is_stdlib { String::new() } else { format!("{name}.") }
    }

    fn check_file(&mut self, file: FileId, name: &'a str) -> ModuleId {
        let whole = self.whole(file);
        let parsed = self.parse(file);
        let is_stdlib = self.here.is_library && name == STDLIB;
        self.here.path = self.path_of_file(file, name);
        let mark = self.here.scope.mark();
        self.open(self.files.prelude, 0);
        if self.is_interface(file) {
            self.stand_alone(parsed.items);
        }
        let mut items = Vec::new();
        let can_wait = self.here.is_library && Some(file) != self.main;
        for item in parsed.items {
            if !(can_wait && self.defer(item)) {
                self.item(item, &mut items);
            }
        }
        let mut members = self.here.scope.members_since(mark);
        if let (true, Some(predefined)) = (is_stdlib, self.files.prelude) {
            let own = std::mem::take(&mut members);
            self.defs.modules[predefined]
                .members
                .all()
                .iter()
                .chain(own.all())
                .for_each(|&named| members.add(named));
        }
        self.record_scope(mark, whole);
        if can_wait {
            self.files.deferred.scopes.insert(file, Rc::new(std::mem::take(&mut self.here.scope)));
            self.files.library_items.extend(items);
        } else {
            self.files.user_items.insert(file, items);
        }
        let (span, doc, identity) = (Span { end: 0, ..whole }, parsed.doc, self.identity_at(whole));
        self.defs.modules.push(Module { name, span, members, functor: None, identity, doc })
    }

    fn report_cycle(&mut self, file: FileId, name: &'a str, named_at: Option<Span>) {
        let cycle: Vec<_> = self.files.loading.iter().skip_while(|link| link.0 != file).collect();
        let mut error = Diagnostic::error("module", format!("module `{name}` depends on itself"));
        let closing = (cycle[cycle.len() - 1].1, name, named_at);
        let others = cycle.windows(2).map(|pair| (pair[0].1, pair[1].1, pair[1].2));
        for (from, to, span) in std::iter::once(closing).chain(others) {
            if let Some(span) = span {
                error = error.label(span, format!("`{from}` names `{to}`"));
            }
        }
        self.report(error.hint("move what both need into a file that names neither"));
    }
}
