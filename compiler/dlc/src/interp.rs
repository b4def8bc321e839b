//! `dlc interp`: runs the reference interpreter, and reports how the run ended.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use dislang_base::{Diagnostic, Sources};
use dislang_driver::internal_error;
use dislang_interp::{Behaviour, Ending, Exploration, Interpreter, Resource, Run, Schedule};
use dislang_services::{Device, Host, Services};

use crate::arguments::Interp;
use crate::output::{self, Contents, Destination};
use crate::session::{Outcome, Session};
use crate::{inherited, supervisor};

/// The exit status of a program that fails.
const FAILED: u8 = 2;

pub fn interpret(session: &mut Session, options: &Interp) -> Outcome<u8> {
    let program = session.accept_runnable(&options.run.program)?.program;
    let drawing = options
        .graph
        .as_deref()
        .map(|path| Destination::new(path, Contents::Data, session.files.paths()))
        .transpose()?;
    let arguments: Vec<_> = options.run.command_line().map(<[u8]>::to_vec).collect();

    let sources = &session.files.sources;
    let interpreter = Interpreter::new(&program, sources);
    let (run, status) = if options.explore {
        report_exploration(interpreter.explore(&arguments, options.budget), options.budget, sources)?
    } else {
        run_once(&interpreter, arguments, options.seed.map_or(Schedule::LeftFirst, Schedule::Seeded), sources)
    };
    if let Some(drawing) = drawing {
        drawing.write(run.graph.to_dot(&run.ending).as_bytes())?;
    }
    match run.ending {
        Ending::Entangled(entanglement) => Err(entanglement.diagnostic())?,
        Ending::CallsC { symbol, place } => Err(Diagnostic::error(
            "external",
            format!("the interpreter cannot call the C function `{symbol}`"),
        )
        .label(place, "the run stopped at a call of this")
        .hint("use `dlc run`"))?,
        Ending::Stuck { reason, place } => {
            let error = internal_error("the interpreter is stuck").note(reason);
            Err(place.into_iter().fold(error, |error, span| error.label(span, "while running this")))?
        }
        _ => Ok(status),
    }
}

fn run_once(
    interpreter: &Interpreter,
    arguments: Vec<Vec<u8>>,
    schedule: Schedule,
    sources: &Sources,
) -> (Run, u8) {
    // From here on the process is the program's, and that of any command that it runs.
    supervisor::release_standard_error();
    inherited::restore_sigpipe();
    let device = |stream: BorrowedFd| {
        stream
            .try_clone_to_owned()
            .map_or_else(|_| Device::memory(Vec::new()), |stream| Device::File(File::from(stream)))
    };
    let [stdin, stdout, stderr] =
        [io::stdin().as_fd(), io::stdout().as_fd(), io::stderr().as_fd()].map(device);
    let services = Services::new(arguments, stdin, stdout, stderr, Host::PLAIN);
    let run = interpreter.run(&services, schedule, u64::MAX);
    let failures = [services.finish().err(), failure(&run.ending, sources)];
    failures.iter().flatten().for_each(|message| say(&format!("Fatal error: {message}")));
    let status = match run.ending {
        Ending::Exited(status) if status != 0 || failures[0].is_none() => status as u8,
        _ => FAILED,
    };
    (run, status)
}

/// Each distinct output goes to standard output, after a line about it on standard error.
fn report_exploration(
    exploration: Exploration,
    budget: u64,
    sources: &Sources,
) -> Result<(Run, u8), Diagnostic> {
    let Exploration { finished, steps, behaviours, last } = exploration;
    for (index, Behaviour { output, ending, interleavings }) in behaviours.iter().enumerate() {
        if behaviours.len() > 1 {
            say(&format!("outcome {}, of {}:", index + 1, counted(*interleavings, "interleaving")));
        }
        output::print(output)?;
        match ending {
            Ending::Exited(status) if *status != 0 => say(&format!("exit status {status}")),
            _ => failure(ending, sources)
                .into_iter()
                .for_each(|message| say(&format!("Fatal error: {message}"))),
        }
    }
    let tried = counted(behaviours.iter().map(|behaviour| behaviour.interleavings).sum(), "interleaving");
    let outcomes = counted(behaviours.len() as u64, "outcome");
    if finished {
        say(&format!(
            "exploration finished in {steps} steps of a budget of {budget}: {tried}, {outcomes}, none entangled"
        ));
    } else if last.ending == Ending::Exhausted(Resource::Steps) {
        say(&format!(
            "exploration not finished within the budget of {budget} steps: {tried}, {outcomes}, none entangled so far"
        ));
    }
    let fails = behaviours.iter().any(|behaviour| behaviour.ending != Ending::Exited(0));
    Ok((last, if fails { FAILED } else { 0 }))
}

/// What a compiled program would say.
fn failure(ending: &Ending, sources: &Sources) -> Option<String> {
    Some(match ending {
        Ending::Uncaught { exception, place } => {
            let place = place.map(|span| {
                let source = &sources[span.file];
                format!("\n  raised at {}:{}", source.name, source.line_and_column(span.start).0)
            });
            format!("exception {}{}", String::from_utf8_lossy(exception), place.unwrap_or_default())
        }
        Ending::Exhausted(Resource::Stack) => "stack overflow in the interpreter".into(),
        Ending::Exhausted(Resource::Heap) => "out of memory in the interpreter".into(),
        _ => return None,
    })
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn say(line: &str) {
    supervisor::write_standard_error(format!("{line}\n").as_bytes());
}
