//! The free pages that a worker keeps for itself.
//!
//! A worker whose heap stays small goes round in the same pages, which are resident and in its cache, and never takes
//! the pool's lock. Before it has freed any it has two *homes*: runs that were set aside for it at the start.

use super::pool::Taken;
use super::{Address, HUGE_PAGE, PAGE, Pool, Run};
use crate::system::mapping;

/// What a nursery may grow to.
const LARGEST_HOME: usize = 4 << 20;
/// More would take too long to search.
const MOST_RUNS: usize = 128;

#[derive(Clone, Copy)]
pub enum Purpose {
    /// The program is to allocate there.
    Nursery,
    /// A collection is to copy there.
    Copies,
}

pub struct Stock {
    /// The latest to be freed come last, and are used first.
    runs: Vec<Run>,
    bytes: usize,
    /// It takes so much from the pool at a time, and keeps up to twice that of what is freed.
    batch_bytes: usize,
    is_in_use: bool,
    /// What is left of them, for each purpose.
    homes: [Run; 2],
}

impl Stock {
    /// Makes a stock for each worker. Gives the rest of `heap` too, which asks for huge pages.
    ///
    /// The homes for copies do not. The first touch of a huge page takes milliseconds in some virtual machines, which
    /// would be all of a small heap's longest pause.
    pub fn share_out(heap: Run, limit: usize, workers: usize) -> (Vec<Stock>, Run) {
        let share = (limit / 64 / workers).min(LARGEST_HOME) / PAGE * PAGE;
        let (for_nursery, for_copies) = (share, (share + share / 2) / PAGE * PAGE);
        // Immediates share the first page's rank.
        let copies = heap.start + PAGE;
        let mut nurseries = copies + workers * for_copies;
        if share == LARGEST_HOME {
            nurseries = Address(nurseries.0.next_multiple_of(HUGE_PAGE));
        }
        mapping::prefer_huge_pages(heap.split_at(nurseries).1);
        let stock = |index| {
            let nursery = Run::new(nurseries + index * for_nursery, for_nursery);
            let copies = Run::new(copies + index * for_copies, for_copies);
            Stock {
                runs: Vec::new(),
                bytes: 0,
                batch_bytes: share,
                is_in_use: false,
                homes: [nursery, copies],
            }
        };
        ((0..workers).map(stock).collect(), heap.split_at(nurseries + workers * for_nursery).1)
    }

    /// Takes `bytes` of pages for a large block.
    pub fn take(&mut self, pool: &Pool, bytes: usize) -> Option<Taken> {
        let fits = (0..self.runs.len()).rev().filter(|&index| self.runs[index].bytes() >= bytes);
        let index = match fits.min_by_key(|&index| self.runs[index].bytes()) {
            Some(index) => index,
            None if bytes <= self.batch_bytes / 4 => self.restock(pool, bytes, bytes)?,
            None => return pool.take(bytes),
        };
        let run = self.cut(pool, index, bytes);
        Some(Taken { run, untouched: run.end })
    }

    /// Takes room to bump through: at least `least` bytes, and up to `wanted`.
    pub fn take_segment(
        &mut self,
        pool: &Pool,
        purpose: Purpose,
        least: usize,
        wanted: usize,
    ) -> Option<Run> {
        let least = least.max(1).next_multiple_of(PAGE);
        let (wanted, home) = (wanted.next_multiple_of(PAGE).max(least), &mut self.homes[purpose as usize]);
        let index = match self.runs.iter().rposition(|run| run.bytes() >= least) {
            Some(index) => index,
            None if home.bytes() >= least => return Some(pool.adopt(home.cut_front(wanted))),
            None => self.restock(pool, least, wanted)?,
        };
        Some(self.cut(pool, index, wanted))
    }

    /// Gets pages for several calls, and gives the index of a run of at least `least` bytes.
    fn restock(&mut self, pool: &Pool, least: usize, wanted: usize) -> Option<usize> {
        // Remnants that fit no request must not pile up.
        if self.bytes > self.batch_bytes {
            pool.give_back(&self.take_all());
        }
        let batch = pool.take_segments(least, wanted.max(self.batch_bytes));
        self.bytes += batch.iter().map(|run| run.bytes()).sum::<usize>();
        self.runs.extend(batch.iter().rev());
        (!batch.is_empty()).then(|| self.runs.len() - 1)
    }

