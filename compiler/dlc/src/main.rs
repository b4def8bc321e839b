//! `dlc`: the command line, and all the output of the compiler.

mod arguments;
mod build;
mod check;
mod doc;
mod inherited;
mod interp;
mod launch;
mod output;
mod report;
mod session;
mod supervisor;

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;

use dislang_base::{Diagnostic, Sources};
use dislang_driver::{describe_io_error, internal_error, on_large_stack};

use crate::arguments::{Arguments, Command};
use crate::report::Reporter;
use crate::session::{FAILURE, Outcome, Session};
use crate::supervisor::{Finished, supervise};

/// The passes make and drop small blocks by the million, and the C library's allocator took a quarter of their time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let arguments = Arguments::from_command_line();
    let reporter = Reporter::new(&arguments);
    panic::set_hook(Box::new(move |panic| {
        // An arena panics, where any other allocation aborts.
        if panic.payload_as_str() == Some("out of memory") {
            std::alloc::handle_alloc_error(std::alloc::Layout::new::<u8>());
        }
        let error = internal_error("the compiler stopped").note(panic.to_string());
        reporter.report(&Sources::default(), &[error]);
    }));
    let error = match (supervise(|| work(&arguments, reporter)), &arguments.command) {
        (Ok(Finished { status: 0, program }), Command::Run(run)) => launch::launch(&program, run),
        (Ok(Finished { status, .. }), _) => return status.into(),
        (Err(error), _) => error,
    };
    reporter.report(&Sources::default(), &[error]);
    FAILURE.into()
}

fn work(arguments: &Arguments, reporter: Reporter) -> Finished {
    let run = || {
        let mut session = Session::new(&arguments.folders, reporter);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| execute(&mut session, arguments)));
        outcome.map_or(FAILURE.into(), |outcome| session.finish(outcome))
    };
    on_large_stack(run).unwrap_or_else(|error| {
        let title = format!("cannot start a thread: {}", describe_io_error(&error));
        reporter.report(&Sources::default(), &[Diagnostic::error("system", title)]);
        FAILURE.into()
    })
}

fn execute(session: &mut Session, arguments: &Arguments) -> Outcome<Finished> {
    if let Some(folder) = arguments.folders.iter().find(|folder| !folder.is_dir()) {
        Err(Diagnostic::error("input", format!("`{}`, given with -I, is not a folder", folder.display())))?;
    }
    match &arguments.command {
        Command::Build(build) => build::build(session, build)?,
        Command::Run(run) => return Ok(Finished { status: 0, program: build::executable(session, run)? }),
        Command::Check(check) => check::check(session, check)?,
        Command::Interp(interp) => return interp::interpret(session, interp).map(Finished::from),
        Command::Lsp(_) => dislang_lsp::serve(dislang_stdlib::MODULES, &arguments.folders)?,
        Command::Doc(doc) => doc::print(&mut session.files, doc)?,
        Command::Completions { shell } => output::print(&Arguments::completions(*shell))?,
    }
    Ok(0.into())
}
