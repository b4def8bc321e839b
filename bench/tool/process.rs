//! Running one process and measuring it.
//!
//! Linux starts a child's peak resident size at its parent's, and this process grows large checking
//! results. So a fresh, small copy of the tool starts each program, and reports on it.

use anyhow::{Context, Result, bail};
use nix::sys::resource::{Resource, UsageWho, getrlimit, getrusage, setrlimit};
use nix::sys::signal::{Signal, kill};
use nix::sys::time::TimeValLike;
use nix::unistd::Pid;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const TIME_LIMIT: Duration = Duration::from_secs(300);

#[derive(Clone, Default)]
pub struct Invocation {
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    pub environment: Vec<(&'static str, String)>,
    pub conditions: Conditions,
}

#[derive(Clone, Copy, Default, clap::Args)]
pub struct Conditions {
    /// How long standard input stays open, with nothing to read
    #[arg(long, default_value_t = 0.0)]
    pub input_seconds: f64,
    /// Lifts the limit on the main thread's stack, as OCaml's programs need
    #[arg(long)]
    pub unlimited_stack: bool,
}

#[derive(Default)]
pub struct Outcome {
    /// `None` if a signal ended it.
    pub exit_code: Option<i64>,
    pub status: String,
    pub stdout: String,
    pub stderr: String,
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub system_seconds: f64,
    pub peak_bytes: f64,
}

impl Invocation {
    pub fn new(program: impl Into<PathBuf>) -> Invocation {
        Invocation { program: program.into(), ..Invocation::default() }
    }

    pub fn args<A: Into<OsString>>(mut self, arguments: impl IntoIterator<Item = A>) -> Invocation {
        self.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }

    pub fn env(mut self, name: &'static str, value: impl ToString) -> Invocation {
        self.environment.push((name, value.to_string()));
        self
    }

    pub fn workers(self, count: usize) -> Invocation {
        let names = ["DL_WORKERS", "RAYON_NUM_THREADS", "PARLAY_NUM_THREADS", "OMP_NUM_THREADS"];
        names.into_iter().fold(self, |program, name| program.env(name, count))
    }

    pub fn run(&self) -> Result<Outcome> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("measure").arg(format!("--input-seconds={}", self.conditions.input_seconds));
        command.args(self.conditions.unlimited_stack.then_some("--unlimited-stack"));
        command.arg("--").arg(&self.program).args(&self.arguments);
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"DL_")) {
            command.env_remove(name);
        }
        let output = command.envs(self.environment.iter().cloned()).output()?;
        let Ok(report) = serde_json::from_slice::<Value>(&output.stdout) else {
            bail!("{}", String::from_utf8_lossy(&output.stderr).trim());
        };
        let text = |field: &str| report[field].as_str().map(str::to_owned).context("a short report");
        let number = |field: &str| report[field].as_f64().context("a short report");
        Ok(Outcome {
            exit_code: report["exit_code"].as_i64(),
            status: text("status")?,
            stdout: text("stdout")?,
            stderr: text("stderr")?,
            wall_seconds: number("wall_seconds")?,
            cpu_seconds: number("cpu_seconds")?,
            system_seconds: number("system_seconds")?,
            peak_bytes: number("peak_bytes")?,
        })
    }
}

impl Outcome {
    pub fn succeeded(self) -> Result<Outcome> {
        match self.exit_code {
            Some(0) => Ok(self),
            _ => bail!("{}: {}", self.status, self.stderr.trim()),
        }
    }
}

/// The small copy's side of [`Invocation::run`].
pub fn measure(conditions: Conditions, program: &OsString, arguments: &[OsString]) -> Result<()> {
    if conditions.unlimited_stack {
        let (_, most) = getrlimit(Resource::RLIMIT_STACK)?;
        setrlimit(Resource::RLIMIT_STACK, most, most)?;
    }
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let start = Instant::now();
    let mut child = command.spawn().with_context(|| format!("cannot run {}", program.display()))?;
    let (input, pid) = (child.stdin.take(), Pid::from_raw(child.id().cast_signed()));
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs_f64(conditions.input_seconds));
        drop(input);
        std::thread::sleep(TIME_LIMIT);
        kill(pid, Signal::SIGKILL)
    });
    let output = child.wait_with_output()?;
    let elapsed = start.elapsed();
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let status = if elapsed > TIME_LIMIT {
        format!("still running after {TIME_LIMIT:?}")
    } else {
        output.status.to_string()
    };
    let report = json!({
        "exit_code": output.status.code(),
        "status": status,
        "stdout": String::from_utf8_lossy(&output.stdout),
        "stderr": String::from_utf8_lossy(&output.stderr),
        "wall_seconds": elapsed.as_secs_f64(),
        "cpu_seconds": (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6,
        "system_seconds": usage.system_time().num_microseconds() as f64 / 1e6,
        "peak_bytes": usage.max_rss() * 1024,
    });
    println!("{report}");
    Ok(())
}
