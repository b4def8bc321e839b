//! Questions that only the host can answer.

use crate::{Services, deliver};

#[derive(Clone, Copy)]
pub enum Statistic {
    /// But for what other workers have allocated since they last collected.
    AllocatedBytes,
    HeapBytes,
    PeakBytes,
    /// The heap's pages, but for the caller's nursery. After a whole collection they all hold something live.
    OldBytes,
    MinorCollections,
    MajorCollections,
}

impl Services {
    /// Collects the caller's nursery, and unless `everything` is 0, all else that the calling task may collect.
    pub fn collect(&self, everything: i64) -> i64 {
        (self.host.collect)(everything != 0);
        0
    }

    /// `which` counts the [`Statistic`]s from 0.
    pub fn heap_statistic(&self, which: i64) -> i64 {
        use Statistic::*;
        let all = [AllocatedBytes, HeapBytes, PeakBytes, OldBytes, MinorCollections, MajorCollections];
        all.get(which as usize).map_or(0, |&which| (self.host.statistic)(which) as i64)
    }

    pub fn raise_text(&self, room: &mut [u8]) -> i64 {
        deliver((self.host.raise_text)().as_bytes(), room)
    }
}
