//! The stages of the front end, in order.

use std::collections::HashMap;
use std::path::Path;

use dislang_base::{Diagnostic, FileId, discard};
use dislang_core::{Program, Proof, Type, VarId};
use dislang_dlcore::TypePrinter;
use dislang_kernel::{Premises, Rules};
use dislang_timestamps::{Check, Elaborated, elaborate};
use dislang_typing::{Index, Mention};

use crate::{Files, shared_values, written_core};

pub struct Checked {
    /// `None` exactly if there is an error.
    pub accepted: Option<Accepted>,
    pub diagnostics: Vec<Diagnostic>,
}

/// A program that the kernel has accepted.
pub struct Accepted {
    pub program: Program,
    /// The named bindings of the main file, in order.
    pub top_level: Vec<VarId>,
    pub(crate) types: HashMap<VarId, Type>,
}

impl Accepted {
    /// The TypeDis type of a top-level variable, or of a `let`-bound one in the user's files if timestamps prove them.
    pub fn type_of(&self, var: VarId) -> Option<&Type> {
        self.types.get(&var)
    }

    /// If not, the timestamps in its types mean nothing.
    pub fn is_proved_by_timestamps(&self) -> bool {
        self.program.proof == Proof::Timestamps
    }

    pub fn type_printer(&self) -> TypePrinter<'_> {
        TypePrinter::for_display(&self.program)
    }
}

/// What a program is let off.
#[derive(Clone, Copy)]
pub struct Leave {
    pub check: Check,
    /// Whether it may call C.
    pub allows_external: bool,
}

impl From<Check> for Leave {
    fn from(check: Check) -> Leave {
        Leave { check, allows_external: false }
    }
}

impl Leave {
    /// An editor runs nothing, and is not told the flags of the build.
    pub const IN_EDITOR: Leave = Leave { check: Check::Timestamps, allows_external: true };

    fn rules(self) -> Rules {
        let premises = match self.check {
            Check::Timestamps => Premises::All,
            Check::Skip => Premises::SkipTimestamps,
        };
        Rules { premises, allows_external: self.allows_external }
    }
}

pub fn check(files: &mut Files, main: FileId, leave: impl Into<Leave>) -> Checked {
    let leave = leave.into();
    if is_written_core(files, main) {
        return written_core::check(files, main, leave.rules());
    }
    let typed = dislang_typing::check(files, main);
    check_timestamps(files, typed, leave)
}

/// Indexes the names of the user's files even if they have errors. Its variables are those of `check`.
pub fn index(files: &mut Files, main: FileId) -> Index {
    if is_written_core(files, main) { Index::default() } else { dislang_typing::analyse(files, main).1 }
}

/// Which words of the user's files are one name, and the errors in their names and ML types.
pub fn mentions(files: &mut Files, main: FileId) -> (Vec<Mention>, Vec<Diagnostic>) {
    if is_written_core(files, main) {
        return Default::default();
    }
    let (typed, mentions) = dislang_typing::mentions(files, main);
    (mentions, typed.diagnostics.into_iter().filter(Diagnostic::is_error).collect())
}

fn is_written_core(files: &Files, main: FileId) -> bool {
    files.path(main).and_then(Path::extension).is_some_and(|extension| extension == "dlcore")
}

fn check_timestamps(files: &Files, typed: dislang_typing::Checked, leave: Leave) -> Checked {
    let dislang_typing::Checked { program, mut diagnostics, top_level } = typed;
    let Some(program) = program else {
        // What else is wrong with a tree that was guessed at may be the fault of the guess.
        let is_about_form =
            |error: &Diagnostic| matches!(error.code, "syntax" | "unsupported" | "limit" | "input");
        // A feature that we lack leaves the rest of the tree sound, so a missing module is still listed.
        let is_parsed = diagnostics.iter().all(|error| !is_about_form(error) || error.code == "unsupported");
        if diagnostics.iter().any(is_about_form) {
            diagnostics.retain(|error| {
                is_about_form(error) || is_parsed && error.title.starts_with("unknown module")
            });
        }
        return Checked { accepted: None, diagnostics };
    };
    let accepted = elaborate(&program, &files.sources, leave.check).and_then(|elaborated| {
        if let Err(refusals) = dislang_kernel::check(&elaborated.program, &files.sources, leave.rules()) {
            let errors = refusals.into_iter().map(|it| of_inferred(it, &elaborated, files)).collect();
            discard(elaborated);
            return Err(errors);
        }
        Ok(Accepted { program: elaborated.program, top_level, types: elaborated.types.into_iter().collect() })
    });
    discard(program);
    Checked { accepted: accepted.map_err(|errors| diagnostics.extend(errors)).ok(), diagnostics }
}

/// What the kernel's refusal of inferred Core means to the program's author.
fn of_inferred(mut refusal: Diagnostic, elaborated: &Elaborated, files: &Files) -> Diagnostic {
    match (refusal.code, elaborated.program.proof) {
        ("entanglement", Proof::Effects) => shared_values::reword(refusal, &files.sources),
        ("external", _) => refusal,
        ("limit", _) => {
            refusal.labels.extend_from_slice(&elaborated.unproved);
            refusal
        }
        _ => {
            let error = internal_error("the kernel refused what inference produced").note(refusal.title);
            Diagnostic { labels: refusal.labels, notes: [error.notes, refusal.notes].concat(), ..error }
        }
    }
}

pub fn internal_error(what: &str) -> Diagnostic {
    Diagnostic::error("internal", format!("internal error: {what}"))
        .hint("this is a fault in the compiler, not in your program: please report it")
}
