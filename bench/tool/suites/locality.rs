//! What disentanglement buys: the local collector with its parts switched off in turn, beside a busy core, and
//! beside a task with a large heap.

use crate::catalog::{Benchmark, Group, named};
use crate::report::Bound::{AtLeast, AtMost};
use crate::report::Table;
use crate::series::{Series, Spread};
use crate::session::{Contender, Session, beside};
use crate::task::Task;
use crate::toolchain::Collector::{self, Global, Local};
use anyhow::Result;

/// The first lacks what both collectors have. From the third on, each also lacks what the one before it does.
const WITHOUT: [(&str, Collector, &str); 5] = [
    ("no regions", Local, "no-regions"),
    ("regions only as `--gc global` has them", Local, "branches"),
    ("and no collection as a branch ends", Local, "leaves"),
    ("nor of a branch's own heap", Local, "nurseries"),
    ("nor of its own nursery: `--gc global`", Global, ""),
];

/// Times over the whole local collector's: one for each of `WITHOUT`, and the global one's beside a busy core.
fn ratios(session: &mut Session, workload: &Benchmark) -> Result<Vec<Spread>> {
    let mut task = Task::generated(&session.tools, workload, None, workload.size(session.scale))?;
    let build = |collector| session.tools.compiled(&workload.source(), collector);
    let mut contenders = vec![Contender::on("local", &build(Local)?, 2)];
    for (label, collector, locality) in WITHOUT {
        contenders.push(Contender::on(label, &build(collector)?.env("DL_INTERNAL_LOCALITY", locality), 2));
    }
    // With a core to spare, nothing would be disturbed.
    let cores = std::thread::available_parallelism()?.get();
    let crowded = [("local", build(Local)?), ("global", build(Global)?)]
        .map(|(name, program)| Contender::on(&format!("{name} beside a busy core"), &program, cores));

    let quiet = session.in_turn(&mut task, &contenders, session.runs)?;
    let [local, global] = beside(std::hint::spin_loop, || session.compare(&mut task, crowded))?;
    let over = |series: &Series, base: &Series| series.seconds().over(base.seconds());
    Ok(quiet[1..].iter().map(|series| over(series, &quiet[0])).chain([over(&global, &local)]).collect())
}

fn light_task(session: &mut Session) -> Result<()> {
    let probe = named("light_beside_heavy");
    let mut task = Task::generated(&session.tools, probe, None, probe.size(session.scale))?;
    let contender = |collector: Collector| {
        let program = session.tools.compiled(&probe.source(), collector)?.env("DL_STATS", "json");
        anyhow::Ok(Contender::on(collector.name(), &program, 2))
    };
    let contenders = [contender(Local)?, contender(Global)?];
    let [local, global] = session.compare(&mut task, contenders)?;
    // The light task is the right branch, so the second worker runs it.
    let own = local.worker_statistic(1, "pause_max_work_seconds").times(1e3);
    let rows: [(_, Spread); 3] = [
        ("local, in its own processor time", own),
        ("local, by the clock", local.worker_statistic(1, "pause_max_seconds").times(1e3)),
        ("global, by the clock", global.statistic("pause_max_seconds").times(1e3)),
    ];
    let mut table = Table::new(["collector", "longest pause ms"]);
    rows.into_iter().for_each(|(name, pause)| table.row([name.to_owned(), pause.show()]));
    session.report.section("light task", table, None);
    let what = "Longest pause of a light task beside one that keeps 500 MB, in ms of its own time";
    session.report.target(what, AtMost(2.0), own);
    Ok(())
}

pub fn run(session: &mut Session) -> Result<()> {
    let headings = WITHOUT.map(|row| row.0).into_iter().chain(["`--gc global`, both beside a busy core"]);
    let mut table = Table::new(["program"].into_iter().chain(headings));
    let (workloads, mut all) = (session.selected(&[Group::Workloads]), Vec::new());
    for (index, workload) in workloads.iter().enumerate() {
        session.announce("locality", index, workloads.len(), workload.name);
        let row = ratios(session, workload)?;
        table.row([workload.name.to_owned()].into_iter().chain(row.iter().copied().map(Spread::show_ratio)));
        all.push(row);
    }
    if !all.is_empty() {
        let mean = |column: usize| Spread::mean(all.iter().map(|row| row[column]));
        table.row(
            ["**mean**".to_owned()].into_iter().chain((0..=WITHOUT.len()).map(mean).map(Spread::show_ratio)),
        );
        session.report.section("locality", table, None);
        session.report.target(
            "Global over local beside a busy core, mean",
            AtLeast(1.3),
            mean(WITHOUT.len()),
        );
    }
    if named("light_beside_heavy").is_selected(&session.filters) {
        light_task(session)?;
    }
    Ok(())
}
