//! Building programs with dlc, cargo and ocamlopt, and keeping generated inputs.

use crate::catalog::{Benchmark, Group, bench_folder};
use crate::generate::{self, Input};
use crate::process::Invocation;
use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::Value;
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fmt::Write as _;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::{NamedTempFile, TempDir};

const FIRST_RELEASE: &str = "f4b6578";
const BUILD_DLC: [&str; 6] = ["build", "--release", "--package", "dislang", "--bin", "dlc"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Collector {
    Local,
    Global,
}

impl Collector {
    pub const BOTH: [Collector; 2] = [Collector::Local, Collector::Global];

    pub fn name(self) -> &'static str {
        match self {
            Collector::Local => "local",
            Collector::Global => "global",
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Cpu {
    Baseline,
    Native,
}

impl Cpu {
    /// As dlc and as rustc call it.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Cpu::Baseline if cfg!(target_arch = "x86_64") => ("baseline", "x86-64-v2"),
            Cpu::Baseline => ("baseline", "generic"),
            Cpu::Native => ("native", "native"),
        }
    }
}

#[derive(clap::Args)]
pub struct ToolchainOptions {
    /// The compiler to measure [default: a release build of this checkout]
    #[arg(long, global = true, value_name = "FILE")]
    dlc: Option<PathBuf>,
    /// The compiler of the first release [default: a build of that commit]
    #[arg(long, global = true, value_name = "FILE")]
    first_release: Option<PathBuf>,
    /// The Rust twins [default: an optimised build of this checkout's]
    #[arg(long, global = true, value_name = "FILE")]
    twins: Option<PathBuf>,
    /// Where inputs are kept. A file `KIND-SIZE` that is there already is used as it is [default: in the --out folder]
    #[arg(long, global = true, value_name = "DIR")]
    inputs: Option<PathBuf>,
    /// The instruction set of both dlc's programs and the twins
    #[arg(long, global = true, value_enum, default_value = "baseline")]
    target_cpu: Cpu,
}

pub struct Toolchain {
    pub cpu: Cpu,
    dlc: OnceCell<PathBuf>,
    first_release: OnceCell<PathBuf>,
    twins: OnceCell<PathBuf>,
    inputs: PathBuf,
    released_checkout: PathBuf,
    scratch: TempDir,
    built: RefCell<HashMap<(PathBuf, Collector), PathBuf>>,
}

/// Runs `cargo` on one binary of the checkout that holds `folder`, and gives the executable.
fn cargo(folder: &Path, arguments: &[&str]) -> Result<PathBuf> {
    let mut cargo = Command::new("cargo");
    cargo.arg(arguments[0]).arg("--message-format=json-render-diagnostics").args(&arguments[1..]);
    let output = cargo.current_dir(folder).stderr(Stdio::inherit()).output().context("cannot run cargo")?;
    ensure!(output.status.success(), "cargo {} failed", arguments.join(" "));
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>().flatten();
    messages
        .filter_map(|message| message["executable"].as_str().map(PathBuf::from))
        .last()
        .context("cargo built nothing")
}

fn once(cell: &OnceCell<PathBuf>, build: impl FnOnce() -> Result<PathBuf>) -> Result<Invocation> {
    let path = cell.get().cloned().map_or_else(build, Ok)?;
    Ok(Invocation::new(cell.get_or_init(|| path)))
}

/// Appends the modules beside `source` that it names, each after those that it names itself.
fn append_modules(source: &Path, seen: &mut Vec<PathBuf>, program: &mut String) -> Result<()> {
    let named =
        Invocation::new("ocamldep").args(["-modules", "-impl"]).args([source]).run()?.succeeded()?.stdout;
    for module in named.rsplit(':').next().unwrap_or("").split_whitespace() {
        let file = source.with_file_name(module.to_lowercase()).with_extension("dl");
        if file.exists() && !seen.contains(&file) {
            seen.push(file.clone());
            append_modules(&file, seen, program)?;
            writeln!(program, "module {module} = struct\n{}\nend", fs::read_to_string(&file)?)?;
        }
    }
    Ok(())
}

impl Toolchain {
    pub fn new(options: ToolchainOptions, folder: &Path) -> Result<Toolchain> {
        let inputs = options.inputs.unwrap_or_else(|| folder.join(format!("inputs-{}", generate::VERSION)));
        for needed in [folder, &inputs] {
            fs::create_dir_all(needed).with_context(|| format!("cannot create {}", needed.display()))?;
        }
        Ok(Toolchain {
            cpu: options.target_cpu,
            dlc: options.dlc.map_or_else(OnceCell::new, OnceCell::from),
            first_release: options.first_release.map_or_else(OnceCell::new, OnceCell::from),
            twins: options.twins.map_or_else(OnceCell::new, OnceCell::from),
            inputs,
            released_checkout: std::path::absolute(folder.join(FIRST_RELEASE))?,
            scratch: TempDir::with_prefix_in("scratch-", folder)?,
            built: RefCell::default(),
        })
    }

    /// A path that lasts as long as this run of the tool.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn dlc(&self) -> Result<Invocation> {
        once(&self.dlc, || cargo(&bench_folder(), &BUILD_DLC))
    }

    pub fn twins(&self) -> Result<Invocation> {
        let cpu = format!("-Ctarget-cpu={}", self.cpu.names().1);
        once(&self.twins, || {
            cargo(&bench_folder(), &["rustc", "--profile", "twins", "--bin", "twins", "--", &cpu])
        })
    }

    pub fn dlc_build(&self, source: &Path, collector: Collector, executable: &Path) -> Result<Invocation> {
        Ok(self.build_with(self.dlc()?, source, collector, executable))
    }

    fn build_with(
        &self,
        dlc: Invocation,
        source: &Path,
        collector: Collector,
        executable: &Path,
    ) -> Invocation {
        let options = ["build", "--gc", collector.name(), "--target-cpu", self.cpu.names().0, "-o"];
        let build = dlc.args(options).args([executable, source]);
        let c_part = source.with_extension("c");
        if c_part.exists() { build.args(["--allow-external"]).args([c_part]) } else { build }
    }

    fn released_checkout(&self) -> Result<&Path> {
        let checkout = &self.released_checkout;
        if !checkout.exists() {
            let git = Invocation::new("git");
            let clone = git.clone().args(["clone", "--quiet", "--no-checkout"]);
            clone.args([&bench_folder().join(".."), checkout]).run()?.succeeded()?;
            git.args(["-C"])
                .args([checkout])
                .args(["checkout", "--quiet", FIRST_RELEASE])
                .run()?
                .succeeded()?;
        }
        Ok(checkout)
    }

    pub fn first_release(&self) -> Result<Invocation> {
        once(&self.first_release, || cargo(self.released_checkout()?, &BUILD_DLC))
    }

    /// A source for two compilers to share. Today's kernels need a library that neither OCaml nor the first release
    /// has, so theirs are that release's.
    pub fn portable_source(&self, benchmark: &Benchmark) -> Result<PathBuf> {
        Ok(match benchmark.group {
            Group::Kernels => benchmark.source_in(&self.released_checkout()?.join("bench")),
            _ => benchmark.source(),
        })
    }

    /// It lasts until the next call.
    pub fn compiled_by_first_release(&self, source: &Path) -> Result<Invocation> {
        let executable = self.scratch("by-first-release");
        let outcome = self.build_with(self.first_release()?, source, Collector::Local, &executable).run()?;
        outcome
            .succeeded()
            .with_context(|| format!("the first release cannot build {}", source.display()))?;
        Ok(Invocation::new(executable))
    }

    pub fn compiled(&self, source: &Path, collector: Collector) -> Result<Invocation> {
        let (mut built, key) = (self.built.borrow_mut(), (source.to_owned(), collector));
        if !built.contains_key(&key) {
            let executable = self.scratch(&format!("program-{}", built.len()));
            let outcome = self.dlc_build(source, collector, &executable)?.run()?;
            outcome.succeeded().with_context(|| format!("dlc cannot build {}", source.display()))?;
            built.insert(key.clone(), executable);
        }
        Ok(Invocation::new(&built[&key]))
    }

    pub fn ocaml_version(&self) -> Option<String> {
        Some(
            Invocation::new("ocamlopt")
                .args(["-version"])
                .run()
                .ok()?
                .succeeded()
                .ok()?
                .stdout
                .trim()
                .to_owned(),
        )
    }

    /// Joins the sequential prelude, the modules and the program into one file, for ocamlopt to compile.
    pub fn ocaml_build(&self, source: &Path, executable: &Path) -> Result<Invocation> {
        let mut program = include_str!("../prelude.ml").to_owned();
        append_modules(source, &mut vec![source.to_owned()], &mut program)?;
        let joined = self.scratch("main.ml");
        fs::write(&joined, program + ";;\n" + &fs::read_to_string(source)?)?;
        let options = ["-w", "-a", "-inline", "200", "unix.cmxa", "str.cmxa", "-o"];
        Ok(Invocation::new("ocamlopt").args(options).args([executable, &joined]))
    }

    /// The file of a generated input, which later runs of the tool find again.
    pub fn input(&self, input: Input, size: usize) -> Result<PathBuf> {
        let path = self.inputs.join(format!("{}-{size}", input.name()));
        if !path.exists() {
            let mut file = NamedTempFile::new_in(&self.inputs)?;
            input.write(size, 1, &mut file)?;
            file.persist(&path)?;
        }
        Ok(path)
    }
}
