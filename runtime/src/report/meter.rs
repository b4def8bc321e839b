//! A worker's meter. When no report is asked for, each call is one test, on a path that is slow anyway.

use std::mem;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::clock::Clock;
use super::histogram::Histogram;
use super::timeline::Timeline;
use crate::memory::Address;
use crate::system::Lock;

/// At any time a worker is in exactly one phase.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Mutator,
    Minor,
    Major,
    /// Waiting for the world to stop, or in a collection that has no work for it.
    Stopped,
    Blocked,
    Idle,
    Asleep,
}

const PHASES: usize = Phase::Asleep as usize + 1;

/// Processor time: that on the longest chain of tasks that leads to some point, or a worker's work in all.
#[derive(Clone, Copy, Default)]
pub struct Span {
    pub mutator: Duration,
    pub collection: Duration,
}

#[derive(Clone, Default)]
pub struct Tally {
    pub times: [Duration; PHASES],
    pub allocated: usize,
    pub copied: usize,
    pub promoted: usize,
    pub marked: usize,
    pub minor_collections: usize,
    pub major_collections: usize,
    pub pauses: Histogram,
    pub paused: Duration,
    pub longest_pause_work: Duration,
    /// The part of the pauses that other workers could share.
    pub paused_in_parallel: Duration,
    pub published: usize,
    pub steals: usize,
    pub trips: usize,
    /// That of the worker's current task.
    pub span: Span,
    /// That of the global collections that the worker began.
    pub shared_span: Duration,
    pub work: Span,
}

struct Recorder {
    tally: Tally,
    phase: Phase,
    since: Instant,
    /// That of the worker's thread, which is the first to use the meter.
    clock: Option<Clock>,
    is_tracing: bool,
    /// The processor time of the tracing in the current collection.
    tracing: Duration,
    segment_start: Address,
    timeline: Option<Timeline>,
}

/// Locked, since the worker that ends the program reads every meter.
pub struct Meter {
    recorder: Option<Mutex<Recorder>>,
    measures_span: bool,
    pub totals: Totals,
}

/// What is counted even when no report is asked for, since the program itself may ask.
#[derive(Default)]
pub struct Totals {
    pub allocated: AtomicUsize,
    pub minor_collections: AtomicUsize,
    pub major_collections: AtomicUsize,
}

impl Recorder {
    /// Accounts for the time up to now, and gives the phase that it was spent in.
    fn switch(&mut self, phase: Phase) -> Phase {
        let now = Instant::now();
        self.tally.times[self.phase as usize] += now - self.since;
        if let Some(timeline) = &mut self.timeline {
            timeline.phase(self.phase, self.since, now);
        }
        self.since = now;
        mem::replace(&mut self.phase, phase)
    }

    fn extend_span(&mut self) -> &mut Span {
        let spent = self.clock.get_or_insert_with(Clock::of_this_thread).lap(Instant::now());
        let Tally { span, work, .. } = &mut self.tally;
        match self.phase {
            Phase::Mutator | Phase::Blocked => {
                (span.mutator, work.mutator) = (span.mutator + spent, work.mutator + spent)
            }
            Phase::Minor | Phase::Major => {
                work.collection += spent;
                *if self.is_tracing { &mut self.tracing } else { &mut span.collection } += spent;
            }
            Phase::Stopped | Phase::Idle | Phase::Asleep => {}
        }
        span
    }

    fn collections(&self) -> usize {
        self.tally.minor_collections + self.tally.major_collections
    }
}

impl Meter {
    pub fn new(worker: usize, start: Option<Instant>, is_traced: bool, measures_span: bool) -> Meter {
        let recorder = start.map(|start| {
            Mutex::new(Recorder {
                tally: Tally::default(),
                phase: if worker == 0 { Phase::Idle } else { Phase::Asleep },
                since: start,
                clock: None,
                is_tracing: false,
                tracing: Duration::ZERO,
                segment_start: Address::NULL,
                timeline: is_traced.then(|| Timeline::new(worker, start)),
            })
        });
        Meter { recorder, measures_span, totals: Totals::default() }
    }

    pub fn measures_span(&self) -> bool {
        self.measures_span
    }

    #[inline]
    fn record<T>(&self, update: impl FnOnce(&mut Recorder) -> T) -> Option<T> {
        self.recorder.as_ref().map(|recorder| update(&mut recorder.hold()))
    }

    fn enter(&self, phase: Phase) -> Option<Phase> {
        self.record(|recorder| {
            recorder.extend_span();
            if recorder.phase == phase { phase } else { recorder.switch(phase) }
        })
    }

    pub fn during<T>(&self, phase: Phase, body: impl FnOnce() -> T) -> T {
        let outer = self.enter(phase);
        let result = body();
        outer.and_then(|outer| self.enter(outer));
        result
    }

