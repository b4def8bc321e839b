//! How long a worker spins before it sleeps, and how long a thief rests between thefts.

use std::cell::Cell;
use std::time::{Duration, Instant};
use std::{hint, thread};

/// Longer than a sleeper takes to wake.
const SPIN: Duration = Duration::from_micros(200);
/// After this a spinner offers its processor to others.
const SELFISH_SPIN: Duration = Duration::from_micros(5);
/// Longer than most polls and seals take.
const ANSWER: Duration = Duration::from_micros(50);
/// A shorter job did not repay its publication.
const WORTHWHILE_JOB: Duration = Duration::from_micros(10);
const LONGEST_REST: Duration = Duration::from_micros(500);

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
            spent if spent < longest => thread::yield_now(),
            _ => return false,
        }
    }
    true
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
            Some(busy) if busy < WORTHWHILE_JOB => self.lengthen(),
            Some(_) => self.length.set(Duration::ZERO),
            None => {}
        }
    }

    pub fn lengthen(&self) {
        self.length.set((self.length.get() * 2).clamp(Duration::from_micros(1), LONGEST_REST));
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
