//! Finding the moments at which a collection is nearly free.
//!
//! What one parallel phase has made is often all dead when a later one starts. The top level glances at its heap
//! then: it follows a few pointers, changing nothing, and sees whether those are all there are.

use super::pacing::Pace;
use super::roots;
use crate::memory::{Address, Heap, PAGE};
use crate::processor::stack_pointer;
use crate::runtime::runtime;
use crate::worker::Worker;

/// Less is not worth a collection of its own.
const LEAST_RECENT_BYTES: usize = 8 << 20;
/// A deeper stack would take too long to walk.
const MOST_STACK_BYTES: usize = 16 << 10;
/// What finding the roots costs, in pointers followed.
const FIXED_COST: usize = 64;

/// Whether `heap` has gained much, of which next to nothing is alive. The worker must be the only one running.
///
/// All the glances between two collections follow one pointer for each recent page, so they cost little.
pub fn finds_recent_pages_dead(worker: &Worker, heap: &Heap, pace: &mut Pace) -> bool {
    let (map, recent, most) = (runtime().map, heap.recent_rank(), heap.recent.bytes / PAGE);
    let stack_bytes = worker.stack.get().usable.end - stack_pointer();
    if heap.recent.bytes < LEAST_RECENT_BYTES || stack_bytes > MOST_STACK_BYTES || pace.glanced >= most {
        return false;
    }
    worker.drain_remembered();
    let mut slots: Vec<Address> = Vec::new();
    let mut visit = |slot| slots.push(slot);
    roots::of_nursery(worker.task(), &mut visit);
    roots::of_globals(&mut visit);
    // One slot stands for its neighbours.
    let nursery = worker.nursery.borrow();
    let groups = heap.remembered.groups().iter().chain(nursery.remembered.groups());
    slots.extend(groups.flat_map(|group| group.slots().next()).take(most));
    pace.glanced += FIXED_COST + slots.len();

    while let Some(slot) = slots.pop() {
        // SAFETY: the slot is a root or in a block that one reaches, and no other worker is running.
        let block = unsafe { slot.load() };
        if map.rank(block) < recent {
            continue;
        }
        // SAFETY: as above.
        let header = unsafe { block.header() };
        let pointers = if header.is_array() {
            header.length() * header.element_pointers()
        } else {
            header.record_pointers()
        };
        if pace.glanced + pointers > most {
            return false;
        }
        pace.glanced += pointers;
        slots.extend(block.pointer_slots(header));
    }
    pace.glanced <= most
}
