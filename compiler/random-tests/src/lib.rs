//! Seeded random testing, with shrinking. `docs/testing.md` says how to run it, and what it has shown.
//!
//! - `soundness`: what the kernel accepts never entangles or gets stuck, and inference agrees with the kernel.
//! - `mutation`: however its timestamps are changed, the kernel refuses Core that stores a block into an older one.
//! - `native`: a compiled program prints what the interpreter does.

mod front_end;
pub mod generate;
mod library;
pub mod mutation;
pub mod native;
mod sites;
pub mod soundness;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};

/// A fault in the compiler. Shrinking keeps its kind.
pub struct Fault {
    kind: String,
    details: String,
}

impl Fault {
    fn new(kind: impl Into<String>, details: impl Into<String>) -> Fault {
        Fault { kind: kind.into(), details: details.into() }
    }
}

/// How many programs had each property.
#[derive(Default)]
pub struct Counts(BTreeMap<&'static str, u64>);

impl Counts {
    fn add(&mut self, property: &'static str, holds: bool) {
        *self.0.entry(property).or_default() += u64::from(holds);
    }

    pub fn get(&self, property: &str) -> u64 {
        self.0.get(property).copied().unwrap_or(0)
    }
}

pub struct Finding {
    seed: u64,
    /// Shrunk.
    pub program: String,
    fault: Fault,
}

#[derive(Default)]
pub struct Report {
    pub counts: Counts,
    /// The first few of each kind.
    pub findings: Vec<Finding>,
    pub faults_by_kind: BTreeMap<String, u64>,
}

/// Tests the program of each seed, and shrinks the first `shown` programs with each kind of fault.
pub fn campaign(
    seeds: Range<u64>,
    shown: u64,
    test: impl Fn(&str, u64, &mut Counts) -> Result<(), Fault>,
) -> Report {
    let guarded = |program: &str, seed, counts: &mut Counts| {
        panic::catch_unwind(AssertUnwindSafe(|| test(program, seed, counts))).unwrap_or_else(|payload| {
            let message = payload
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(payload.downcast_ref::<&str>().copied());
            Err(Fault::new("a panic", message.unwrap_or_default()))
        })
    };
    let mut report = Report::default();
    for seed in seeds {
        report.counts.add("programs", true);
        let Err(mut fault) = guarded(&generate::program(seed), seed, &mut report.counts) else { continue };
        let seen = report.faults_by_kind.entry(fault.kind.clone()).or_default();
        *seen += 1;
        if *seen <= shown {
            let program =
                generate::shrink(seed, |smaller| match guarded(smaller, seed, &mut Counts::default()) {
                    Err(again) if again.kind == fault.kind => {
                        fault = again;
                        true
                    }
                    _ => false,
                });
            report.findings.push(Finding { seed, program, fault });
        }
    }
    report
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for Finding { seed, program, fault } in &self.findings {
            writeln!(out, "(* seed {seed}: {} *)\n{program}\n{}\n", fault.kind, fault.details.trim_end())?;
        }
        self.counts.0.iter().try_for_each(|(property, count)| writeln!(out, "{count:>9}  {property}"))?;
        self.faults_by_kind.iter().try_for_each(|(kind, count)| writeln!(out, "{count:>9}  FOUND: {kind}"))
    }
}
