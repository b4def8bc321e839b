//! When a heap is due for a major collection, and of how much of it: the same rules for both collectors.

use std::time::{Duration, Instant};

use crate::memory::{Heap, PAGE};
use crate::runtime::runtime;
use crate::system::config::Config;
use crate::worker::Worker;

/// What each worker's heap may gain between major collections, however cheap they are.
const LEAST_ALLOWANCE: usize = 4 << 20;
/// Memory is worth less than time up to here, so a small heap may gain many times what a collection reads.
const CHEAP_BYTES: usize = 48 << 20;
const GENEROUS_FACTOR: usize = 16;
/// Less is not worth collecting for its age alone.
const LEAST_STALE_BYTES: usize = 32 << 20;
/// A heap is collected whole at least once in so many times the length of that collection.
const STALE_FACTOR: u32 = 32;
const LEAST_STALE_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// The mature pages are taken to be live, and are not read.
    Recent,
    Whole(Effort),
}

/// How tightly a collection packs the heap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Usual,
    /// The heap is at its limit.
    Utmost,
}

impl Effort {
    pub fn would_evacuate(self, live_bytes_in_page: usize) -> bool {
        let sixteenths = match self {
            Effort::Usual => 10,
            Effort::Utmost => 15,
        };
        live_bytes_in_page < PAGE / 16 * sixteenths
    }
}

/// Of one major collection.
pub struct Findings {
    pub scope: Scope,
    /// The bytes of blocks and roots that it had to read.
    pub cost: usize,
    pub recent_bytes: usize,
    pub recent_survivors: usize,
}

/// What a heap's past collections say about its next.
#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// The heap's size after it was last collected whole, and what that cost.
    retained: usize,
    cost: usize,
    /// The greatest such figure that was measured, and not added up at a join.
    largest: usize,
    /// Whether most of what was recent had died by the last collection.
    is_recent_short_lived: bool,
    /// Whether its last whole collection found nearly everything alive, as while a program builds its data.
    is_growing: bool,
    /// When the mature pages are to be looked at again, however little the heap gains.
    stale_at: Option<Instant>,
    /// Growth that the heap's ancestors can afford it, however little it holds.
    inherited_allowance: usize,
    /// Its share of the memory that is too little to be worth saving by collections.
    cheap_allowance: usize,
    /// What its ancestors had gained when they were sealed.
    pub sealed_gain: usize,
    /// The pointers that [glances](super::glance) have followed since its last collection.
    pub glanced: usize,
}

impl Pace {
    pub fn of_root(config: &Config) -> Pace {
        let least = LEAST_ALLOWANCE * config.workers.min(config.processors);
        Pace { inherited_allowance: least, cheap_allowance: least.max(CHEAP_BYTES), ..Pace::default() }
    }

    pub fn of_branch(&self, sealed: &Heap) -> Pace {
        let (inherited_allowance, cheap_allowance) = (self.allowance() / 2, self.cheap_allowance / 2);
        Pace {
            inherited_allowance,
            cheap_allowance,
            sealed_gain: self.sealed_gain + self.gained(sealed),
            ..Pace::default()
        }
    }

    /// The branches' figures add up, so that what they have just built is not marked again at once. But it may all
    /// be dead by now. So the sum stops at what the workers can have held together, and is not added to the parent's.
    pub fn merge(&mut self, [left, right]: [Pace; 2]) {
        let config = &runtime().config;
        let (largest, together) = (left.largest.max(right.largest), config.workers.min(config.processors));
        let [retained, cost] =
            [left.retained + right.retained, left.cost + right.cost].map(|sum| sum.min(together * largest));
        if cost > self.cost {
            (self.cost, self.is_recent_short_lived) = (cost, false);
            self.is_growing = [left, right].iter().all(|branch| branch.is_growing || branch.cost == 0);
        }
        (self.retained, self.largest) = (self.retained.max(retained), self.largest.max(largest));
        self.stale_at = self.stale_at.or(left.stale_at.max(right.stale_at));
    }

