//! The scheduler.
//!
//! A fork costs the runtime nothing until some worker is hungry. Then its owner *publishes* its
//! oldest latent fork as a `Job`. Whoever takes the job runs it as a `Task`, and the owner waits for
//! that at the join, running other jobs meanwhile.

mod blocked;
pub mod foreign;
mod fork;
mod helpers;
mod job;
mod patience;
mod search;
mod task;
mod threads;

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::thread::Thread;

pub use blocked::{Proxy, blocking};
use crossbeam_deque::Stealer;
pub use fork::{abandon, join, offer_work};
use helpers::Available;
pub use helpers::{await_crew, call_helper, claim_helper, help_until};
pub use job::{Job, JobRef, Raised};
pub use patience::{Rest, await_answer, spin_until};
pub use task::Task;
pub use threads::{run_program, wake};

use crate::protocol::Idle;
use crate::system::Placement;
use crate::worker::Worker;

pub struct Scheduler {
    idle: Idle,
    available: Available,
    peers: Box<[Peer]>,
    has_processor_each: bool,
}

/// A worker, as the others see it.
struct Peer {
    stealer: Stealer<JobRef>,
    is_started: AtomicBool,
    is_asleep: AtomicBool,
    placement: Placement,
    thread: OnceLock<(Thread, libc::pthread_t)>,
}

impl Scheduler {
    pub fn new(workers: &[Worker], processors: usize) -> Scheduler {
        let peer = |worker: &Worker| Peer {
            stealer: worker.deque.stealer(),
            is_started: AtomicBool::new(worker.index == 0),
            is_asleep: AtomicBool::new(false),
            placement: Placement::default(),
            thread: OnceLock::new(),
        };
        let has_processor_each = workers.len() <= processors;
        Scheduler {
            idle: Idle::new(workers.len()),
            available: Available::new(workers.len()),
            peers: workers.iter().map(peer).collect(),
            has_processor_each,
        }
    }

    pub fn is_anyone_hungry(&self) -> bool {
        self.idle.is_anyone_hungry()
    }
}
