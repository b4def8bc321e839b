//! Tests compiled programs against the interpreter.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use dislang_core::Proof;
use dislang_driver::Check;
use dislang_interp::{Ending, Interpreter, Schedule};

use crate::front_end::{Compiled, MOST_STEPS, compile, run};
use crate::generate::RACING;
use crate::{Counts, Fault};

pub const COMPARED: &str = "compiled and compared";

/// The seconds after which a program that the interpreter finished is taken to hang.
const PATIENCE: &str = "120";

/// A program whose schedule cannot change its output prints the same natively, under `DL_GC_STRESS`.
pub fn test(dlc: &Path, text: &str, counts: &mut Counts) -> Result<(), Fault> {
    let Compiled { sources, verdict: Ok(program) } = compile("random.dl", text, Check::Timestamps) else {
        return Ok(());
    };
    let interpreter = Interpreter::new(&program, &sources);
    // The sequential run drops the right branch of a `par` whose left one raises, and an exploration never does.
    let ((sequential, expected), exploration) =
        (run(&interpreter, Schedule::LeftFirst), interpreter.explore(&[], MOST_STEPS));
    let status = match (&sequential.ending, exploration.behaviours.as_slice()) {
        (_, [only]) if !exploration.finished || only.output != expected => return Ok(()),
        (Ending::Exited(status), [_]) => *status,
        (Ending::Uncaught { .. }, [_]) => 2,
        _ => return Ok(()),
    };
    counts.add(COMPARED, true);
    counts.add("compared, and forked", sequential.graph.task_count() > 1);
    counts.add("compared, and stored a pointer in a child task", sequential.pointer_stores_in_children > 0);
    let by_effects = program.proof == Proof::Effects;
    counts.add("compared, and proved by effects", by_effects);
    counts.add("compared, and proved by effects, with a racing fill", by_effects && text.contains(RACING));

    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let (source, executable) = (folder.path().join("random.dl"), folder.path().join("random"));
    fs::write(&source, text).expect("the program can be saved");
    let built = output(Command::new(dlc).arg("build").arg(&source).arg("-o").arg(&executable));
    if !built.status.success() {
        return Err(Fault::new("the build fails", String::from_utf8_lossy(&built.stderr)));
    }
    for workers in ["1", "4"] {
        let ran = output(
            Command::new("timeout")
                .arg(PATIENCE)
                .arg(&executable)
                .env("DL_WORKERS", workers)
                .env("DL_GC_STRESS", "1"),
        );
        if ran.status.code() != Some(status) || ran.stdout != expected {
            let kind = if ran.status.code() == Some(status) {
                "the output differs"
            } else {
                "the exit status differs"
            };
            let [expected, stdout, stderr] =
                [&expected, &ran.stdout, &ran.stderr].map(|bytes| String::from_utf8_lossy(bytes));
            let details = format!(
                "expected {expected:?} and status {status}\nwith DL_WORKERS={workers}: {stdout:?} and {}\n{stderr}",
                ran.status
            );
            return Err(Fault::new(kind, details));
        }
    }
    Ok(())
}

fn output(command: &mut Command) -> Output {
    command.output().unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()))
}
