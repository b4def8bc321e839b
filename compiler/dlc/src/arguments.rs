//! The command line. The doc comments here are the text of `--help`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;
use clap::error::ErrorKind;
use clap::{Args, ColorChoice, CommandFactory, Parser, Subcommand, ValueEnum};
use dislang_codegen::Skipped;

/// The compiler for DisLang, a parallel ML.
#[derive(Parser)]
#[command(name = "dlc", version, propagate_version = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Also look for modules in this folder; may be repeated
    #[arg(short = 'I', global = true, value_name = "DIR", display_order = 99)]
    pub folders: Vec<PathBuf>,
    /// How errors and warnings are written to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human", display_order = 100)]
    pub message_format: MessageFormat,
    /// When to colour messages; `auto` respects NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 100)]
    #[arg(num_args = 0..=1, default_missing_value = "always")]
    pub color: ColorChoice,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check, optimise and link a native executable
    Build(Build),
    /// Build a program and run it, leaving no file behind
    Run(Run),
    /// Check a program without building it
    Check(Check),
    /// Run the operational semantics, watching for entanglement
    Interp(Interp),
    /// Run the language server on standard input and output
    Lsp(Lsp),
    /// Print the signatures and doc comments of a module
    Doc(Doc),
    /// Print a script that completes dlc's commands in a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Program {
    /// The program: a .dl, .ml or .dlcore file
    pub file: PathBuf,
    /// Skip the timestamp check; to build or run, add --gc global
    #[arg(long)]
    pub allow_entanglement: bool,
    /// Let `external` call C, which gives up memory safety
    #[arg(long)]
    pub allow_external: bool,
    /// Link this C library, as cc does; may be repeated
    #[arg(short = 'l', value_name = "NAME", requires = "allow_external", value_parser = NonEmptyStringValueParser::new())]
    pub libraries: Vec<String>,
    /// Also look for C libraries in this folder; may be repeated
    #[arg(short = 'L', value_name = "DIR", requires = "allow_external")]
    pub library_folders: Vec<PathBuf>,
    /// Link this .o, .a, .so or .c file; may be repeated
    #[arg(long, value_name = "FILE", requires = "allow_external")]
    pub link: Vec<PathBuf>,
    /// The garbage collector of the executable
    #[arg(long, default_value = "local")]
    pub gc: Collector,
    /// The instructions that the executable may use
    #[arg(long, value_name = "CPU", default_value = "baseline")]
    pub target_cpu: Cpu,
    /// Internal, and may change: leave out the machine-code pass (`machine`), or parts of it
    #[arg(long, hide = true, value_name = "PARTS")]
    pub internal_skip: Option<Skipped>,
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub program: Program,
    /// More files to link, as with --link
    #[arg(value_name = "OBJECTS", requires = "allow_external")]
    pub objects: Vec<PathBuf>,
    /// Where to write the result [default: the program's name, in the current folder]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write this form in place of an executable; without -o, text goes to standard output
    #[arg(long, value_name = "FORM")]
    pub emit: Option<Form>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub program: Program,
    /// The program's own arguments; put -- before any that starts with a dash
    #[arg(value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub program: Program,
    /// Print the TypeDis type of each top-level binding
    #[arg(long)]
    pub types: bool,
}

#[derive(Args)]
pub struct Interp {
    #[command(flatten)]
    pub run: Run,
    /// Interleave the tasks by the random schedule with this seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Try all interleavings of the steps that touch shared state
    #[arg(long, conflicts_with = "seed")]
    pub explore: bool,
    /// The most steps that --explore takes in all
    #[arg(long, value_name = "STEPS", requires = "explore", default_value = "200000000")]
    pub budget: u64,
    /// Draw the run's computation graph in this file, as Graphviz DOT
    #[arg(long, value_name = "FILE")]
    pub graph: Option<PathBuf>,
}

#[derive(Args)]
pub struct Lsp {
    /// Editors' client libraries pass this, for what is the only transport
    #[arg(long, hide = true)]
    stdio: bool,
    /// They may pass this too, but the end of the input tells when the editor has gone
    #[arg(long = "clientProcessId", hide = true)]
    client_process_id: Option<u32>,
}

#[derive(Args)]
pub struct Doc {
    /// A module, or a name such as List.map; without one, the modules are listed
    #[arg(value_name = "MODULE")]
    pub name: Option<String>,
    /// Write Markdown; without a module, the whole library reference
    #[arg(long)]
    pub markdown: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    Human,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Collector {
    /// A heap for each task, collected while the others run on
    Local,
    /// One shared heap, collected with every worker stopped
    Global,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Cpu {
    /// x86-64-v2, or Armv8.0-A
    Baseline,
    /// All that this machine has
    Native,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Form {
    /// The explicitly typed program, as a .dlcore file
    Core,
    /// The optimised program (internal: its syntax may change)
    Ir,
    /// Cranelift's input (internal: its syntax may change)
    Clif,
    /// The object file
    Obj,
}

impl Program {
    /// What the executable is called, unless `-o` says otherwise.
    pub fn name(&self) -> &OsStr {
        self.file.file_stem().unwrap_or_default()
    }
}

impl Run {
    /// The program's `Sys.argv`.
    pub fn command_line(&self) -> impl Iterator<Item = &[u8]> {
        [self.program.name()].into_iter().chain(self.arguments.iter().map(AsRef::as_ref)).map(OsStr::as_bytes)
    }
}

/// `clap_complete` would offer hidden options too.
fn without_hidden(command: &clap::Command) -> clap::Command {
    clap::Command::new(&*command.get_name().to_owned().leak())
        .about(command.get_about().cloned().unwrap_or_default())
        .version(env!("CARGO_PKG_VERSION"))
        .args(command.get_arguments().filter(|argument| !argument.is_hide_set()))
        .subcommands(command.get_subcommands().map(without_hidden))
}

impl Arguments {
    pub fn completions(shell: clap_complete::Shell) -> Vec<u8> {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut without_hidden(&Self::command()), "dlc", &mut script);
        script
    }

    /// Exits on `--help`, `--version` and wrong usage.
    pub fn from_command_line() -> Self {
        let arguments = Self::parse();
        if let Command::Build(Build { program, .. }) | Command::Run(Run { program, .. }) = &arguments.command
            && program.allow_entanglement
            && program.gc == Collector::Local
        {
            let reason = "--allow-entanglement needs --gc global: the local collector relies on the timestamp \
                          check, and would free blocks that an entangled task still uses\n";
            let command = Self::command().color(arguments.color);
            clap::Error::raw(ErrorKind::ArgumentConflict, reason).with_cmd(&command).exit();
        }
        arguments
    }
}
