//! What inference can refuse, and the words for it.
//!
//! It refuses a program only for timestamps that its author wrote. Any other path from ⊤ to a block
//! means that timestamps cannot prove the program, which is left to the kernel's check of effects.

mod paths;
mod written;

use dislang_base::{Diagnostic, Label, Sources, Span};
use dislang_ml::Binding;
use rustc_hash::FxHashSet;

use self::paths::Path;
pub(crate) use self::written::*;
use crate::blame::{Blame, Sites};

pub(crate) enum Fault {
    /// ⊤ reaches the timestamp of a block along this path.
    Entangled(Blame),
    Written(Diagnostic),
}

pub(crate) struct Report<'a> {
    sources: &'a Sources,
    diagnostics: Vec<Diagnostic>,
    /// One store often fails along many paths, and is reported once.
    reported: FxHashSet<Span>,
    unproved: Option<Vec<Label>>,
}

impl<'a> Report<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Report { sources, diagnostics: Vec::new(), reported: FxHashSet::default(), unproved: None }
    }

    pub fn add(&mut self, faults: Vec<Fault>, item: &Binding, sites: &Sites) {
        let (mut paths, mut found) = (Vec::new(), Vec::new());
        for fault in faults {
            match fault {
                Fault::Entangled(path) => paths.push(path),
                Fault::Written(diagnostic) => found.push(diagnostic),
            }
        }
        // The paths that explain best come first.
        paths.sort_by_key(|path| std::cmp::Reverse(path.detail()));
        let item = match item {
            Binding::Discard(value) | Binding::Value { value, .. } => value.span,
            Binding::Functions { functions, .. } => functions[0].function.body.span,
        };
        for path in paths.into_iter().map(|blame| Path::new(blame, item, sites, self.sources)) {
            match path.against_written_type() {
                Some(error) => found.push(error),
                None => _ = self.unproved.get_or_insert_with(|| path.labels()),
            }
        }
        found.sort_by_key(|diagnostic| diagnostic.labels[0].span);
        self.diagnostics
            .extend(found.into_iter().filter(|diagnostic| self.reported.insert(diagnostic.labels[0].span)));
    }

    pub fn is_unproved(&self) -> bool {
        self.unproved.is_some()
    }

    /// Gives the places at which timestamps first fail, if they do.
    pub fn finish(self) -> Result<Option<Vec<Label>>, Vec<Diagnostic>> {
        if self.diagnostics.is_empty() { Ok(self.unproved) } else { Err(self.diagnostics) }
    }
}
