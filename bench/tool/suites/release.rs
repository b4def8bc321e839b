//! Time and peak memory beside the first release, on two workers.

use super::twins::{GROUPS, ROUNDS};
use crate::catalog::{Benchmark, Group};
use crate::report::{Bound::AtMost, Table};
use crate::series::{Spread, show};
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::Result;
use std::ffi::OsStr;

/// The programs on which its local collector lost to its global one.
const SORE_POINTS: [&str; 3] = ["time_steps", "queries_beside_a_table", "tree_versions"];
/// So much more memory is no loss, whatever the ratio.
const SPARE_MEGABYTES: f64 = 64.0;

/// The time of `dlc check`, and of `dlc build`, over the first release's.
fn compiling(session: &mut Session, benchmark: &Benchmark) -> Result<[Spread; 2]> {
    let (source, output) = (session.tools.portable_source(benchmark)?, session.tools.scratch("built"));
    let mut ratio = |command: &str, options: &[&OsStr]| {
        let compilers =
            [("dlc", session.tools.dlc()?), ("the first release", session.tools.first_release()?)];
        let contenders = compilers
            .map(|(name, dlc)| Contender::new(name, dlc.args([command]).args([&source]).args(options)));
        let mut task = Task::agreeing(format!("{command} {}", benchmark.name), Vec::new());
        let [ours, old] = session.compare(&mut task, contenders)?;
        anyhow::Ok(ours.seconds().over(old.seconds()))
    };
    Ok([ratio("check", &[])?, ratio("build", &["-o".as_ref(), output.as_ref()])?])
}

/// The kernels beside that release's, which had modules of their own for a library. This compiler builds both.
fn kernels(session: &mut Session) -> Result<()> {
    let mut table = Table::new(["kernel", "on the library, ms", "on its own modules, ms", "ratio"]);
    let (cases, mut ratios) = (session.cases(&[Group::Kernels], true), Vec::new());
    for (index, &(benchmark, input)) in cases.iter().enumerate() {
        session.announce("release", index, cases.len(), benchmark.name);
        let tools = &session.tools;
        let mut task =
            Task::generated(tools, benchmark, input, benchmark.size(session.scale))?.with_rounds(ROUNDS);
        let contenders = [
            Contender::on("on the library", &tools.compiled(&benchmark.source(), Collector::Local)?, 2),
            Contender::on(
                "on its own modules",
                &tools.compiled(&tools.portable_source(benchmark)?, Collector::Local)?,
                2,
            ),
        ];
        let [time, old_time] = session.compare(&mut task, contenders)?.map(|side| side.milliseconds());
        let ratio = time.over(old_time);
        table.row([task.title.clone(), time.show(), old_time.show(), ratio.show_ratio()]);
        ratios.push(ratio);
    }
    let report = &mut session.report;
    report.section("kernels on the library", table, None);
    report.target(
        "The kernels on the library over the first release's, mean",
        AtMost(1.0),
        Spread::mean(ratios.clone()),
    );
    report.target("The same, worst", AtMost(1.05), Spread::greatest(ratios));
    Ok(())
}

pub fn run(session: &mut Session) -> Result<()> {
    compilers(session)?;
    kernels(session)
}

fn compilers(session: &mut Session) -> Result<()> {
    let mut table = Table::new(["program", "ms", "first release's ms", "ratio", "MB", "first release's MB"]);
    let (cases, mut sore, mut others, mut memories) = (session.cases(&GROUPS, false), vec![], vec![], vec![]);
    let mut compilations = Vec::new();
    for (index, &(benchmark, input)) in cases.iter().enumerate() {
        session.announce("release", index, cases.len(), benchmark.name);
        let source = session.tools.portable_source(benchmark)?;
        if session.tools.first_release()?.args(["check"]).args([&source]).run()?.exit_code == Some(1) {
            eprintln!("the first release refuses {}, so it is left out", benchmark.name);
            continue;
        }
        compilations.push(compiling(session, benchmark)?);
        let tools = &session.tools;
        let mut task =
            Task::generated(tools, benchmark, input, benchmark.size(session.scale))?.with_rounds(ROUNDS);
        let contenders = [
            Contender::on("dlc", &tools.compiled(&source, Collector::Local)?, 2),
            Contender::on("the first release", &tools.compiled_by_first_release(&source)?, 2),
        ];
        let sides = session.compare(&mut task, contenders)?;
        let [time, old_time] = sides.each_ref().map(|side| side.milliseconds());
        let [memory, old_memory] = sides.each_ref().map(|side| side.peak_megabytes().median);
        let ratio = time.over(old_time);
        let cells = [time.show(), old_time.show(), ratio.show_ratio(), show(memory), show(old_memory)];
        table.row([benchmark.name.to_owned()].into_iter().chain(cells));
        if SORE_POINTS.contains(&benchmark.name) { &mut sore } else { &mut others }.push(ratio);
        memories.push(if memory - old_memory > SPARE_MEGABYTES { memory / old_memory } else { 1.0 });
    }
    let report = &mut session.report;
    report.section("release", table, None);
    let what =
        "Time over the first release's, mean of `time_steps`, `queries_beside_a_table` and `tree_versions`";
    report.target(what, AtMost(0.5), Spread::mean(sore));
    report.target("The same, worst of the others", AtMost(1.05), Spread::greatest(others));
    let what = "Peak memory over the first release's, worst of those that take 64 MB more";
    report.target(what, AtMost(1.25), Spread::of(memories).most);
    let [check, build] =
        [0, 1].map(|command| Spread::mean(compilations.iter().map(|ratios| ratios[command])));
    report.target("Time of `dlc check` over the first release's, mean", AtMost(1.5), check);
    report.target("Time of `dlc build` over the first release's, mean", AtMost(1.0), build);
    Ok(())
}
