//! A thread for what must happen as time passes, whether or not the program calls the runtime: giving idle
//! memory back, sampling forks for the span, and closing the reports when the process is interrupted. It starts when it is first needed,
//! and sleeps when it has nothing to watch.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::runtime::runtime;
use crate::system::{Lock, signals};
use crate::worker::Activity;
use crate::{ending, stack};

const STACK_BYTES: usize = 128 << 10;
/// How often memory is inspected.
const ROUND: Duration = Duration::from_millis(500);
/// How often a run that is being reported on is looked at.
const BEAT: Duration = Duration::from_millis(1);

#[derive(Default)]
pub struct Caretaker {
    /// None if the system refused it. Memory then stays resident.
    thread: OnceLock<Option<Thread>>,
    has_memory_to_watch: AtomicBool,
}

impl Caretaker {
    /// Tells whether there is a thread.
    pub fn start(&self) -> bool {
        let builder = || thread::Builder::new().name("caretaker".into()).stack_size(STACK_BYTES);
        let thread = self.thread.get_or_init(|| Some(builder().spawn(run).ok()?.thread().clone()));
        thread.iter().for_each(Thread::unpark);
        thread.is_some()
    }

    /// For when there is memory that should go back to the system if it stays idle.
    pub fn watch_memory(&self) {
        if !self.has_memory_to_watch.load(SeqCst) && !self.has_memory_to_watch.swap(true, SeqCst) {
            self.start();
        }
    }
}

fn run() {
    let runtime = runtime();
    let is_watching = &runtime.caretaker.has_memory_to_watch;
    let mut last_round = Instant::now();
    loop {
        match (runtime.reports.are_wanted(), is_watching.load(SeqCst)) {
            (true, _) => thread::sleep(BEAT),
            (false, true) => thread::sleep(ROUND),
            (false, false) => thread::park(),
        }
        if let Some(signal) = signals::pending_interruption() {
            ending::interrupt(signal);
        }
        // A worker that has stopped gauging forks decides afresh at its next poll.
        let gauging = runtime.workers.iter().filter(|worker| worker.meter.measures_span());
        gauging
            .filter(|worker| worker.activity.is(Activity::Running))
            .for_each(|worker| worker.signal().trip());
        if last_round.elapsed() >= ROUND && is_watching.swap(false, SeqCst) {
            last_round = Instant::now();
            let unused: Vec<_> =
                runtime.workers.iter().flat_map(|worker| worker.stock.hold().take_if_idle()).collect();
            runtime.pool.give_back(&unused);
            let deep_stacks = runtime.workers.iter().filter(|worker| stack::trim::inspect(worker)).count();
            is_watching.fetch_or(runtime.pool.release_idle_pages() || deep_stacks > 0, SeqCst);
        }
    }
}
