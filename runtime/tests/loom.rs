//! Model checks of publishing, stealing, joining, sleeping, helping a collection and stopping the world.
//!
//! The protocols are the runtime's own files, compiled against loom's atomics. Loom tries the
//! interleavings and the weak orderings; a lost wake-up shows as a deadlock, and a missing
//! hand-over as a race on a cell.

#[path = "../src/protocol/crew.rs"]
mod crew;
#[path = "../src/protocol/idle.rs"]
mod idle;
#[path = "../src/protocol/signal.rs"]
mod signal;
#[path = "../src/protocol/world.rs"]
mod world;

mod sync {
    pub use loom::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, fence};
    pub use loom::sync::{Condvar, Mutex};
}

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use crew::Crew;
use idle::{Host, Idle, Latch};
use loom::cell::Cell;
use loom::sync::Notify;
use loom::thread::{self, JoinHandle};
use signal::Signal;
use sync::{AtomicBool, AtomicUsize, Mutex, fence};
use world::World;

const OWNER: usize = 0;
const LIMIT: usize = 4096;

fn model(preemptions: usize, scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(scenario);
}

/// Workers, and one fork of the first of them.
struct Workers {
    idle: Idle,
    beds: Vec<Notify>,
    limit: AtomicUsize,
    fork_limit: AtomicUsize,
    is_watching: AtomicBool,
    /// Stands in for the deque, and orders no more than a deque must.
    has_job: AtomicBool,
    /// The fork's argument, and then its result.
    record: Cell<u32>,
    done: Latch,
}

#[derive(Clone)]
struct Seat(Arc<Workers>, usize);

impl Host for Seat {
    type Job = ();

    fn steal(&self) -> Option<()> {
        (self.has_jobs() && self.0.has_job.swap(false, AcqRel)).then_some(())
    }

    fn has_jobs(&self) -> bool {
        self.0.has_job.load(Acquire)
    }

    fn ask_for_work(&self, worker: usize, _: impl Fn() -> bool) {
        if worker == OWNER {
            self.signal().ask_for_work();
            // Stands for the owner's next poll.
            self.wake(OWNER);
        }
    }

    fn sleep_until(&self, ready: impl Fn() -> bool) {
        while !ready() {
            self.0.beds[self.1].wait();
        }
    }

    fn wake(&self, worker: usize) {
        self.0.beds[worker].notify();
    }
}

impl Seat {
    fn owner(workers: usize) -> Seat {
        let shared = Workers {
            idle: Idle::new(workers),
            beds: (0..workers).map(|_| Notify::new()).collect(),
            limit: AtomicUsize::new(LIMIT),
            fork_limit: AtomicUsize::new(LIMIT),
            is_watching: AtomicBool::new(false),
            has_job: AtomicBool::new(false),
            record: Cell::new(0),
            done: Latch::default(),
        };
        #[expect(clippy::arc_with_non_send_sync, reason = "loom's threads are one real thread")]
        let owner = Seat(Arc::new(shared), OWNER);
        // Each of the others has been served once, which is what starts its thread.
        (1..workers).for_each(|_| owner.0.idle.serve(&owner));
        owner
    }

    fn spawn(&self, worker: usize, body: fn(Seat)) -> JoinHandle<()> {
        let seat = Seat(self.0.clone(), worker);
        thread::spawn(move || body(seat))
    }

    fn signal(&self) -> Signal<'_> {
        Signal { limit: &self.0.limit, fork_limit: &self.0.fork_limit, is_watching: &self.0.is_watching }
    }

    fn publish(&self) {
        self.0.record.set(20);
        self.0.has_job.store(true, Release);
        self.0.idle.serve(self);
    }

    fn run_job(&self) {
        self.0.record.set(self.0.record.get() + 1);
        self.0.done.set();
        self.wake(OWNER);
    }

    fn seek(&self, stop: impl Fn() -> bool) -> bool {
        self.0.idle.seek(self.1, self, stop).map(|()| self.run_job()).is_some()
    }

    fn seek_until_done(self) {
        while !self.0.done.is_set() {
            self.seek(|| self.0.done.is_set());
        }
    }

    /// Never takes the job back, as if the left branch were endless.
    fn await_thief(&self) {
        self.sleep_until(|| self.0.done.is_set());
        assert_eq!(self.0.record.get(), 21);
    }
}

#[test]
fn a_published_job_reaches_a_worker_that_is_going_to_sleep() {
    model(5, || {
        let owner = Seat::owner(2);
        let thief = owner.spawn(1, Seat::seek_until_done);
        owner.publish();
        owner.await_thief();
        thief.join().unwrap();
    });
}

