//! Correctness alone: every program on every kind of input, under both collectors, on one worker and
//! two; on tiny inputs under `DL_GC_STRESS`; and the kernels on edge cases and bad input.

use super::cases::{EDGES, FAULTS};
use super::twins::GROUPS;
use crate::catalog::{Benchmark, Group};
use crate::check::NEXT_FILE;
use crate::process::Invocation;
use crate::session::{Contender, Session};
use crate::task::{Flag, Task};
use crate::toolchain::Collector;
use anyhow::{Result, ensure};
use std::ffi::OsString;
use std::fs;

const STRESS_SCALE: f64 = 1e-4;

/// The ways in which editors and shells save a file, none of which may change an answer.
fn spellings(text: &str) -> [Vec<u8>; 3] {
    let windows = format!("\u{feff}{}", text.trim_end().replace(' ', "\t").replace('\n', "\r\n"));
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    [text.into(), windows.into(), if text.is_ascii() { utf16 } else { text.into() }]
}

/// Writes the files of a case, each in one of its spellings, and gives their names.
fn write_files(session: &Session, text: &str, spelling: usize) -> Result<Vec<OsString>> {
    let write = |(number, text)| {
        let file = session.tools.scratch(&format!("case-{number}"));
        fs::write(&file, &spellings(text)[spelling])?;
        Ok(file.into())
    };
    text.split(NEXT_FILE).enumerate().map(write).collect()
}

fn check_edge(
    session: &mut Session,
    kernel: &Benchmark,
    program: &Invocation,
    flag: Flag,
    text: &str,
) -> Result<()> {
    let operands = if kernel.inputs.is_empty() { vec![text.into()] } else { write_files(session, text, 0)? };
    let mut task = Task::given(&session.tools, kernel, operands, text.to_owned(), flag)?;
    for (spelling, bytes) in spellings(text).iter().enumerate() {
        write_files(session, text, spelling)?;
        let label = format!("on `{}`", bytes.escape_ascii());
        session.in_turn(&mut task, &[Contender::new(label, program.clone())], 1)?;
    }
    Ok(())
}

fn check_fault(session: &Session, program: &Invocation, flag: Flag, text: &str, message: &str) -> Result<()> {
    let (files, output) = (write_files(session, text, 0)?, session.tools.scratch("refused"));
    let flag = flag.into_iter().flat_map(|(name, value)| [name.to_owned(), value.to_string()]);
    let outcome = program.clone().args(flag).args(["-o"]).args([&output]).args(&files).run()?;
    let (status, said) = (outcome.status, outcome.stderr);
    let names = |file: &OsString| said.contains(&format!("{}{message}", file.display()));
    ensure!(
        outcome.exit_code == Some(1) && files.iter().any(names),
        "{text:?} gave {status} and `{said}`, not `{message}`"
    );
    ensure!(!output.exists(), "{text:?} left an output file");
    Ok(())
}

fn check(session: &mut Session, benchmark: &Benchmark, every_input: bool) -> Result<()> {
    let (mut plain, mut stressed) = (Vec::new(), Vec::new());
    for collector in Collector::BOTH {
        let (name, program) = (collector.name(), session.tools.compiled(&benchmark.source(), collector)?);
        plain.extend([1, 2].map(|workers| Contender::on(name, &program, workers)));
        stressed.push(Contender::on(&format!("{name} under stress"), &program.env("DL_GC_STRESS", 1), 3));
    }
    if GROUPS.contains(&benchmark.group) && benchmark.has_twin {
        let twin = || anyhow::Ok(Contender::on("Rust", &session.tools.twins()?.args([benchmark.name]), 2));
        plain.push(twin()?);
        stressed.push(twin()?);
    }
    for input in benchmark.chosen_inputs(every_input) {
        for (scale, contenders) in [(session.scale, &plain), (STRESS_SCALE, &stressed)] {
            let mut task = Task::generated(&session.tools, benchmark, input, benchmark.size(scale))?;
            session.in_turn(&mut task, contenders, 1)?;
        }
    }

    let program = &plain[1].program;
    for &(_, flag, texts) in EDGES.iter().filter(|edge| edge.0.contains(&benchmark.name)) {
        texts.iter().try_for_each(|text| check_edge(session, benchmark, program, flag, text))?;
    }
    let mut faults = FAULTS.iter().filter(|fault| fault.0.contains(&benchmark.name));
    faults.try_for_each(|&(_, flag, text, message)| check_fault(session, program, flag, text, message))
}

pub fn run(session: &mut Session, every_input: bool) -> Result<()> {
    let benchmarks =
        session.selected(&[Group::Kernels, Group::Arrays, Group::Workloads, Group::Library, Group::Probes]);
    let mut failed = Vec::new();
    for (index, benchmark) in benchmarks.iter().enumerate() {
        session.announce("check", index, benchmarks.len(), benchmark.name);
        if let Err(error) = check(session, benchmark, every_input) {
            eprintln!("{} failed: {error:#}", benchmark.name);
            failed.push(benchmark.name);
        }
    }
    ensure!(failed.is_empty(), "these programs failed: {}", failed.join(", "));
    println!("{} programs passed", benchmarks.len());
    Ok(())
}
