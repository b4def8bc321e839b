//! What an editor shows for the name under the cursor.

use serde_json::{Value, json};

use crate::capabilities::{Client, Markup};
use crate::workspace::Analysis;

pub fn hover(analysis: &mut Analysis, client: &Client, position: &Value) -> Option<Value> {
    let occurrence = analysis.occurrence(position)?;
    let symbol = &occurrence.symbol;
    let (open, close, quote) = match client.hover {
        Markup::Markdown => ("```ocaml\n", "\n```", "`"),
        Markup::Plain => ("", "", ""),
    };
    let mut parts = vec![format!("{open}{}{close}", symbol.signature)];
    if let Some(accepted) = &analysis.checked.accepted
        && accepted.is_proved_by_timestamps()
        && let Some(ty) = symbol.var.and_then(|var| accepted.type_of(var))
    {
        parts.push(format!("TypeDis: {quote}{}{quote}", accepted.type_printer().print(ty)));
    }
    parts.extend(symbol.doc.as_deref().map(|doc| client.hover.doc_comment(doc)));
    let contents = client.hover.content(&parts.join("\n\n"));
    Some(json!({ "contents": contents, "range": analysis.range(occurrence.span) }))
}