#[test]
fn a_job_runs_once_whether_it_is_stolen_or_taken_back() {
    model(3, || {
        let owner = Seat::owner(2);
        let thief = owner.spawn(1, Seat::seek_until_done);
        owner.publish();
        match owner.steal() {
            Some(()) => owner.run_job(),
            None => owner.clone().seek_until_done(),
        }
        assert_eq!(owner.0.record.get(), 21);
        owner.wake(1);
        thief.join().unwrap();
    });
}

#[test]
fn a_worker_that_is_served_but_leaves_passes_the_job_on() {
    model(2, || {
        let owner = Seat::owner(3);
        // Its own join is ready as soon as it looks.
        let leaver = owner.spawn(1, |seat| _ = seat.seek(|| true));
        let thief = owner.spawn(2, Seat::seek_until_done);
        owner.publish();
        owner.await_thief();
        owner.wake(2);
        [leaver, thief].into_iter().for_each(|thread| thread.join().unwrap());
    });
}

#[test]
fn a_busy_worker_sees_hunger_now_or_at_its_next_poll() {
    for (is_armed, is_watching) in [(false, false), (true, false), (false, true)] {
        model(3, move || {
            let owner = Seat::owner(2);
            if is_armed {
                owner.signal().arm();
            }
            let thief = owner.spawn(1, Seat::seek_until_done);
            // The owner has just forked, and its left branch polls for as long as it takes.
            loop {
                owner.signal().reset(LIMIT);
                if owner.0.idle.is_anyone_hungry() {
                    break owner.publish();
                }
                if is_watching {
                    owner.signal().watch();
                }
                owner.sleep_until(|| owner.signal().is_tripped());
            }
            owner.await_thief();
            thief.join().unwrap();
        });
    }
}

#[test]
fn a_reset_that_undoes_a_trip_sees_its_reason() {
    loom::model(|| {
        let owner = Seat::owner(2);
        let other = owner.spawn(1, |seat| {
            seat.0.has_job.store(true, Relaxed);
            seat.signal().trip();
        });
        owner.signal().reset(LIMIT);
        let has_seen_reason = owner.0.has_job.load(Relaxed);
        other.join().unwrap();
        let is_tripped = owner.signal().is_tripped();
        let looks_armed = owner.0.fork_limit.load(Relaxed) == 0;
        assert!(has_seen_reason || (is_tripped && looks_armed));
        assert!(!owner.signal().is_armed(), "later requests would pass this worker by");
    });
}

#[test]
fn a_collector_has_the_heap_to_itself_and_everyone_gets_back_in() {
    fn work(world: &World, nurseries: &[Cell<u32>], worker: usize) {
        let enter = || {
            while !world.try_enter() {
                world.sleep_until(|| !world.is_stopping());
            }
        };
        enter();
        nurseries[worker].set(1);
        let is_collector = world.try_stop();
        world.leave();
        if is_collector {
            world.sleep_until(|| world.is_stopped());
            nurseries.iter().for_each(|nursery| nursery.set(0));
            world.restart();
        } else {
            enter();
        }
        assert_eq!(nurseries[worker].get(), 0);
        world.leave();
    }

    model(3, || {
        #[expect(clippy::arc_with_non_send_sync, reason = "loom's threads are one real thread")]
        let shared = Arc::new((World::default(), [Cell::new(0), Cell::new(0)]));
        let theirs = shared.clone();
        let other = thread::spawn(move || work(&theirs.0, &theirs.1, 1));
        work(&shared.0, &shared.1, 0);
        other.join().unwrap();
    });
}

/// A collection of three pieces. A packet lists the pieces that are left of it.
#[derive(Default)]
struct Collection {
    crew: Crew<Vec<usize>>,
    /// How often each piece was traced.
    pieces: [Cell<u32>; 3],
    /// What a tracer that believes itself alone uses with no atomic instruction.
    header: Cell<u32>,
    collector: Notify,
}

impl Collection {
    /// Traces a piece at a time, and gives the rest back after the first if it `must_leave`.
    fn work(&self, mut packet: Vec<usize>, must_leave: bool) {
        while let Some(piece) = packet.pop() {
            if self.crew.outstanding() == 1 {
                self.header.set(1);
            } else {
                assert!(self.header.get() <= 1);
            }
            self.pieces[piece].set(self.pieces[piece].get() + 1);
            if must_leave && !packet.is_empty() {
                self.crew.offer(std::mem::take(&mut packet));
                self.collector.notify();
            }
        }
        if self.crew.finish() {
            self.collector.notify();
        }
    }
}

