//! The pool of free pages: the only thing that task-local collections share. Workers reach it through their stocks.
//!
//! Runs are found by best fit and merged when they come back, so memory is recycled before any
//! more is touched. When fragments make the pool touch more than the program has ever needed, it
//! gives as much back to the system. So it does with pages that stay free.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use crossbeam_deque::Injector;

use super::residence::Residence;
use super::{Address, PAGE, Run, outside};
use crate::system::Lock;

pub const HUGE_PAGE: usize = 2 << 20;
/// Free memory that may stay resident, besides an eighth of the peak.
const RESIDENT_SLACK: usize = 16 << 20;
/// Free pages go back once so many inspections have found them idle. A program that needs them again sooner
/// loses nothing, and one that needs them later loses a small share of the time between.
const IDLE_AGE: u8 = 6;
/// The most that is released in one taking of the lock.
const RELEASE_STEP: usize = 16 << 20;
/// Smaller segments send their user back to the runtime too soon.
const ROOMY_SEGMENT: usize = 32 << 10;

pub struct Pool {
    free: Mutex<FreeRuns>,
    /// Parts of workers' homes that have come into use, and have yet to be counted as resident.
    adopted: Injector<Run>,
    /// This leaves out what workers have in [stock](super::Stock).
    in_use: AtomicUsize,
    peak: AtomicUsize,
    /// No free memory stays resident past this.
    limit: usize,
    /// The most that the system lets the heap and all that is `outside` it keep resident.
    ceiling: usize,
}

pub struct Taken {
    pub run: Run,
    /// The run holds zeros from here on.
    pub untouched: Address,
}

struct FreeRuns {
    ends: BTreeMap<Address, Address>,
    by_size: BTreeSet<(usize, Address)>,
    /// Nothing from here on was ever handed out.
    untouched: Address,
    resident: Residence,
    takings: usize,
}

impl Pool {
    /// `unowned` is the end of `heap` that is no worker's home.
    pub fn new(heap: Run, unowned: Run, limit: usize, ceiling: usize) -> Pool {
        let mut free = FreeRuns {
            ends: BTreeMap::new(),
            by_size: BTreeSet::new(),
            untouched: unowned.start,
            resident: Residence::new(heap),
            takings: 0,
        };
        // Copying reads a little past the end of a block.
        free.insert(Run { end: unowned.end - PAGE, ..unowned });
        Pool {
            free: Mutex::new(free),
            adopted: Injector::new(),
            in_use: AtomicUsize::new(0),
            peak: AtomicUsize::new(0),
            limit,
            ceiling,
        }
    }

