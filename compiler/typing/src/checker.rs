//! The state of one run of the checker. Its methods are spread over the crate, by subject.

use dislang_base::{Diagnostic, FileId, Span};
use dislang_core::VarId;
use dislang_syntax::{Bump, ast};
use rustc_hash::FxHashMap;

use crate::declare::TypeVariables;
use crate::index::Recorder;
use crate::infer::{PendingIndex, PolymorphicUses, Relaxation};
use crate::modules::{Expansions, Identities, Identity, Instance};
use crate::names::{Definitions, Files, Loader, STDLIB, Scope};
use crate::types::{self, MAX_TYPE_SIZE, Printer, Table, Ty};

pub struct Checker<'a> {
    /// Holds the syntax trees of all files, the parts of types, and checked patterns.
    pub arena: &'a Bump,
    pub loader: &'a mut dyn Loader,
    pub types: Table<'a>,
    pub defs: Definitions<'a>,
    pub files: Files<'a>,
    pub identities: Identities<'a>,
    pub expansions: Expansions,
    pub main: Option<FileId>,
    pub here: Context<'a>,
    pub label_count: u32,
    /// For each variable that is a copy at a type that may differ, the variable that it copies.
    pub originals: FxHashMap<VarId, dislang_ml::Expr>,
    pub relaxation: Relaxation,
    pub diagnostics: Vec<Diagnostic>,
    has_reported_size: bool,
    /// Present only when an editor wants an index.
    pub recorder: Option<Recorder<'a>>,
}

/// What belongs to the file being checked, and is set aside while it loads another.
pub struct Context<'a> {
    pub file: FileId,
    pub module_name: &'a str,
    pub is_library: bool,
    pub scope: Scope<'a>,
    /// What precedes the names being defined, as `Graph.Edge.`.
    pub path: String,
    /// The application of a functor, or the signature, that this code is part of.
    pub identity: Identity,
    pub instance: Option<Instance>,
    /// The `a` of each enclosing `(type a)`, outermost first.
    pub local_types: Vec<Ty>,
    /// Where the current top-level item starts.
    pub item_start: u32,
    pub type_variables: TypeVariables<'a>,
    pub pending_indexes: Vec<PendingIndex>,
    pub polymorphic_uses: FxHashMap<VarId, PolymorphicUses>,
    /// The result annotations that a `let rec` has read ahead, by their places.
    pub anticipated_results: FxHashMap<Span, Ty>,
    /// The names of the functions whose definitions are being checked, outermost first.
    pub enclosing_functions: Vec<ast::Name<'a>>,
}

impl<'a> Context<'a> {
    pub fn new(file: FileId, module_name: &'a str, is_library: bool) -> Self {
        Context {
            file,
            module_name,
            is_library,
            scope: Scope::default(),
            path: String::new(),
            identity: Identity::TOP,
            instance: None,
            local_types: Vec::new(),
            item_start: 0,
            type_variables: TypeVariables::default(),
            pending_indexes: Vec::new(),
            polymorphic_uses: FxHashMap::default(),
            anticipated_results: FxHashMap::default(),
            enclosing_functions: Vec::new(),
        }
    }
}

/// The refusal of a feature, which is named in the plural.
pub fn unsupported(feature: &str, span: Span) -> Diagnostic {
    Diagnostic::error("unsupported", format!("{feature} are not supported")).label(span, "used here")
}

/// `1 argument`, `2 arguments`.
pub fn counted(count: usize, noun: &str) -> String {
    match count {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

impl<'a> Checker<'a> {
    /// A checker that knows the predefined types and `Stdlib`.
    pub fn new(arena: &'a Bump, loader: &'a mut dyn Loader, recorder: Option<Recorder<'a>>) -> Self {
        let stdlib = loader.library_module(STDLIB).expect("the library has stdlib.dl");
        let mut checker = Checker {
            arena,
            loader,
            types: Table::new(arena),
            defs: Definitions::default(),
            files: Files::default(),
            identities: Identities::default(),
            expansions: Expansions::default(),
            main: None,
            here: Context::new(stdlib, STDLIB, true),
            label_count: 0,
            originals: FxHashMap::default(),
            relaxation: Relaxation::Off,
            diagnostics: Vec::new(),
            has_reported_size: false,
            recorder,
        };
        checker.files.prelude = Some(checker.predefine());
        checker.files.prelude = checker.load_library(STDLIB);
        checker
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    pub fn has_error_since(&self, reported: usize) -> bool {
        self.diagnostics[reported..].iter().any(Diagnostic::is_error)
    }

    /// Only the first is reported, since the types built from a large one are large too.
    pub fn report_too_large(&mut self, span: Span) {
        if !std::mem::replace(&mut self.has_reported_size, true) {
            let error = Diagnostic::error("limit", "this type is too large")
                .label(span, format!("written out, its type has more than {MAX_TYPE_SIZE} parts"))
                .hint("give the repeated part a record or variant type of its own");
            self.report(error);
        }
    }

    /// `ty`, or the error type if it is too large.
    pub fn within_size_limit(&mut self, ty: Ty, span: Span) -> Ty {
        if self.types.variables(ty).is_ok() {
            return ty;
        }
        self.report_too_large(span);
        types::error()
    }

    /// Adds a label on a definition, unless that would show the library's source to a user.
    pub fn label_definition(&self, error: Diagnostic, definition: Span, message: &str) -> Diagnostic {
        if self.loader.sources().in_library(definition) { error } else { error.label(definition, message) }
    }

    pub fn printer(&self) -> Printer<'_, 'a> {
        Printer::new(&self.types, &self.defs)
    }

    /// `name` after the path of the module being defined.
    pub fn qualified(&self, name: &'a str) -> &'a str {
        if self.here.path.is_empty() {
            name
        } else {
            self.arena.alloc_str(&format!("{}{name}", self.here.path))
        }
    }
}
