//! Sharing a global collection's tracing among the workers.
//!
//! Work changes hands in packets. Tracing is over when no packet is queued or being traced, so a
//! worker may join at any time, and one that is slow to come holds nobody up. A tracer that has the
//! only packet needs no atomic instructions.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::Tracer;
use super::roots::{self, Generation};
use super::trace::{ROOT_BATCH, Work};
use crate::memory::Address;
use crate::protocol::World;
use crate::report::Phase;
use crate::runtime::runtime;
use crate::schedule;
use crate::system::Lock;
use crate::worker::{Activity, Worker};

/// The blocks that a tracer follows between looks at the others.
const STINT: usize = 512;
/// The stints after which a packet is worth waking a worker for.
const STINTS_TO_WAKE: usize = 32;

struct Packet {
    generation: Generation,
    contents: Contents,
}

enum Contents {
    /// The roots of a worker that has yielded, which it is best placed to trace itself.
    Roots(usize),
    /// All the other roots.
    OtherRoots,
    Share(Work),
}

pub struct Crew {
    packets: Mutex<Vec<Packet>>,
    queued: AtomicUsize,
    /// Packets queued or being traced.
    outstanding: AtomicUsize,
    /// Workers that are waiting for the collection, whether or not they have a packet.
    pub present: AtomicUsize,
    /// More tracers would only take turns.
    most_tracers: usize,
    frame_bytes: AtomicUsize,
}

impl Crew {
    pub fn new(most_tracers: usize) -> Crew {
        let zero = || AtomicUsize::new(0);
        Crew {
            packets: Mutex::default(),
            queued: zero(),
            outstanding: zero(),
            present: zero(),
            most_tracers,
            frame_bytes: zero(),
        }
    }

    pub fn has_work(&self) -> bool {
        self.queued.load(Relaxed) > 0
    }

    fn queue(&self, world: &World, packets: impl IntoIterator<Item = Packet>) {
        let mut queue = self.packets.hold();
        let before = queue.len();
        queue.extend(packets);
        self.outstanding.fetch_add(queue.len() - before, AcqRel);
        self.queued.store(queue.len(), Release);
        drop(queue);
        world.announce();
    }

    fn take(&self, worker: &Worker) -> Option<Packet> {
        let mut queue = self.packets.hold();
        let own = queue
            .iter()
            .position(|packet| matches!(packet.contents, Contents::Roots(owner) if owner == worker.index));
        let index = own.or(queue.len().checked_sub(1))?;
        self.queued.store(queue.len() - 1, Relaxed);
        Some(queue.swap_remove(index))
    }

    /// For the collector: traces all that the roots reach, and gives the bytes of the frames.
    pub fn trace(&self, world: &World, worker: &Worker, generation: Generation) -> usize {
        let yielded = runtime().workers.iter().filter(|other| other.activity.is(Activity::Yielding));
        let contents = yielded.map(|other| Contents::Roots(other.index));
        self.outstanding.fetch_add(1, AcqRel);
        self.queue(world, contents.map(|contents| Packet { generation, contents }));
        self.process(world, worker, Packet { generation, contents: Contents::OtherRoots });
        self.help_until(world, worker, || self.outstanding.load(Acquire) == 0);
        self.frame_bytes.swap(0, Relaxed)
    }

    pub fn help_until(&self, world: &World, worker: &Worker, is_over: impl Fn() -> bool) {
        let ready = || is_over() || self.has_work();
        while !is_over() {
            if !self.has_work() {
                worker.meter.during(Phase::Stopped, || {
                    if !schedule::spin_until(ready) {
                        world.sleep_until(ready);
                    }
                });
            } else if let Some(packet) = self.take(worker) {
                self.process(world, worker, packet);
            }
        }
    }

    fn process(&self, world: &World, worker: &Worker, packet: Packet) {
        let generation = packet.generation;
        worker.meter.during(
            if generation == Generation::Young { Phase::Minor } else { Phase::Major },
            || {
                let tracer = &mut *worker.tracer.borrow_mut();
                let mut shift = Shift { crew: self, world, worker, generation, tracer, stints: 0 };
                match packet.contents {
                    Contents::Roots(owner) => shift.add_roots(&runtime().workers[owner]),
                    Contents::OtherRoots => {
                        let others =
                            runtime().workers.iter().filter(|other| !other.activity.is(Activity::Yielding));
                        others.for_each(|other| shift.add_roots(other));
                        if generation == Generation::Old {
                            roots::of_globals(&mut |slot| shift.add(slot));
                        }
                    }
                    Contents::Share(work) => shift.tracer.take_over(work),
                }
                shift.drain();
            },
        );
        if self.outstanding.fetch_sub(1, AcqRel) == 1 {
            world.announce();
        }
    }
}

/// One worker's tracing of one packet.
struct Shift<'a> {
    crew: &'a Crew,
    world: &'a World,
    worker: &'a Worker,
    generation: Generation,
    tracer: &'a mut Tracer,
    stints: usize,
}

impl Shift<'_> {
    fn add_roots(&mut self, owner: &Worker) {
        let frame_bytes = roots::of_worker(owner, self.generation, &mut |slot| self.add(slot));
        self.crew.frame_bytes.fetch_add(frame_bytes, Relaxed);
        owner.nursery.borrow().remembered.slots().for_each(|slot| self.add(slot));
    }

    #[inline]
    fn add(&mut self, root: Address) {
        // SAFETY: it is a root, and the world is stopped.
        unsafe { self.tracer.add(root) };
        if self.tracer.waiting_slots() >= ROOT_BATCH {
            self.drain();
        }
    }

    fn drain(&mut self) {
        loop {
            // Nobody else can get a packet but from this tracer, so it stays alone until it shares.
            let is_alone = self.crew.outstanding.load(Acquire) == 1;
            let run = if is_alone { Tracer::run::<false> } else { Tracer::run::<true> };
            if run(self.tracer, STINT) {
                return;
            }
            self.stints += 1;
            self.share();
        }
    }

    fn share(&mut self) {
        let crew = self.crew;
        let tracers = crew.outstanding.load(Relaxed);
        let is_anyone_waiting = crew.present.load(Relaxed) > tracers;
        let may_wake =
            || self.stints.is_multiple_of(STINTS_TO_WAKE) && runtime().scheduler.is_anyone_hungry();
        if tracers < crew.most_tracers
            && !crew.has_work()
            && (is_anyone_waiting || may_wake())
            && let Some(work) = self.tracer.split()
        {
            crew.queue(self.world, [Packet { generation: self.generation, contents: Contents::Share(work) }]);
            if !is_anyone_waiting {
                schedule::call_for_help(self.worker);
            }
        }
    }
}
