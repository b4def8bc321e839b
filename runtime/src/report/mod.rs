//! `DL_STATS` and `DL_TRACE`: what the workers did, and when.

mod clock;
pub mod gauges;
mod histogram;
mod meter;
mod stats;
mod timeline;
mod trace_file;

use std::io::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

pub use meter::{Meter, Phase, Span};
use trace_file::TraceFile;

use crate::runtime::Runtime;
use crate::system::config::Config;
use crate::worker::Worker;

pub struct Reports {
    /// None if nothing is to be reported.
    start: Option<Instant>,
    trace: Option<TraceFile>,
}

impl Reports {
    pub fn new(config: &Config) -> Result<Reports, String> {
        let trace =
            config.trace.as_deref().map(|path| TraceFile::create(path, config.workers)).transpose()?;
        Ok(Reports { start: (config.stats.is_some() || trace.is_some()).then(Instant::now), trace })
    }

    pub fn are_wanted(&self) -> bool {
        self.start.is_some()
    }

    pub fn meter(&self, worker: usize, config: &Config) -> Meter {
        Meter::new(worker, self.start, self.trace.is_some(), config.stats.is_some())
    }
}

/// Writes the reports at the end of the program, when other workers may still be running.
pub fn finish(runtime: &Runtime) -> Result<(), String> {
    let Some(start) = runtime.reports.start else { return Ok(()) };
    let tally = |worker: &Worker| worker.meter.finish(worker.cursor(), worker.context.rewound.load(Relaxed));
    let tallies: Vec<_> = runtime.workers.iter().map(tally).collect();
    if let Some(format) = runtime.config.stats {
        write_to_stderr(&stats::render(runtime, start.elapsed(), &tallies, format));
    }
    runtime.reports.trace.as_ref().map_or(Ok(()), TraceFile::close)
}

pub fn write_to_stderr(text: &str) {
    // There is nowhere left to report a failure.
    io::stderr().write_all(text.as_bytes()).ok();
}
