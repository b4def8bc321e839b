//! What the commands share: the files of the program, checking it, and how failure is reported.

use std::path::PathBuf;

use dislang_base::Diagnostic;
use dislang_driver::{Accepted, Check, Checked, Files, Leave};

use crate::arguments::Program;
use crate::report::Reporter;
use crate::supervisor::Finished;

/// The exit status of a command that has failed.
pub const FAILURE: u8 = 1;

/// What is yet to be said about a command that has failed.
pub struct Failure(pub Vec<Diagnostic>);

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Failure(vec![error])
    }
}

pub type Outcome<T = ()> = Result<T, Failure>;

pub struct Session<'a> {
    pub files: Files<'a>,
    pub reporter: Reporter,
}

impl<'a> Session<'a> {
    pub fn new(folders: &'a [PathBuf], reporter: Reporter) -> Self {
        Session { files: Files::new(dislang_stdlib::MODULES, folders), reporter }
    }

    /// Reads and checks a program, and reports its warnings.
    pub fn accept(&mut self, program: &Program) -> Outcome<Accepted> {
        let main = self.files.open(&program.file)?;
        let check = if program.allow_entanglement { Check::Skip } else { Check::Timestamps };
        let leave = Leave { check, allows_external: program.allow_external };
        let Checked { accepted, diagnostics } = dislang_driver::check(&mut self.files, main, leave);
        let Some(accepted) = accepted else { return Err(Failure(diagnostics)) };
        self.reporter.report(&self.files.sources, &diagnostics);
        Ok(accepted)
    }

    /// As `accept`, for a program that is to run.
    pub fn accept_runnable(&mut self, program: &Program) -> Outcome<Accepted> {
        let name = program.file.display().to_string();
        if dislang_typing::is_interface(&name) {
            let error = Diagnostic::error("input", format!("`{name}` is an interface, not a program"));
            Err(error.hint(format!("name `{}`, which is checked against it", name.trim_end_matches('i'))))?;
        }
        self.accept(program)
    }

    pub fn finish(&self, outcome: Outcome<Finished>) -> Finished {
        outcome.unwrap_or_else(|Failure(diagnostics)| {
            self.reporter.report(&self.files.sources, &diagnostics);
            FAILURE.into()
        })
    }
}
