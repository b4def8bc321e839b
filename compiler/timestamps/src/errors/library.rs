//! Rewords the errors that come of sharing a stateful value of the library. Its blocks and stores
//! are hidden from the user, so the error speaks of what the task does with it.

use dislang_base::{Diagnostic, Label, Sources, Span};
use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind, Program};
use rustc_hash::FxHashMap;

struct Wording {
    /// How the names of the functions at fault begin, and of those among them that share nothing.
    functions: &'static str,
    harmless: &'static [&'static str],
    /// If there are any, some place in the error must call one of these.
    beside: &'static [&'static str],
    title: &'static str,
    label: &'static str,
    note: &'static str,
    repairs: &'static [&'static str],
}

const WORDINGS: &[Wording] = &[
    Wording {
        functions: "Format.",
        harmless: &[],
        beside: &["Format.string_formatter", "Format.asprintf", "Format.kasprintf", "Format.formatter_of_"],
        title: "a task gives its own formatter to a printer that was stored before the fork",
        label: "this printer can only take formatters that are older than the task",
        note: "a printer that is kept in data, or that a call has computed, serves the formatters of one task",
        repairs: &[
            "name the printer with its parameters, as in `let print ppf x = …`, and pass that function itself",
        ],
    },
    Wording {
        functions: "Format.",
        harmless: &[
            "Format.asprintf",
            "Format.kasprintf",
            "Format.sprintf",
            "Format.ksprintf",
            "Format.string_",
        ],
        beside: &[],
        title: "a task prints through a formatter that is older than the task",
        label: "this formatter, or the buffer behind it, was made outside the task",
        note: "a formatter allocates as it holds text back, so only the task that made it may use it",
        repairs: &[
            "build the text with `Format.asprintf`, and write it with `print_string` or return it",
            "or give the task a formatter of its own, as with `Format.formatter_of_out_channel stdout`",
        ],
    },
    Wording {
        functions: "Scanf.",
        harmless: &["Scanf.sscanf", "Scanf.ksscanf", "Scanf.string_input"],
        beside: &[],
        title: "a task scans an input that is older than the task",
        label: "this input was opened outside the task",
        note: "an input allocates as it reads ahead, so only the task that made it may scan it",
        repairs: &[
            "scan before the fork, or read the lines first and give each to `Scanf.sscanf` in its task",
            "or open the input in the task, with `Scanf.Scanning.open_in` or `from_string`",
        ],
    },
    Wording {
        functions: "Lazy.",
        harmless: &[],
        beside: &[],
        title: "a task forces a `lazy` value that is older than the task",
        label: "this `lazy` value was made outside the task",
        note: "forcing stores the result into the value, where another task could read it",
        repairs: &[
            "force it before the fork and use its result in the task, or make the `lazy` value in the task",
        ],
    },
    Wording {
        functions: "Seq.memoize",
        harmless: &[],
        beside: &[],
        title: "a task reads a memoized sequence that is older than the task",
        label: "this sequence is made outside the task",
        note: "reading it stores each element for later, where another task could read it",
        repairs: &["share the sequence without `Seq.memoize`, or share its elements, from `Array.of_seq`"],
    },
    Wording {
        functions: "Atomic.",
        harmless: &[],
        beside: &[],
        title: "a task stores a block that it allocated into an `Atomic.t` that is older than the task",
        label: "another task could read the block from here",
        note: "an atomic reference may pass scalars and older blocks between tasks, but not new blocks",
        repairs: &[
            "store a number, such as an index, or return the blocks and combine them with `Par.map_reduce`",
            "or give up task-local collection: `--gc global --allow-entanglement`",
        ],
    },
    Wording {
        functions: "at_exit",
        harmless: &[],
        beside: &[],
        title: "a task adds a handler with `at_exit`",
        label: "only the top level may add one",
        note: "the handlers are kept for the whole program, where another task could read them",
        repairs: &["add it before the fork, or after the join"],
    },
];

pub(crate) fn reword(mut errors: Vec<Diagnostic>, program: &Program, sources: &Sources) -> Vec<Diagnostic> {
    let uses = library_uses(program, sources);
    let calls = |label: &Label, names: &[&str]| {
        let mut called = uses.get(&start_of(label.span, sources)).into_iter().flatten();
        called.any(|called| names.iter().any(|name| called.starts_with(name)))
    };
    for error in errors.iter_mut().filter(|error| error.code == "entanglement") {
        let Some(fault) = error.labels.first() else { continue };
        let applies = |it: &&Wording| {
            calls(fault, &[it.functions])
                && !calls(fault, it.harmless)
                && (it.beside.is_empty() || error.labels.iter().any(|label| calls(label, it.beside)))
        };
        if let Some(wording) = WORDINGS.iter().find(applies) {
            (error.title, error.labels[0].message) = (wording.title.into(), wording.label.into());
            error.notes = vec![wording.note.into()];
            error.hints = wording.repairs.iter().map(|&repair| repair.into()).collect();
        }
    }
    // A task that uses a standard formatter also breaks that value's type, which lies in the library.
    if errors.iter().any(|error| WORDINGS.iter().any(|wording| error.title == wording.title)) {
        errors.retain(|error| error.labels.first().is_none_or(|fault| !sources.in_library(fault.span)));
    }
    // The call that makes a formatter also prints through it, so it fails along with its printer.
    errors.dedup_by(|later, earlier| {
        later.title == WORDINGS[0].title
            && earlier.labels.iter().any(|label| label.span == later.labels[0].span)
    });
    errors
}

/// A call and the name of its function start at one place, brackets aside.
fn start_of(span: Span, sources: &Sources) -> Span {
    let rest = sources.text(span).trim_start_matches(|c: char| c == '(' || c.is_whitespace());
    let start = span.end - rest.len() as u32;
    Span { start, end: start, ..span }
}

/// The values of the library that the user's code names at each place, directly or by another name.
fn library_uses<'p>(program: &'p Program, sources: &Sources) -> FxHashMap<Span, Vec<&'p str>> {
    let mut uses: FxHashMap<Span, Vec<&str>> = FxHashMap::default();
    let mut aliases: FxHashMap<VarId, VarId> = FxHashMap::default();
    for mut item in program.items.iter().cloned() {
        if let Binding::Value { var, value: Expr { kind: ExprKind::Var { var: original, .. }, .. }, .. } =
            item
        {
            aliases.insert(var, aliases.get(&original).copied().unwrap_or(original));
        }
        for code in item.children_mut().into_iter().filter(|code| !sources.in_library(code.span)) {
            code.walk_mut(|expr| {
                let ExprKind::Var { var, .. } = &expr.kind else { return };
                let name = &program.vars[*aliases.get(var).unwrap_or(var)];
                if sources.in_library(name.span) {
                    uses.entry(start_of(expr.span, sources)).or_default().push(&*name.text);
                }
            });
        }
    }
    uses
}
