//! From source files to the typed ML tree: names and modules, ML type inference, patterns and formats.
//!
//! One pass over each file resolves its names, infers its types and builds its part of the tree;
//! `finish` then fixes the types and drops what the program does not use of the library. Nothing
//! here knows about timestamps. After a fault checking goes on, with an error type that agrees
//! with all others, so one run reports independent faults and not their consequences.

mod at_exit;
mod build;
mod checker;
mod declare;
mod finish;
mod fixes;
mod format;
mod index;
mod infer;
mod matching;
mod modules;
mod names;
mod types;

use checker::Checker;
use dislang_base::{Diagnostic, FileId, Span};
use dislang_core::VarId;
use dislang_ml::Program;
use dislang_syntax::{Bump, ast};
pub use index::{Index, Mention, Occurrence, Role, Sort, Symbol, SymbolKind};
use index::{Recorder, Symbols};
use infer::Relaxation;
use names::{Entity, ModuleId, STDLIB};
pub use names::{Loader, did_you_mean, is_interface};

pub struct Checked {
    /// `None` exactly if there is an error.
    pub program: Option<Program>,
    /// Those of the parser too, in the order of the source.
    pub diagnostics: Vec<Diagnostic>,
    /// The named bindings of the main file, in order.
    pub top_level: Vec<VarId>,
}

/// Checks the program that starts from `main`.
pub fn check(loader: &mut dyn Loader, main: FileId) -> Checked {
    run(loader, main, false, Relaxation::Off, |_, _| ()).0
}

/// Checks as `check` does, and indexes the names of the user's files.
pub fn analyse(loader: &mut dyn Loader, main: FileId) -> (Checked, Index) {
    run(loader, main, true, Relaxation::Off, |checker, module| checker.index(module))
}

/// Checks as `check` does, and says which words of the user's files are one name.
pub fn mentions(loader: &mut dyn Loader, main: FileId) -> (Checked, Vec<Mention>) {
    run(loader, main, true, Relaxation::Off, |checker, _| checker.take_mentions())
}

fn run<T>(
    loader: &mut dyn Loader,
    main: FileId,
    is_indexed: bool,
    relaxation: Relaxation,
    afterwards: fn(&mut Checker, Option<ModuleId>) -> T,
) -> (Checked, T) {
    let arena = Bump::new();
    let mut checker = Checker::new(&arena, loader, is_indexed.then(Recorder::default));
    checker.relaxation = relaxation;
    let (checked, module) = checker.program(main);
    let is_ill_typed = checked.diagnostics.iter().any(|error| matches!(error.code, "type" | "signature"));
    if is_ill_typed && checker.relaxation == Relaxation::Missed {
        drop(checker);
        return run(loader, main, is_indexed, Relaxation::On, afterwards);
    }
    (checked, afterwards(&mut checker, module))
}

/// The module of a file, such as `List`, as the file `from` would find it, or else the library's.
pub fn describe(loader: &mut dyn Loader, module: &str, from: Option<FileId>) -> Option<Symbol> {
    let arena = Bump::new();
    let mut checker = Checker::new(&arena, loader, None);
    checker.relaxation = Relaxation::On;
    let module = match from.and_then(|from| checker.loader.user_module(module, from).ok()?) {
        Some(file) => checker.load(file, arena.alloc_str(module), None),
        None => checker.load_library(module),
    };
    checker.force_members(module?, &mut Default::default());
    Some(Symbols::new(&checker).of(Entity::Module(module?)))
}

pub struct Library {
    /// It also declares every type and exception of the modules that the names mention.
    pub program: Program,
    /// For each name, its variable if it is a value.
    pub values: Vec<Option<VarId>>,
}

