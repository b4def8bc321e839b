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
}

#[derive(Subcommand)]
enum Test {
    /// Check that accepted programs obey the one rule
    Soundness,
    /// As soundness, and show programs that are refused though they obey it
    Reach,
    /// Check that no timestamps get Core that breaks the one rule accepted
    Mutation {
        /// Take this premise out of the kernel, to see whether the test notices
        #[arg(long, value_name = "PREMISE", value_parser = premise)]
        without: Option<Premise>,
    },
    /// Check that compiled programs print what the interpreter does
    Native { dlc: PathBuf },
    /// Print the program of the first seed
    Print,
}

fn premise(name: &str) -> Result<Premise, String> {
    let named = Premise::ALL.iter().copied().find(|premise| format!("{premise:?}") == name);
    named.ok_or_else(|| format!("the premises are {:?}", Premise::ALL))
}

fn main() -> ExitCode {
    let Arguments { test, from, count, shown } = Arguments::parse();
    if let Test::Print = test {
        print!("{}", generate::program(from));
        return ExitCode::SUCCESS;
    }
    // A panic is reported once, with its shrunk program.
    std::panic::set_hook(Box::new(|_| ()));
    let report = on_large_stack(|| {
        campaign(from..from.saturating_add(count), shown, |text, seed, counts| match &test {
            Test::Reach => soundness::test_reach(text, seed, counts),
            Test::Mutation { without } => {
                mutation::test(text, seed, without.map_or(Premises::All, Premises::AllBut), counts)
            }
            Test::Native { dlc } => native::test(dlc, text, counts),
            Test::Soundness | Test::Print => soundness::test(text, seed, counts),
        })
    });
    let report = report.expect("a thread can be started");
    print!("{report}");
    if report.faults_by_kind.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
