//! Time, speed-up and peak memory beside the Rust twins.

use crate::catalog::{Benchmark, Group};
use crate::chart::Chart;
use crate::generate::Input;
use crate::report::Bound::{AtLeast, AtMost};
use crate::report::{Report, Table};
use crate::series::{Series, Spread, geometric_mean, show};
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::Result;

pub const GROUPS: [Group; 3] = [Group::Kernels, Group::Arrays, Group::Workloads];
pub const ROUNDS: usize = 3;
const WANTED_SPEED_UP: f64 = 1.8;

/// Each side on one worker and on two.
struct Comparison {
    benchmark: &'static Benchmark,
    title: String,
    ours: [Series; 2],
    twin: [Series; 2],
}

fn speed_up([one, two]: &[Series; 2]) -> f64 {
    one.seconds().median / two.seconds().median
}

impl Comparison {
    fn ratios(&self, figure: fn(&Series) -> Spread) -> [Spread; 2] {
        [0, 1].map(|i| figure(&self.ours[i]).over(figure(&self.twin[i])))
    }

    fn time(&self) -> f64 {
        self.ratios(Series::seconds)[1].median
    }

    fn memory(&self) -> f64 {
        self.ratios(Series::peak_megabytes)[1].median
    }

    /// Where the twin does not reach the wanted speed-up either, coming within 5% of it will do.
    fn scales(&self) -> bool {
        speed_up(&self.ours) >= WANTED_SPEED_UP.min(0.95 * speed_up(&self.twin))
    }
}

fn compare(session: &mut Session, benchmark: &'static Benchmark, input: Option<Input>) -> Result<Comparison> {
    let tools = &session.tools;
    let mut task =
        Task::generated(tools, benchmark, input, benchmark.size(session.scale))?.with_rounds(ROUNDS);
    let (ours, twin) =
        (tools.compiled(&benchmark.source(), Collector::Local)?, tools.twins()?.args([benchmark.name]));
    let contenders = [("dlc", &ours, 1), ("Rust", &twin, 1), ("dlc", &ours, 2), ("Rust", &twin, 2)];
    let [ours_1, twin_1, ours_2, twin_2] = session.compare(
        &mut task,
        contenders.map(|(build, program, workers)| Contender::on(build, program, workers)),
    )?;
    Ok(Comparison { benchmark, title: task.title, ours: [ours_1, ours_2], twin: [twin_1, twin_2] })
}

fn tabulate(report: &mut Report, group: Group, all: &[Comparison]) {
    let mut table = Table::new([
        "program",
        "dlc ms",
        "Rust ms",
        "ratio",
        "ratio on one",
        "dlc speed-up",
        "Rust speed-up",
        "dlc MB",
        "Rust MB",
    ]);
    let title = format!("The {} over their Rust twins (less is better)", group.folder());
    let mut chart = Chart::new(&title, &["time", "peak memory"], &["one worker", "two workers"], Some(1.0));
    for each in all.iter().filter(|each| each.benchmark.group == group) {
        let (times, sides) = (each.ratios(Series::seconds), [&each.ours, &each.twin]);
        let mut cells = vec![each.title.clone()];
        cells.extend(sides.map(|side| side[1].milliseconds().show()));
        cells.extend([show(times[1].median), show(times[0].median)]);
        cells.extend(sides.map(|side| show(speed_up(side))));
        cells.extend(sides.map(|side| show(side[1].peak_megabytes().median)));
        table.row(cells);
        chart.row(&each.title, vec![times.to_vec(), each.ratios(Series::peak_megabytes).to_vec()]);
    }
    report.section(group.folder(), table, Some(chart));
}

fn judge_targets(report: &mut Report, all: &[Comparison]) {
    let of = |group: Group| all.iter().filter(move |each| each.benchmark.group == group);
    let pbbs = || of(Group::Kernels).filter(|each| !each.benchmark.inputs.is_empty());
    let mean_time = |group| geometric_mean(of(group).map(Comparison::time));
    let mean_memory = |group| geometric_mean(of(group).map(Comparison::memory));
    report.target("PBBS kernels over Rust, mean", AtMost(1.15), geometric_mean(pbbs().map(Comparison::time)));
    report.target(
        "PBBS kernels over Rust, worst",
        AtMost(1.6),
        Spread::of(pbbs().map(Comparison::time)).most,
    );
    report.target(
        "The same with `primes`, `nqueens` and `fib`, mean",
        AtMost(1.15),
        mean_time(Group::Kernels),
    );
    report.target("Array programs over Rust, mean", AtMost(1.25), mean_time(Group::Arrays));
    report.target("Allocating workloads over Rust, mean", AtMost(0.5), mean_time(Group::Workloads));
    report.target("Peak memory of the kernels over Rust, mean", AtMost(1.3), mean_memory(Group::Kernels));
    report.target("Peak memory of the workloads over Rust, mean", AtMost(2.5), mean_memory(Group::Workloads));
    let speed_ups = all.iter().map(|each| speed_up(&each.ours));
    report.target("Speed-up on two workers, mean", AtLeast(WANTED_SPEED_UP), geometric_mean(speed_ups));
    let lagging = all.iter().filter(|each| !each.scales()).count() as f64;
    report.target("Programs with a speed-up under 1.8 and over 5% short of the twin's", AtMost(0.0), lagging);
    if let Some(sort) = all.iter().find(|each| each.benchmark.name == "sort") {
        report.target("Speed-up of `sort`", AtLeast(1.7), speed_up(&sort.ours));
    }
}

pub fn run(session: &mut Session, every_input: bool) -> Result<()> {
    let (cases, mut all) = (session.cases(&GROUPS, every_input), Vec::new());
    for (index, &(benchmark, input)) in cases.iter().enumerate() {
        session.announce("twins", index, cases.len(), benchmark.name);
        all.push(compare(session, benchmark, input)?);
    }
    GROUPS.into_iter().for_each(|group| tabulate(&mut session.report, group, &all));
    if !all.is_empty() {
        judge_targets(&mut session.report, &all);
    }
    Ok(())
}
