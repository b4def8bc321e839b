//! The paper's small-step semantics, which watches for entanglement. It is the reference that the
//! kernel and the compiled code are tested against, so it shares nothing with either.
//!
//! | in the paper | here |
//! | --- | --- |
//! | store and allocation map | `value`: each block names the task that allocated it |
//! | head reductions | `machine`, `memory`, `scalars` and `compare`, over the instructions of `code` |
//! | task tree, SchedFork and SchedJoin | `tasks` |
//! | cyclic computation graph | `graph` |
//!
//! # Checking `Disentangled`
//!
//! `Disentangled` asks that each root of each task was allocated by a task that precedes it. The
//! first state has no roots, and edges are never removed, so a step can break it only by giving a
//! task a new root. A task precedes itself, which covers allocation. A fork gives the children only
//! their parent's roots, and a join gives the parent only its children's; each adds the edges that
//! make those safe, and DEBind's context keeps the parent's roots. What is left is a step that reads
//! a value out of a block, as a call does with all that its closure holds. So checking each such
//! value finds the first entangled state, just as checking every root after every step would.

mod code;
mod compare;
mod containers;
mod ending;
mod exception_text;
mod explore;
mod graph;
mod hash;
mod machine;
mod memory;
mod races;
mod scalars;
mod services;
mod tasks;
mod translate;
mod value;

use dislang_base::Sources;
use dislang_core::Program;
use dislang_services::{Device, Host, Services};

use code::Code;
pub use ending::{Ending, Entanglement, Resource};
pub use explore::{Behaviour, Exploration};
pub use graph::ComputationGraph;
use graph::TaskId;
use machine::Machine;
use tasks::Scheduler;

/// A program, ready to be run any number of times.
pub struct Interpreter<'a> {
    program: &'a Program,
    code: Code,
}

#[derive(Clone, Copy, Debug)]
pub enum Schedule {
    /// Each left branch runs to its end before the right one starts.
    LeftFirst,
    /// Tasks take turns of random lengths.
    Seeded(u64),
}

pub struct Run {
    pub ending: Ending,
    steps: u64,
    pub graph: ComputationGraph,
    /// Whether a block was stored into an older one. That alone is not entanglement, but the types rule it out.
    stored_down_pointer: bool,
    /// How many pointers were stored by tasks other than the first.
    pub pointer_stores_in_children: u64,
}

impl<'a> Interpreter<'a> {
    /// The program has passed the kernel, if only with its timestamps skipped.
    pub fn new(program: &'a Program, sources: &Sources) -> Self {
        Interpreter { program, code: translate::translate(program, sources) }
    }

    pub fn run(&self, services: &Services, schedule: Schedule, most_steps: u64) -> Run {
        let mut scheduler = match schedule {
            Schedule::LeftFirst => Scheduler::LeftFirst,
            Schedule::Seeded(seed) => Scheduler::Seeded(fastrand::Rng::with_seed(seed)),
        };
        Machine::new(self, services, most_steps, None).run(&mut scheduler)
    }

    /// Runs with no arguments and an empty standard input, and gives the standard output too.
    pub fn run_captured(&self, schedule: Schedule, most_steps: u64) -> (Run, Vec<u8>) {
        with_captured_output(&[], |services| self.run(services, schedule, most_steps))
    }
}

fn with_captured_output(arguments: &[Vec<u8>], run: impl FnOnce(&Services) -> Run) -> (Run, Vec<u8>) {
    let [stdin, stdout, stderr] = [(); 3].map(|()| Device::memory(Vec::new()));
    let services = Services::new(arguments.to_vec(), stdin, stdout, stderr, Host::PLAIN);
    let run = run(&services);
    // A failure to write one of the program's own files does not bear on what it printed.
    _ = services.finish();
    (run, services.captured_stdout().unwrap_or_default())
}

impl Run {
    /// What the run did that the types rule out, if anything.
    pub fn offence(&self) -> Option<&'static str> {
        match self.ending {
            Ending::Entangled(_) => Some("is entangled"),
            Ending::Stuck { .. } => Some("is stuck"),
            _ => self.stored_down_pointer.then_some("stores a block into an older one"),
        }
    }
}
