//! One test program, and what is expected of it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::process::{Outcome, execute, limited};

const MARKER: &str = "(* refused *)";
/// How many times longer a run may take under `DL_GC_STRESS`.
const STRESS_SLACK: u64 = 5;
const EMULATION_SLACK: u64 = 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Collector {
    Local,
    Global,
}

#[derive(Clone)]
pub struct Program {
    source: PathBuf,
    text: String,
    is_in_stress_folder: bool,
}

fn dlc(subcommand: &str, source: &Path) -> Command {
    let mut command = limited(env::var_os("DLC").unwrap_or(env!("CARGO_BIN_EXE_dlc").into()), 120);
    command.arg(subcommand).arg(source);
    command
}

/// The command that runs an executable for another processor, with its options.
fn emulator() -> Option<String> {
    env::var("DLC_EMULATOR").ok()
}

fn scratch() -> tempfile::TempDir {
    tempfile::tempdir().expect("a temporary folder")
}

fn require(holds: bool, fault: &str, outcome: &Outcome) -> Result<(), String> {
    if holds { Ok(()) } else { Err(format!("{fault} ({})\n{}", outcome.status, outcome.stderr)) }
}

impl Program {
    pub fn read(source: PathBuf, name: &Path) -> Self {
        let text = String::from_utf8_lossy(&fs::read(&source).expect("a readable program")).into();
        Program { source, text, is_in_stress_folder: name.iter().any(|folder| folder == "stress") }
    }

    pub fn is_entangled(&self) -> bool {
        self.text.contains(MARKER)
    }

    pub fn forks(&self) -> bool {
        let mut words = self.text.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.any(|word| {
            matches!(word, "par" | "parfor" | "Par" | "ParSeq" | "ParText" | "ParTable" | "ParMap" | "ParSet")
        })
    }

    fn expected(&self, key: &str) -> Vec<&str> {
        let key = format!("expect: {key} ");
        let values = self.text.lines().filter_map(|line| line.split_once(&key));
        values.map(|(_, value)| value.trim_end_matches(" *)")).collect()
    }

    fn expected_number(&self, key: &str) -> Option<u64> {
        self.expected(key).first().map(|number| number.parse().expect("a number after `expect:`"))
    }

    pub fn is_refused(&self) -> Result<(), String> {
        let outcome = execute(&mut dlc("check", &self.source), scratch().path());
        require(!outcome.status.success(), "UNSOUND: accepted", &outcome)?;
        let is_entanglement =
            outcome.status.code() == Some(1) && outcome.stderr.contains("error[entanglement]");
        require(is_entanglement, "refused for another reason", &outcome)?;
        require(outcome.stderr.contains(MARKER), "the error does not show the marked line", &outcome)
    }

    pub fn runs(&self, collector: Collector) -> Result<(), String> {
        let folder = scratch();
        let binary = folder.path().join("program");
        let mut build = dlc("build", &self.source);
        build
            .arg("-o")
            .arg(&binary)
            .args(["--gc", if collector == Collector::Local { "local" } else { "global" }]);
        build.args(self.is_entangled().then_some("--allow-entanglement"));
        let built = execute(&mut build, folder.path());
        require(built.status.success(), "does not build", &built)?;

        let sets_workers = self.expected("env").iter().any(|setting| setting.starts_with("DL_WORKERS="));
        let mut runs = vec![(2, false)];
        if self.forks() && !sets_workers {
            runs.extend([(1, false), (8, false)]);
        }
        if self.forks() && !self.is_in_stress_folder && self.expected("heavy").is_empty() {
            runs.push((4, true));
        }
        runs.into_iter().try_for_each(|(workers, stress)| {
            let outcome = self.run_once(&binary, folder.path(), workers, stress);
            let stress_setting = if stress { " DL_GC_STRESS=1" } else { "" };
            self.judge(&outcome, workers <= 2 && emulator().is_none())
                .map_err(|fault| format!("DL_WORKERS={workers}{stress_setting}: {fault}"))
        })
    }

    fn run_once(&self, binary: &Path, folder: &Path, workers: u32, stress: bool) -> Outcome {
        let seconds = self.expected_number("seconds").unwrap_or(60) * if stress { STRESS_SLACK } else { 1 };
        let mut command = match emulator() {
            None => limited(binary, seconds),
            Some(emulator) => {
                let mut command = limited("env", seconds * EMULATION_SLACK);
                command.args(emulator.split_whitespace()).arg(binary);
                command
            }
        };
        command.env("DL_WORKERS", workers.to_string()).envs(stress.then_some(("DL_GC_STRESS", "1")));
        command.envs(self.expected("env").iter().map(|setting| setting.split_once('=').expect("NAME=VALUE")));
        for word in self.expected("args").iter().flat_map(|words| words.split_whitespace()) {
            command.arg(if word.starts_with("./") { self.source.with_file_name(word) } else { word.into() });
        }
        execute(&mut command, folder)
    }

    fn judge(&self, outcome: &Outcome, judges_memory: bool) -> Result<(), String> {
        let status = self.expected_number("exit").unwrap_or(0) as i32;
        require(outcome.status.code() == Some(status), "wrong exit status", outcome)?;
        let expected = fs::read(self.source.with_extension("out")).expect("a readable output");
        if let Some(difference) = first_difference(&expected, &outcome.stdout) {
            return require(false, &difference, outcome);
        }
        for text in self.expected("stderr") {
            let is_there = outcome.stderr.to_lowercase().contains(&text.to_lowercase());
            require(is_there, &format!("standard error lacks {text:?}"), outcome)?;
        }
        let limit = self.expected_number("peak-mb").filter(|_| judges_memory).unwrap_or(u64::MAX);
        require(outcome.peak_mb <= limit, &format!("a peak of {} MB, over {limit}", outcome.peak_mb), outcome)
    }
}

fn first_difference(expected: &[u8], found: &[u8]) -> Option<String> {
    let lines = |bytes: &[u8]| -> Vec<String> {
        let lines =
            bytes.split_inclusive(|&byte| byte == b'\n').map(|line| format!("\"{}\"", line.escape_ascii()));
        lines.chain(["the end".into()]).collect()
    };
    let mut pairs = lines(expected).into_iter().zip(lines(found)).zip(1..);
    let ((expected, found), line) = pairs.find(|((expected, found), _)| expected != found)?;
    Some(format!("wrong output at line {line}: expected {expected}, found {found}"))
}
