//! The heap verifier of `DL_GC_STRESS`, which runs after each collection, when nothing is young.
//!
//! It follows every pointer from the roots. Each must be an immediate, a static block, or a whole
//! block in the same heap or an ancestor's; one that leads to a higher rank must be remembered.

use std::collections::HashSet;
use std::hash::{BuildHasherDefault, Hasher};

use dislang_layout::WORD;
use dislang_layout::block::IMMEDIATE_LIMIT;

use super::roots::{self, Generation};
use crate::memory::{Address, Fate, Heap, Rank, Run};
use crate::runtime::runtime;
use crate::worker::Worker;

/// Checks the current task's leaf heap, and what it can see of its ancestors'.
pub fn leaf(worker: &Worker) {
    let Some(stress) = &worker.stress else { return };
    let task = worker.task();
    let leaf = task.leaf.borrow();
    let mut verifier = Verifier::new(&leaf.heap);
    let mut above = leaf.above;
    while let Some(edge) = above {
        let sealed = edge.job.node.sealed();
        verifier.add_ancestor(&sealed.heap);
        above = sealed.above;
    }
    roots::of_leaf(task, &mut |slot| verifier.add_root(slot));
    roots::of_globals(&mut |slot| verifier.add_root(slot));
    stress.note_verification(verifier.run());
}

/// Checks the global collector's heap, while the world is stopped.
pub fn everything(worker: &Worker, heap: &Heap) {
    if worker.stress.is_none() {
        return;
    }
    let mut verifier = Verifier::new(heap);
    for other in &runtime().workers {
        roots::of_worker(other, Generation::Old, &mut |slot| verifier.add_root(slot));
    }
    roots::of_globals(&mut |slot| verifier.add_root(slot));
    let words = verifier.run();
    runtime()
        .workers
        .iter()
        .flat_map(|other| &other.stress)
        .for_each(|stress| stress.note_verification(words));
}

#[derive(Default)]
struct AddressHasher(u64);

impl Hasher for AddressHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_usize(self.0 as usize ^ usize::from(byte)));
    }

    fn write_usize(&mut self, word: usize) {
        self.0 = (word as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

type Addresses = HashSet<Address, BuildHasherDefault<AddressHasher>>;

struct Verifier {
    /// The rank of the leaf's mature pages, and then of each ancestor's.
    ranks: Vec<Rank>,
    /// The pages of those heaps, each with its generation's rank.
    runs: Vec<(Run, Rank)>,
    remembered: Addresses,
    /// Each with the rank of the page that it lies in. A root counts as a recent part of the leaf.
    slots: Vec<(Address, Rank)>,
    seen: Addresses,
}

impl Verifier {
    fn new(leaf: &Heap) -> Verifier {
        let remembered = leaf.remembered.slots().collect();
        let runs = ranked_runs(leaf).collect();
        Verifier { ranks: vec![leaf.rank], runs, remembered, slots: Vec::new(), seen: Addresses::default() }
    }

    fn add_ancestor(&mut self, heap: &Heap) {
        assert!(self.ranks.last() > Some(&heap.recent_rank()), "a heap does not outrank its parent");
        self.ranks.push(heap.rank);
        self.runs.extend(ranked_runs(heap));
    }

    fn add_root(&mut self, slot: Address) {
        self.slots.push((slot, self.ranks[0].next()));
    }

    /// The rank of the heap that holds the address, if that is the leaf or an ancestor.
    fn owner(&self, address: Address) -> Option<Rank> {
        let &(run, rank) = self.runs[..self.runs.partition_point(|(run, _)| run.start <= address)].last()?;
        run.contains(address).then_some(rank)
    }

    /// Gives the number of words that it read.
    fn run(mut self) -> usize {
        self.runs.sort_unstable();
        assert!(self.runs.windows(2).all(|pair| pair[0].0.end <= pair[1].0.start), "a page is owned twice");
        let mut words = self.ranks.len() + self.runs.len() + self.remembered.len();
        while let Some((slot, holder)) = self.slots.pop() {
            // SAFETY: the slot is a root, or in a block that has passed.
            let value = unsafe { slot.load() };
            if let Err(fault) = self.check(slot, holder, value) {
                panic!("the heap is corrupt: the slot at {slot:?} holds {value:?}, which {fault}");
            }
            words += 1;
        }
        words
    }

    fn check(&mut self, slot: Address, holder: Rank, value: Address) -> Result<(), &'static str> {
        let (map, leaf) = (&runtime().map, self.ranks[0]);
        if !map.contains(value) {
            return require(
                value.0.cast_signed() < IMMEDIATE_LIMIT.cast_signed() || executable().contains(value),
                "is no pointer",
            );
        }
        let Some(rank) = self.owner(value) else {
            // A sealed heap may hold other tasks' down-pointers, but none into this worker's nursery.
            let holds =
                |worker: &Worker| worker.nursery.borrow().segments.iter().any(|run| run.contains(value));
            let is_ours = Worker::current().is_some_and(holds);
            return require(holder < leaf && !is_ours, "is in neither this heap nor an ancestor's");
        };
        // Pointers down into a sealed heap may be in other tasks' sets.
        let needs_entry = holder < rank && rank >= leaf;
        require(!needs_entry || self.remembered.contains(&slot), "ranks higher, and is not remembered")?;
        if !self.seen.insert(value) {
            return Ok(());
        }
        require(
            map.rank(value) == rank && map.state(value).fate() == Fate::Ignore,
            "is in a mislabelled page",
        )?;
        require(!map.has_marks(value), "is in a page with marks left over")?;
        require(value.0.is_multiple_of(WORD), "is misaligned")?;
        // SAFETY: it is an aligned word of the heap.
        let header = unsafe { value.header() };
        require(header.is_header(), "is dead or has moved")?;
        require(self.owner(value + header.bytes() - WORD) == Some(rank), "reaches outside its heap")?;
        self.slots.extend(value.pointer_slots(header).map(|slot| (slot, rank)));
        Ok(())
    }
}

fn ranked_runs(heap: &Heap) -> impl Iterator<Item = (Run, Rank)> {
    let mature = heap.mature.runs().map(|run| (run, heap.rank));
    mature.chain(heap.recent.runs().map(|run| (run, heap.recent_rank())))
}

fn require(holds: bool, fault: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(fault) }
}

/// Where static blocks lie.
fn executable() -> Run {
    unsafe extern "C" {
        static __executable_start: u8;
        static _end: u8;
    }
    Run { start: Address::of(&raw const __executable_start), end: Address::of(&raw const _end) }
}