    /// Counts `body` as one pause of the program, if it collects anything.
    pub fn pause<T>(&self, body: impl FnOnce() -> T) -> T {
        let before = self.record(|recorder| {
            recorder.extend_span();
            (Instant::now(), recorder.collections(), recorder.tally.work.collection)
        });
        let result = body();
        self.record(|recorder| {
            if let Some((start, _, work)) = before.filter(|before| before.1 < recorder.collections()) {
                let length = start.elapsed();
                recorder.tally.pauses.add(length);
                recorder.tally.paused += length;
                let work = recorder.tally.work.collection - work;
                recorder.tally.longest_pause_work = recorder.tally.longest_pause_work.max(work);
            }
        });
        result
    }

    /// Counts `body` as tracing, which other workers can share. It stays out of the span until `add_tracing_span`.
    pub fn in_parallel<T>(&self, body: impl FnOnce() -> T) -> T {
        let switch = |is_tracing: bool| {
            self.record(|recorder| {
                recorder.extend_span();
                (mem::replace(&mut recorder.is_tracing, is_tracing), Instant::now())
            })
        };
        let outer = switch(true);
        let result = body();
        if let Some((false, start)) = outer {
            switch(false);
            self.record(|recorder| recorder.tally.paused_in_parallel += start.elapsed());
        }
        result
    }

    /// This worker traced for `stints`, in a collection that any number of workers would need `span` of them for.
    pub fn add_tracing_span(&self, stints: usize, span: usize) {
        self.record(|recorder| {
            let serial = mem::take(&mut recorder.tracing).mul_f64(span.min(stints) as f64 / stints as f64);
            recorder.tally.span.collection += serial;
            recorder.tally.paused_in_parallel = recorder.tally.paused_in_parallel.saturating_sub(serial);
        });
    }

    /// Counts `body` as work for another worker's collection, which is no part of the waiting task.
    pub fn beside_task<T>(&self, body: impl FnOnce() -> T) -> T {
        let before = self.record(|recorder| (*recorder.extend_span(), recorder.tally.paused_in_parallel));
        let result = body();
        self.record(|recorder| {
            recorder.tracing = Duration::ZERO;
            (recorder.tally.span, recorder.tally.paused_in_parallel) = before.unwrap_or_default();
        });
        result
    }

    /// Counts `body` as a collection that every task waits for.
    pub fn on_every_path<T>(&self, body: impl FnOnce() -> T) -> T {
        let before = self.replace_span(Span::default());
        let result = body();
        let span = self.replace_span(before);
        self.record(|recorder| recorder.tally.shared_span += span.collection);
        result
    }

    /// The worker's cursor is moved to `start`.
    pub fn note_segment(&self, cursor: Address, start: Address) {
        self.record(|recorder| {
            recorder.tally.allocated += cursor - mem::replace(&mut recorder.segment_start, start)
        });
    }

    pub fn note_large_block(&self, bytes: usize) {
        self.record(|recorder| recorder.tally.allocated += bytes);
    }

    pub fn note_minor(&self, copied: usize, promoted: usize) {
        self.totals.minor_collections.fetch_add(1, Relaxed);
        self.record(|Recorder { tally, .. }| {
            tally.minor_collections += 1;
            tally.copied += copied;
            tally.promoted += promoted;
        });
    }

    pub fn note_major(&self, copied: usize, marked: usize) {
        self.totals.major_collections.fetch_add(1, Relaxed);
        self.record(|Recorder { tally, .. }| {
            tally.major_collections += 1;
            tally.copied += copied;
            tally.marked += marked;
        });
    }

    pub fn note_trip(&self) {
        self.record(|recorder| recorder.tally.trips += 1);
    }

    pub fn note_publication(&self, job: Address) {
        self.record(|recorder| {
            recorder.tally.published += 1;
            recorder.timeline.iter_mut().for_each(|timeline| timeline.publication(job));
        });
    }

    /// Gives the span of the task that the new one interrupts.
    pub fn start_task(&self, span: Span, stolen_job: Option<Address>) -> Span {
        if let Some(job) = stolen_job {
            self.record(|recorder| {
                recorder.tally.steals += 1;
                recorder.timeline.iter_mut().for_each(|timeline| timeline.steal(job));
            });
        }
        self.replace_span(span)
    }

    pub fn span(&self) -> Span {
        self.record(|recorder| *recorder.extend_span()).unwrap_or_default()
    }

    pub fn replace_span(&self, span: Span) -> Span {
        self.record(|recorder| mem::replace(recorder.extend_span(), span)).unwrap_or_default()
    }

    pub fn join_span(&self, branch: Span) {
        self.record(|recorder| {
            let own = recorder.extend_span();
            if branch.mutator + branch.collection > own.mutator + own.collection {
                *own = branch;
            }
        });
    }

    /// `cursor` is the worker's, whose segment has yet to be counted, as have the bytes by which it was `rewound`.
    pub fn finish(&self, cursor: Address, rewound: usize) -> Tally {
        let finished = self.record(|recorder| {
            if recorder.clock.is_some() {
                recorder.extend_span();
            }
            recorder.switch(recorder.phase);
            recorder.timeline.take().into_iter().for_each(|mut timeline| timeline.flush());
            let young = cursor.0.saturating_sub(recorder.segment_start.0);
            Tally { allocated: recorder.tally.allocated + young + rewound, ..recorder.tally.clone() }
        });
        finished.unwrap_or_default()
    }
}
