//! Model checks of the accesses to the heap that race, as `docs/ordering.md` lists them.
//!
//! A block's contents are a loom cell, so reading them without an ordering after their writing fails the model.
//! Each model also runs without the step that it depends on, and must then fail.

#[path = "../src/protocol/forwarding.rs"]
mod forwarding;

mod sync {
    pub use loom::sync::atomic::AtomicUsize;
}

use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use loom::cell::Cell;
use loom::sync::Mutex;
use loom::thread;
use sync::AtomicUsize;

const HEADER: usize = 1;
const BLOCK: usize = 8;
const COPY: usize = 16;
const SIBLINGS_BLOCK: usize = 24;

/// Runs two workers at once, and then `after`, as a join would.
fn race<T: 'static>(
    shared: T,
    first: impl FnOnce(&T),
    second: impl FnOnce(&T) + 'static,
    after: impl FnOnce(&T),
) {
    let shared = Rc::new(shared);
    let theirs = shared.clone();
    let other = thread::spawn(move || second(&theirs));
    first(&shared);
    other.join().unwrap();
    after(&shared);
}

/// Two tracers reach one block, each from a slot of its own.
fn copying(loser_reads_copy: bool) {
    struct Heap {
        first_word: AtomicUsize,
        copies: [Cell<u32>; 2],
        slots: [AtomicUsize; 2],
    }
    let trace = move |heap: &Heap, tracer: usize| {
        let copy = match forwarding::claim(&heap.first_word, HEADER, COPY * tracer) {
            Ok(()) => {
                heap.copies[tracer].set(7);
                COPY * tracer
            }
            Err(other) => {
                assert!(!loser_reads_copy || heap.copies[other / COPY].get() == 7);
                other
            }
        };
        heap.slots[tracer].store(copy, Relaxed);
    };
    loom::model(move || {
        let heap = Heap { first_word: HEADER.into(), copies: Default::default(), slots: Default::default() };
        let after = |heap: &Heap| {
            let [first, second] = heap.slots.each_ref().map(|slot| slot.load(Relaxed));
            assert!(first == second && heap.copies[first / COPY].get() == 7);
        };
        race(heap, |heap| trace(heap, 0), move |heap| trace(heap, 1), after);
    });
}

#[test]
fn tracers_agree_on_one_copy() {
    copying(false);
}

#[test]
#[should_panic]
fn the_loser_may_not_read_that_copy() {
    copying(true);
}

/// A collector moves the block that a sealed slot points to, while a sibling stores there.
fn storing_beside_a_collection(put_back: fn(&AtomicUsize, usize, usize)) {
    loom::model(move || {
        let collect = |slot: &AtomicUsize| {
            if slot.load(Relaxed) == BLOCK {
                put_back(slot, BLOCK, COPY);
            }
        };
        // Loom leaves a plain store unordered against another thread's exchange, which no processor does.
        let store = |slot: &AtomicUsize| _ = slot.swap(SIBLINGS_BLOCK, Relaxed);
        race(AtomicUsize::new(BLOCK), collect, store, |slot| assert_eq!(slot.load(Relaxed), SIBLINGS_BLOCK));
    });
}

#[test]
fn a_collector_undoes_no_store() {
    storing_beside_a_collection(forwarding::put_back);
}

#[test]
#[should_panic]
fn putting_back_with_no_comparison_would() {
    storing_beside_a_collection(|slot, _, copy| _ = slot.swap(copy, Relaxed));
}

/// A sibling moves its block out of a page, and frees that. A collector takes the page for its own blocks, and so
/// must not find the old pointer in a sealed slot.
fn reusing_a_page(is_pool_locked: bool) {
    struct Heap {
        slot: AtomicUsize,
        lock: Mutex<()>,
        free_pages: AtomicUsize,
    }
    loom::model(move || {
        let heap = Heap { slot: SIBLINGS_BLOCK.into(), lock: Mutex::new(()), free_pages: 0.into() };
        let collector = move |heap: &Heap| {
            let pool = is_pool_locked.then(|| heap.lock.lock());
            let has_page = heap.free_pages.load(Relaxed) == 1;
            drop(pool);
            assert!(!has_page || heap.slot.load(Relaxed) != SIBLINGS_BLOCK);
        };
        let sibling = |heap: &Heap| {
            forwarding::put_back(&heap.slot, SIBLINGS_BLOCK, COPY);
            let _pool = is_pool_locked.then(|| heap.lock.lock());
            heap.free_pages.store(1, Relaxed);
        };
        race(heap, sibling, collector, |_| {});
    });
}

#[test]
fn no_stale_pointer_leads_into_a_page_that_has_changed_hands() {
    reusing_a_page(true);
}

#[test]
#[should_panic]
fn that_rests_on_the_pools_lock() {
    reusing_a_page(false);
}

/// An entangled task follows a pointer that another has just stored. On aarch64 a load through a pointer waits for the
/// load of that pointer. Loom knows no such dependency, so `Acquire` stands for it.
fn publishing(store: Ordering) {
    loom::model(move || {
        let publish = |(slot, contents): &(AtomicUsize, Cell<u32>)| {
            contents.set(7);
            slot.store(BLOCK, store);
        };
        let follow = |(slot, contents): &(AtomicUsize, Cell<u32>)| {
            assert!(slot.load(Acquire) != BLOCK || contents.get() == 7);
        };
        race((AtomicUsize::new(0), Cell::new(0)), publish, follow, |_| {});
    });
}

#[test]
fn a_releasing_store_publishes_a_whole_block() {
    publishing(Release);
}

#[test]
#[should_panic]
fn a_plain_store_does_not() {
    publishing(Relaxed);
}
