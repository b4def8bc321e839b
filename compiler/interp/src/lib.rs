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
mod ending;
mod exception_text;
mod explore;
mod graph;
mod hash;
mod machine;
mod memory;
mod races;
mod scalars;
mod tasks;
mod translate;
mod value;

use dislang_base::{Sources, Span};
use dislang_core::Program;
use dislang_services::Services;

use code::Code;
pub use ending::{Ending, Entanglement, Resource};
pub use explore::{Behaviour, Exploration};
pub use graph::{ComputationGraph, TaskId};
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
    pub steps: u64,
    pub graph: ComputationGraph,
    /// The first store of a block into an older one. That alone is not entanglement, but the types rule it out.
    pub down_pointer: Option<Span>,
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
}
