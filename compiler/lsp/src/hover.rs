//! What an editor shows for the name under the cursor.

use dislang_driver::doc_to_markdown;
use serde_json::{Value, json};

use crate::places::range;
use crate::workspace::Analysis;

pub fn hover(analysis: &mut Analysis, position: &Value) -> Option<Value> {
    let occurrence = analysis.occurrence(position)?;
    let symbol = &occurrence.symbol;
    let mut parts = vec![format!("```ocaml\n{}\n```", symbol.signature)];
    if let Some(accepted) = &analysis.checked.accepted
        && let Some(ty) = symbol.var.and_then(|var| accepted.type_of(var))
    {
        parts.push(format!("TypeDis: `{}`", accepted.type_printer().print(ty)));
    }
    parts.extend(symbol.doc.as_deref().map(doc_to_markdown));
    let contents = json!({ "kind": "markdown", "value": parts.join("\n\n") });
    Some(json!({ "contents": contents, "range": range(&analysis.files.sources, occurrence.span) }))
}
