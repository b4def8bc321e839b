//! The timeline of `DL_TRACE`, in the trace-event JSON that Perfetto opens.
//!
//! Each worker fills a small buffer and appends it to the file, so memory is bounded.

use std::time::Instant;

use super::Phase;
use crate::memory::Address;
use crate::runtime::runtime;

const BUFFER_BYTES: usize = 32 << 10;

pub struct Timeline {
    worker: usize,
    start: Instant,
    buffer: String,
}

impl Timeline {
    pub fn new(worker: usize, start: Instant) -> Timeline {
        Timeline { worker, start, buffer: String::new() }
    }

    pub fn phase(&mut self, phase: Phase, from: Instant, to: Instant) {
        let name = match phase {
            Phase::Mutator => "task",
            Phase::Minor => "minor collection",
            Phase::Major => "major collection",
            Phase::Stopped => "stopped",
            Phase::Blocked => "blocked",
            Phase::Idle => "idle",
            Phase::Asleep => "sleep",
        };
        self.event(name, from, &format!(r#""ph":"X","dur":{}"#, microseconds(from, to)));
    }

    pub fn publication(&mut self, job: Address) {
        self.hand_over("publish", job);
    }

    pub fn steal(&mut self, job: Address) {
        self.hand_over("steal", job);
    }

    /// No two open jobs have one address, so it links a steal to its publication.
    fn hand_over(&mut self, name: &str, job: Address) {
        self.event(name, Instant::now(), &format!(r#""ph":"i","s":"t","args":{{"job":"{job:?}"}}"#));
    }

    fn event(&mut self, name: &str, at: Instant, details: &str) {
        let (worker, at) = (self.worker, microseconds(self.start, at));
        self.buffer +=
            &format!(",\n{{\"name\":\"{name}\",\"pid\":1,\"tid\":{worker},\"ts\":{at},{details}}}");
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        runtime().reports.trace.iter().for_each(|file| file.append(&self.buffer));
        self.buffer.clear();
    }
}

fn microseconds(from: Instant, to: Instant) -> String {
    let nanoseconds = (to - from).as_nanos();
    format!("{}.{:03}", nanoseconds / 1000, nanoseconds % 1000)
}
