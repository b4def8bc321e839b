//! The kernels beside any executables that have PBBS's command line, such as the suite's own C++.

use crate::catalog::{Benchmark, Group};
use crate::chart::Chart;
use crate::generate::Input;
use crate::process::Invocation;
use crate::report::{Bound::AtMost, Table};
use crate::series::{Series, Spread, show};
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};

/// The first rounds of a process get their memory from the system, so the median must lie beyond them.
const ROUNDS: usize = 5;
const WORKERS: usize = 2;
const INPUTS: usize = 2;

struct Comparison {
    benchmark: &'static Benchmark,
    title: String,
    peer: String,
    sides: [Series; 2],
}

impl Comparison {
    fn ratio(&self) -> Spread {
        self.sides[0].seconds().over(self.sides[1].seconds())
    }
}

/// `place` is an executable, a folder of them, or nothing.
fn candidates(place: PathBuf) -> Result<Vec<PathBuf>> {
    if !place.is_dir() {
        return Ok(Vec::from_iter(place.exists().then_some(place)));
    }
    let entries = fs::read_dir(&place).with_context(|| format!("cannot read {}", place.display()))?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.sort();
    Ok(files)
}

/// Every candidate has a first run, and only the fastest goes on.
fn compare(
    session: &mut Session,
    benchmark: &'static Benchmark,
    input: Input,
    peers: &[PathBuf],
) -> Result<Comparison> {
    let size = benchmark.size(session.scale);
    let mut task = Task::generated(&session.tools, benchmark, Some(input), size)?.with_rounds(ROUNDS);
    let name = |peer: &Path| peer.file_name().unwrap_or_default().display().to_string();
    let ours = session.tools.compiled(&benchmark.source(), Collector::Local)?;
    let mut contenders = vec![Contender::on("dlc", &ours, WORKERS)];
    contenders.extend(peers.iter().map(|peer| Contender::on(&name(peer), &Invocation::new(peer), WORKERS)));

    let mut all: Vec<Series> = contenders.iter().map(|_| Series::default()).collect();
    session.take_turns(&mut task, &contenders, &mut all, 1)?;
    for (series, peer) in all[1..].iter().zip(peers) {
        ensure!(series.timed_itself(), "{} prints no line `time: SECONDS`", peer.display());
    }
    let seconds = |&i: &usize| all[i].seconds().median;
    let fastest = (1..all.len()).min_by(|i, j| seconds(i).total_cmp(&seconds(j))).context("no peer")?;
    let finalists = [fastest, 0].map(|i| contenders.swap_remove(i));
    let mut sides = [fastest, 0].map(|i| all.swap_remove(i));
    session.take_turns(&mut task, &finalists, &mut sides, session.runs - 1)?;
    session.record(&task, &finalists, &sides);
    sides.reverse();
    Ok(Comparison { benchmark, title: task.title, peer: name(&peers[fastest - 1]), sides })
}

fn tabulate(session: &mut Session, all: &[Comparison]) {
    let mut table = Table::new(["kernel", "fastest peer", "dlc ms", "peer ms", "ratio", "dlc MB", "peer MB"]);
    let title = "The kernels over PBBS's C++ (less is better)";
    let mut chart = Chart::new(title, &["time"], &["two workers"], Some(1.0));
    for each in all {
        let mut cells = vec![each.title.clone(), each.peer.clone()];
        cells.extend(each.sides.iter().map(|side| side.milliseconds().show()));
        cells.push(each.ratio().show_ratio());
        cells.extend(each.sides.iter().map(|side| show(side.peak_megabytes().median)));
        table.row(cells);
        chart.row(&each.title, vec![vec![each.ratio()]]);
    }
    session.report.section("pbbs", table, None);
    session.report.chart("pbbs-ratios", chart);
}

pub fn run(session: &mut Session, folder: &Path) -> Result<()> {
    ensure!(folder.is_dir(), "{} is not a folder", folder.display());
    let mut cases = Vec::new();
    for kernel in session.selected(&[Group::Kernels]).into_iter().filter(|each| !each.inputs.is_empty()) {
        let peers = candidates(folder.join(kernel.name))?;
        if peers.is_empty() {
            eprintln!("{} has no {}, so that kernel is left out", folder.display(), kernel.name);
        } else {
            cases.extend(kernel.inputs.iter().take(INPUTS).map(|&input| (kernel, input, peers.clone())));
        }
    }
    ensure!(!cases.is_empty(), "{} holds no executable of a chosen kernel's name", folder.display());
    let mut all = Vec::new();
    for (index, (kernel, input, peers)) in cases.iter().enumerate() {
        session.announce("pbbs", index, cases.len(), &format!("{} ({})", kernel.name, input.name()));
        all.push(compare(session, kernel, *input, peers)?);
    }
    tabulate(session, &all);
    for (what, has_twin, bounds) in
        [("The eleven basic kernels", true, [0.6, 1.0]), ("The five irregular kernels", false, [1.0, 1.3])]
    {
        let kind = all.iter().filter(|each| each.benchmark.has_twin == has_twin);
        let ratios: Vec<_> = kind.map(Comparison::ratio).collect();
        session.report.headline(&format!("{what} over PBBS's C++"), bounds.map(AtMost), &ratios);
    }
    Ok(())
}
