//! `dlc build` and `dlc run`: the back half of the pipeline.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use dislang_base::{Diagnostic, Sources};
use dislang_core as core;
use dislang_driver::describe_io_error;
use rustix::fs::{MemfdFlags, memfd_create};

use crate::arguments::{Build, Collector, Cpu, Form, Program, Run};
use crate::output::{self, Contents, Destination, path_of};
use crate::session::{Outcome, Session};

pub fn build(session: &mut Session, options: &Build) -> Outcome {
    let program = session.accept(&options.program)?.program;
    let name = PathBuf::from(options.program.name());
    let (default_path, contents) = match options.emit {
        None => (Some(name), Contents::Executable),
        Some(Form::Obj) => (Some(name.with_added_extension("o")), Contents::Data),
        Some(Form::Core) => (None, Contents::Core),
        Some(Form::Ir | Form::Clif) => (None, Contents::Data),
    };
    let path = options.output.clone().or(default_path);
    let destination =
        path.as_deref().map(|path| Destination::new(path, contents, &session.files)).transpose()?;
    let bytes = compile(&program, &session.files.sources, &options.program, options.emit)?;
    Ok(destination.map_or_else(|| output::print(&bytes), |destination| destination.write(&bytes))?)
}

/// Returns only if the program cannot be started: otherwise it takes this process's place.
pub fn run(session: &mut Session, options: &Run) -> Outcome {
    let program = session.accept(&options.program)?.program;
    let executable = link(&compile(&program, &session.files.sources, &options.program, Some(Form::Obj))?)?;
    let mut command = Command::new(path_of(&executable));
    let error = command.arg0(options.program.name()).args(&options.arguments).exec();
    Err(system_error("cannot start the program", &error))?
}

/// Runs the stages as far as `form`, or to an executable.
fn compile(
    program: &core::Program,
    sources: &Sources,
    options: &Program,
    form: Option<Form>,
) -> Outcome<Vec<u8>> {
    if form == Some(Form::Core) {
        return Ok(dislang_dlcore::print_program(program, Some(sources)).into());
    }
    let optimised = dislang_optimise::compile(program, sources)?;
    let target = dislang_codegen::Options {
        collector: match options.gc {
            Collector::Local => dislang_codegen::Collector::Local,
            Collector::Global => dislang_codegen::Collector::Global,
        },
        cpu: match options.target_cpu {
            Cpu::Baseline => dislang_codegen::Cpu::Baseline,
            Cpu::Native => dislang_codegen::Cpu::Native,
        },
    };
    let object = match form {
        Some(Form::Ir) => return Ok(optimised.to_string().into()),
        Some(Form::Clif) => return Ok(dislang_codegen::clif(&optimised, sources, &target)?.into()),
        _ => dislang_codegen::object(&optimised, sources, &target)?,
    };
    if form == Some(Form::Obj) {
        return Ok(object);
    }
    let executable = link(&object)?;
    Ok(fs::read(path_of(&executable))
        .map_err(|error| system_error("cannot read what `cc` linked", &error))?)
}

/// Links into a file that is in no folder, so that nothing can be left behind.
fn link(object: &[u8]) -> Outcome<File> {
    let failed = |error: io::Error| system_error("cannot make a file to link into", &error);
    let writable =
        File::from(memfd_create("program", MemfdFlags::CLOEXEC).map_err(|error| failed(error.into()))?);
    dislang_codegen::link(object, &path_of(&writable))?;
    // A file that is open for writing cannot be run.
    Ok(File::open(path_of(&writable)).map_err(failed)?)
}

fn system_error(what: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::error("system", format!("{what}: {}", describe_io_error(error)))
}
