//! The steps of a major collection, around the tracing: choosing each page's fate, and sweeping.
//!
//! Marking in place needs no spare memory, and data that was made together tends to die together,
//! leaving whole pages free. Mature pages that were found mostly empty are evacuated. Recent pages are too, while
//! a sample of them keeps turning out sparse.

use std::{mem, ptr};

use super::pacing::{Effort, Findings, Scope};
use super::sharing::Outcome;
use crate::memory::{Address, Fate, Heap, PAGE, PageState, Pages, Rank, Run};
use crate::runtime::runtime;
use crate::system::Lock;
use crate::worker::Worker;

/// One recent page in this many is always marked, to learn how full they are.
const SAMPLE: usize = 32;
/// Neither a header nor a mapped address.
const POISON: u8 = 0xda;

pub struct Condemned {
    scope: Scope,
    recent: Pages,
    mature: Pages,
    /// The share of the recent pages that are marked, not evacuated, is one in this.
    sample: usize,
}

/// Takes the heap's pages that are in `scope`, and gives each a fate. The slots that stay remembered are the roots
/// of those pages in all others.
pub fn condemn(worker: &Worker, heap: &mut Heap, pinned: &[Address], scope: Scope) -> Condemned {
    let (map, budget) = (runtime().map, &runtime().budget);
    let (effort, lowest_rank, mut mature) = match scope {
        Scope::Recent => (Effort::Usual, heap.recent_rank(), Pages::default()),
        Scope::Whole(effort) => (effort, heap.rank, mem::take(&mut heap.mature)),
    };
    let mut recent = heap.recent.take_all();
    heap.collected_at = worker.new_moment();
    heap.remembered.retain(|group| map.rank(group) < lowest_rank);
    // A slot that was stored to again and again is then traced once.
    heap.remembered.tidy();
    let [keep, evacuate] = [Fate::Keep, Fate::Move].map(|fate| PageState::condemned(fate, worker.index));
    for pages in [&mut recent, &mut mature] {
        pages.large.iter().for_each(|&run| condemn_large(run, worker.index));
        let mut scattered = mem::take(&mut pages.small);
        scattered.sort_unstable();
        scattered.into_iter().for_each(|run| run.append_to(&mut pages.small));
    }

    let mut room = budget.evacuation_bytes();
    let fullest = fullest_affordable(&mature.small, room);
    for page in mature.small.iter().flat_map(|run| run.pages()) {
        let measured = map.state(page).live_bytes();
        let moves = measured < fullest && measured <= room && effort.would_evacuate(measured);
        room -= if moves { measured } else { 0 };
        map.set_state(page, if moves { evacuate } else { keep });
    }
    let moves_recent = effort == Effort::Usual && budget.are_recent_pages_sparse() && recent.bytes <= room;
    let mut pages_before: usize = 0;
    for &run in &recent.small {
        map.set_states(run, if moves_recent { evacuate } else { keep });
        let first = pages_before.next_multiple_of(SAMPLE) - pages_before;
        let samples = (first * PAGE..run.bytes()).step_by(SAMPLE * PAGE);
        samples.for_each(|offset| map.set_state(run.start + offset, keep));
        pages_before += run.bytes() / PAGE;
    }
    if let Some(stress) = worker.stress.as_ref().filter(|_| recent.bytes + mature.bytes <= room) {
        for page in recent.small.iter().chain(&mature.small).flat_map(|run| run.pages()) {
            map.set_state(page, if stress.below(4) > 0 { evacuate } else { keep });
        }
    }
    for &block in pinned.iter().filter(|&&block| map.state(block).fate() == Fate::Move) {
        map.set_state(block, keep);
    }
    Condemned { scope, recent, mature, sample: if moves_recent { SAMPLE } else { 1 } }
}

/// The live bytes below which pages can be evacuated within `room`, if the sparsest go first.
fn fullest_affordable(runs: &[Run], room: usize) -> usize {
    const GRADES: usize = 16;
    if runs.iter().map(|run| run.bytes()).sum::<usize>() <= room {
        return usize::MAX;
    }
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

pub fn condemn_large(run: Run, collector: usize) {
    runtime().map.set_state(run.start, PageState::condemned(Fate::Keep, collector));
}

impl Condemned {
    /// Makes all that has survived mature. If that is the whole heap, it takes `lowest_rank`.
    pub fn sweep(self, worker: &Worker, heap: &mut Heap, lowest_rank: Rank, outcome: Outcome) -> Findings {
        let (map, traced, old_rank) = (runtime().map, outcome.traced, heap.rank);
        let root_bytes = outcome.frame_bytes + heap.remembered.root_bytes();
        heap.remembered.retain(|group| map.rank(group) < old_rank);
        heap.remembered.tidy();
        if heap.mature.bytes == 0 {
            heap.rank = lowest_rank;
        }
        let (mut kept, mut free) = (traced.copies, Vec::new());
        kept.small.iter().for_each(|&run| map.set_states(run, PageState::FULL));
        let (pages, marked_bytes) = sweep_small(&self.recent.small, &mut kept, &mut free);
        runtime().budget.note_recent_pages(pages, marked_bytes);
        let recent_survivors =
            marked_bytes * self.sample + sweep_large(&self.recent.large, &mut kept, &mut free);
        sweep_small(&self.mature.small, &mut kept, &mut free);
        sweep_large(&self.mature.large, &mut kept, &mut free);
        heap.add_mature(&map, kept);
        release(worker, &free);
        worker.meter.note_major(traced.copied, traced.marked);
        let cost = traced.copied + traced.marked - traced.unread + root_bytes;
        Findings { scope: self.scope, cost, recent_bytes: self.recent.bytes, recent_survivors }
    }
}

/// Gives the number of pages that were kept, and the bytes that were marked in them.
pub fn sweep_small(runs: &[Run], kept: &mut Pages, free: &mut Vec<Run>) -> (usize, usize) {
    let map = runtime().map;
    let (bytes_before, mut live_bytes) = (kept.bytes, 0);
    for run in runs {
        let mut page = run.start;
        while page < run.end {
            let first_free = page;
            while page < run.end && !map.state(page).is_occupied() {
                map.set_state(page, PageState::default());
                page = page + PAGE;
            }
            Run { start: first_free, end: page }.append_to(free);
            let first_kept = page;
            while page < run.end && map.state(page).is_occupied() {
                let state = map.state(page);
                live_bytes += state.live_bytes();
                map.set_state(page, state.reprieved());
                map.clear_marks(page);
                page = page + PAGE;
            }
            kept.add_small(Run { start: first_kept, end: page });
        }
    }
    ((kept.bytes - bytes_before) / PAGE, live_bytes)
}

/// Gives the bytes that were kept.
pub fn sweep_large(runs: &[Run], kept: &mut Pages, free: &mut Vec<Run>) -> usize {
    let (map, bytes_before) = (runtime().map, kept.bytes);
    for &run in runs {
        if map.state(run.start).is_occupied() {
            map.clear_marks(run.start);
            kept.add_large(run);
        } else {
            run.append_to(free);
        }
        map.set_state(run.start, PageState::default());
    }
    kept.bytes - bytes_before
}

pub fn release(worker: &Worker, free: &[Run]) {
    free.iter().copied().for_each(poison);
    if !free.is_empty() && worker.stock.hold().give_back(&runtime().pool, free) {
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
