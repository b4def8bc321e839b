//! The benchmark tool: generates inputs, builds each side, runs them in turn, checks every result, and
//! reports. `bench/README.md` is its manual.

mod catalog;
mod chart;
mod check;
mod generate;
mod process;
mod report;
mod scenes;
mod series;
mod session;
mod suites;
mod task;
mod toolchain;

use anyhow::{Context, Result, bail, ensure};
use catalog::{BENCHMARKS, bench_folder};
use clap::Parser;
use generate::Input;
use session::Session;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use suites::{
    building, collectors, correctness, editor, locality, machine, machine_code, ocaml, pbbs, primitives,
    probes, release, scaling, twins,
};
use toolchain::{Toolchain, ToolchainOptions};

/// Measures dlc's programs beside C++, Rust and OCaml, and its two collectors beside each other.
#[derive(Parser)]
#[command(name = "bench/run", bin_name = "bench/run")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Only programs whose names contain one of these, or that lie in one of these folders
    #[arg(long, short, global = true, value_delimiter = ',', value_name = "NAME")]
    filter: Vec<String>,
    /// How often to run each build
    #[arg(long, global = true, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// The share of each program's full size [default: 1, or 0.01 for `check`]
    #[arg(long, global = true, value_parser = parse_scale)]
    scale: Option<f64>,
    /// Where reports and generated inputs go [default: target/bench]
    #[arg(long, global = true, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also writes the tables and charts into the pages of docs/ that hold them
    #[arg(long, global = true)]
    docs: bool,
    #[command(flatten)]
    toolchain: ToolchainOptions,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Measures every target: `twins`, `primitives`, `ocaml`, `collectors`, `locality`, `release`, `probes`, `machine-code`, `building` and `editor`
    All {
        /// Also runs `pbbs` on this folder
        #[arg(long, value_name = "DIR")]
        pbbs: Option<PathBuf>,
    },
    /// The kernels beside any executables that have PBBS's command line
    Pbbs {
        /// Holds for each kernel an executable of its name, or a folder of that name whose fastest executable counts
        #[arg(value_name = "DIR")]
        peers: PathBuf,
    },
    /// Time, speed-up and peak memory beside the Rust twins
    Twins {
        /// Times each kernel on every kind of input, and not only its first
        #[arg(long)]
        every_input: bool,
    },
    /// Each function of the parallel library beside rayon's, and its growth with ten times the input
    Primitives(primitives::Options),
    /// Run time and build time beside ocamlopt
    Ocaml,
    /// The local collector beside the global one, on any programs
    Collectors(collectors::Options),
    /// What each part of task-local collection gains, also beside a busy core or a large heap
    Locality,
    /// Time and peak memory beside the first release
    Release,
    /// The costs of forks, loops, surplus workers and deep stacks
    Probes,
    /// What the pass over the machine code gains
    MachineCode,
    /// Growth of time and memory with ten times the input, skewed inputs included
    Scaling,
    /// Growth of the compiler's time and memory with ten times the program
    Building,
    /// The time from a keystroke to its diagnostics, in a program of 10,000 lines
    Editor,
    /// Checks answers only, quickly
    Check {
        /// Gives each kernel only the input that it is timed on, which suits a large --scale
        #[arg(long)]
        first_input: bool,
    },
    /// Builds the compiler and the twins, and generates the inputs, that `all` needs
    Prepare,
    /// Writes an input to standard output
    Generate {
        #[arg(value_parser = parse_input)]
        kind: Input,
        /// Items, characters, vertices or points
        size: u32,
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    #[command(hide = true)]
    Measure {
        #[command(flatten)]
        conditions: process::Conditions,
        program: OsString,
        arguments: Vec<OsString>,
    },
}

fn parse_scale(text: &str) -> Result<f64> {
    text.parse()
        .ok()
        .filter(|&scale| 0.0 < scale && scale <= 100.0)
        .context("it must be above 0, and at most 100")
}

fn parse_input(name: &str) -> Result<Input> {
    let names = || Input::all().into_iter().map(Input::name).collect::<Vec<_>>().join(", ");
    Input::all()
        .into_iter()
        .find(|input| input.name() == name)
        .with_context(|| format!("the kinds are {}", names()))
}