    /// In proportion to the work of a collection, and not to the heap's size: large arrays of scalars cost
    /// nothing to keep, so their memory comes back promptly.
    fn allowance(&self) -> usize {
        (if self.is_growing { 3 * self.cost } else { self.cost + self.cost / 2 })
            .max(self.inherited_allowance)
            .max(LEAST_ALLOWANCE)
    }

    /// Large blocks get no more, since a program that makes them runs fastest if it soon has the same memory again.
    ///
    /// A heap may go past its share of the cheap memory while the others leave theirs unused.
    fn allowance_for_small_blocks(&self) -> usize {
        let cheap =
            self.cheap_allowance.max(if runtime().pool.in_use() < CHEAP_BYTES { CHEAP_BYTES } else { 0 });
        self.allowance().max((self.cost * GENEROUS_FACTOR).min(cheap))
    }

    fn gained(&self, heap: &Heap) -> usize {
        heap.bytes().saturating_sub(self.retained)
    }

    /// What should be collected before the heap gains `request` bytes.
    pub fn due(&self, worker: &Worker, heap: &Heap, request: usize) -> Option<Scope> {
        let (gained, headroom) = (self.gained(heap) + request, runtime().budget.headroom());
        let is_spent = gained >= self.allowance_for_small_blocks()
            || heap.recent.large_bytes + request >= self.allowance();
        // Near the limit, there is no point in collecting a leaf again and again while most of the garbage is sealed.
        let is_squeezed = gained >= (2 * headroom).max(self.cost / 16).max(self.sealed_gain);
        let stress = worker.stress.as_ref().map(|stress| stress.below(8));
        let wanted = worker.wanted_scope.take();
        if self.is_stale(heap) || stress == Some(0) {
            Some(Scope::Whole(Effort::Usual))
        } else if wanted.is_some() {
            wanted
        } else if heap.bytes() > 0 && (is_spent || is_squeezed) {
            Some(self.scope(heap, gained))
        } else {
            matches!(stress, Some(1 | 2)).then_some(Scope::Recent)
        }
    }

    pub fn is_stale(&self, heap: &Heap) -> bool {
        heap.bytes() >= LEAST_STALE_BYTES && self.stale_at.is_some_and(|time| Instant::now() > time)
    }

    /// The mature pages are left out if that saves much, and the rest is likely to free most of the gain.
    fn scope(&self, heap: &Heap, gained: usize) -> Scope {
        let saves_much = self.cost >= gained / 8;
        let is_enough = self.is_recent_short_lived && heap.recent.bytes >= gained / 2;
        if saves_much && is_enough { Scope::Recent } else { Scope::Whole(Effort::Usual) }
    }

    /// Whether a heap that is probably all garbage repays a collection, even if that guess is wrong.
    pub fn is_worth_collecting_at_end(&self, heap: &Heap) -> bool {
        const LEAST: usize = 256 << 10;
        heap.bytes() >= LEAST && heap.bytes() >= self.cost
    }

    /// For a heap that has shrunk with no whole collection. Branches may have counted on what is now gone.
    pub fn note_loss(&mut self, heap: &Heap) {
        self.retained = self.retained.min(heap.bytes());
    }

    pub fn note(&mut self, heap: &Heap, findings: Findings, start: Instant) {
        self.is_recent_short_lived = findings.recent_survivors <= findings.recent_bytes / 2;
        runtime().budget.note_recent_survivors(findings.recent_bytes, findings.recent_survivors);
        self.glanced = 0;
        if findings.scope == Scope::Recent {
            self.note_loss(heap);
        } else {
            self.is_growing = findings.recent_survivors >= findings.recent_bytes / 8 * 7;
            (self.retained, self.cost) = (heap.bytes(), findings.cost);
            self.largest = self.retained.max(self.cost);
            self.stale_at = Some(start + (start.elapsed() * STALE_FACTOR).max(LEAST_STALE_TIME));
        }
    }
}
