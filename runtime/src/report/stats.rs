//! The statistics of `DL_STATS`, as text or as one line of JSON.

use std::time::Duration;

use super::Phase;
use super::meter::Tally;
use crate::runtime::Runtime;
use crate::system::config::StatsFormat;

/// A name, and a value as JSON writes it.
type Field = (&'static str, String);

fn seconds(time: Duration) -> String {
    format!("{:.9}", time.as_secs_f64())
}

fn fields(wall: Duration, tally: &Tally) -> Vec<Field> {
    let time = |phases: &[Phase]| seconds(phases.iter().map(|&phase| tally.times[phase as usize]).sum());
    vec![
        ("wall_seconds", seconds(wall)),
        ("mutator_seconds", time(&[Phase::Mutator])),
        ("collection_seconds", time(&[Phase::Minor, Phase::Major])),
        ("minor_seconds", time(&[Phase::Minor])),
        ("major_seconds", time(&[Phase::Major])),
        ("idle_seconds", time(&[Phase::Idle, Phase::Asleep])),
        ("stopped_seconds", time(&[Phase::Stopped])),
        ("blocked_seconds", time(&[Phase::Blocked])),
        ("allocated_bytes", tally.allocated.to_string()),
        ("copied_bytes", tally.copied.to_string()),
        ("promoted_bytes", tally.promoted.to_string()),
        ("marked_bytes", tally.marked.to_string()),
        ("collections", (tally.minor_collections + tally.major_collections).to_string()),
        ("minor_collections", tally.minor_collections.to_string()),
        ("major_collections", tally.major_collections.to_string()),
        ("pause_seconds", seconds(tally.paused)),
        ("serial_pause_seconds", seconds(tally.paused.saturating_sub(tally.paused_in_parallel))),
        ("pause_median_seconds", seconds(tally.pauses.percentile(50))),
        ("pause_p99_seconds", seconds(tally.pauses.percentile(99))),
        ("pause_max_seconds", seconds(tally.pauses.longest())),
        ("pause_max_work_seconds", seconds(tally.longest_pause_work)),
        ("work_seconds", seconds(tally.work.mutator)),
        ("work_collection_seconds", seconds(tally.work.collection)),
        ("trips", tally.trips.to_string()),
        ("published", tally.published.to_string()),
        ("steals", tally.steals.to_string()),
    ]
}

fn sum(tallies: &[Tally]) -> Tally {
    let mut total = Tally::default();
    for tally in tallies {
        total.times.iter_mut().zip(tally.times).for_each(|(sum, time)| *sum += time);
        total.allocated += tally.allocated;
        total.copied += tally.copied;
        total.promoted += tally.promoted;
        total.marked += tally.marked;
        total.minor_collections += tally.minor_collections;
        total.major_collections += tally.major_collections;
        total.pauses.merge(&tally.pauses);
        total.paused += tally.paused;
        total.paused_in_parallel += tally.paused_in_parallel;
        total.published += tally.published;
        total.longest_pause_work = total.longest_pause_work.max(tally.longest_pause_work);
        total.trips += tally.trips;
        total.work.mutator += tally.work.mutator;
        total.work.collection += tally.work.collection;
        total.shared_span += tally.shared_span;
        total.steals += tally.steals;
    }
    total
}

pub fn render(runtime: &Runtime, wall: Duration, tallies: &[Tally], format: StatsFormat) -> String {
    // The first worker runs the top level, whose span is the program's.
    let (mut span, total) = (tallies[0].span, sum(tallies));
    span.collection += total.shared_span;
    let ratio = |work: Duration, span: Duration| {
        format!("{:.1}", work.div_duration_f64(span.max(Duration::from_nanos(1))))
    };
    let whole_run = [
        ("collector", if runtime.shared_heap.is_some() { "\"global\"" } else { "\"local\"" }.into()),
        ("workers", tallies.len().to_string()),
        ("peak_heap_bytes", runtime.pool.peak().to_string()),
        ("nursery_bytes", runtime.budget.first_nursery().to_string()),
        ("span_seconds", seconds(span.mutator)),
        ("span_collection_seconds", seconds(span.collection)),
        ("parallelism", ratio(total.work.mutator + total.work.collection, span.mutator + span.collection)),
        ("program_parallelism", ratio(total.work.mutator, span.mutator)),
        ("pool_lock_takings", runtime.pool.lock_takings().to_string()),
    ];
    let total = fields(wall, &total);
    let by_worker: Vec<_> = tallies.iter().map(|tally| fields(wall, tally)).collect();
    match format {
        StatsFormat::Json => {
            let workers: Vec<_> = by_worker.iter().map(|fields| format!("{{{}}}", members(fields))).collect();
            format!("{{{},{},\"by_worker\":[{}]}}\n", members(&whole_run), members(&total), workers.join(","))
        }
        StatsFormat::Text => table(&whole_run, &total, &by_worker),
    }
}

fn members(fields: &[Field]) -> String {
    fields.iter().map(|(name, value)| format!("\"{name}\":{value}")).collect::<Vec<_>>().join(",")
}

fn table(whole_run: &[Field], total: &[Field], by_worker: &[Vec<Field>]) -> String {
    const WORKERS_ACROSS: usize = 4;
    let row = |name: &str, cells: &mut dyn Iterator<Item = String>| {
        let cells: String = cells.map(|cell| format!(" {:>14}", cell.trim_matches('"'))).collect();
        format!("{:<24}{cells}\n", name.replace('_', " "))
    };
    let mut text: String =
        whole_run.iter().map(|(name, value)| row(name, &mut [value.clone()].into_iter())).collect();
    let workers =
        by_worker.iter().enumerate().map(|(index, fields)| (format!("worker {index}"), &fields[..]));
    let columns: Vec<_> = [("total".to_string(), total)].into_iter().chain(workers).collect();
    for columns in columns.chunks(1 + WORKERS_ACROSS) {
        text += "\n";
        text += &row("", &mut columns.iter().map(|column| column.0.clone()));
        for (index, (name, _)) in total.iter().enumerate() {
            text += &row(name, &mut columns.iter().map(|column| column.1[index].1.clone()));
        }
    }
    text
}
