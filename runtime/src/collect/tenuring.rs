//! Sizes a nursery, and decides whether it is worth collecting, by what has survived of late.

use super::Budget;
use crate::memory::PAGE;
use crate::runtime::runtime;

/// Less is quicker to copy than to hand over in pages of its own.
const SMALLEST_TENURE: usize = 64 << 10;
/// The most nurseries that are tenured unread before one is collected to see what survives.
const LONGEST_STREAK: usize = 32;
/// The survivors that a thief or a join can wait for. They take a few microseconds.
const QUICK_COPY: f64 = 8192.0;
/// Each nursery that is handed over unread lowers the estimate of survival, so one is read now and then.
const DOUBT: f64 = 0.97;

pub struct NurseryPolicy {
    bytes: usize,
    /// The share of the last nursery that survived.
    survival: f64,
    streak: usize,
    bytes_to_tenure: usize,
}

impl NurseryPolicy {
    pub fn new(budget: &Budget) -> NurseryPolicy {
        NurseryPolicy { bytes: budget.first_nursery(), survival: 1.0, streak: 0, bytes_to_tenure: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Whether to make the nursery's pages old as they are, since much of it would survive.
    pub fn should_tenure(&mut self, used: usize) -> bool {
        let should = used >= SMALLEST_TENURE && self.bytes_to_tenure >= used / 2;
        if should {
            self.bytes_to_tenure = self.bytes_to_tenure.saturating_sub(used);
        }
        should
    }

    /// The same when another worker is waiting for the nursery to be emptied. A large array of pointers is then
    /// most likely what a parallel loop is about to fill.
    pub fn should_hand_over(&mut self, used: usize, large_pointer_bytes: usize) -> bool {
        if self.should_tenure(used) || large_pointer_bytes > 0 {
            return true;
        }
        let is_slow = used as f64 * self.survival > QUICK_COPY;
        self.survival *= if is_slow { DOUBT } else { 1.0 };
        is_slow
    }

    pub fn note_survivors(&mut self, used: usize, survived: usize) {
        if used >= PAGE {
            self.survival = survived as f64 / used as f64;
        }
        // A nursery that is emptied early, for a fork, says little about the next that fills.
        if used < self.bytes / 2 {
            return;
        }
        let budget = &runtime().budget;
        if survived > used / 16 && self.bytes < budget.largest_nursery() {
            self.bytes = (self.bytes * 2).min(budget.largest_nursery());
        } else if survived < used / 128 {
            self.bytes = (self.bytes / 2).next_multiple_of(PAGE).max(budget.first_nursery());
        }
        // Tenuring keeps the garbage too, which costs little if the survivors will soon be as dead as it is.
        let is_mostly_live = survived > used / 16 * if budget.is_promotion_futile() { 5 } else { 12 };
        self.streak = if is_mostly_live { (self.streak * 2).clamp(1, LONGEST_STREAK) } else { 0 };
        self.bytes_to_tenure = self.streak * self.bytes;
    }
}
