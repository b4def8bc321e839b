//! The runtime of compiled DisLang programs: a work-stealing scheduler and two collectors.
//!
//! Generated code calls `entry`. `schedule` hands forks to idle workers, `collect` manages the heaps
//! in `memory`, and both read frames through `stack`. `docs/runtime.md` gives the design, its words
//! and its invariants; `dislang-layout` defines all that generated code knows of it.

mod barrier;
mod caretaker;
mod collect;
mod ending;
mod entry;
mod exception;
mod foreign;
mod memory;
mod processor;
mod program;
mod protocol;
mod report;
mod runtime;
mod safepoint;
mod schedule;
mod services;
mod stack;
mod stress;
mod system;
mod text;
mod worker;

use ending::{exit, fail};
use schedule::blocking;
use stack::guard::probe_stack;
