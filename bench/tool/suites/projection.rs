//! A model of both collectors on more workers than the machine has cores.
//!
//! A greedy scheduler runs work `W` with span `S` on `P` workers in at most `S + (W - S) / P`. A local
//! collection is part of its task, so it adds to the work, and to the span if it lies on the critical
//! path. A global collection is shared out evenly, but every worker must stop and start for it.
//! `docs/performance.md` lists the assumptions.

use crate::chart::Chart;
use crate::report::{Report, Table};
use crate::series::{Series, Spread, show};

pub const MOST_WORKERS: usize = 64;
const PROJECTED: [usize; 5] = [4, 8, 16, 32, MOST_WORKERS];

/// One collector's run on one worker.
struct Work {
    mutator_seconds: f64,
    collection_seconds: f64,
    collections: f64,
    allocated_bytes: f64,
    copied_bytes: f64,
}

pub struct Recording {
    program: String,
    local: Work,
    global: Work,
    /// The shares of the mutator's work, and of the local collector's, that lie on the critical path.
    serial_mutator: f64,
    serial_collection: f64,
    /// What a worker waits for each global collection when there are two.
    stop_seconds: f64,
    /// Of the local and the global collector, from one worker to two.
    measured_speed_ups: [f64; 2],
}

fn greedy(work: f64, serial_share: f64, workers: f64) -> f64 {
    work * (serial_share + (1.0 - serial_share) / workers)
}

/// Zero if the whole is.
fn share(part: f64, whole: f64) -> f64 {
    if whole == 0.0 { 0.0 } else { part / whole }
}

impl Recording {
    /// `crowded` is a local run with many workers, which publishes enough forks to show the span.
    pub fn new(program: &str, one: &[Series; 2], two: &[Series; 2], crowded: &Series) -> Recording {
        let figure = |series: &Series, field: &str| series.statistic(field).median;
        let [local, global] = one.each_ref().map(|series| Work {
            mutator_seconds: figure(series, "mutator_seconds"),
            collection_seconds: figure(series, "collection_seconds"),
            collections: figure(series, "collections"),
            allocated_bytes: figure(series, "allocated_bytes"),
            copied_bytes: figure(series, "copied_bytes"),
        });
        let serial = |field: &str, work: f64| share(figure(crowded, field), work).min(1.0);
        Recording {
            program: program.to_owned(),
            serial_mutator: serial("span_seconds", local.mutator_seconds),
            serial_collection: serial("span_collection_seconds", local.collection_seconds),
            stop_seconds: share(figure(&two[1], "stopped_seconds") / 2.0, figure(&two[1], "collections")),
            measured_speed_ups: [0, 1]
                .map(|i| figure(&one[i], "wall_seconds") / figure(&two[i], "wall_seconds")),
            local,
            global,
        }
    }

    /// With the local collector, and with the global one.
    fn seconds(&self, workers: usize) -> [f64; 2] {
        let (workers, local, global) = (workers as f64, &self.local, &self.global);
        let mutating = |work: &Work| greedy(work.mutator_seconds, self.serial_mutator, workers);
        // Each worker has a nursery, so collections come at the same rate however many run.
        let stops = global.collections * share(mutating(global), global.mutator_seconds);
        [
            mutating(local) + greedy(local.collection_seconds, self.serial_collection, workers),
            mutating(global)
                + global.collection_seconds / workers
                + stops * self.stop_seconds * workers.log2(),
        ]
    }
}

pub fn tabulate(report: &mut Report, recordings: &[Recording]) {
    let mut model = Table::new([
        "program",
        "work ms",
        "span ms",
        "allocated MB",
        "survival %",
        "stop µs",
        "local 1→2 model",
        "measured",
        "global 1→2 model",
        "measured",
    ]);
    let headings = PROJECTED.map(|workers| format!("projected ms on {workers}"));
    let mut projected = Table::new(["program".to_owned()].into_iter().chain(headings));
    let legend = PROJECTED.map(|workers| format!("{workers} workers"));
    let title = "A projection, not a measurement: global time over local";
    let mut chart =
        Chart::new(title, &["projected ratio"], &legend.each_ref().map(String::as_str), Some(1.0));
    for each in recordings {
        let (local, step) = (&each.local, |side: usize| each.seconds(1)[side] / each.seconds(2)[side]);
        let span =
            local.mutator_seconds * each.serial_mutator + local.collection_seconds * each.serial_collection;
        let figures = [
            1e3 * each.seconds(1)[0],
            1e3 * span,
            local.allocated_bytes / 1e6,
            100.0 * share(local.copied_bytes, local.allocated_bytes),
            1e6 * each.stop_seconds,
            step(0),
            each.measured_speed_ups[0],
            step(1),
            each.measured_speed_ups[1],
        ];
        model.row([each.program.clone()].into_iter().chain(figures.map(show)));
        let times = PROJECTED.map(|workers| each.seconds(workers));
        let cells = times.map(|[local, global]| format!("{} / {}", show(1e3 * local), show(1e3 * global)));
        projected.row([each.program.clone()].into_iter().chain(cells));
        chart.row(&each.program, vec![times.map(|[local, global]| Spread::of([global / local])).to_vec()]);
    }
    report.section("model", model, None);
    report.section("projection", projected, Some(chart));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_span_and_the_stops_bound_the_speed_up() {
        let work = || Work {
            mutator_seconds: 8.0,
            collection_seconds: 4.0,
            collections: 16.0,
            allocated_bytes: 0.0,
            copied_bytes: 0.0,
        };
        let recording = Recording {
            program: String::new(),
            local: work(),
            global: work(),
            serial_mutator: 0.0,
            serial_collection: 0.5,
            stop_seconds: 0.25,
            measured_speed_ups: [0.0; 2],
        };
        assert_eq!(recording.seconds(1), [12.0, 12.0]);
        assert_eq!(recording.seconds(4), [2.0 + 2.5, 2.0 + 1.0 + 4.0 * 0.25 * 2.0]);
    }
}
