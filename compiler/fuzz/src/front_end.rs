//! Checks and runs a generated program in this process.

use std::path::Path;
use std::sync::LazyLock;

use dislang_base::{Colour, Diagnostic, Sources};
use dislang_core::Program;
use dislang_driver::{Check, Files, LibraryModule};
use dislang_interp::{Ending, Interpreter, Run, Schedule};
use dislang_services::{Device, Host, Services};
use rustc_hash::FxHashSet;

use crate::{Fault, generate};

/// A program that takes longer has probably tied a closure to itself through a cell.
pub(crate) const MOST_STEPS: u64 = 30_000;

/// Enough programs to show every name that the generator uses.
const SAMPLE: u64 = 1_000;

/// Parsing the whole library would take most of the time, so this is the part that programs can reach.
static LIBRARY: LazyLock<Vec<LibraryModule>> = LazyLock::new(|| {
    let sample: String = (0..SAMPLE).map(generate::program).collect();
    let mut needed: FxHashSet<&str> = words(&sample).chain(["~-", "~-."]).collect();
    let abridge = |text: &'static str, needed: &mut FxHashSet<_>| {
        let mut kept = Vec::new();
        for item in items(text).into_iter().rev() {
            let mut start = words(item).filter(|&word| word != "rec");
            let is_value = matches!(start.next(), Some("let" | "external"));
            if !is_value || item.contains("\nand ") || start.next().is_some_and(|name| needed.contains(name))
            {
                needed.extend(words(item));
                kept.push(item);
            }
        }
        kept.into_iter().rev().collect::<String>().leak()
    };
    // Modules name each other in no particular order, so the first pass only gathers names.
    dislang_stdlib::MODULES
        .iter()
        .filter(|module| sample.contains(&format!("{}.", module.name)))
        .for_each(|module| _ = abridge(module.text, &mut needed));
    let modules = dislang_stdlib::MODULES.iter();
    modules
        .map(|module| LibraryModule {
            name: module.name,
            file: module.file,
            text: abridge(module.text, &mut needed.clone()),
        })
        .collect()
});

/// Names and operators.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let in_name = |letter: char| letter.is_alphanumeric() || "_'".contains(letter);
    let operators = text.split(move |letter: char| !"!$%&*+-./:<=>?@^|~".contains(letter));
    let mut words: Vec<_> =
        text.split(move |letter| !in_name(letter)).chain(operators).filter(|word| !word.is_empty()).collect();
    words.sort_by_key(|word| word.as_ptr());
    words.into_iter()
}

/// The top-level items of a library file, which start at the margin, without their comments.
fn items(text: &str) -> Vec<&str> {
    let starts_item = |line: &str| {
        ["let ", "external ", "type ", "exception ", "module ", "open ", "(*"]
            .iter()
            .any(|word| line.starts_with(word))
    };
    let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1));
    let bounds: Vec<_> = line_starts.filter(|&at| starts_item(&text[at..])).chain([text.len()]).collect();
    bounds.windows(2).map(|pair| &text[pair[0]..pair[1]]).filter(|item| !item.starts_with("(*")).collect()
}

pub(crate) struct Compiled {
    pub sources: Sources,
    /// The program, or else the first error.
    pub verdict: Result<Program, Diagnostic>,
}

pub(crate) fn compile(name: &str, text: &str, check: Check) -> Compiled {
    let mut files = Files::new(&LIBRARY, &[]);
    files.set_unsaved(Path::new(name), text.into());
    let main = files.open(Path::new(name)).expect("the text is at hand");
    let checked = dislang_driver::check(&mut files, main, check);
    let error =
        || checked.diagnostics.into_iter().find(Diagnostic::is_error).expect("a refusal has an error");
    Compiled {
        verdict: checked.accepted.map(|accepted| accepted.program).ok_or_else(error),
        sources: files.sources,
    }
}

/// An error that no generated program should earn.
pub(crate) fn unexpected(error: &Diagnostic, sources: &Sources) -> Fault {
    let cause = error.notes.first().filter(|_| error.code == "internal").map_or(error.code, String::as_str);
    Fault::new(format!("an unexpected error: {cause}"), error.render(sources, Colour::Plain))
}

/// With what it printed.
pub(crate) fn run(interpreter: &Interpreter, schedule: Schedule) -> (Run, Vec<u8>) {
    let [stdin, stdout, stderr] = [(); 3].map(|()| Device::memory(Vec::new()));
    let services = Services::new(Vec::new(), stdin, stdout, stderr, Host::PLAIN);
    let run = interpreter.run(&services, schedule, MOST_STEPS);
    services.finish().expect("memory can be written");
    (run, services.captured_stdout().unwrap_or_default())
}

/// What a run did that the types rule out, if anything.
pub(crate) fn offence(run: &Run) -> Option<&'static str> {
    match run.ending {
        Ending::Entangled(_) => Some("is entangled"),
        Ending::Stuck { .. } => Some("is stuck"),
        _ => run.down_pointer.map(|_| "stores a block into an older one"),
    }
}