    fn lock(&self) -> MutexGuard<'_, FreeRuns> {
        let mut free = self.lock_uncounted();
        free.takings += 1;
        free
    }

    fn lock_uncounted(&self) -> MutexGuard<'_, FreeRuns> {
        let mut free = self.free.hold();
        while !self.adopted.is_empty() {
            self.adopted.steal().success().into_iter().for_each(|run| _ = free.resident.touch(run));
        }
        free
    }

    /// For a part of a worker's home, when it is first used. From then on it is like any other run.
    pub fn adopt(&self, run: Run) -> Run {
        self.adopted.push(run);
        self.count_in_use(run.bytes());
        run
    }

    pub fn count_in_use(&self, bytes: usize) {
        self.peak.fetch_max(self.in_use.fetch_add(bytes, Relaxed) + bytes, Relaxed);
    }

    pub fn count_as_free(&self, bytes: usize) {
        self.in_use.fetch_sub(bytes, Relaxed);
    }

    /// How often workers have taken the lock, to get or return pages.
    pub fn lock_takings(&self) -> usize {
        self.free.hold().takings
    }

    pub fn in_use(&self) -> usize {
        self.in_use.load(Relaxed)
    }

    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }

    /// Takes `bytes` of pages, from the smallest free run that serves.
    pub fn take(&self, bytes: usize) -> Option<Taken> {
        let free = &mut *self.lock();
        let found = free.smallest(bytes)?;
        self.count_in_use(bytes);
        self.cut(free, found, bytes)
    }

    /// Takes pages for a stock, which counts them as they are used: about `wanted` bytes, in runs of at least `least`.
    /// Holes of any size are filled before more memory is touched, and however small they are, the lock is taken once.
    pub fn take_segments(&self, least: usize, wanted: usize) -> Vec<Run> {
        let least = least.max(1).next_multiple_of(PAGE);
        let (roomy, mut segments) = (least.max(ROOMY_SEGMENT), Vec::new());
        let (free, mut missing) = (&mut *self.lock(), wanted.next_multiple_of(PAGE).max(roomy));
        while missing >= least {
            let best = free.smallest(roomy);
            let hole =
                || free.by_size.range((least, Address::NULL)..(roomy, Address::NULL)).next_back().copied();
            let found = best.filter(|&(_, start)| start < free.untouched).or_else(hole).or(best);
            let Some(Taken { run, .. }) = found.and_then(|found| self.cut(free, found, missing)) else {
                break;
            };
            missing -= run.bytes();
            segments.push(run);
        }
        segments
    }

    /// Takes at most `most` bytes from the start of a free run.
    fn cut(&self, free: &mut FreeRuns, (bytes, start): (usize, Address), most: usize) -> Option<Taken> {
        let found = Run::new(start, bytes);
        let (run, rest) = found.split_at(start + bytes.min(most));
        free.remove(found);
        free.insert(rest);

        if free.resident.touch(run) && !self.shed(free) {
            return None;
        }
        let untouched = free.untouched.clamp(run.start, run.end);
        free.untouched = free.untouched.max(run.end);
        Some(Taken { run, untouched })
    }

    /// For when there is more `outside` the heap. Tells whether the system has room for both.
    pub fn make_way(&self) -> bool {
        self.shed(&mut self.lock_uncounted())
    }

    /// Releases the free memory that should not stay resident, and tells whether the rest is under the ceiling.
    fn shed(&self, free: &mut FreeRuns) -> bool {
        let (room, peak) = (self.ceiling.saturating_sub(outside::bytes()), self.peak());
        free.shrink_to(room.min(self.limit).min(peak + peak / 8 + RESIDENT_SLACK), 0);
        free.resident.bytes <= room
    }

    /// Releases what has stayed free since several calls ago, and tells whether more may follow.
    pub fn release_idle_pages(&self) -> bool {
        let has_any = self.free.hold().age();
        loop {
            let mut free = self.free.hold();
            let target = free.resident.bytes.saturating_sub(RELEASE_STEP);
            free.shrink_to(target, IDLE_AGE);
            if target == 0 || free.resident.bytes > target {
                return has_any;
            }
        }
    }

    /// Takes runs that are counted as free. Tells whether much free memory is now resident.
    pub fn give_back(&self, runs: &[Run]) -> bool {
        if runs.iter().all(|run| run.is_empty()) {
            return false;
        }
        let mut free = self.lock();
        runs.iter().filter(|run| !run.is_empty()).for_each(|&run| free.merge(run));
        free.resident.bytes > self.in_use() + RESIDENT_SLACK
    }
}

impl FreeRuns {
    fn smallest(&self, least: usize) -> Option<(usize, Address)> {
        self.by_size.range((least, Address::NULL)..).next().copied()
    }

    fn insert(&mut self, run: Run) {
        if !run.is_empty() {
            self.ends.insert(run.start, run.end);
            self.by_size.insert((run.bytes(), run.start));
        }
    }

    fn remove(&mut self, run: Run) {
        self.ends.remove(&run.start);
        self.by_size.remove(&(run.bytes(), run.start));
    }

    fn merge(&mut self, mut run: Run) {
        if let Some((&start, &end)) = self.ends.range(..run.end).next_back() {
            assert!(end <= run.start, "{run:?} was freed twice");
            if end == run.start {
                self.remove(Run { start, end });
                run.start = start;
            }
        }
        if let Some(&end) = self.ends.get(&run.end) {
            self.remove(Run { start: run.end, end });
            run.end = end;
        }
        self.insert(run);
    }