fn prepare(session: &mut Session) -> Result<()> {
    session.tools.dlc()?;
    session.tools.twins()?;
    let cases = session.cases(&twins::GROUPS, false);
    let inputs: Vec<_> =
        cases.into_iter().filter_map(|(benchmark, input)| Some((benchmark, input?))).collect();
    for (index, &(benchmark, input)) in inputs.iter().enumerate() {
        session.announce("prepare", index, inputs.len(), &input.name());
        session.tools.input(input, benchmark.size(session.scale))?;
        session.tools.input(input, ocaml::size(benchmark, session.scale))?;
    }
    Ok(())
}

/// A suite that fails does not stop the others, whose figures still stand.
fn measure_all(session: &mut Session, peers: Option<&Path>) -> Result<()> {
    machine::describe(session)?;
    prepare(session)?;
    let collectors = collectors::Options::parse_from(["collectors"]);
    let outcomes = [
        peers.map_or(Ok(()), |peers| session.suite("pbbs", |session| pbbs::run(session, peers))),
        session.suite("twins", |session| twins::run(session, false)),
        session.suite("primitives", |session| primitives::run(session, &primitives::Options::default())),
        session.suite("ocaml", ocaml::run),
        session.suite("collectors", |session| collectors::run(session, &collectors)),
        session.suite("locality", locality::run),
        session.suite("release", release::run),
        session.suite("probes", probes::run),
        machine_code::run(session),
        session.suite("building", building::run),
        session.suite("editor", editor::run),
    ];
    let failures: Vec<_> =
        outcomes.into_iter().filter_map(Result::err).map(|error| format!("{error:#}")).collect();
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

fn run(arguments: Arguments) -> Result<()> {
    type Suite<'a> = &'a dyn Fn(&mut Session) -> Result<()>;
    let suite: Suite = match &arguments.command {
        Command::Measure { conditions, program, arguments } => {
            return process::measure(*conditions, program, arguments);
        }
        Command::Generate { kind, size, seed } => {
            return Ok(kind.write(*size as usize, *seed, &mut std::io::stdout())?);
        }
        Command::All { pbbs } => &|session| measure_all(session, pbbs.as_deref()),
        Command::Pbbs { peers } => &|session| session.suite("pbbs", |session| pbbs::run(session, peers)),
        Command::Twins { every_input } => {
            &|session| session.suite("twins", |session| twins::run(session, *every_input))
        }
        Command::Primitives(options) => {
            &|session| session.suite("primitives", |session| primitives::run(session, options))
        }
        Command::Ocaml => &|session| session.suite("ocaml", ocaml::run),
        Command::Collectors(options) => {
            &|session| session.suite("collectors", |session| collectors::run(session, options))
        }
        Command::Locality => &|session| session.suite("locality", locality::run),
        Command::Release => &|session| session.suite("release", release::run),
        Command::Probes => &|session| session.suite("probes", probes::run),
        Command::MachineCode => &machine_code::run,
        Command::Scaling => &scaling::run,
        Command::Building => &|session| session.suite("building", building::run),
        Command::Editor => &|session| session.suite("editor", editor::run),
        Command::Check { first_input } => &|session| correctness::run(session, !*first_input),
        Command::Prepare => &prepare,
    };
    let selects_nothing = |filter: &&String| match (&arguments.command, std::slice::from_ref(*filter)) {
        (Command::Primitives(_), filter) => !primitives::knows(filter),
        (_, filter) => !BENCHMARKS.iter().any(|each| each.is_selected(filter)),
    };
    if let Some(filter) = arguments.filter.iter().find(selects_nothing) {
        bail!("`{filter}` is neither part of a program's name nor a folder of programs");
    }
    let is_check = matches!(arguments.command, Command::Check { .. });
    let folder = arguments.out.unwrap_or_else(|| bench_folder().with_file_name("target").join("bench"));
    let mut session = Session {
        tools: Toolchain::new(arguments.toolchain, &folder)?,
        report: report::Report::default(),
        runs: arguments.runs.into(),
        scale: arguments.scale.unwrap_or(if is_check { 0.01 } else { 1.0 }),
        filters: arguments.filter,
        started: std::time::Instant::now(),
    };
    let outcome = suite(&mut session);
    session.report.tabulate_targets();
    if !session.report.is_empty() {
        session.report.save(&folder)?;
        eprintln!("The tables, samples and charts are in {}", folder.display());
    }
    for page in ["performance.md", "collectors.md", "parallel.md", "editors.md"]
        .into_iter()
        .filter(|_| arguments.docs)
    {
        session.report.publish(&bench_folder().with_file_name("docs").join(page))?;
    }
    outcome
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
