//! Writes diagnostics to standard error, for people or as JSON.

use std::env;
use std::io::{self, IsTerminal};

use clap::ColorChoice;
use dislang_base::{Colour, Diagnostic, Label, Sources};
use serde_json::{Value, json};

use crate::arguments::{Arguments, MessageFormat};
use crate::supervisor::write_standard_error;

/// Nobody reads further than this.
const MOST_SHOWN: usize = 100;

#[derive(Clone, Copy)]
pub enum Reporter {
    Human(Colour),
    Json,
}

impl Reporter {
    pub fn new(arguments: &Arguments) -> Self {
        match (arguments.message_format, arguments.color) {
            (MessageFormat::Json, _) => Reporter::Json,
            (_, ColorChoice::Always) => Reporter::Human(Colour::Ansi),
            (_, ColorChoice::Auto) if terminal_wants_colour() => Reporter::Human(Colour::Ansi),
            _ => Reporter::Human(Colour::Plain),
        }
    }

    pub fn report(self, sources: &Sources, diagnostics: &[Diagnostic]) {
        let mut shown: Vec<_> = diagnostics.iter().collect();
        let summary;
        if shown.len() > MOST_SHOWN {
            shown.sort_by_key(|diagnostic| !diagnostic.is_error());
            shown.truncate(MOST_SHOWN);
            let hidden = diagnostics.len() - MOST_SHOWN;
            summary = Diagnostic::warning("limit", format!("{hidden} more messages are not shown"));
            shown.push(&summary);
        }
        let messages = shown.into_iter().map(|diagnostic| match self {
            Reporter::Human(colour) => diagnostic.render(sources, colour),
            Reporter::Json => format!("{}\n", to_json(sources, diagnostic)),
        });
        let separator = if matches!(self, Reporter::Json) { "" } else { "\n" };
        write_standard_error(messages.collect::<Vec<_>>().join(separator).as_bytes());
    }
}

fn terminal_wants_colour() -> bool {
    io::stderr().is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|name| name != "dumb")
}

fn to_json(sources: &Sources, diagnostic: &Diagnostic) -> Value {
    json!({
        "severity": if diagnostic.is_error() { "error" } else { "warning" },
        "code": diagnostic.code,
        "message": diagnostic.title,
        "labels": diagnostic.labels.iter().map(|label| label_to_json(sources, label)).collect::<Value>(),
        "notes": diagnostic.notes,
        "hints": diagnostic.hints,
        "rendered": diagnostic.render(sources, Colour::Plain),
    })
}

fn label_to_json(sources: &Sources, Label { span, message }: &Label) -> Value {
    let source = &sources[span.file];
    let place = |offset: u32| {
        let (line, before) = source.line_up_to(offset);
        (line, 1 + before.chars().count())
    };
    let ((line, column), (end_line, end_column)) = (place(span.start), place(span.end));
    json!({
        "file": source.name,
        "line": line,
        "column": column,
        "end_line": end_line,
        "end_column": end_column,
        "message": message,
    })
}
