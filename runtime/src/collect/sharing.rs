//! Tracing, with the help of workers that have nothing else to do.
//!
//! Each worker has a crew for the collections that it begins. A long trace offers part of its work there, and
//! calls an idle worker to it. No worker that is running the program is involved.

use std::mem;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::roots::{self, Generation};
use super::trace::{CLEARED_IN_STINT, Territory, Traced, Tracer};
use super::work::Work;
use crate::memory::{Address, Remembered, Run};
use crate::protocol::Crew;
use crate::report::Phase;
use crate::runtime::runtime;
use crate::schedule;
use crate::system::Lock;
use crate::worker::Worker;

/// A shorter trace is over before a sleeper could wake.
const STINTS_BEFORE_HELP: usize = 16;
/// Roots are traced once so many are waiting, which bounds the tracer's stack.
const ROOT_BATCH: usize = 4096;

#[derive(Clone, Copy)]
pub struct Mission {
    pub generation: Generation,
    pub territory: Territory,
}

struct Packet {
    mission: Mission,
    /// The worker that most likely has these blocks in its cache.
    home: usize,
    contents: Contents,
}

enum Contents {
    /// Those of a worker that has yielded to the global collector.
    Roots,
    Share(Work),
}

#[derive(Default)]
pub struct Outcome {
    pub traced: Traced,
    pub frame_bytes: usize,
}

pub struct Crews {
    crews: Box<[(Crew<Packet>, Mutex<Outcome>)]>,
    /// Never less than the packets on offer in all, so zero saves looking.
    offered: AtomicUsize,
    /// More would only take turns.
    most_tracers: usize,
}

impl Crews {
    pub fn new(workers: usize, processors: usize) -> Crews {
        let crews = (0..workers).map(|_| Default::default()).collect();
        Crews { crews, offered: AtomicUsize::new(0), most_tracers: workers.min(processors.max(2)) }
    }

    fn take(&self, collector: usize, taker: &Worker) -> Option<Packet> {
        let crew = &self.crews[collector].0;
        let packet = (crew.offered() > 0).then(|| crew.take(|packet| packet.home == taker.index))??;
        self.offered.fetch_sub(1, Relaxed);
        Some(packet)
    }
}

pub fn wants_help() -> bool {
    runtime().crews.offered.load(Relaxed) > 0
}

/// Traces one packet of any collection, or as much of it as there is time for before `must_leave`.
pub fn help(worker: &Worker, must_leave: &dyn Fn() -> bool) {
    let crews = &runtime().crews;
    let mut collectors = (worker.index + 1..crews.crews.len()).chain(0..worker.index);
    if let Some(packet) = collectors.find_map(|collector| crews.take(collector, worker)) {
        worker.meter.beside_task(|| process(worker, packet, must_leave));
    }
}

/// For the collector: traces all that the slots which `add_roots` adds can reach.
pub fn trace(worker: &Worker, mission: Mission, add_roots: impl FnOnce(&mut Shift)) -> Outcome {
    let crews = &runtime().crews;
    let (crew, outcome) = &crews.crews[worker.index];
    crew.begin();
    let mut stints = Shift::run(worker, mission, &|| false, add_roots);
    worker.meter.in_parallel(|| {
        while crew.outstanding() > 0 {
            match crews.take(worker.index, worker) {
                Some(packet) => stints += process(worker, packet, &|| false),
                None => worker.meter.during(Phase::Stopped, || {
                    schedule::await_crew(worker, || crew.outstanding() == 0 || crew.offered() > 0)
                }),
            }
        }
    });
    let outcome = mem::take(&mut *outcome.hold());
    worker.meter.add_tracing_span(stints, STINTS_BEFORE_HELP + outcome.traced.depth);
    outcome
}

/// Fills a new block's memory with zeros. Idle workers help if there is much, since a parallel loop most likely waits.
///
/// # Safety
/// Nothing else uses the run.
pub unsafe fn clear(worker: &Worker, run: Run) {
    if run.bytes() < 2 * STINTS_BEFORE_HELP * CLEARED_IN_STINT {
        // SAFETY: the caller's promise.
        return unsafe { std::ptr::write_bytes(run.start.pointer::<u8>(), 0, run.bytes()) };
    }
    let territory = Territory { collector: worker.index, ..Territory::default() };
    let mission = Mission { generation: Generation::Young, territory };
    worker.meter.during(Phase::Minor, || trace(worker, mission, |shift| shift.tracer.work.to_clear = run));
}

