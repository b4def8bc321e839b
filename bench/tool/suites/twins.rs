//! Time, speed-up and peak memory beside the Rust twins.

use crate::catalog::{Benchmark, Group};
use crate::generate::Input;
use crate::report::Bound::{AtLeast, AtMost};
use crate::report::{Report, Table};
use crate::series::{Series, Spread, show};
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

fn speed_up([one, two]: &[Series; 2]) -> Spread {
    one.seconds().over(two.seconds())
}

impl Comparison {
    fn ratios(&self, figure: fn(&Series) -> Spread) -> [Spread; 2] {
        [0, 1].map(|i| figure(&self.ours[i]).over(figure(&self.twin[i])))
    }

    fn time(&self) -> Spread {
        self.ratios(Series::seconds)[1]
    }

    fn memory(&self) -> Spread {
        self.ratios(Series::peak_megabytes)[1]
    }

    /// Where the twin does not reach the wanted speed-up either, coming within 5% of it will do.
    fn scales(&self) -> bool {
        speed_up(&self.ours).median >= WANTED_SPEED_UP.min(0.95 * speed_up(&self.twin).median)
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
    for each in all.iter().filter(|each| each.benchmark.group == group) {
        let (times, sides) = (each.ratios(Series::seconds), [&each.ours, &each.twin]);
        let mut cells = vec![each.title.clone()];
        cells.extend(sides.map(|side| side[1].milliseconds().show()));
        cells.extend([times[1].show_ratio(), times[0].show_ratio()]);
        cells.extend(sides.map(|side| show(speed_up(side).median)));
        cells.extend(sides.map(|side| show(side[1].peak_megabytes().median)));
        table.row(cells);
    }
    report.section(group.folder(), table, None);
}

fn judge_targets(report: &mut Report, all: &[Comparison]) {
    let of = |group: Group| all.iter().filter(move |each| each.benchmark.group == group);
    let times = |group| of(group).map(Comparison::time).collect::<Vec<_>>();
    let mean_memory = |group| Spread::mean(of(group).map(Comparison::memory));
    report.target("Kernels over Rust, mean", AtMost(1.15), Spread::mean(times(Group::Kernels)));
    report.target("Kernels over Rust, worst", AtMost(1.6), Spread::greatest(times(Group::Kernels)));
    report.headline("Untuned array programs over Rust", [0.9, 1.1].map(AtMost), &times(Group::Arrays));
    report.headline("Allocating workloads over Rust", [0.45, 1.0].map(AtMost), &times(Group::Workloads));
    report.target("Peak memory of the kernels over Rust, mean", AtMost(1.3), mean_memory(Group::Kernels));
    report.target("Peak memory of the workloads over Rust, mean", AtMost(2.5), mean_memory(Group::Workloads));
    let speed_ups = all.iter().map(|each| speed_up(&each.ours));
    report.target("Speed-up on two workers, mean", AtLeast(WANTED_SPEED_UP), Spread::mean(speed_ups));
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