    /// Tells whether any whole huge page is free and resident.
    fn age(&mut self) -> bool {
        let large = self.by_size.range((HUGE_PAGE, Address::NULL)..);
        large.filter(|&&(bytes, start)| self.resident.age(Run::new(start, bytes))).count() > 0
    }

    /// Releases from the largest free runs, which best fit would be the last to use.
    fn shrink_to(&mut self, resident_bytes: usize, least_age: u8) {
        for &(bytes, start) in self.by_size.range((HUGE_PAGE, Address::NULL)..).rev() {
            if self.resident.bytes <= resident_bytes {
                return;
            }
            // SAFETY: the pages are free, and stay so while the pool is locked.
            unsafe { self.resident.release(Run::new(start, bytes), least_age, resident_bytes) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::mapping;

    fn pool(bytes: usize) -> Pool {
        let heap = mapping::reserve(Address::NULL, bytes).unwrap();
        Pool::new(heap, heap, bytes, usize::MAX)
    }

    fn free(pool: &Pool, runs: &[Run]) -> bool {
        pool.count_as_free(runs.iter().map(|run| run.bytes()).sum());
        pool.give_back(runs)
    }

    #[test]
    fn neighbours_merge_and_are_reused_before_fresh_pages() {
        let pool = pool(100 * PAGE);
        let runs = [2, 3, 4, 1].map(|pages| pool.take(pages * PAGE).unwrap().run);
        free(&pool, &[runs[0], runs[2], runs[1]]);
        let again = pool.take(9 * PAGE).unwrap();
        assert_eq!(again.run, Run { start: runs[0].start, end: runs[2].end });
        assert_eq!(again.untouched, again.run.end);
        assert_eq!((pool.in_use(), pool.peak()), (10 * PAGE, 10 * PAGE));
        assert!(pool.take(90 * PAGE).is_none());
    }

    #[test]
    fn segments_fill_holes_before_fresh_pages() {
        let pool = pool(100 * PAGE);
        let runs = [1, 1, 3, 1, 9, 1].map(|pages| pool.take(pages * PAGE).unwrap().run);
        free(&pool, &[runs[0], runs[2], runs[4]]);
        assert_eq!(
            pool.take_segments(PAGE + 8, 20 * PAGE),
            [runs[4], runs[2], Run::new(runs[5].end, 8 * PAGE)]
        );
        assert_eq!(pool.take_segments(8, 9 * PAGE)[0], runs[0]);
    }

    #[test]
    fn pages_go_back_only_if_they_stay_free() {
        let pool = pool(1 << 30);
        let run = pool.take(64 << 20).unwrap().run;
        let word = run.start + (32 << 20);
        // SAFETY: the word is in the pool's mapping.
        unsafe { word.store(Address(7)) };
        for _ in 0..3 {
            assert!(free(&pool, &[run]));
            assert!((1..IDLE_AGE).all(|_| pool.release_idle_pages()));
            assert_eq!(pool.take(64 << 20).unwrap().run, run);
        }
        assert!(mapping::is_resident(word));
        free(&pool, &[run]);
        assert_eq!((0..100).take_while(|_| pool.release_idle_pages()).count(), IDLE_AGE.into());
        assert!(!mapping::is_resident(word));
    }

    #[test]
    fn a_run_too_small_to_reuse_does_not_stay_resident() {
        let pool = pool(1 << 30);
        let take = |bytes| pool.take(bytes).unwrap().run;
        let (first, _wedge) = (take(100 << 20), take(PAGE));
        let word = first.start + (50 << 20);
        // SAFETY: the word is in the pool's mapping.
        unsafe { word.store(Address(7)) };
        free(&pool, &[first]);
        assert!(take(101 << 20).start > first.end);
        // SAFETY: as above.
        assert_eq!(unsafe { word.load() }, Address::NULL);
    }
}
