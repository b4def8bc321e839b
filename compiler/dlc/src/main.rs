//! `dlc`: the command line, and all the output of the compiler.

mod arguments;
mod build;
mod check;
mod doc;
mod interp;
mod output;
mod report;
mod session;

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::Arc;

use dislang_base::{Diagnostic, Sources};
use dislang_driver::{describe_io_error, internal_error, on_large_stack};
use signal_hook::consts::SIGABRT;

use crate::arguments::{Arguments, Command};
use crate::report::Reporter;
use crate::session::{Outcome, Session};

fn main() -> ExitCode {
    let arguments = Arguments::from_command_line();
    let reporter = Reporter::new(&arguments);
    panic::set_hook(Box::new(move |panic| {
        let error = internal_error("the compiler stopped").note(panic.to_string());
        reporter.report(&Sources::default(), &[error]);
    }));
    // Out of memory or stack, Rust says so and aborts. That is a failed build, not a crash to dump core for.
    _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, 1, Arc::new(true.into()));
    let run = || {
        let mut session = Session::new(&arguments.folders, reporter);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| execute(&mut session, &arguments)));
        outcome.map_or(ExitCode::FAILURE, |outcome| session.finish(outcome))
    };
    on_large_stack(run).unwrap_or_else(|error| {
        let title = format!("cannot start a thread: {}", describe_io_error(&error));
        reporter.report(&Sources::default(), &[Diagnostic::error("system", title)]);
        ExitCode::FAILURE
    })
}

fn execute(session: &mut Session, arguments: &Arguments) -> Outcome<ExitCode> {
    if let Some(folder) = arguments.folders.iter().find(|folder| !folder.is_dir()) {
        Err(Diagnostic::error("input", format!("`{}`, given with -I, is not a folder", folder.display())))?;
    }
    match &arguments.command {
        Command::Build(build) => build::build(session, build)?,
        Command::Run(run) => build::run(session, run)?,
        Command::Check(check) => check::check(session, check)?,
        Command::Interp(interp) => return interp::interpret(session, interp),
        Command::Lsp(_) => dislang_lsp::serve(dislang_stdlib::MODULES, &arguments.folders)?,
        Command::Doc(doc) => doc::print(&mut session.files, doc)?,
    }
    Ok(ExitCode::SUCCESS)
}
