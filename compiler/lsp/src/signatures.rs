//! The signature of the function whose arguments are being written.
//!
//! A call that is being typed seldom parses, so it is found among the tokens before the cursor.

use std::ops::Range;

use dislang_syntax::{KEYWORDS, Token, TokenKind as Kind, tokens};
use dislang_typing::{Symbol, SymbolKind};
use serde_json::{Value, json};

use crate::capabilities::Client;
use crate::workspace::Analysis;

pub fn help(analysis: &mut Analysis, client: &Client, position: &Value) -> Option<Value> {
    let (offset, text) = (analysis.offset(position)?, &analysis.files.sources[analysis.main].text);
    let mut tokens = tokens(analysis.main, text);
    tokens.truncate(tokens.partition_point(|token| token.start < offset));
    // After a space, the next argument is due.
    let is_in_argument = tokens.last().is_some_and(|last| last.end >= offset);
    // The start of a name may be a keyword, as the `of` of `offset` is.
    if let Some(last) = tokens.last_mut().filter(|_| is_in_argument)
        && KEYWORDS.contains(&&text[last.start as usize..last.end as usize])
    {
        last.kind = Kind::Lowercase;
    }
    let mut help = describe(analysis, client, &tokens[start_of_call(&tokens)..], is_in_argument);
    // Failing that, the bracket around the cursor may open an argument of an outer call.
    let mut end = tokens.len();
    while help.is_none() {
        end = opening(&tokens[..end], text)?;
        help = describe(analysis, client, &tokens[start_of_call(&tokens[..end])..=end], true);
    }
    help
}

/// The innermost bracket that is still open, within the current top-level definition.
fn opening(tokens: &[Token], text: &str) -> Option<usize> {
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate().rev() {
        depth += token.kind.nesting();
        if depth > 0 {
            return Some(at);
        } else if token.kind == Kind::Let && text[..token.start as usize].ends_with('\n') {
            break;
        }
    }
    None
}

/// Where the run of simple expressions at the end of `tokens` starts.
fn start_of_call(tokens: &[Token]) -> usize {
    let mut depth = 0;
    let is_outside = |token: &Token| {
        let is_word = matches!(token.kind, Kind::Lowercase | Kind::Uppercase | Kind::True | Kind::False);
        let is_literal = matches!(token.kind, Kind::Number | Kind::Char | Kind::String | Kind::RawString);
        let was_inside = depth < 0;
        depth += token.kind.nesting();
        !(was_inside || depth < 0 || is_word || is_literal || joins_next(token.kind))
    };
    tokens.iter().rposition(is_outside).map_or(0, |at| at + 1)
}

fn joins_next(kind: Kind) -> bool {
    matches!(kind, Kind::Dot | Kind::Label | Kind::LabelMark | Kind::Prefix)
}

/// The function, and then each argument.
fn parts(call: &[Token]) -> Vec<&[Token]> {
    let mut depth = 0;
    let are_joined = |this: &Token, next: &Token| {
        depth += this.kind.nesting();
        depth > 0 || joins_next(this.kind) || next.kind == Kind::Dot
    };
    call.chunk_by(are_joined).collect()
}

fn describe(analysis: &Analysis, client: &Client, call: &[Token], is_in_argument: bool) -> Option<Value> {
    let parts = parts(call);
    let (callee, arguments) = parts.split_first()?;
    let name = callee.last().filter(|token| token.kind == Kind::Lowercase)?;
    let occurrence = analysis.index.at(analysis.main, name.start)?;
    let symbol = &occurrence.symbol;
    // In a definition, what follows the name are its parameters.
    if !matches!(symbol.kind, SymbolKind::Function | SymbolKind::Field)
        || symbol.definition == Some(occurrence.span)
    {
        return None;
    }
    let text = &analysis.files.sources[analysis.main].text;
    let mut labels: Vec<_> = arguments.iter().map(|argument| label_of(argument, text)).collect();
    if !is_in_argument && !call.last().is_some_and(|last| joins_next(last.kind)) {
        labels.push(None);
    }
    let parameters = parameters(&symbol.signature);
    let active =
        active(&parameters.iter().map(|it| &symbol.signature[it.clone()]).collect::<Vec<_>>(), &labels)?;
    Some(
        json!({ "signatures": [signature(symbol, &parameters, client)], "activeSignature": 0, "activeParameter": active }),
    )
}

/// Empty just after the `~`.
fn label_of<'t>(argument: &[Token], text: &'t str) -> Option<&'t str> {
    let text = |token: &Token| &text[token.start as usize..token.end as usize];
    match argument[0].kind {
        Kind::Label => Some(text(&argument[0]).trim_matches(['~', '?', ':'])),
        Kind::LabelMark => Some(argument.iter().find(|token| token.kind == Kind::Lowercase).map_or("", text)),
        _ => None,
    }
}

/// Their places in `val name : a -> b -> c`.
fn parameters(signature: &str) -> Vec<Range<usize>> {
    let first = signature.find(" : ").map_or(signature.len(), |at| at + " : ".len());
    let (mut parameters, mut start, mut depth) = (Vec::new(), first, 0);
    for (at, byte) in signature.bytes().enumerate().skip(first) {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        if depth == 0 && signature.as_bytes()[at..].starts_with(b" -> ") {
            parameters.push(std::mem::replace(&mut start, at + " -> ".len())..at);
        }
    }
    parameters
}

/// The parameter that takes the last of the arguments, which have these labels.
fn active(parameters: &[&str], arguments: &[Option<&str>]) -> Option<usize> {
    let label = |at: usize| {
        let (label, _) = parameters[at].split_once(':').filter(|(label, _)| !label.contains('('))?;
        Some(label.trim_start_matches('?'))
    };
    let (mut free, mut taken): (Vec<_>, _) = ((0..parameters.len()).collect(), None);
    for &argument in arguments {
        let stands_in = |&at: &usize| match argument {
            Some(begun) => label(at).is_some_and(|label| label.starts_with(begun)),
            None => !parameters[at].starts_with('?'),
        };
        let place =
            free.iter().position(|&at| label(at) == argument).or_else(|| free.iter().position(stands_in));
        taken = place.map(|place| free.remove(place));
    }
    taken
}

fn signature(symbol: &Symbol, parameters: &[Range<usize>], client: &Client) -> Value {
    let text = &*symbol.signature;
    let parameter = |range: &Range<usize>| match client.takes_parameter_ranges {
        true => json!({ "label": ([range.start, range.end].map(|at| text[..at].encode_utf16().count())) }),
        false => json!({ "label": text[range.clone()] }),
    };
    let mut signature =
        json!({ "label": text, "parameters": parameters.iter().map(parameter).collect::<Value>() });
    if let Some(doc) = &symbol.doc {
        let markup = client.signature_documentation;
        signature["documentation"] = markup.content(&markup.doc_comment(doc));
    }
    signature
}
