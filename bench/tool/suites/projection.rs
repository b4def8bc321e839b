//! A model of both collectors on more workers than the machine has cores, and counts of what would contend there.
//!
//! A greedy scheduler runs work `W` with span `S` on `P` workers in at most `S + (W - S) / P`. `DL_STATS` gives both,
//! collections included. Under the global collector every worker must also stop and start for each collection.
//! `docs/collectors.md` lists the assumptions.

use crate::chart::Chart;
use crate::report::Bound::{AtLeast, AtMost};
use crate::report::{Report, Table};
use crate::series::{Series, Spread, show};

pub const MOST_WORKERS: usize = 64;
/// The runs that a recording is made from.
pub const RECORDED: [usize; 3] = [2, 8, MOST_WORKERS];
const PROJECTED: [usize; 5] = [4, 8, 16, 32, MOST_WORKERS];
/// The programs that have a target.
const LARGE_HEAPS: [&str; 3] = ["build", "selectmap", "tree_versions"];

/// One collector's costs, in seconds.
struct Costs {
    program: f64,
    collection: f64,
    /// The collector's share of the span.
    collection_span: f64,
    /// The share of the time that stops take from each worker, when there are two.
    stopped_share: f64,
}

pub struct Recording {
    program: String,
    /// It is the program's own, whatever the collector.
    program_span: f64,
    /// Local, and then global.
    costs: [Costs; 2],
    measured_speed_up: f64,
    /// Under the local collector, for each number in `RECORDED`.
    takings_for_megabyte: [f64; 3],
    trips_for_steal: [f64; 3],
}

/// Zero if the whole is.
fn share(part: f64, whole: f64) -> f64 {
    if whole == 0.0 { 0.0 } else { part / whole }
}

impl Recording {
    /// `runs` have statistics: for each number in `RECORDED`, local and then global.
    pub fn new(program: &str, runs: &[[Series; 2]; 3], measured_speed_up: f64) -> Recording {
        let figure = |series: &Series, field: &str| series.statistic(field).median;
        let [two, _, crowded] = runs;
        let costs = [0, 1].map(|side| Costs {
            program: figure(&two[side], "work_seconds"),
            collection: figure(&two[side], "work_collection_seconds"),
            collection_span: figure(&crowded[side], "span_collection_seconds"),
            stopped_share: share(
                figure(&two[side], "stopped_seconds") / 2.0,
                figure(&two[side], "wall_seconds"),
            ),
        });
        let rates = |part: &str, whole: &str, unit: f64| {
            runs.each_ref().map(|[local, _]| share(figure(local, part), figure(local, whole) / unit))
        };
        Recording {
            program: program.to_owned(),
            program_span: figure(&two[0], "span_seconds"),
            costs,
            measured_speed_up,
            takings_for_megabyte: rates("pool_lock_takings", "allocated_bytes", 1e6),
            trips_for_steal: rates("trips", "steals", 1.0),
        }
    }

    /// With the local collector, and with the global one.
    fn seconds(&self, workers: usize) -> [f64; 2] {
        let workers = workers as f64;
        let [local, global] = self.costs.each_ref().map(|costs| {
            let span = self.program_span + costs.collection_span;
            span + (costs.program + costs.collection - span) / workers
        });
        [local, global * (1.0 + self.costs[1].stopped_share * workers.log2())]
    }

    /// Both are over the local collector's work, so the greater is the faster.
    fn speed_ups(&self, workers: usize) -> [f64; 2] {
        self.seconds(workers).map(|seconds| self.seconds(1)[0] / seconds)
    }
}

pub fn tabulate(report: &mut Report, recordings: &[Recording]) {
    let figures =
        ["program", "work ms", "program's span ms", "collector's span ms", "speed-up on 2", "measured"];
    let headings = PROJECTED.map(|workers| format!("on {workers}"));
    let mut table = Table::new(figures.map(str::to_owned).into_iter().chain(headings));
    let title = format!("A projection, not a measurement: speed-up on {MOST_WORKERS} workers");
    let mut chart = Chart::new(&title, &["projected speed-up"], &["local", "global"], None);
    let pair = |[local, global]: [f64; 2]| format!("{} / {}", show(local), show(global));
    for each in recordings {
        let mut cells =
            vec![each.program.clone(), show(1e3 * each.seconds(1)[0]), show(1e3 * each.program_span)];
        cells.push(pair(each.costs.each_ref().map(|costs| 1e3 * costs.collection_span)));
        cells.extend([show(each.speed_ups(2)[0]), show(each.measured_speed_up)]);
        table.row(cells.into_iter().chain(PROJECTED.map(|workers| pair(each.speed_ups(workers)))));
        chart.row(
            &each.program,
            vec![each.speed_ups(MOST_WORKERS).map(|figure| Spread::of([figure])).to_vec()],
        );
    }
    report.section("projection", table, Some(chart));

    let counts = RECORDED.map(|workers| workers.to_string()).join(" / ");
    let mut table = Table::new([
        "program".to_owned(),
        format!("takings of the pool's lock for each MB, on {counts}"),
        format!("workers tripped for each steal, on {counts}"),
    ]);
    for each in recordings {
        let cells =
            [each.takings_for_megabyte, each.trips_for_steal].map(|rates| rates.map(show).join(" / "));
        table.row([each.program.clone()].into_iter().chain(cells));
    }
    report.section("contention", table, None);
}

pub fn judge_targets(report: &mut Report, recordings: &[Recording]) {
    let large = recordings.iter().filter(|each| LARGE_HEAPS.contains(&&each.program[..]));
    let least = |figure: fn([f64; 2]) -> f64| {
        Spread::of(large.clone().map(|each| figure(each.speed_ups(MOST_WORKERS)))).least
    };
    let what = "Projected speed-up on 64 workers, least of `build`, `selectmap` and `tree_versions`";
    report.target(what, AtLeast(20.0), least(|[local, _]| local));
    report.target(
        "The same, over the global collector's",
        AtLeast(1.0),
        least(|[local, global]| local / global),
    );
    let growth = |rates: fn(&Recording) -> [f64; 3]| {
        let [few, _, many] =
            [0, 1, 2].map(|run| Spread::of(recordings.iter().map(|each| rates(each)[run])).most);
        many / few
    };
    let what = |count: &str| format!("{count}, the most on 64 workers over the most on 2");
    report.target(
        what("Takings of the pool's lock for each MB"),
        AtMost(1.0),
        growth(|each| each.takings_for_megabyte),
    );
    report.target(what("Workers tripped for each steal"), AtMost(1.0), growth(|each| each.trips_for_steal));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_span_and_the_stops_bound_the_speed_up() {
        let costs =
            |collection_span| Costs { program: 8.0, collection: 4.0, collection_span, stopped_share: 0.25 };
        let recording = Recording {
            program: String::new(),
            program_span: 1.0,
            costs: [costs(1.0), costs(3.0)],
            measured_speed_up: 0.0,
            takings_for_megabyte: [0.0; 3],
            trips_for_steal: [0.0; 3],
        };
        assert_eq!(recording.seconds(1), [12.0, 12.0]);
        assert_eq!(recording.seconds(4), [2.0 + 2.5, (4.0 + 2.0) * 1.5]);
    }
}