/// The part of the library that is needed for names such as `List.map`, `+` and `Buffer.t`.
pub fn library(loader: &mut dyn Loader, names: &[&str]) -> Result<Library, Vec<Diagnostic>> {
    let arena = Bump::new();
    let mut checker = Checker::new(&arena, loader, None);
    let values: Vec<_> = names.iter().map(|name| checker.library_path(arena.alloc_str(name))).collect();
    let roots: Vec<VarId> = values.iter().flatten().copied().collect();
    checker
        .finish_running_handlers(Vec::new(), &roots, None)
        .map(|program| Library { program, values })
        .ok_or(checker.diagnostics)
}

/// A program of every binding in the library.
pub fn whole_library(loader: &mut dyn Loader) -> Checked {
    let arena = Bump::new();
    let mut checker = Checker::new(&arena, loader, None);
    for name in checker.loader.library_modules() {
        if let Some(module) = checker.load_library(&name) {
            checker.force_members(module, &mut Default::default());
        }
    }
    let items = std::mem::take(&mut checker.files.library_items);
    let top_level = checker.named_bindings(&items);
    Checked { program: checker.finish(items, &[]), diagnostics: checker.diagnostics, top_level }
}

impl<'a> Checker<'a> {
    fn program(&mut self, main: FileId) -> (Checked, Option<ModuleId>) {
        let module = self.load_main(main);
        let mut items = Vec::new();
        self.files.take_user_items(main, &mut items);
        let mut top_level = self.named_bindings(&items);
        top_level.retain(|&var| self.defs.variables[var].span.file == main);
        top_level.sort_by_key(|&var| self.defs.variables[var].span);
        let length = self.loader.sources()[main].text.len() as u32;
        let program =
            self.finish_running_handlers(items, &[], Some(Span { file: main, start: length, end: length }));
        let mut diagnostics = std::mem::take(&mut self.diagnostics);
        let place = |span: Span| (span.file == main, span.file, span.start);
        diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| place(label.span)));
        dislang_syntax::refuse_once(&mut diagnostics);
        (Checked { program, diagnostics, top_level }, module)
    }

    fn named_bindings(&self, items: &[dislang_ml::Binding]) -> Vec<VarId> {
        let vars = items.iter().flat_map(dislang_ml::Binding::vars);
        vars.filter(|&var| self.defs.variables[var].name != build::TEMPORARY).collect()
    }

    /// Loads the modules on a path, and gives the value at its end if that is one.
    fn library_path(&mut self, path: &'a str) -> Option<VarId> {
        let path = path.strip_prefix(STDLIB).and_then(|rest| rest.strip_prefix('.')).unwrap_or(path);
        let (path, is_extended) =
            path.strip_suffix(names::EXTENDED).map_or((path, false), |plain| (plain, true));
        let (modules, name) = path.split_at(path.len() - index::without_path(path).len());
        let span = Span { file: self.here.file, start: 0, end: 0 };
        let name_of = |text| ast::Name { text, span };
        let modules =
            self.arena.alloc_slice_fill_iter(modules.split_terminator('.').map(name_of).collect::<Vec<_>>());
        let (mark, reported) = (self.here.scope.mark(), self.diagnostics.len());
        self.open(self.files.prelude, 0);
        let place = self.place(modules);
        // Other internal values need not be safe.
        self.here.is_library = format::is_helper(path) || at_exit::is_helper(path);
        let var = match place.and_then(|place| self.require(place, names::Namespace::Value, name_of(name))) {
            Some(Entity::Value(var)) if is_extended => self.defs.variables[var].plain.and(Some(var)),
            Some(Entity::Value(var)) => Some(self.defs.variables[var].plain.unwrap_or(var)),
            _ => None,
        };
        self.here.is_library = true;
        self.here.scope.restore(mark);
        // The caller says that the name is unknown, where it stands.
        self.diagnostics.truncate(if var.is_none() { reported } else { self.diagnostics.len() });
        let var = var.map(|var| self.defs.variables[var].view.map_or(var, |view| view.of));
        var.filter(|&var| !matches!(self.defs.variables[var].external, Some(declare::External::Format(_))))
    }
}
