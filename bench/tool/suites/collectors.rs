//! The task-local collector beside the global one, by worker count and heap limit.

use super::projection::{self, Recording};
use crate::catalog::Group;
use crate::chart::Chart;
use crate::report::Bound::{AtLeast, AtMost};
use crate::report::{Report, Table};
use crate::series::{Series, Spread, show};
use crate::session::{Contender, Session, beside};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::{Result, ensure};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

const NO_LIMIT: &str = "none";

#[derive(clap::Parser)]
pub struct Options {
    /// The programs to compare [default: the allocating workloads]
    #[arg(value_name = "PROGRAM.dl")]
    programs: Vec<PathBuf>,
    /// Worker counts; the projection needs 1 and 2
    #[arg(long, value_delimiter = ',', default_value = "1,2", value_parser = clap::value_parser!(u16).range(1..))]
    workers: Vec<u16>,
    /// Heap limits as DL_MAX_HEAP takes them, or `none` [default: none, and a tight one for a workload]
    #[arg(long, value_delimiter = ',')]
    heap: Vec<String>,
    /// Arguments for each of the given programs
    #[arg(last = true, requires = "programs")]
    arguments: Vec<OsString>,
}

/// One program under one setting, with the local collector and then the global one.
struct Comparison {
    program: String,
    workers: usize,
    heap: String,
    sides: [Series; 2],
    /// With `DL_STATS`.
    observed: [Series; 2],
}

impl Comparison {
    fn global_over_local(&self) -> Spread {
        self.sides[1].seconds().over(self.sides[0].seconds())
    }
}

impl Options {
    /// Each heap limit with each worker count; but a workload's tight limit only with the most.
    fn settings<'a>(&'a self, tight_heap: Option<&'a str>) -> Vec<(&'a str, usize)> {
        let with_each = |heap: &'a str| self.workers.iter().map(move |&count| (heap, usize::from(count)));
        match &self.heap[..] {
            [] => with_each(NO_LIMIT).chain(tight_heap.and_then(|heap| with_each(heap).max())).collect(),
            given => given.iter().flat_map(|heap| with_each(heap)).collect(),
        }
    }
}

/// For each setting, the local collector's runs and the global one's.
fn measure(
    session: &mut Session,
    settings: &[(&str, usize)],
    source: &Path,
    task: &mut Task,
    statistics: Option<usize>,
) -> Result<Vec<[Series; 2]>> {
    let mut contenders = Vec::new();
    for &(heap, workers) in settings {
        for collector in Collector::BOTH {
            let program = session.tools.compiled(source, collector)?;
            let program = if statistics.is_some() { program.env("DL_STATS", "json") } else { program };
            let program = if heap == NO_LIMIT { program } else { program.env("DL_MAX_HEAP", heap) };
            contenders.push(Contender::on(
                &format!("{} with heap limit {heap}", collector.name()),
                &program,
                workers,
            ));
        }
    }
    let mut series = session.in_turn(task, &contenders, statistics.unwrap_or(session.runs))?.into_iter();
    Ok(settings.iter().map(|_| std::array::from_fn(|_| series.next().unwrap_or_default())).collect())
}

/// Statistics cost some time, so they have a run of their own.
fn compare(
    session: &mut Session,
    settings: &[(&str, usize)],
    source: &Path,
    task: &mut Task,
) -> Result<Vec<Comparison>> {
    let observed = measure(session, settings, source, task, Some(1))?;
    let timed = measure(session, settings, source, task, None)?;
    let comparison = |(&(heap, workers), (sides, observed)): (&(&str, usize), _)| Comparison {
        program: task.title.clone(),
        workers,
        heap: heap.to_owned(),
        sides,
        observed,
    };
    Ok(settings.iter().zip(timed.into_iter().zip(observed)).map(comparison).collect())
}

/// From one worker to two, under the local collector and the first heap limit.
fn speed_up(runs: &[Comparison]) -> Option<Spread> {
    let on = |workers: usize| runs.iter().find(|each| each.workers == workers && each.heap == runs[0].heap);
    Some(on(1)?.sides[0].seconds().over(on(2)?.sides[0].seconds()))
}

fn tabulate(report: &mut Report, all: &[Comparison]) {
    let mut table = Table::new([
        "program",
        "heap limit",
        "workers",
        "local ms",
        "global ms",
        "global over local",
        "collecting ms",
        "p99 pause ms",
        "longest pause ms",
        "peak MB",
    ]);
    let panels = ["time (ms)", "longest pause (ms)", "peak memory (MB)"];
    let mut chart =
        Chart::new("Task-local and global collection (less is better)", &panels, &["local", "global"], None);
    for each in all {
        let both = |figure: &dyn Fn(&Series) -> Spread| each.sides.iter().map(figure).collect::<Vec<_>>();
        let in_ms = |field: &str| {
            each.observed.iter().map(|side| side.statistic(field).times(1e3)).collect::<Vec<_>>()
        };
        let cell =
            |figures: Vec<Spread>| format!("{} / {}", show(figures[0].median), show(figures[1].median));
        let time = |side: &Series| {
            side.refusal.as_ref().map_or(side.milliseconds().show(), |_| "out of heap".to_owned())
        };
        let mut cells = vec![each.program.clone(), each.heap.clone(), each.workers.to_string()];
        cells.extend(each.sides.iter().map(time));
        cells.push(each.global_over_local().show_ratio());
        let fields = ["collection_seconds", "pause_p99_seconds", "pause_max_seconds"];
        cells.extend(fields.map(in_ms).map(cell));
        cells.push(cell(both(&Series::peak_megabytes)));
        table.row(cells);
        let limit = if each.heap == NO_LIMIT { String::new() } else { format!(" in {}", each.heap) };
        let bars =
            vec![both(&Series::milliseconds), in_ms("pause_max_seconds"), both(&Series::peak_megabytes)];
        chart.row(&format!("{}{limit} on {}", each.program, each.workers), bars);
    }
    report.section("collectors", table, Some(chart));
}

