//! The compiler's errors and warnings in the protocol's form.

use std::path::PathBuf;

use dislang_base::Diagnostic;
use serde_json::{Value, json};

use crate::capabilities::Client;
use crate::workspace::Analysis;

/// Each diagnostic of an analysis, with the user's file that it belongs to.
pub fn placed(analysis: &Analysis, client: &Client) -> Vec<(PathBuf, Value)> {
    let files = &analysis.files;
    let place = |diagnostic: &Diagnostic| {
        let Some(main) = diagnostic.labels.iter().find(|label| files.path(label.span.file).is_some()) else {
            return Some((files.path(analysis.main)?.to_owned(), unplaced(diagnostic)));
        };
        let mut placed = describe(diagnostic, &main.message, analysis.range(main.span));
        if diagnostic.labels.len() > 1 {
            relate(&mut placed, diagnostic, analysis, client);
        }
        Some((files.path(main.span.file)?.to_owned(), placed))
    };
    analysis.checked.diagnostics.iter().filter_map(place).collect()
}

/// An editor that does not say whether it shows related places gets them both as data, which it is free
/// to ignore, and in the message.
fn relate(placed: &mut Value, diagnostic: &Diagnostic, analysis: &Analysis, client: &Client) {
    if client.shows_related != Some(false) {
        let related = diagnostic.labels.iter().filter_map(|label| {
            Some(json!({ "location": analysis.location(label.span)?, "message": label.message }))
        });
        placed["relatedInformation"] = related.collect();
    }
    if client.shows_related != Some(true)
        && let Value::String(message) = &mut placed["message"]
    {
        for label in &diagnostic.labels[1..] {
            let line = analysis.range(label.span)["start"]["line"].as_u64().unwrap_or(0) + 1;
            let file = &analysis.files.sources[label.span.file].name;
            message.push_str(&format!("\n{file}:{line}: {}", label.message));
        }
    }
}

/// A fault of the document as a whole is shown at its start.
pub fn unplaced(diagnostic: &Diagnostic) -> Value {
    let start = json!({ "line": 0, "character": 0 });
    describe(diagnostic, "", json!({ "start": start, "end": start }))
}

fn describe(diagnostic: &Diagnostic, label: &str, range: Value) -> Value {
    let mut lines = vec![diagnostic.title.clone()];
    lines.extend((!diagnostic.title.contains(label)).then(|| label.to_owned()));
    lines.extend(diagnostic.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(diagnostic.hints.iter().map(|hint| format!("help: {hint}")));
    json!({
        "range": range,
        "severity": if diagnostic.is_error() { 1 } else { 2 },
        "code": diagnostic.code,
        "source": "dlc",
        "message": lines.join("\n"),
    })
}
