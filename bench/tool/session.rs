//! What every suite works with: the toolchain, the settings, the report so far, and running in turn.

use crate::catalog::{BENCHMARKS, Benchmark, Group, named};
use crate::generate::Input;
use crate::process::Invocation;
use crate::report::Report;
use crate::series::{NEGLIGIBLE_MEGABYTES, Series};
use crate::task::Task;
use crate::toolchain::{Collector, Toolchain};
use anyhow::{Context, Result};
use serde_json::json;
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// What a task of the full size is taken to need, until a run of it has shown that.
const LIKELY_MEGABYTES: f64 = 600.0;

pub struct Session {
    pub tools: Toolchain,
    pub report: Report,
    pub runs: usize,
    pub scale: f64,
    pub filters: Vec<String>,
    pub started: Instant,
}

/// One build under one setting.
pub struct Contender {
    pub label: String,
    pub program: Invocation,
}

impl Contender {
    pub fn new(label: impl Into<String>, program: Invocation) -> Contender {
        Contender { label: label.into(), program }
    }

    pub fn on(build: &str, program: &Invocation, workers: usize) -> Contender {
        Contender::new(format!("{build} on {workers}"), program.clone().workers(workers))
    }

    fn has_heap_limit(&self) -> bool {
        self.program.environment.iter().any(|(name, _)| *name == "DL_MAX_HEAP")
    }
}

impl Session {
    pub fn selected(&self, groups: &[Group]) -> Vec<&'static Benchmark> {
        BENCHMARKS
            .iter()
            .filter(|each| groups.contains(&each.group) && each.is_selected(&self.filters))
            .collect()
    }

    /// Each selected program with each of its chosen inputs, but for kernels whose only peer is PBBS's C++.
    pub fn cases(&self, groups: &[Group], every_input: bool) -> Vec<(&'static Benchmark, Option<Input>)> {
        let with_inputs =
            |each: &'static Benchmark| each.chosen_inputs(every_input).map(move |input| (each, input));
        self.selected(groups).into_iter().filter(|each| each.has_twin).flat_map(with_inputs).collect()
    }

    pub fn suite(&mut self, name: &str, run: impl FnOnce(&mut Session) -> Result<()>) -> Result<()> {
        let outcome = run(self);
        self.report.close_suite(name);
        outcome
    }

    /// Says that step `index` of `count` begins.
    pub fn announce(&self, suite: &str, index: usize, count: usize, what: &str) {
        eprintln!("[{:>4} s] {suite} {}/{count}: {what}", self.started.elapsed().as_secs(), index + 1);
    }

    /// Runs each contender once, then each again, and so on, so that a slow spell of the machine
    /// falls on all alike. Every answer is judged.
    pub fn in_turn(
        &mut self,
        task: &mut Task,
        contenders: &[Contender],
        turns: usize,
    ) -> Result<Vec<Series>> {
        let mut all: Vec<Series> = contenders.iter().map(|_| Series::default()).collect();
        self.take_turns(task, contenders, &mut all, turns)?;
        self.record(task, contenders, &all);
        Ok(all)
    }

    /// Adds runs to each contender's series.
    pub fn take_turns(
        &self,
        task: &mut Task,
        contenders: &[Contender],
        all: &mut [Series],
        turns: usize,
    ) -> Result<()> {
        let mut last_megabytes = if self.runs > 1 { LIKELY_MEGABYTES * self.scale } else { 0.0 };
        for turn in 1..=turns {
            for (contender, series) in
                contenders.iter().zip(&mut *all).filter(|(_, series)| series.refusal.is_none())
            {
                show_status(&format!("run {turn}/{turns} of {}", contender.label));
                self.warm_up(if series.runs.is_empty() {
                    last_megabytes
                } else {
                    series.peak_megabytes().most
                })?;
                let outcome = task.put_to(&contender.program).run()?;
                last_megabytes = outcome.peak_bytes / 1e6;
                show_status("");
                if contender.has_heap_limit()
                    && outcome.exit_code == Some(2)
                    && outcome.stderr.contains("DL_MAX_HEAP")
                {
                    *series = Series { runs: Vec::new(), refusal: Some(outcome.stderr) };
                    continue;
                }
                let judged =
                    outcome.succeeded().and_then(|outcome| task.judge(&outcome.stdout).map(|()| outcome));
                series.runs.push(judged.with_context(|| format!("{}, {}", task.title, contender.label))?);
            }
        }
        Ok(())
    }

    /// Keeps the samples for `report.json`.
    pub fn record(&mut self, task: &Task, contenders: &[Contender], all: &[Series]) {
        for (contender, series) in contenders.iter().zip(all) {
            self.report.record(
                json!({ "task": task.title, "contender": contender.label, "series": series.to_json() }),
            );
        }
    }

    /// Has the system's memory at hand for a run that will need so much.
    fn warm_up(&self, megabytes: f64) -> Result<()> {
        if megabytes > NEGLIGIBLE_MEGABYTES {
            let program = self.tools.compiled(&named("warm_up").source(), Collector::Local)?;
            program.args([format!("{:.0}", 1.1 * megabytes)]).run()?.succeeded()?;
        }
        Ok(())
    }

    /// [`Session::in_turn`] for a fixed number of contenders.
    pub fn compare<const N: usize>(
        &mut self,
        task: &mut Task,
        contenders: [Contender; N],
    ) -> Result<[Series; N]> {
        let mut all = self.in_turn(task, &contenders, self.runs)?;
        Ok(std::array::from_fn(|i| std::mem::take(&mut all[i])))
    }
}

/// Runs `body` while another thread repeats `load`.
pub fn beside<T>(load: impl Fn() + Sync, body: impl FnOnce() -> T) -> T {
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                load();
            }
        });
        let result = body();
        is_over.store(true, Relaxed);
        result
    })
}

/// Overwrites the last line of a terminal.
fn show_status(text: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\x1b[K{text}\r");
    }
}
