//! Each function of the parallel library beside its Rust twin and any other peer, how its time grows with
//! its input, and what a pipeline costs beside the loop that it means.

use crate::catalog::bench_folder;
use crate::process::Invocation;
use crate::report::{Bound::AtMost, Table};
use crate::series::{Series, Spread, show};
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::{Result, ensure};
use std::path::PathBuf;

/// The first rounds of a process get their memory from the system, so the median must lie beyond them.
const ROUNDS: usize = 5;
const WORKERS: usize = 2;
const KEYS: [&str; 3] = ["uniform", "skewed", "equal"];
/// How a peer says that it has no counterpart of a case.
const LACKS_THE_CASE: i64 = 3;
/// Each round starts with empty caches. But the smaller input then fits in them, which speeds up random accesses.
const CACHE_ALLOWANCE: f64 = 2.0;

#[derive(clap::Args)]
pub struct Options {
    /// A further peer: any executable with the command line of the programs in bench/primitives
    #[arg(long, value_name = "FILE")]
    peer: Option<PathBuf>,
    /// The keys on which the sides are compared
    #[arg(long, default_value = KEYS[0], value_parser = KEYS)]
    keys: String,
}

impl Default for Options {
    fn default() -> Options {
        Options { peer: None, keys: KEYS[0].to_owned() }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Work {
    /// Linear, whatever the items are.
    Fixed,
    /// Linear, in a way that the keys could upset.
    Keyed,
    /// n log n, in a way that the keys could upset.
    Sorting,
}

use Work::{Fixed, Keyed, Sorting};

/// A program, the work and the millions of items of some of its cases, and their names.
const CASES: &[(&str, Work, f64, &[&str])] = &[
    ("arrays", Fixed, 8.0, &["init", "map", "reduce", "scan", "filter", "filter_map", "flatten"]),
    ("arrays", Keyed, 4.0, &["scatter"]),
    ("sequences", Fixed, 8.0, &["zip", "filter_to_array", "expand", "scan_inclusive", "append", "partition"]),
    ("sequences", Fixed, 8.0, &["count", "min_index", "find_first", "for_all"]),
    ("sequences", Sorting, 0.5, &["bisect"]),
    ("ordering", Keyed, 4.0, &["merge", "sort_by_key"]),
    ("ordering", Sorting, 2.0, &["sort", "sort_in_place"]),
    ("ordering", Sorting, 0.4, &["sort_strings"]),
    ("ordering", Fixed, 4.0, &["shuffle", "random"]),
    ("grouping", Keyed, 2.0, &["reduce_by_key", "remove_duplicates", "group_by"]),
    ("grouping", Keyed, 1.0, &["histogram_strings"]),
    ("grouping", Keyed, 4.0, &["histogram_by_index", "histogram_of_bytes"]),
    ("shared", Keyed, 4.0, &["atomic_min"]),
    ("shared", Keyed, 1.0, &["table_add", "table_update", "table_find"]),
    ("maps", Sorting, 1.0, &["map_build"]),
    ("maps", Fixed, 0.5, &["set_union", "set_union_small", "set_inter", "set_diff"]),
    ("maps", Fixed, 1.0, &["set_to_array", "map_filter", "map_map", "map_reduce"]),
    ("text", Fixed, 4.0, &["text_read"]),
    ("text", Fixed, 1.0, &["text_lines", "text_tokens", "text_ints", "text_floats"]),
    ("text", Fixed, 1.0, &["text_fields", "text_join"]),
];

const CHAIN: [&str; 3] = ["chain_by_hand", "chain_par", "chain_par_seq"];
const CHAIN_MILLIONS: f64 = 50.0;
/// Unfused, the chain stores each item twice, and half of them twice more.
const UNFUSED_BYTES_PER_ITEM: f64 = 24.0;

struct Case {
    program: &'static str,
    name: &'static str,
    work: Work,
    size: usize,
}

/// A filter selects the cases whose names contain it, or a whole program.
fn is_selected(program: &str, name: &str, filters: &[String]) -> bool {
    filters.is_empty() || filters.iter().any(|filter| name.contains(filter) || program == filter)
}

/// Large enough that a random draw is sure to look fair.
fn size(millions: f64, scale: f64) -> usize {
    ((millions * 1e6 * scale) as usize).max(2000)
}

fn cases(filters: &[String], scale: f64) -> Vec<Case> {
    let each = |&(program, work, millions, names): &(_, _, _, &'static [&str])| {
        names.iter().map(move |name| Case { program, name, work, size: size(millions, scale) })
    };
    CASES.iter().flat_map(each).filter(|case| is_selected(case.program, case.name, filters)).collect()
}

pub fn knows(filter: &[String]) -> bool {
    !cases(filter, 1.0).is_empty() || is_selected("chain", "chain", filter)
}

fn compiled(session: &Session, program: &str) -> Result<Invocation> {
    let source = bench_folder().join("primitives").join(program).with_extension("dl");
    session.tools.compiled(&source, Collector::Local)
}

fn task(title: &str, keys: &str, size: usize) -> Task {
    let arguments = ["-k", keys, "-n", &size.to_string(), "-r", &ROUNDS.to_string()].map(Into::into);
    Task::agreeing(format!("{title} ({size} {keys})"), arguments.into())
}

/// Ours, the twin's and then the peer's, if it has the case.
fn compare(session: &mut Session, case: &Case, options: &Options) -> Result<Vec<Series>> {
    let twin = session.tools.twins()?.args([format!("primitives/{}", case.program)]);
    let mut sides = vec![("dlc", compiled(session, case.program)?), ("Rust", twin)];
    if let Some(peer) = options.peer.as_ref().map(Invocation::new)
        && peer.clone().args([case.name]).run()?.exit_code != Some(LACKS_THE_CASE)
    {
        sides.push(("peer", peer));
    }
    let contenders: Vec<_> = sides
        .into_iter()
        .map(|(side, program)| Contender::on(side, &program.args([case.name]), WORKERS))
        .collect();
    let all = session.in_turn(&mut task(case.name, &options.keys, case.size), &contenders, session.runs)?;
    ensure!(
        all.iter().all(Series::timed_itself),
        "the peer prints no line `time: SECONDS` for {}",
        case.name
    );
    Ok(all)
}

/// The time over that for a tenth of the items.
fn growth(session: &Session, case: &Case, keys: &str) -> Result<Spread> {
    let program = compiled(session, case.program)?.args(["-c", case.name]).workers(WORKERS);
    let seconds = |size| {
        let run = |_| task(case.name, keys, size).put_to(&program).run()?.succeeded();
        anyhow::Ok(
            Series { runs: (0..session.runs).map(run).collect::<Result<_>>()?, refusal: None }.seconds(),
        )
    };
    Ok(seconds(case.size)?.over(seconds(case.size / 10)?))
}

fn bound_on_growth(case: &Case) -> f64 {
    let n = case.size as f64;
    if case.work == Sorting { 10.0 * n.ln() / (n / 10.0).ln() } else { 10.0 }
}

fn functions(session: &mut Session, options: &Options) -> Result<()> {
    let peer = options.peer.as_ref().map(|peer| peer.file_name().unwrap_or_default().display().to_string());
    let mut headings = ["case", "million items", "dlc ms", "over Rust"].map(str::to_owned).to_vec();
    headings.extend(peer.iter().map(|peer| format!("over {peer}")));
    headings.push("growth".to_owned());
    let (mut table, mut ratios, mut excesses) = (Table::new(headings), [Vec::new(), Vec::new()], Vec::new());
    let cases = cases(&session.filters, session.scale);
    for (index, case) in cases.iter().enumerate() {
        session.announce("primitives", index, cases.len(), case.name);
        let all = compare(session, case, options)?;
        let ours = all[0].seconds();
        let mut cells =
            vec![case.name.to_owned(), (case.size as f64 / 1e6).to_string(), show(ours.median * 1e3)];
        for (side, ratios) in ratios.iter_mut().enumerate().take(1 + peer.iter().len()) {
            let ratio = all.get(1 + side).map(|theirs| ours.over(theirs.seconds()));
            cells.push(ratio.map_or("-".to_owned(), Spread::show_ratio));
            ratios.extend(ratio);
        }
        let kinds = if case.work == Fixed { &[options.keys.as_str()][..] } else { &KEYS };
        let growths = kinds.iter().map(|&keys| growth(session, case, keys));
        let growths = growths.collect::<Result<Vec<_>>>()?;
        cells.push(
            growths.iter().map(|growth| format!("{:.0}", growth.median)).collect::<Vec<_>>().join(", "),
        );
        excesses.extend(growths.iter().map(|growth| growth.times(1.0 / bound_on_growth(case))));
        table.row(cells);
    }
    session.report.section("primitives", table, None);
    for (side, ratios) in ["Rust", &peer.unwrap_or_default()].iter().zip(ratios) {
        session.report.headline(
            &format!("The parallel library over {side}"),
            [1.0, 1.3].map(AtMost),
            &ratios,
        );
    }
    let what = "Growth with ten times the input over the bound's, worst";
    session.report.target(what, AtMost(CACHE_ALLOWANCE), Spread::greatest(excesses));
    Ok(())
}

fn chain(session: &mut Session) -> Result<()> {
    let (program, size) =
        (compiled(session, "chain")?.env("DL_STATS", "json"), size(CHAIN_MILLIONS, session.scale));
    let contenders = CHAIN.map(|name| Contender::on(name, &program.clone().args([name]), WORKERS));
    let all = session.compare(&mut task("chain", KEYS[0], size), contenders)?;
    let mut table = Table::new(["the chain", "ms", "over the loop", "MB allocated"]);
    for (index, (style, series)) in
        ["as one loop", "with `Par`", "with `ParSeq`"].iter().zip(&all).enumerate()
    {
        let (ratio, bytes) = (series.seconds().over(all[0].seconds()), series.statistic("allocated_bytes"));
        let bytes = bytes.median / ROUNDS as f64;
        table.row([style.to_string(), series.milliseconds().show(), show(ratio.median), show(bytes / 1e6)]);
        if index > 0 {
            session.report.target(format!("The chain {style} over the loop"), AtMost(1.3), ratio);
            let share = bytes / (UNFUSED_BYTES_PER_ITEM * size as f64);
            session.report.target(
                format!("The chain {style}: share of its arrays allocated"),
                AtMost(0.01),
                share,
            );
        }
    }
    session.report.section("chain", table, None);
    Ok(())
}

pub fn run(session: &mut Session, options: &Options) -> Result<()> {
    functions(session, options)?;
    if is_selected("chain", "chain", &session.filters) { chain(session) } else { Ok(()) }
}
