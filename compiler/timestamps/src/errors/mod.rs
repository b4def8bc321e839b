//! What inference can refuse, and the words for it.

mod entanglement;
mod library;
mod written;

use dislang_base::{Diagnostic, Sources, Span};
use dislang_ml::{Binding, Program};
use rustc_hash::FxHashSet;

pub(crate) use self::library::reword;
pub(crate) use self::written::*;
use crate::blame::{Blame, Sites};

pub(crate) enum Fault {
    /// ⊤ reaches the timestamp of a block along this path.
    Entangled(Blame),
    Written(Diagnostic),
}

pub(crate) struct Report<'a> {
    program: &'a Program,
    sources: &'a Sources,
    diagnostics: Vec<Diagnostic>,
    /// One store often fails along many paths, and is reported once.
    reported: FxHashSet<Span>,
}

impl<'a> Report<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources) -> Self {
        Report { program, sources, diagnostics: Vec::new(), reported: FxHashSet::default() }
    }

    pub fn add(&mut self, faults: Vec<Fault>, item: &Binding, sites: &Sites) {
        let (mut paths, mut found) = (Vec::new(), Vec::new());
        for fault in faults {
            match fault {
                Fault::Entangled(path) => paths.push(path),
                Fault::Written(diagnostic) => found.push(diagnostic),
            }
        }
        // The paths that explain best come first, and one without a store only echoes one that has it.
        paths.sort_by_key(|path| std::cmp::Reverse(path.detail()));
        let stores = paths.iter().filter(|path| path.store.is_some()).count();
        let item_span = match item {
            Binding::Discard(value) => value.span,
            Binding::Value { value, .. } => value.span,
            Binding::Functions { functions, .. } => functions[0].function.body.span,
        };
        let explain =
            |&path: &Blame| entanglement::explain(path, item_span, sites, self.program, self.sources);
        found.extend(paths.iter().take(stores.max(1)).map(explain));
        found.sort_by_key(|diagnostic| diagnostic.labels[0].span);
        self.diagnostics
            .extend(found.into_iter().filter(|diagnostic| self.reported.insert(diagnostic.labels[0].span)));
    }

    pub fn finish(self) -> Result<(), Vec<Diagnostic>> {
        if self.diagnostics.is_empty() { Ok(()) } else { Err(self.diagnostics) }
    }
}
