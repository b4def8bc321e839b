//! `dlc build` and `dlc run`: the back half of the pipeline.

use std::path::PathBuf;
use std::sync::Arc;

use dislang_base::{Diagnostic, Sources};
use dislang_codegen::Linked;
use dislang_core as core;
use dislang_driver::describe_io_error;
use signal_hook::consts::SIGCHLD;

use crate::arguments::{Build, Collector, Cpu, Form, Program, Run};
use crate::output::{self, Contents, Destination};
use crate::session::{Outcome, Session};

pub fn build(session: &mut Session, options: &Build) -> Outcome {
    let program = session.accept_runnable(&options.program)?.program;
    let name = PathBuf::from(options.program.name());
    let (default_path, contents) = match options.emit {
        None => (Some(name), Contents::Executable),
        Some(Form::Obj) => (Some(name.with_added_extension("o")), Contents::Data),
        Some(Form::Core) => (None, Contents::Core),
        Some(Form::Ir | Form::Clif) => (None, Contents::Data),
    };
    let path = options.output.clone().or(default_path);
    let linked = linked(&options.program, &options.objects)?;
    let inputs = || session.files.paths().chain(linked.files.iter().map(PathBuf::as_path));
    let destination = path.as_deref().map(|path| Destination::new(path, contents, inputs())).transpose()?;
    let bytes = compile(&program, &session.files.sources, &options.program, &linked, options.emit)?;
    Ok(destination.map_or_else(|| output::print(&bytes), |destination| destination.write(&bytes))?)
}

/// What `dlc run` starts.
pub fn executable(session: &mut Session, options: &Run) -> Outcome<Vec<u8>> {
    let program = session.accept_runnable(&options.program)?.program;
    let linked = Linked { is_run_in_place: true, ..linked(&options.program, &[])? };
    compile(&program, &session.files.sources, &options.program, &linked, None)
}

fn linked(options: &Program, objects: &[PathBuf]) -> Result<Linked, Diagnostic> {
    let files = [objects, &options.link].concat();
    for file in &files {
        std::fs::metadata(file).map_err(|error| {
            Diagnostic::error(
                "input",
                format!("cannot read `{}`: {}", file.display(), describe_io_error(&error)),
            )
        })?;
    }
    let (libraries, folders) = (options.libraries.clone(), options.library_folders.clone());
    Ok(Linked { files, libraries, folders, is_run_in_place: false })
}

/// Runs the stages as far as `form`, or to an executable.
fn compile(
    program: &core::Program,
    sources: &Sources,
    options: &Program,
    linked: &Linked,
    form: Option<Form>,
) -> Outcome<Vec<u8>> {
    if form == Some(Form::Core) {
        return Ok(dislang_dlcore::print_program(program, Some(sources)).into());
    }
    let optimised = dislang_optimise::compile(program, sources, !options.allow_entanglement)?;
    let target = dislang_codegen::Options {
        collector: match options.gc {
            Collector::Local => dislang_codegen::Collector::Local,
            Collector::Global => dislang_codegen::Collector::Global,
        },
        cpu: match options.target_cpu {
            Cpu::Baseline => dislang_codegen::Cpu::Baseline,
            Cpu::Native => dislang_codegen::Cpu::Native,
        },
        may_entangle: options.allow_entanglement,
        skipped: options.internal_skip.unwrap_or_default(),
    };
    let object = match form {
        Some(Form::Ir) => return Ok(optimised.to_string().into()),
        Some(Form::Clif) => return Ok(dislang_codegen::clif(&optimised, sources, &target)?.into()),
        _ => dislang_codegen::object(&optimised, sources, &target)?,
    };
    if form == Some(Form::Obj) {
        return Ok(object);
    }
    // A process that was started with SIGCHLD ignored could not learn how `cc` ended.
    _ = signal_hook::flag::register(SIGCHLD, Arc::default());
    Ok(dislang_codegen::link(&optimised, &object, linked)?)
}