fn judge_targets(report: &mut Report, all: &[Comparison]) {
    let on = |workers: usize| {
        all.iter().filter(move |each| each.workers == workers).map(Comparison::global_over_local)
    };
    let speed_ups = all.chunk_by(|a, b| a.program == b.program).filter_map(speed_up);
    report.target(
        "Speed-up on two workers, least of the workloads",
        AtLeast(1.7),
        Spread::smallest(speed_ups),
    );
    let finished = |workers: usize| on(workers).filter(|ratio| ratio.median.is_finite());
    report.target("Global collector over local, one worker, mean", AtMost(1.15), Spread::mean(finished(1)));
    report.target("Global collector over local, two workers, mean", AtLeast(1.15), Spread::mean(finished(2)));
    report.target(
        "Local collector over global, two workers, worst",
        AtMost(1.05),
        Spread::from(1.0).over(Spread::smallest(finished(2))),
    );
    let refused = all.iter().flat_map(|each| &each.sides).filter(|side| side.refusal.is_some()).count();
    if refused > 0 {
        report.target("Settings left out of those for running out of heap", AtMost(0.0), refused as f64);
    }
}

/// The most that the machine allows: what two copies of the program get done side by side, each on one worker.
fn ceiling(session: &mut Session, source: &Path, task: &mut Task) -> Result<f64> {
    let program = session.tools.compiled(source, Collector::Local)?;
    let copy = task.put_to(&program).workers(1);
    let (mut alone, mut crowded) = (Series::default(), Series::default());
    for _ in 0..session.runs {
        let mut run = |label: &str| session.in_turn(task, &[Contender::on(label, &program, 1)], 1);
        crowded.runs.append(&mut beside(|| drop(copy.run()), || run("beside a copy"))?[0].runs);
        alone.runs.append(&mut run("alone")?[0].runs);
    }
    Ok(2.0 * alone.seconds().over(crowded.seconds()).median)
}

fn record(
    session: &mut Session,
    source: &Path,
    task: &mut Task,
    runs: &[Comparison],
) -> Result<Option<Recording>> {
    const MOST_RUNS: usize = 3;
    if speed_up(runs).is_none() {
        return Ok(None);
    }
    let settings = projection::RECORDED.map(|workers| (NO_LIMIT, workers));
    let recorded = measure(session, &settings, source, task, Some(session.runs.min(MOST_RUNS)))?;
    Ok(recorded.first_chunk().map(|recorded| Recording::new(&task.title, recorded)))
}

pub fn run(session: &mut Session, options: &Options) -> Result<()> {
    let mut programs = Vec::new();
    for source in &options.programs {
        ensure!(source.is_file(), "{} is not a file", source.display());
        let task = Task::agreeing(source.display().to_string(), options.arguments.clone());
        programs.push((source.clone(), task, None));
    }
    if options.programs.is_empty() {
        for workload in session.selected(&[Group::Workloads]) {
            let task = Task::generated(&session.tools, workload, None, workload.size(session.scale))?;
            programs.push((workload.source(), task, workload.tight_heap));
        }
    }
    let (count, mut all, mut recordings) = (programs.len(), Vec::new(), Vec::new());
    let mut speed_ups = Table::new(["program", "speed-up on two workers", "two copies side by side"]);
    for (index, (source, mut task, tight_heap)) in programs.into_iter().enumerate() {
        session.announce("collectors", index, count, &task.title);
        let comparisons = compare(session, &options.settings(tight_heap), &source, &mut task)?;
        if let Some(measured) = speed_up(&comparisons).filter(|_| options.programs.is_empty()) {
            speed_ups.row([
                task.title.clone(),
                show(measured.median),
                show(ceiling(session, &source, &mut task)?),
            ]);
        }
        recordings.extend(record(session, &source, &mut task, &comparisons)?);
        all.extend(comparisons);
    }
    tabulate(&mut session.report, &all);
    session.report.section("speed-ups", speed_ups, None);
    projection::tabulate(&mut session.report, &recordings);
    if options.programs.is_empty() {
        judge_targets(&mut session.report, &all);
        projection::judge_targets(&mut session.report, &recordings);
    }
    Ok(())
}
