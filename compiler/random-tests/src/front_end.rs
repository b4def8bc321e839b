//! Checks and runs a generated program in this process.

use std::path::Path;

use dislang_base::{Colour, Diagnostic, Sources};
use dislang_core::Program;
use dislang_driver::{Check, Files};
use dislang_interp::{Interpreter, Run, Schedule};

use crate::Fault;
use crate::library::LIBRARY;

/// A program that takes longer has probably tied a closure to itself through a cell.
pub(crate) const MOST_STEPS: u64 = 30_000;

pub(crate) struct Compiled {
    pub sources: Sources,
    /// The program, or else the first error.
    pub verdict: Result<Program, Diagnostic>,
}

pub(crate) fn compile(name: &str, text: &str, check: Check) -> Compiled {
    let mut files = Files::new(&LIBRARY, &[]);
    files.set_unsaved(Path::new(name), text.into());
    let main = files.open(Path::new(name)).expect("the text is at hand");
    let checked = dislang_driver::check(&mut files, main, check);
    let error =
        || checked.diagnostics.into_iter().find(Diagnostic::is_error).expect("a refusal has an error");
    Compiled {
        verdict: checked.accepted.map(|accepted| accepted.program).ok_or_else(error),
        sources: files.sources,
    }
}

/// An error that no generated program should earn.
pub(crate) fn unexpected(error: &Diagnostic, sources: &Sources) -> Fault {
    let cause = error.notes.first().filter(|_| error.code == "internal").map_or(error.code, String::as_str);
    Fault::new(format!("an unexpected error: {cause}"), error.render(sources, Colour::Plain))
}

/// With what it printed.
pub(crate) fn run(interpreter: &Interpreter, schedule: Schedule) -> (Run, Vec<u8>) {
    interpreter.run_captured(schedule, MOST_STEPS)
}
