//! Rewords the entanglement errors that come of sharing a stateful value of the library.
//!
//! Such a value's cells are hidden from the user, so the error names the value and the repair that fits
//! it. The kernel's last labels show the library's own store, and the call of that. They tell which kind
//! of value it is, however the program reached it, and are then dropped.

use dislang_base::{Diagnostic, Label, Sources};

struct Wording {
    /// The library's file that has the store, and then the one that calls it, if that matters.
    files: &'static [&'static str],
    /// What holds the cell: its article, and its name.
    holder: (&'static str, &'static str),
    title: &'static str,
    note: &'static str,
    repairs: &'static [&'static str],
}

const WORDINGS: &[Wording] = &[
    Wording {
        files: &["format.dl"],
        holder: ("a", "formatter"),
        title: "a task may print through or change an older formatter while another task uses it",
        note: "a formatter keeps its settings, and the text that it holds back, in blocks that it replaces",
        repairs: &[
            "build the text with `Format.asprintf`, and write it with `print_string` or return it",
            "or give each task a formatter of its own, as with `Format.formatter_of_out_channel stdout`",
        ],
    },
    Wording {
        files: &["scanf.dl"],
        holder: ("an", "input"),
        title: "a task may scan an older input while another task uses it",
        note: "an input keeps the text that it has read ahead in a block that it replaces",
        repairs: &[
            "scan before the fork, or read the lines first and give each to `Scanf.sscanf` in its task",
            "or give each task an input of its own, with `Scanf.Scanning.open_in` or `from_string`",
        ],
    },
    Wording {
        files: &["lazy.dl", "seq.dl"],
        holder: ("a", "memoized sequence"),
        title: "a task may read an older memoized sequence while another task reads it too",
        note: "the first task to reach an element stores it in the sequence",
        repairs: &["share the sequence without `Seq.memoize`, or share its elements, from `Array.of_seq`"],
    },
    Wording {
        files: &["lazy.dl"],
        holder: ("a", "`lazy` value"),
        title: "a task may force an older `lazy` value while another task uses it",
        note: "forcing stores the result in the value, and the check does not know which have been forced",
        repairs: &[
            "force it before the fork and use its result in the tasks, or give each task a `lazy` value of its own",
        ],
    },
    Wording {
        files: &["atomic.dl"],
        holder: ("an", "`Atomic.t`"),
        title: "a task may store its new block in an older `Atomic.t` while another task reads it",
        note: "tasks may pass scalars and older blocks through an atomic reference; `Atomic.set` also reads it",
        repairs: &[
            "store a number, such as an index, or return the blocks and combine them with `Par.map_reduce`",
            "or store with `Atomic.compare_and_set` alone, and read it after the join",
        ],
    },
    Wording {
        files: &["parTable.dl"],
        holder: ("a", "`ParTable.t`"),
        title: "a task may store its new block in an older `ParTable.t` while another task uses it",
        note: "the keys and values that tasks share are scalars, flat records, and blocks older than their fork",
        repairs: &[
            "make the blocks before the fork, as with `Par.map`, or store numbers, such as their indices",
            "or return them from the tasks, and combine them with `ParSeq.reduce_by_key` or `ParSeq.group_by`",
        ],
    },
    Wording {
        files: &["exit_handlers.dl"],
        holder: ("a", "list of handlers"),
        title: "a task may add a handler with `at_exit` while another task adds one too",
        note: "the whole program has one list of handlers",
        repairs: &["add the handlers before the fork, or after the join"],
    },
];

pub fn reword(mut error: Diagnostic, sources: &Sources) -> Diagnostic {
    if error.code != "entanglement" {
        return error;
    }
    let Some(last) = error.labels.iter().rposition(|label| !sources.in_library(label.span)) else {
        return error;
    };
    let hidden = error.labels.split_off(last + 1);
    let file = |label: &Label| sources[label.span.file].name.rsplit('/').next();
    let applies =
        |it: &&Wording| hidden.iter().filter_map(file).take(it.files.len()).eq(it.files.iter().copied());
    let Some(wording) = WORDINGS.iter().find(applies) else { return error };
    let (article, holder) = wording.holder;
    for Label { message, .. } in &mut error.labels {
        *message = message.replace("in a cell", &format!("in {article} {holder}"));
        *message = message.replace("the same cell", &format!("the same {holder}"));
    }
    // The last hint is the one that suits every such error.
    let give_up = error.hints.pop();
    error.hints = wording.repairs.iter().map(|&repair| repair.into()).chain(give_up).collect();
    (error.title, error.notes) = (wording.title.into(), vec![wording.note.into()]);
    error
}
