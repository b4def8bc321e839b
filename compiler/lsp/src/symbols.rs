//! Where names are defined: one name, or all those of a document.

use dislang_base::Span;
use dislang_typing::{Symbol, SymbolKind};
use serde_json::{Value, json};

use crate::capabilities::Client;
use crate::workspace::Analysis;

pub fn definition(analysis: &mut Analysis, _: &Client, position: &Value) -> Option<Value> {
    analysis.location(analysis.occurrence(position)?.symbol.definition?)
}

pub fn outline(analysis: &mut Analysis, client: &Client, _: &Value) -> Option<Value> {
    Some(entries(analysis, client, analysis.index.outline(), None).into())
}

/// A tree, or for an editor that takes none, a list in which each symbol names its container.
fn entries(analysis: &Analysis, client: &Client, symbols: &[Symbol], container: Option<&str>) -> Vec<Value> {
    // Constructors and fields come under their types, though they are members of the module too.
    let has_types = symbols.iter().any(|symbol| symbol.kind == SymbolKind::Type);
    let node = |symbol: &Symbol| {
        let is_part = matches!(symbol.kind, SymbolKind::Constructor | SymbolKind::Field);
        let is_shown = !(symbol.name.is_empty() || has_types && is_part);
        let name = symbol.definition.filter(|span| span.file == analysis.main && is_shown)?;
        let inside = |member: &&Symbol| defined_after(member, name).is_some();
        let members: Vec<_> = symbol.members.iter().filter(inside).cloned().collect();
        let whole = name.to(last_name(symbol, name));
        let mut inner = entries(analysis, client, &members, Some(&symbol.name));
        let mut entry = json!({ "name": *symbol.name, "kind": protocol_kind(symbol.kind, client) });
        if client.nests_symbols {
            entry["detail"] = symbol.signature.lines().next().unwrap_or_default().into();
            entry["range"] = analysis.range(whole);
            entry["selectionRange"] = analysis.range(name);
            entry["children"] = std::mem::take(&mut inner).into();
        } else {
            entry["location"] = analysis.location(whole)?;
            if let Some(container) = container {
                entry["containerName"] = container.into();
            }
        }
        Some([entry].into_iter().chain(inner))
    };
    symbols.iter().filter_map(node).flatten().collect()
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

fn protocol_kind(kind: SymbolKind, client: &Client) -> u8 {
    match kind {
        SymbolKind::Module | SymbolKind::Functor => 2,
        SymbolKind::Signature => 11,
        SymbolKind::Field => 8,
        SymbolKind::Exception => 9,
        SymbolKind::Function => 12,
        SymbolKind::Value => 13,
        SymbolKind::Constructor => client.symbol_kinds.choose(22, 9),
        SymbolKind::Type => client.symbol_kinds.choose(23, 5),
    }
}
