//! The pace of `DL_GC_STRESS`.
//!
//! Collections and forks come at random, and at first almost at every chance. They thin out with
//! their number and with what the verifier has to read, so that any program still ends in good time.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

pub struct Stress {
    random: Cell<u64>,
    events: Cell<usize>,
    /// The words that the latest verification read.
    verified: Cell<usize>,
    allocation: Cell<usize>,
    polls_to_skip: Cell<usize>,
}

impl Stress {
    pub fn new() -> Stress {
        let random = Cell::new(RandomState::new().hash_one(()) | 1);
        Stress {
            random,
            events: Cell::new(0),
            verified: Cell::new(0),
            allocation: Cell::new(0),
            polls_to_skip: Cell::new(0),
        }
    }

    pub fn below(&self, bound: usize) -> usize {
        let mut bits = self.random.get();
        bits ^= bits << 13;
        bits ^= bits >> 7;
        bits ^= bits << 17;
        self.random.set(bits);
        (bits >> 16) as usize % bound
    }

    pub fn note_verification(&self, words: usize) {
        self.events.set(self.events.get() + 1);
        self.verified.set(words);
        self.allocation.set(self.below(256 + self.events.get() + 32 * words));
    }

    /// How much more a worker may allocate before it collects, when it has allocated `used`.
    pub fn room(&self, used: usize) -> usize {
        self.allocation.get().saturating_sub(used)
    }

    /// Whether this poll should publish a fork, if it finds one.
    pub fn is_time_to_publish(&self) -> bool {
        self.polls_to_skip.replace(self.polls_to_skip.get().saturating_sub(1)) == 0
    }

    pub fn note_publication(&self) {
        self.events.set(self.events.get() + 1);
        self.polls_to_skip.set(self.below(3 + self.events.get() / 16 + self.verified.get()));
    }
}
