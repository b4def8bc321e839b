//! A worker's meter. When no report is asked for, each call is one test, on a path that is slow anyway.

use std::mem;
use std::sync::Mutex;
use std::time::{Duration, Instant};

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
    /// Waiting for the world to stop, or for a global collection that has no work for it.
    Stopped,
    Blocked,
    Idle,
    Asleep,
}

const PHASES: usize = Phase::Asleep as usize + 1;

/// The processor time on the longest chain of tasks that leads to some point.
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
    /// The part of the pauses that other workers could share.
    pub paused_in_parallel: Duration,
    pub published: usize,
    pub steals: usize,
    /// That of the worker's current task.
    pub span: Span,
}

struct Recorder {
    tally: Tally,
    phase: Phase,
    since: Instant,
    /// The clock of the worker's thread, which is the first to use the meter, and its last reading.
    clock: Option<(libc::clockid_t, Duration)>,
    segment_start: Address,
    timeline: Option<Timeline>,
}

/// Locked, since the worker that ends the program reads every meter.
pub struct Meter(Option<Mutex<Recorder>>);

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
        let (clock, last) = self.clock.get_or_insert_with(|| (thread_clock(), read_clock(thread_clock())));
        let now = read_clock(*clock);
        let spent = now - mem::replace(last, now);
        match self.phase {
            Phase::Mutator | Phase::Blocked => self.tally.span.mutator += spent,
            Phase::Minor | Phase::Major => self.tally.span.collection += spent,
            Phase::Stopped | Phase::Idle | Phase::Asleep => {}
        }
        &mut self.tally.span
    }

    fn collections(&self) -> usize {
        self.tally.minor_collections + self.tally.major_collections
    }
}

impl Meter {
    pub fn new(worker: usize, start: Option<Instant>, is_traced: bool) -> Meter {
        Meter(start.map(|start| {
            Mutex::new(Recorder {
                tally: Tally::default(),
                phase: if worker == 0 { Phase::Idle } else { Phase::Asleep },
                since: start,
                clock: None,
                segment_start: Address::NULL,
                timeline: is_traced.then(|| Timeline::new(worker, start)),
            })
        }))
    }

    #[inline]
    fn record<T>(&self, update: impl FnOnce(&mut Recorder) -> T) -> Option<T> {
        self.0.as_ref().map(|recorder| update(&mut recorder.hold()))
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
        let before = self.record(|recorder| (Instant::now(), recorder.collections()));
        let result = body();
        self.record(|recorder| {
            if let Some((start, _)) = before.filter(|before| before.1 < recorder.collections()) {
                let length = start.elapsed();
                recorder.tally.pauses.add(length);
                recorder.tally.paused += length;
            }
        });
        result
    }

    /// Counts `body` as a part of a pause that other workers can share.
    pub fn in_parallel<T>(&self, body: impl FnOnce() -> T) -> T {
        let start = self.record(|_| Instant::now());
        let result = body();
        self.record(|recorder| {
            recorder.tally.paused_in_parallel += start.map_or(Duration::ZERO, |start| start.elapsed())
        });
        result
    }

    /// The worker's cursor moves to the start of a segment of its nursery.
    pub fn note_segment(&self, cursor: Address, start: Address) {
        self.record(|recorder| {
            recorder.tally.allocated += cursor - mem::replace(&mut recorder.segment_start, start)
        });
    }

    pub fn note_large_block(&self, bytes: usize) {
        self.record(|recorder| recorder.tally.allocated += bytes);
    }

    pub fn note_minor(&self, copied: usize, promoted: usize) {
        self.record(|Recorder { tally, .. }| {
            tally.minor_collections += 1;
            tally.copied += copied;
            tally.promoted += promoted;
        });
    }

    pub fn note_major(&self, copied: usize, marked: usize) {
        self.record(|Recorder { tally, .. }| {
            tally.major_collections += 1;
            tally.copied += copied;
            tally.marked += marked;
        });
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

    /// `cursor` is the worker's, whose segment has yet to be counted.
    pub fn finish(&self, cursor: Address) -> Tally {
        let finished = self.record(|recorder| {
            recorder.switch(recorder.phase);
            recorder.timeline.take().into_iter().for_each(|mut timeline| timeline.flush());
            let young = cursor.0.saturating_sub(recorder.segment_start.0);
            Tally { allocated: recorder.tally.allocated + young, ..recorder.tally.clone() }
        });
        finished.unwrap_or_default()
    }
}

/// The clock of the processor time that this thread uses.
fn thread_clock() -> libc::clockid_t {
    let mut clock = 0;
    // SAFETY: `clock` is there to be written.
    unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) };
    clock
}

fn read_clock(clock: libc::clockid_t) -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is there to be written.
    unsafe { libc::clock_gettime(clock, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
