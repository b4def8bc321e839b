//! The compiler's errors and warnings, and their fixes, in the protocol's form.

use std::path::PathBuf;

use dislang_base::{Diagnostic, Span};
use serde_json::{Value, json};

use crate::capabilities::Client;
use crate::workspace::{Analysis, Workspace};

/// Each diagnostic of an analysis, with the user's file that it belongs to.
pub fn placed(analysis: &Analysis, client: &Client) -> Vec<(PathBuf, Value)> {
    analysis.checked.diagnostics.iter().filter_map(|diagnostic| place(diagnostic, analysis, client)).collect()
}

/// The fixes of the diagnostics that touch a range.
pub fn fixes(workspace: &Workspace, client: &Client, uri: &str, params: &Value) -> Result<Value, String> {
    let kinds = params["context"]["only"].as_array();
    let is_wanted =
        client.takes_fixes && kinds.is_none_or(|kinds| kinds.iter().any(|kind| kind == "quickfix"));
    let Some(analysis) = workspace.analysis(uri).filter(|_| is_wanted) else { return Ok(json!([])) };
    let [start, end] =
        ["start", "end"].map(|side| analysis.offset(&params["range"][side]).unwrap_or_default());
    let touches = |span: Span| span.file == analysis.main && span.start <= end && start <= span.end;
    let is_here =
        |diagnostic: &&Diagnostic| diagnostic.labels.first().is_some_and(|label| touches(label.span));
    let actions = analysis.checked.diagnostics.iter().filter(is_here).flat_map(|diagnostic| {
        diagnostic.fixes.iter().filter_map(move |fix| {
            let uri = analysis.locator.spellings.uri_of(analysis.files.path(fix.span.file)?);
            Some(json!({
                "title": fix.title,
                "kind": "quickfix",
                "diagnostics": [place(diagnostic, analysis, client)?.1],
                "edit": { "changes": { uri: [{ "range": analysis.range(fix.span), "newText": fix.text }] } },
            }))
        })
    });
    Ok(actions.collect())
}

fn place(diagnostic: &Diagnostic, analysis: &Analysis, client: &Client) -> Option<(PathBuf, Value)> {
    let files = &analysis.files;
    let Some(main) = diagnostic.labels.iter().find(|label| files.path(label.span.file).is_some()) else {
        return Some((files.path(analysis.main)?.to_owned(), unplaced(diagnostic)));
    };
    let mut placed = describe(diagnostic, &main.message, analysis.range(main.span));
    if diagnostic.labels.len() > 1 {
        relate(&mut placed, diagnostic, analysis, client);
    }
    Some((files.path(main.span.file)?.to_owned(), placed))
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
