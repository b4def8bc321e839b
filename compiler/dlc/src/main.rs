//! `dlc`: the command line, and all the output of the compiler.

mod arguments;
mod report;

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;

use dislang_base::{Diagnostic, Sources};
use dislang_driver::{Files, LibraryModule, describe_io_error, on_large_stack};

use crate::arguments::{Arguments, Command};
use crate::report::Reporter;

fn main() -> ExitCode {
    let arguments = Arguments::from_command_line();
    let reporter = Reporter::new(&arguments);
    panic::set_hook(Box::new(move |panic| {
        let error = Diagnostic::error("internal", "internal error in dlc")
            .note(panic.to_string())
            .hint("this is a fault in the compiler, not in your program: please report it");
        reporter.report(&Sources::default(), &[error]);
    }));
    let run = || panic::catch_unwind(AssertUnwindSafe(|| execute(&arguments.command, reporter)));
    match on_large_stack(run) {
        Ok(Ok(true)) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) => {
            let title = format!("cannot start a thread: {}", describe_io_error(&error));
            reporter.report(&Sources::default(), &[Diagnostic::error("system", title)]);
            ExitCode::FAILURE
        }
    }
}

fn execute(command: &Command, reporter: Reporter) -> bool {
    let library: Vec<_> = dislang_stdlib::MODULES
        .iter()
        .map(|m| LibraryModule { name: m.name, file: m.file, text: m.text })
        .collect();
    let Command::Check(check) = command else { return false };
    let mut files = Files::new(&library, &check.program.folders);
    let diagnostics = match files.open(&check.program.file) {
        Ok(file) => {
            dislang_syntax::parse(&dislang_syntax::Bump::new(), file, &files.sources[file].text).diagnostics
        }
        Err(error) => vec![error],
    };
    reporter.report(&files.sources, &diagnostics);
    !diagnostics.iter().any(Diagnostic::is_error)
}
