//! Builds and runs every program that has an expected output. `tests/README.md` gives the format.

mod process;
mod program;

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};

use crate::program::{Collector, Program};

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("the workspace");
    let mut sources = Vec::new();
    for folder in ["tests", "examples"] {
        find_programs(&root.join(folder), &mut sources);
    }
    assert!(!sources.is_empty(), "no programs under {}", root.display());
    sources.sort();

    let mut trials = Vec::new();
    for source in sources {
        let name = source.strip_prefix(root).expect("found under the root").to_owned();
        let program = Program::read(source, &name);
        let mut add = |mode: &str, test: fn(&Program) -> Result<(), String>| {
            let program = program.clone();
            trials.push(Trial::test(format!("{}::{mode}", name.display()), move || Ok(test(&program)?)));
        };
        if program.is_entangled() {
            add("refused", Program::is_refused);
        } else {
            add("local", |program| program.runs(Collector::Local));
        }
        if program.forks() || name.starts_with("tests/conformance") {
            add("global", |program| program.runs(Collector::Global));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn find_programs(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten() {
        let path = entry.expect("a readable folder").path();
        if path.is_dir() {
            find_programs(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "dl" || extension == "dlcore")
            && path.with_extension("out").exists()
        {
            found.push(path);
        }
    }
}
