//! The pace of `DL_GC_STRESS`.
//!
//! Collections and publications come at random, and at first at almost every chance. They thin out as
//! their cost mounts up, until it is in proportion to the program's own, so that any program still
//! ends in good time.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

/// What a collection or a publication costs besides verifying, in words verified.
const EVENT_COST: usize = 256;
/// The cost at which the pace is at its slowest.
const FULL_COST: usize = 1 << 24;
/// At the slowest pace, the most that a program allocates for each word verified.
const BYTES_PER_WORD: usize = 64;

#[derive(Default)]
pub struct Stress {
    random: Cell<u64>,
    latest_cost: Cell<usize>,
    total_cost: Cell<usize>,
    allocation: Cell<usize>,
    polls_to_skip: Cell<usize>,
}

impl Stress {
    pub fn new() -> Stress {
        Stress { random: Cell::new(RandomState::new().hash_one(()) | 1), ..Stress::default() }
    }

    pub fn below(&self, bound: usize) -> usize {
        let mut bits = self.random.get();
        bits ^= bits << 13;
        bits ^= bits >> 7;
        bits ^= bits << 17;
        self.random.set(bits);
        (bits >> 16) as usize % bound
    }

    /// Counts an event, and gives the part of the latest cost that the program must now earn back.
    fn charge(&self, cost: usize) -> usize {
        let total = self.total_cost.get() + cost;
        self.total_cost.set(total);
        self.latest_cost.get() * total.min(FULL_COST) / FULL_COST + total / FULL_COST * EVENT_COST
    }

    pub fn note_verification(&self, words: usize) {
        self.latest_cost.set(words + EVENT_COST);
        let debt = self.charge(words + EVENT_COST);
        self.allocation.set(self.below(256 + BYTES_PER_WORD * debt));
    }

    /// How much more a worker may allocate before it collects, when it has allocated `used`.
    pub fn room(&self, used: usize) -> usize {
        self.allocation.get().saturating_sub(used)
    }

    /// Whether this poll should publish a fork, if it finds one.
    pub fn is_time_to_publish(&self) -> bool {
        self.polls_to_skip.replace(self.polls_to_skip.get().saturating_sub(1)) == 0
    }

    /// Some forks must stay latent for a while, or no seal would be late.
    pub fn note_publication(&self) {
        let debt = self.charge(EVENT_COST);
        self.polls_to_skip.set(self.below((1 << self.below(6)) + debt / 8));
    }
}
