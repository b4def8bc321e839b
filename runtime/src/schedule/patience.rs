//! How long a worker spins before it sleeps, and how long a thief rests between thefts.

use std::cell::Cell;
use std::time::{Duration, Instant};
use std::{hint, thread};

/// Longer than a sleeper takes to wake.
const SPIN: Duration = Duration::from_micros(200);
/// After this a spinner offers its processor to others.
const SELFISH_SPIN: Duration = Duration::from_micros(10);
/// Longer than most polls and seals take.
const ANSWER: Duration = Duration::from_micros(50);
/// A shorter job did not repay its publication.
const WORTHWHILE_JOB: Duration = Duration::from_micros(10);
const LONGEST_REST: Duration = Duration::from_micros(500);
/// A thread that gets its processor back later than this has had it taken by a busy one.
const LOST_TURN: Duration = Duration::from_micros(500);
const LONGEST_CROWDING: Duration = Duration::from_millis(250);
/// A crowded thief has to be woken for each job, so the job and the rest must both be so many times longer.
const CROWDED_FACTOR: u32 = 16;

thread_local! {
    /// Since when, and for how long, the thread takes its processor to be wanted by another.
    static CROWDING: Cell<Option<(Instant, Duration)>> = const { Cell::new(None) };
}

/// A crowded thread sleeps where it would spin. A sleeper that is woken runs at once, whereas one that has yielded
/// waits for the busy thread's whole turn.
fn is_crowded(now: Instant) -> bool {
    CROWDING.get().is_some_and(|(since, length)| now - since < length)
}

/// One lost turn may be chance, so the crowding is taken to last long only if it soon recurs.
fn yield_processor() {
    let start = Instant::now();
    thread::yield_now();
    let lost = start.elapsed();
    if lost > LOST_TURN {
        let recent = CROWDING.get().filter(|&(since, length)| start - since < 2 * length + lost);
        let length = recent.map_or(lost, |(_, length)| 4 * length).min(LONGEST_CROWDING);
        CROWDING.set(Some((start + lost, length)));
    }
}

/// Waits briefly for `ready`, and tells whether it came true.
pub fn spin_until(ready: impl Fn() -> bool) -> bool {
    spin_for(SPIN, ready)
}

/// Waits for a worker that has been asked for work, before another is.
pub fn await_answer(ready: impl Fn() -> bool) {
    spin_for(ANSWER, ready);
}

fn spin_for(longest: Duration, ready: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !ready() {
        match start.elapsed() {
            spent if spent < SELFISH_SPIN => hint::spin_loop(),
            spent if spent < longest && !is_crowded(start) => yield_processor(),
            _ => return false,
        }
    }
    true
}

fn stretched(time: Duration) -> Duration {
    if is_crowded(Instant::now()) { time * CROWDED_FACTOR } else { time }
}

/// How long a thief waits before it asks for work again. It doubles while thefts are fruitless, so
/// that a program whose forks are all tiny pays for very few of them.
#[derive(Default)]
pub struct Rest {
    length: Cell<Duration>,
    theft: Cell<Option<Instant>>,
}

impl Rest {
    pub fn note_theft(&self) {
        self.theft.set(Some(Instant::now()));
    }

    /// Judges the latest theft by how long it kept the worker busy. The job may not have ended: one
    /// that is stolen back at once lasts long, but only by waiting.
    pub fn note_lack_of_work(&self) {
        match self.theft.take().map(|theft| theft.elapsed()) {
            Some(busy) if busy < stretched(WORTHWHILE_JOB) => self.lengthen(),
            Some(_) => self.length.set(Duration::ZERO),
            None => {}
        }
    }

    pub fn lengthen(&self) {
        self.length
            .set((self.length.get() * 2).clamp(stretched(Duration::from_micros(1)), stretched(LONGEST_REST)));
    }

    pub fn take(&self, stop: impl Fn() -> bool) {
        let start = Instant::now();
        let left = || self.length.get().saturating_sub(start.elapsed());
        let is_over = || stop() || left().is_zero();
        if self.length.get() < SPIN / 2 {
            spin_until(is_over);
        }
        while !is_over() {
            thread::park_timeout(left());
        }
    }
}
