//! Splits `.dlcore` into tokens.

use dislang_base::{Diagnostic, FileId, Span};
use logos::{FilterResult, Lexer, Logos};

use crate::words::KEYWORDS;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\f]+")]
#[logos(subpattern rest = r"[A-Za-z0-9_']*")]
#[logos(subpattern modules = r"([A-Z](?&rest)\.)")]
#[logos(subpattern escaped = r"\\[^\n]")]
pub(super) enum Kind {
    #[regex(r"[a-z_](?&rest)")]
    Name,
    /// A library value or type.
    #[regex(r"(?&modules)+([a-z_](?&rest)|\( [^ \n]+ \))")]
    Path,
    #[regex(r"(?&modules)*[A-Z](?&rest)")]
    Capital,
    #[regex(r"'[a-z_][A-Za-z0-9_]*")]
    TypeVariable,
    #[regex(r"%[a-z_0-9]+")]
    Primitive,
    #[regex(r"[0-9][0-9_]*[lL]?")]
    Integer,
    #[regex(r"[0-9]+(\.[0-9]*([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)")]
    Float,
    #[regex(r"'([^\\'\n]|(?&escaped)[0-9a-fA-F]*)'")]
    Char,
    #[regex(r#""([^\\"]|(?&escaped))*""#)]
    String,
    /// `.1`
    #[regex(r"\.[0-9]+")]
    Component,
    /// `#1`
    #[regex(r"#[0-9]+")]
    Position,
    /// Punctuation, an operator or a keyword.
    #[regex(r"[(){}\[\],.:;=|@+*/<>-]|->|-\[|<-|:>|==|<=|>=|/\\|\\/")]
    #[token("(*", comment)]
    Fixed,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

fn comment(lexer: &mut Lexer<Kind>) -> FilterResult<(), ()> {
    let (rest, mut depth, mut at) = (lexer.remainder().as_bytes(), 1, 0);
    while depth > 0 {
        match rest.get(at..at + 2) {
            Some(b"(*") => (depth, at) = (depth + 1, at + 2),
            Some(b"*)") => (depth, at) = (depth - 1, at + 2),
            Some(_) => at += 1,
            None => return FilterResult::Error(()),
        }
    }
    lexer.bump(at);
    FilterResult::Skip
}

/// The last token is `End`.
pub(super) fn tokenise(file: FileId, source: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    let mut tokens = Vec::new();
    for (kind, range) in Kind::lexer(source).spanned() {
        let text = source.get(range.clone()).unwrap_or_default();
        let mut span = Span { file, start: range.start as u32, end: range.end as u32 };
        match kind {
            Ok(Kind::Name) if text == "_" || KEYWORDS.contains(&text) => {
                tokens.push(Token { kind: Kind::Fixed, text, span })
            }
            Ok(kind) => tokens.push(Token { kind, text, span }),
            Err(()) => {
                let first = source[range.start..].chars().next().expect("a bad token is not empty");
                span.end = span.start + first.len_utf8() as u32;
                let (title, label) = match first {
                    '(' => ("this comment never ends", "it starts here"),
                    '"' => ("this string never ends", "it starts here"),
                    _ => ("unexpected character", "no token starts like this"),
                };
                return Err(Diagnostic::error("syntax", title).label(span, label));
            }
        }
    }
    let end = source.trim_end().len() as u32;
    tokens.push(Token { kind: Kind::End, text: "", span: Span { file, start: end, end } });
    Ok(tokens)
}