#[test]
fn a_helper_may_join_a_collection_late_and_leave_it_early() {
    for helpers in [&[false][..], &[true], &[true, false]] {
        model(if helpers.len() == 1 { 4 } else { 2 }, move || {
            #[expect(clippy::arc_with_non_send_sync, reason = "loom's threads are one real thread")]
            let collection = Arc::new(Collection::default());
            let help = |&must_leave: &bool| {
                let collection = collection.clone();
                thread::spawn(move || {
                    let packet =
                        (collection.crew.offered() > 0).then(|| collection.crew.take(|_| false)).flatten();
                    packet.into_iter().for_each(|packet| collection.work(packet, must_leave));
                })
            };
            let threads: Vec<_> = helpers.iter().map(help).collect();
            let crew = &collection.crew;
            crew.begin();
            crew.offer(vec![1, 2]);
            collection.work(vec![0], false);
            while crew.outstanding() > 0 {
                match (crew.offered() > 0).then(|| crew.take(|_| false)).flatten() {
                    Some(packet) => collection.work(packet, false),
                    None => collection.collector.wait(),
                }
            }
            // The sweep, which nobody may still be tracing beside.
            assert_eq!(collection.pieces.each_ref().map(|piece| piece.replace(0)), [1; 3]);
            threads.into_iter().for_each(|thread| thread.join().unwrap());
        });
    }
}

/// A caller of C and a collector. The steps mirror `dislang_layout::foreign` and `schedule/foreign.rs`.
///
/// Loom has no `membarrier`. So the caller has a fence wherever that could put one that matters, and the collector has
/// one for each `membarrier`. A fence orders nothing until the other side has one too.
#[derive(Default)]
struct CallOfC {
    world: World,
    site: AtomicUsize,
    is_wanted: AtomicBool,
    is_open: Mutex<bool>,
    /// Stands for all that the caller uses between its calls, and the collector during one.
    frame: Cell<u32>,
    has_collected: Latch,
    bed: Notify,
}

impl CallOfC {
    fn store_site(&self, site: usize) -> bool {
        fence(SeqCst);
        self.site.store(site, Relaxed);
        fence(SeqCst);
        self.is_wanted.load(Relaxed)
    }

    fn open(&self, is_open: &mut bool) {
        if !std::mem::replace(is_open, true) {
            self.frame.set(self.frame.get());
            self.world.leave();
        }
    }

    fn call(&self, site: usize, function: impl FnOnce()) {
        self.frame.set(self.frame.get() + 1);
        if self.store_site(site) {
            self.open(&mut self.is_open.lock().unwrap());
        }
        function();
        if self.store_site(0) {
            let mut is_open = self.is_open.lock().unwrap();
            // The caller has been tripped, and never polls.
            self.is_wanted.store(true, Relaxed);
            let was_set_aside = std::mem::take(&mut *is_open);
            drop(is_open);
            while was_set_aside && !self.world.try_enter() {
                self.world.sleep_until(|| !self.world.is_stopping());
            }
        }
    }

    fn collect(&self, [has_first_fence, has_second_fence]: [bool; 2]) {
        assert!(self.world.try_stop());
        self.world.leave();
        let mut is_open = self.is_open.lock().unwrap();
        if !*is_open {
            self.is_wanted.store(true, Relaxed);
            has_first_fence.then(|| fence(SeqCst));
            if self.site.load(Relaxed) != 0 {
                has_second_fence.then(|| fence(SeqCst));
                self.open(&mut is_open);
            }
        }
        drop(is_open);
        self.world.sleep_until(|| self.world.is_stopped());
        self.frame.set(self.frame.get() + 10);
        self.world.restart();
        self.has_collected.set();
        self.bed.notify();
    }
}

/// A short call, and then one that lasts until there has been a collection.
fn collecting_beside_calls_of_c(fences: [bool; 2]) {
    model(4, move || {
        #[expect(clippy::arc_with_non_send_sync, reason = "loom's threads are one real thread")]
        let shared = Arc::new(CallOfC::default());
        assert!(shared.world.try_enter() && shared.world.try_enter());
        let theirs = shared.clone();
        let collector = thread::spawn(move || theirs.collect(fences));
        shared.call(1, || {});
        shared.call(2, || {
            while !shared.has_collected.is_set() {
                shared.bed.wait();
            }
        });
        assert_eq!(shared.frame.get(), 12);
        collector.join().unwrap();
    });
}

#[test]
fn a_call_of_c_holds_up_no_collection_and_returns_only_after_it() {
    collecting_beside_calls_of_c([true, true]);
}

#[test]
#[should_panic]
fn that_needs_the_fence_before_the_site_is_loaded() {
    collecting_beside_calls_of_c([false, true]);
}

#[test]
#[should_panic]
fn that_needs_the_fence_after_it_too() {
    collecting_beside_calls_of_c([true, false]);
}
