//! Turns what the linker says is missing into one error at the `external` that needs it.
//!
//! Each list of phrases has those of GNU ld, gold, lld and mold.

use dislang_base::Diagnostic;
use dislang_ir::{Foreign, Program};

/// Whether `name`, and no longer one, follows one of the phrases.
fn names(said: &str, phrases: &[&str], name: &str) -> bool {
    let ends_name =
        |rest: &str| rest.chars().next().is_none_or(|next| "':".contains(next) || next.is_whitespace());
    let mut following = phrases.iter().flat_map(|phrase| said.split(phrase).skip(1));
    following.any(|text| text.strip_prefix(name).is_some_and(ends_name))
}

pub fn lacks_library(said: &str, name: &str) -> bool {
    names(said, &["cannot find -l", "unable to find library -l", "library not found: "], name)
}

/// In the order of the source, and each once.
fn undefined<'a>(program: &'a Program, said: &str) -> Vec<&'a Foreign> {
    let phrases = ["undefined reference to `", "undefined reference to '", "undefined symbol: "];
    let mut functions: Vec<_> =
        program.foreign.values().filter(|function| names(said, &phrases, &function.symbol)).collect();
    functions.sort_by_key(|function| function.span);
    functions.dedup_by_key(|function| function.span);
    functions
}

pub fn missing_functions(program: &Program, said: &str) -> Option<Diagnostic> {
    let functions = undefined(program, said);
    let title = match functions.len().checked_sub(1)? {
        0 => format!("cannot find the C function `{}`", functions[0].symbol),
        others => format!("cannot find the C function `{}`, and {others} more", functions[0].symbol),
    };
    let label = |error: Diagnostic, function: &Foreign| {
        error.label(function.span, format!("nothing that is linked defines `{}`", function.symbol))
    };
    let error = functions.into_iter().fold(Diagnostic::error("link", title), label);
    Some(error.hint("name its library with `-l NAME`, or its object file with `--link FILE`"))
}

/// `said` is of a link without those libraries.
pub fn missing_libraries(program: &Program, missing: &[String], said: &str) -> Diagnostic {
    let list = missing.iter().map(|name| format!("`-l{name}`")).collect::<Vec<_>>().join(" or ");
    let error = Diagnostic::error("link", format!("cannot find the library {list}"))
        .hint("install its development package, or name its folder with `-L DIR`");
    match (undefined(program, said).first(), program.foreign.values().min_by_key(|function| function.span)) {
        (Some(function), _) => {
            error.label(function.span, format!("nothing else that is linked defines `{}`", function.symbol))
        }
        (None, Some(first)) => error.label(first.span, "the program calls C here, but needs nothing of it"),
        (None, None) => error,
    }
}