/// Gives the number of stints.
fn process(worker: &Worker, packet: Packet, must_leave: &dyn Fn() -> bool) -> usize {
    let phase = if packet.mission.generation == Generation::Young { Phase::Minor } else { Phase::Major };
    worker.meter.during(phase, || {
        Shift::run(worker, packet.mission, must_leave, |shift| match packet.contents {
            Contents::Roots => shift.add_roots_of(&runtime().workers[packet.home]),
            Contents::Share(work) => shift.tracer.work.take_over(work),
        })
    })
}

/// One worker's tracing of one packet.
pub struct Shift<'a> {
    worker: &'a Worker,
    mission: Mission,
    crew: &'a Crew<Packet>,
    tracer: &'a mut Tracer,
    must_leave: &'a dyn Fn() -> bool,
    stints: usize,
    pub frame_bytes: usize,
}

impl Shift<'_> {
    fn run(
        worker: &Worker,
        mission: Mission,
        must_leave: &dyn Fn() -> bool,
        fill: impl FnOnce(&mut Shift),
    ) -> usize {
        let collector = mission.territory.collector;
        let (crew, outcome) = &runtime().crews.crews[collector];
        let tracer = &mut *worker.tracer.borrow_mut();
        tracer.territory = mission.territory;
        let mut shift = Shift { worker, mission, crew, tracer, must_leave, stints: 0, frame_bytes: 0 };
        fill(&mut shift);
        shift.drain();
        let mut outcome = outcome.hold();
        outcome.traced.add(shift.tracer.harvest());
        outcome.frame_bytes += shift.frame_bytes;
        drop(outcome);
        if crew.finish() && collector != worker.index {
            schedule::wake(collector);
        }
        shift.stints
    }

    /// The slot is a root that no mutator is using.
    #[inline]
    pub fn add(&mut self, root: Address) {
        // SAFETY: the collectors add only such roots.
        unsafe { self.tracer.add(root) };
        if self.tracer.work.slots.len() >= ROOT_BATCH {
            self.drain();
        }
    }

    /// None of the slots is in a page that has a fate.
    pub fn add_remembered(&mut self, slots: &Remembered) {
        // SAFETY: the barrier recorded them, and their pages have been kept since.
        unsafe { self.tracer.add_remembered(slots.groups()) };
    }

    /// For the global collector.
    pub fn add_roots_of(&mut self, owner: &Worker) {
        self.frame_bytes += roots::of_worker(owner, self.mission.generation, &mut |slot| self.add(slot));
        self.add_remembered(&owner.nursery.borrow().remembered);
    }

    /// For the global collector.
    pub fn offer_roots_of(&mut self, owner: &Worker) {
        self.offer(owner.index, Contents::Roots);
    }

    fn offer(&self, home: usize, contents: Contents) {
        let collector = self.mission.territory.collector;
        runtime().crews.offered.fetch_add(1, Relaxed);
        self.crew.offer(Packet { mission: self.mission, home, contents });
        if collector != self.worker.index {
            schedule::wake(collector);
        }
    }

    fn drain(&mut self) {
        let worker = self.worker;
        worker.meter.in_parallel(|| {
            loop {
                let is_alone = self.crew.outstanding() == 1;
                self.stints += 1;
                if if is_alone { self.tracer.run::<false>() } else { self.tracer.run::<true>() } {
                    return;
                }
                if (self.must_leave)() || worker.stress.as_ref().is_some_and(|stress| stress.below(8) == 0) {
                    let rest = mem::take(&mut self.tracer.work);
                    return self.offer(worker.index, Contents::Share(rest));
                }
                self.share(is_alone);
            }
        })
    }

    /// While there is company, some work is always on offer. So nobody waits for a share to be cut, and a tracer
    /// that loses its processor holds only a part.
    fn share(&mut self, is_alone: bool) {
        let is_early = is_alone && self.stints < STINTS_BEFORE_HELP && self.worker.stress.is_none();
        if is_early || !self.tracer.work.is_divisible() {
            return;
        }
        let (outstanding, offered) = (self.crew.outstanding(), self.crew.offered());
        let helper = (outstanding < runtime().crews.most_tracers).then(schedule::claim_helper).flatten();
        if helper.is_some() || (!is_alone && offered == 0) {
            let share = self.tracer.work.split();
            self.offer(self.worker.index, Contents::Share(share));
        }
        helper.into_iter().for_each(|helper| schedule::call_helper(self.worker, helper));
    }
}
