//! The names that may follow what has been typed. The editor narrows them by their first letters.

use dislang_syntax::KEYWORDS;
use dislang_typing::{Loader, Symbol, SymbolKind, describe};
use serde_json::{Value, json};

use crate::capabilities::Client;
use crate::workspace::Analysis;

const MODULE: u8 = 9;
const KEYWORD: u8 = 14;

pub fn complete(analysis: &mut Analysis, client: &Client, position: &Value) -> Option<Value> {
    let offset = analysis.offset(position)?;
    let before = &analysis.files.sources[analysis.main].text[..offset as usize];
    let start = before.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || "_'.".contains(c)).len();
    let typed = before[start..].to_owned();
    let qualifier: Vec<_> = typed.split('.').collect();
    let qualifier = &qualifier[..qualifier.len() - 1];
    if qualifier.first().is_some_and(|first| first.starts_with(|c: char| c.is_ascii_digit())) {
        return None;
    }
    // In `r.M.x`, the modules come after a record.
    let first_module =
        qualifier.iter().rposition(|name| !name.starts_with(char::is_uppercase)).map(|at| at + 1);
    let mut symbols: Vec<_> = analysis.index.in_scope(analysis.main, offset).into_iter().cloned().collect();
    for (depth, &name) in qualifier[first_module.unwrap_or(0)..].iter().enumerate() {
        let known =
            symbols.iter().find(|symbol| symbol.kind == SymbolKind::Module && *symbol.name == *name).cloned();
        let file = || describe(&mut analysis.files, name, Some(analysis.main));
        symbols = known.or_else(|| (depth == 0).then(file)?)?.members.to_vec();
    }
    symbols.retain(|symbol| symbol.name.starts_with(|first: char| first.is_alphabetic() || first == '_'));
    if first_module.is_some() {
        symbols.retain(|symbol| symbol.kind == SymbolKind::Field);
    }
    let mut items: Vec<_> = symbols.iter().map(|symbol| item(symbol, client)).collect();
    if qualifier.is_empty() {
        let modules =
            analysis.files.modules_near(analysis.main).into_iter().chain(analysis.files.library_modules());
        items.extend(modules.map(|name| json!({ "label": name, "kind": MODULE })));
        items.extend(KEYWORDS.iter().map(|keyword| json!({ "label": keyword, "kind": KEYWORD })));
    }
    Some(items.into())
}

fn item(symbol: &Symbol, client: &Client) -> Value {
    let kind = match symbol.kind {
        SymbolKind::Function => 3,
        SymbolKind::Exception => 4,
        SymbolKind::Field => 5,
        SymbolKind::Value => 6,
        SymbolKind::Module | SymbolKind::Functor => MODULE,
        SymbolKind::Signature => 8,
        SymbolKind::Constructor => client.completion_kinds.choose(20, 4),
        SymbolKind::Type => client.completion_kinds.choose(22, 7),
    };
    let mut item = json!({ "label": *symbol.name, "kind": kind, "detail": *symbol.signature });
    if let Some(doc) = &symbol.doc {
        item["documentation"] = client.documentation.content(&client.documentation.doc_comment(doc));
    }
    item
}
