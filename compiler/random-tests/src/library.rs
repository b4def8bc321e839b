//! The part of the library that generated programs can reach. Parsing it all would take most of the time.

use std::sync::LazyLock;

use dislang_driver::LibraryModule;
use rustc_hash::FxHashSet;

use crate::generate;

/// Enough programs to show every name that the generator uses.
const SAMPLE: u64 = 1_000;

pub(crate) static LIBRARY: LazyLock<Vec<LibraryModule>> = LazyLock::new(|| {
    let sample: String = (0..SAMPLE).map(generate::program).collect();
    let mut needed: FxHashSet<&str> = words(&sample).chain(["~-", "~-.", "Stdlib"]).collect();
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
    // Modules name each other in no particular order, so names are gathered until there are no more.
    let mut known = 0;
    while std::mem::replace(&mut known, needed.len()) < needed.len() {
        for module in dislang_stdlib::MODULES {
            if needed.contains(module.name) {
                abridge(module.text, &mut needed);
            }
        }
    }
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
