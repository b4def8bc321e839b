//! What a tracer has yet to trace, and how it is divided.

use std::ops::Range;

use crate::memory::{Address, Group, PAGE, Run};

/// A share has at most so many slots, so that dividing a deep stack is quick.
const LARGEST_SHARE: usize = 4096;
/// Less is cleared before a helper could start.
const LEAST_SHARED_CLEARING: usize = 128 << 10;

pub struct Elements {
    pub array: Address,
    pub range: Range<usize>,
    pub depth: usize,
}

/// The *depth* of a piece of work is how many stints had to run, one after another, before it was found. The
/// greatest depth is the span of a collection: a list is as deep as it is long, and a tree is shallow.
#[derive(Default)]
pub struct Work {
    pub slots: Vec<Address>,
    pub arrays: Vec<Elements>,
    pub remembered: Vec<Group>,
    /// A part of a new array. Work that has this has nothing else.
    pub to_clear: Run,
    /// From which index on the slots have which depth. Any before the first have none.
    levels: Vec<(usize, usize)>,
}

impl Work {
    pub fn depth_of_slot(&self, index: usize) -> usize {
        self.levels.iter().rev().find(|level| level.0 <= index).map_or(0, |level| level.1)
    }

    pub fn set_depth_from(&mut self, index: usize, depth: usize) {
        while self.levels.pop_if(|level| level.0 >= index).is_some() {}
        self.levels.push((index, depth));
    }

    pub fn is_divisible(&self) -> bool {
        self.slots.len() > 1
            || !self.arrays.is_empty()
            || !self.remembered.is_empty()
            || self.to_clear.bytes() > LEAST_SHARED_CLEARING
    }

    /// Gives away about half.
    pub fn split(&mut self) -> Work {
        let mut share = Work::default();
        match &mut self.arrays[..] {
            _ if !self.remembered.is_empty() => {
                share.remembered = self.remembered.split_off(self.remembered.len() / 2)
            }
            _ if !self.to_clear.is_empty() => {
                let middle = self.to_clear.start + self.to_clear.bytes() / 2 / PAGE * PAGE;
                (self.to_clear, share.to_clear) = self.to_clear.split_at(middle);
            }
            [] => {
                // The oldest slot of a tree leads to half of it, and the next to a quarter.
                let first = self.slots.len().saturating_sub(2 * LARGEST_SHARE);
                let (depth, mut is_given) = (self.depth_of_slot(first), false);
                let alternate = |_: &mut Address| {
                    is_given = !is_given;
                    is_given
                };
                share.slots = self.slots.extract_if(first.., alternate).collect();
                self.set_depth_from(first, depth);
                share.set_depth_from(0, depth);
            }
            [Elements { array, range, depth }] => {
                let middle = range.start + range.len() / 2;
                share.arrays.push(Elements { array: *array, range: middle..range.end, depth: *depth });
                range.end = middle;
            }
            _ => share.arrays = self.arrays.drain(..self.arrays.len() / 2).collect(),
        }
        share
    }

    /// For work that is empty. It keeps its room for slots.
    pub fn take_over(&mut self, share: Work) {
        self.slots.extend(share.slots);
        self.to_clear = share.to_clear;
        (self.arrays, self.remembered, self.levels) = (share.arrays, share.remembered, share.levels);
    }

    pub fn reset(&mut self) {
        self.slots.shrink_to(16 * LARGEST_SHARE);
        self.levels.clear();
    }
}
