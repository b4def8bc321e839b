//! The command line for long runs of the random tests.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use dislang_driver::on_large_stack;
use dislang_kernel::{Premise, Premises};
use dislang_random_tests::{campaign, generate, mutation, native, soundness};

/// Random tests of the DisLang compiler.
#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    test: Test,
    /// The first seed
    #[arg(long, global = true, default_value = "0")]
    from: u64,
    /// How many programs to generate
    #[arg(long, global = true, default_value = "1000")]
    count: u64,
    /// How many programs with each kind of fault to shrink and print
    #[arg(long, global = true, default_value = "2")]
    shown: u64,
    /// Take this premise out of the kernel, to see whether soundness or mutation notices
    #[arg(long, global = true, value_name = "PREMISE", value_parser = premise)]
    without: Option<Premise>,
}

#[derive(Subcommand)]
enum Test {
    /// Check that accepted programs are never entangled
    Soundness,
    /// As soundness, and show programs that are refused though no run entangles them
    Reach,
    /// Check that no timestamps get Core that stores a block into an older one accepted
    Mutation,
    /// Check that compiled programs print what the interpreter does
    Native {
        dlc: PathBuf,
        /// Take only the programs in which tasks race to fill a slot
        #[arg(long)]
        racing: bool,
    },
    /// Print the program of the first seed
    Print,
}

fn premise(name: &str) -> Result<Premise, String> {
    let named = Premise::ALL.iter().copied().find(|premise| format!("{premise:?}") == name);
    named.ok_or_else(|| format!("the premises are {:?}", Premise::ALL))
}

fn main() -> ExitCode {
    let Arguments { test, from, count, shown, without } = Arguments::parse();
    let premises = without.map_or(Premises::All, Premises::AllBut);
    if let Test::Print = test {
        print!("{}", generate::program(from));
        return ExitCode::SUCCESS;
    }
    // A panic is reported once, with its shrunk program.
    std::panic::set_hook(Box::new(|_| ()));
    let report = on_large_stack(|| {
        campaign(from..from.saturating_add(count), shown, |text, seed, counts| match &test {
            Test::Reach => soundness::test_reach(text, seed, counts),
            Test::Mutation => mutation::test(text, seed, premises, counts),
            Test::Native { racing: true, .. } if !text.contains(generate::RACING) => Ok(()),
            Test::Native { dlc, .. } => native::test(dlc, text, counts),
            Test::Soundness | Test::Print => soundness::test(text, seed, premises, counts),
        })
    });
    let report = report.expect("a thread can be started");
    print!("{report}");
    if report.faults_by_kind.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
