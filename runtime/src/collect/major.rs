//! The steps of a major collection, around the tracing: choosing each page's fate, and sweeping.
//!
//! Marking in place needs no spare memory, and data that was made together tends to die together,
//! leaving whole pages free. Pages that are found mostly empty are evacuated the next time. Fresh
//! pages are too, while a sample of them keeps turning out sparse.

use std::ptr;

use super::policy::Effort;
use crate::memory::{Address, Examined, Fate, Heap, PAGE, PageState, Run};
use crate::runtime::runtime;
use crate::worker::Worker;

/// One fresh page in this many is always marked, to learn how full they are.
const SAMPLE: usize = 32;
/// Neither a header nor a mapped address.
const POISON: u8 = 0xda;

pub struct Condemned {
    small: Vec<Run>,
    large: Vec<Run>,
}

/// Takes all the heap's pages, and gives each a fate.
pub fn condemn(worker: &Worker, heap: &mut Heap, pinned: &[Address], effort: Effort) -> Condemned {
    let (map, budget) = (runtime().map, &runtime().budget);
    let (mut scattered, large) = heap.take_runs();
    condemn_large(&large);
    // Sweeping must meet the pages of one block in order.
    scattered.sort_unstable();
    let mut small = Vec::new();
    scattered.into_iter().for_each(|run| run.append_to(&mut small));

    let mut room = budget.evacuation_bytes();
    let moves_fresh_pages = effort == Effort::Usual && budget.are_fresh_pages_sparse();
    let fullest = fullest_affordable(&small, room);
    for page in small.iter().flat_map(|run| run.pages()) {
        let measured = map.state(page).live_bytes();
        let is_fresh = measured == 0;
        let should_move = match &worker.stress {
            Some(stress) => stress.below(4) > 0,
            None if is_fresh => moves_fresh_pages && !(page.0 / PAGE).is_multiple_of(SAMPLE),
            None => measured < fullest && effort.would_evacuate(measured),
        };
        let most_copied = if is_fresh { PAGE } else { measured };
        let moves = should_move && most_copied <= room;
        room -= if moves { most_copied } else { 0 };
        map.set_state(page, PageState::condemned(if moves { Fate::Move } else { Fate::Keep }, is_fresh));
    }
    for &block in pinned.iter().filter(|&&block| map.contains(block)) {
        map.set_state(block, PageState::condemned(Fate::Keep, false));
    }
    Condemned { small, large }
}

/// The live bytes below which pages can be evacuated within `room`, if the sparsest go first.
fn fullest_affordable(runs: &[Run], room: usize) -> usize {
    const GRADES: usize = 16;
    let map = runtime().map;
    let mut bytes_by_grade = [0; GRADES + 1];
    for measured in runs.iter().flat_map(|run| run.pages()).map(|page| map.state(page).live_bytes()) {
        bytes_by_grade[(measured * GRADES / PAGE).min(GRADES)] += measured;
    }
    let mut total = 0;
    let last_grade = bytes_by_grade.iter().position(|bytes| {
        total += bytes;
        total > room
    });
    (last_grade.unwrap_or(GRADES) + 1) * PAGE / GRADES
}

pub fn condemn_large(runs: &[Run]) {
    let map = runtime().map;
    runs.iter().for_each(|run| map.set_state(run.start, PageState::condemned(Fate::Keep, false)));
}

impl Condemned {
    /// Gives the heap back the pages that still hold something. Tracing cost `cost`.
    pub fn sweep(self, heap: &mut Heap, cost: usize) {
        let mut free = Vec::new();
        sweep_small(&self.small, heap, &mut free);
        sweep_large(&self.large, heap, &mut free);
        release(&free);
        heap.examined = Examined { retained: heap.bytes(), cost };
    }
}

pub fn sweep_small(runs: &[Run], heap: &mut Heap, free: &mut Vec<Run>) {
    let map = runtime().map;
    let (mut fresh_pages, mut fresh_bytes) = (0, 0);
    for run in runs {
        // A page in which no marked block starts may hold the rest of the last that did.
        let mut last_block = None;
        let mut live_end = Address::NULL;
        for page in run.pages() {
            let state = map.state(page);
            map.set_state(page, state.reprieved());
            if state.live_bytes() > 0 {
                (last_block, live_end) = (map.take_marks(page), page + PAGE);
                if state.is_fresh() {
                    fresh_pages += 1;
                    fresh_bytes += state.live_bytes();
                }
            } else if let Some(block) = last_block.take() {
                // SAFETY: a marked block is whole.
                live_end = block + unsafe { block.header() }.bytes();
            }
            let page = Run::new(page, PAGE);
            if page.start < live_end { heap.add_small(&map, page) } else { page.append_to(free) }
        }
    }
    runtime().budget.note_fresh_pages(fresh_pages, fresh_bytes);
}

/// Gives the bytes that were kept.
pub fn sweep_large(runs: &[Run], heap: &mut Heap, free: &mut Vec<Run>) -> usize {
    let map = runtime().map;
    let mut kept = 0;
    for &run in runs {
        map.set_state(run.start, PageState::default());
        if map.take_marks(run.start).is_some() {
            heap.add_large(&map, run);
            kept += run.bytes();
        } else {
            run.append_to(free);
        }
    }
    kept
}

pub fn release(free: &[Run]) {
    free.iter().copied().for_each(poison);
    if runtime().pool.give_back(free) {
        runtime().caretaker.watch_memory();
    }
}

/// Under stress, overwrites dead memory, so that a pointer into it does not go unnoticed.
pub fn poison(dead: Run) {
    if runtime().config.stress && !dead.is_empty() {
        // SAFETY: nothing live is there.
        unsafe { ptr::write_bytes(dead.start.pointer::<u8>(), POISON, dead.bytes()) };
    }
}
