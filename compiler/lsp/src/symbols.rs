//! Where names are defined: one name, or all those of a document.

use dislang_base::Span;
use dislang_typing::{Symbol, SymbolKind};
use serde_json::{Value, json};

use crate::places::{location, range};
use crate::workspace::Analysis;

pub fn definition(analysis: &mut Analysis, position: &Value) -> Option<Value> {
    location(&analysis.files, analysis.occurrence(position)?.symbol.definition?)
}

pub fn outline(analysis: &mut Analysis, _: &Value) -> Option<Value> {
    Some(tree(analysis, analysis.index.outline()))
}

fn tree(analysis: &Analysis, symbols: &[Symbol]) -> Value {
    // Constructors and fields come under their types, though they are members of the module too.
    let has_types = symbols.iter().any(|symbol| symbol.kind == SymbolKind::Type);
    let node = |symbol: &Symbol| {
        let is_part = matches!(symbol.kind, SymbolKind::Constructor | SymbolKind::Field);
        let is_shown = !(symbol.name.is_empty() || has_types && is_part);
        let name = symbol.definition.filter(|span| span.file == analysis.main && is_shown)?;
        let inside = |member: &&Symbol| defined_after(member, name).is_some();
        let members: Vec<_> = symbol.members.iter().filter(inside).cloned().collect();
        let whole = name.to(last_name(symbol, name));
        Some(json!({
            "name": *symbol.name,
            "detail": symbol.signature.lines().next(),
            "kind": protocol_kind(symbol.kind),
            "range": range(&analysis.files.sources, whole),
            "selectionRange": range(&analysis.files.sources, name),
            "children": tree(analysis, &members),
        }))
    };
    symbols.iter().filter_map(node).collect()
}

/// The last name defined inside a symbol, which the protocol wants its range to reach.
fn last_name(symbol: &Symbol, own: Span) -> Span {
    let inside = symbol.members.iter().filter_map(|member| Some((member, defined_after(member, own)?)));
    inside.map(|(member, name)| last_name(member, name)).max().unwrap_or(own)
}

/// The members of an alias are not inside it.
fn defined_after(member: &Symbol, owner: Span) -> Option<Span> {
    member.definition.filter(|&span| span.file == owner.file && span > owner)
}

fn protocol_kind(kind: SymbolKind) -> u8 {
    match kind {
        SymbolKind::Module | SymbolKind::Functor => 2,
        SymbolKind::Signature => 11,
        SymbolKind::Field => 8,
        SymbolKind::Exception => 9,
        SymbolKind::Function => 12,
        SymbolKind::Value => 13,
        SymbolKind::Constructor => 22,
        SymbolKind::Type => 23,
    }
}