    fn cut(&mut self, pool: &Pool, index: usize, most: usize) -> Run {
        let run = self.runs[index].cut_front(most);
        if self.runs[index].is_empty() {
            self.runs.remove(index);
        }
        (self.bytes, self.is_in_use) = (self.bytes - run.bytes(), true);
        pool.count_in_use(run.bytes());
        run
    }

    /// Keeps the runs that it has room for. None is divided, lest a large block no longer fit where one has been.
    /// Tells whether much free memory is now resident.
    pub fn give_back(&mut self, pool: &Pool, runs: &[Run]) -> bool {
        pool.count_as_free(runs.iter().map(|run| run.bytes()).sum());
        let mut surplus = Vec::new();
        for &run in runs {
            if self.bytes + run.bytes() > 2 * self.batch_bytes || self.runs.len() >= MOST_RUNS {
                surplus.push(run);
                continue;
            }
            (self.bytes, self.is_in_use) = (self.bytes + run.bytes(), true);
            match self.runs.iter_mut().find(|rest| rest.start == run.end) {
                Some(rest) => rest.start = run.start,
                None => run.append_to(&mut self.runs),
            }
        }
        pool.give_back(&surplus)
    }

    /// Gives up the pages, for the pool, if none has been taken or added since the last call.
    pub fn take_if_idle(&mut self) -> Vec<Run> {
        if std::mem::take(&mut self.is_in_use) { Vec::new() } else { self.take_all() }
    }

    fn take_all(&mut self) -> Vec<Run> {
        self.bytes = 0;
        std::mem::take(&mut self.runs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMIT: usize = 1 << 30;

    fn two_workers() -> (Vec<Stock>, Pool) {
        let heap = mapping::reserve(Address::NULL, LIMIT).unwrap();
        let (stocks, rest) = Stock::share_out(heap, LIMIT, 2);
        (stocks, Pool::new(heap, rest, LIMIT, usize::MAX))
    }

    #[test]
    fn workers_with_small_heaps_share_no_page_and_take_no_lock() {
        let (mut stocks, pool) = two_workers();
        for _ in 0..100 {
            let take = |stock: &mut Stock| {
                let purposes = [Purpose::Nursery, Purpose::Copies, Purpose::Copies];
                purposes.map(|purpose| stock.take_segment(&pool, purpose, 8, 1 << 20).unwrap())
            };
            let held: Vec<_> = stocks.iter_mut().map(take).collect();
            let mut all = held.concat();
            all.sort();
            assert!(all.windows(2).all(|pair| pair[0].end <= pair[1].start));
            assert_eq!(pool.in_use(), 6 << 20);
            stocks.iter_mut().zip(held).for_each(|(stock, runs)| _ = stock.give_back(&pool, &runs));
        }
        assert_eq!((pool.in_use(), pool.peak(), pool.lock_takings()), (0, 6 << 20, 0));
    }

    #[test]
    fn what_a_worker_has_no_room_for_serves_another() {
        let (mut stocks, pool) = two_workers();
        let runs = [2 << 20, 20 << 20].map(|bytes| stocks[0].take(&pool, bytes).unwrap().run);
        stocks[0].give_back(&pool, &runs);
        assert_eq!(stocks[1].take(&pool, 20 << 20).unwrap().run, runs[1]);
        assert_eq!(stocks[0].take_if_idle(), []);
        pool.give_back(&stocks[0].take_if_idle());
        assert_eq!(stocks[1].take(&pool, 2 << 20).unwrap().run, runs[0]);
    }

    #[test]
    fn the_lock_is_taken_once_for_several_blocks_and_remnants_go_back() {
        let (mut stocks, pool) = two_workers();
        for _ in 0..400 {
            stocks[0].take(&pool, 900 << 10).unwrap();
            assert!(stocks[0].bytes <= 2 * LARGEST_HOME);
        }
        assert_eq!(pool.in_use(), 400 * (900 << 10));
        assert!((100..130).contains(&pool.lock_takings()), "{}", pool.lock_takings());
    }
}
