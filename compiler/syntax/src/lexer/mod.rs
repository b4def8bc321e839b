//! From text to tokens. Doc comments and attributes are set aside, for the parser to look up.

mod delimited;
pub mod literal;
mod token;

use dislang_base::{Diagnostic, FileId, Fix, Span};
use logos::Logos;
pub use token::{KEYWORDS, Kind};

use crate::MAX_ERRORS;

#[derive(Clone, Copy)]
pub struct Token {
    pub kind: Kind,
    pub start: u32,
    pub end: u32,
}

pub struct Lexed<'a> {
    /// The last one is `EndOfInput`.
    pub tokens: Vec<Token>,
    pub doc_comments: Vec<Span>,
    /// Each attribute's name and whole span.
    pub attributes: Vec<(&'a str, Span)>,
    pub diagnostics: Vec<Diagnostic>,
}

pub fn lex(file: FileId, text: &str) -> Lexed<'_> {
    let tokens = Vec::with_capacity(text.len() / 4);
    let output = Lexed { tokens, doc_comments: vec![], attributes: vec![], diagnostics: vec![] };
    let mut lexer = Lexer { file, inner: Kind::lexer(text), output };
    while let Some(kind) = lexer.next() {
        let Span { start, end, .. } = lexer.span();
        match kind {
            Kind::Attribute => lexer.attribute(),
            _ => lexer.output.tokens.push(Token { kind, start, end }),
        }
    }
    let end = text.len() as u32;
    lexer.output.tokens.push(Token { kind: Kind::EndOfInput, start: end, end });
    lexer.output
}

struct Lexer<'a> {
    file: FileId,
    inner: logos::Lexer<'a, Kind>,
    output: Lexed<'a>,
}

impl Lexer<'_> {
    fn span(&self) -> Span {
        let range = self.inner.span();
        Span { file: self.file, start: range.start as u32, end: range.end as u32 }
    }

    /// The next token that is not a comment.
    fn next(&mut self) -> Option<Kind> {
        loop {
            let Ok(kind) = self.inner.next()? else { return Some(self.illegal_character()) };
            let rest = self.inner.remainder();
            if kind == Kind::Hash && self.is_at_line_directive() {
                self.inner.bump(rest.find('\n').unwrap_or(rest.len()));
                continue;
            }
            let length = match kind {
                Kind::String => delimited::string_length(rest),
                Kind::RawString | Kind::QuotedExtension => {
                    delimited::raw_string_length(self.inner.slice(), rest)
                }
                Kind::Comment => delimited::comment_length(rest),
                _ => return Some(kind),
            };
            let Some(length) = length else { return Some(self.unterminated(kind)) };
            self.inner.bump(length);
            if kind != Kind::Comment {
                return Some(kind);
            }
            if rest.starts_with('*') && !rest[1..].starts_with(['*', ')']) {
                self.output.doc_comments.push(self.span());
            }
        }
    }

    /// `# 12 "lexer.mll"`, as generators of code leave it. Positions stay those of the file itself.
    fn is_at_line_directive(&self) -> bool {
        let before = &self.inner.source()[..self.inner.span().start];
        let after = self.inner.remainder().trim_start_matches([' ', '\t']);
        (before.is_empty() || before.ends_with('\n')) && after.starts_with(|c: char| c.is_ascii_digit())
    }

    /// Skips the payload, which no attribute of ours has.
    fn attribute(&mut self) {
        let opening = self.span();
        let mut name = None;
        let mut depth = 1;
        while let Some(kind) = self.next() {
            let name = *name.get_or_insert(self.inner.slice());
            match kind {
                Kind::LeftBracket | Kind::LeftArray | Kind::Attribute | Kind::Extension => depth += 1,
                Kind::RightBracket | Kind::RightArray => depth -= 1,
                _ => {}
            }
            if depth == 0 {
                return self.output.attributes.push((name, opening.to(self.span())));
            }
        }
        let error = Diagnostic::error("syntax", "this attribute is never closed");
        self.output.diagnostics.push(error.label(opening, "no `]` matches this"));
    }

    fn unterminated(&mut self, kind: Kind) -> Kind {
        let rest = self.inner.remainder();
        let what = if kind == Kind::Comment { "comment" } else { "string" };
        let mut error = Diagnostic::error("syntax", format!("this {what} is never closed"))
            .label(self.span(), format!("the {what} starts here"));
        if kind == Kind::Comment && rest.starts_with(')') {
            error = error.hint("for the multiplication operator, write `( * )` with spaces");
            error = error.fix(Fix::replace("Write `( * )`", self.span(), "( * "));
        } else if kind == Kind::Comment && rest.contains("*)") {
            error = error.note("comments nest, and a `\"` inside one starts a string");
        }
        self.output.diagnostics.push(error);
        self.inner.bump(rest.len());
        Kind::Error
    }

    /// Takes the rest of the word too, so that an accented name is one error.
    fn illegal_character(&mut self) -> Kind {
        let character = self.inner.slice().chars().next().unwrap_or_default();
        let rest = self.inner.remainder();
        let mut error = Diagnostic::error(
            "syntax",
            format!("the character U+{:04X} is not allowed outside strings and comments", character as u32),
        );
        if character.is_alphabetic() {
            self.inner.bump(rest.len() - rest.trim_start_matches(char::is_alphanumeric).len());
            error = error.hint("names are made of ASCII letters, digits, `_` and `'`");
        } else if let Some(plain) = plain_spelling(character) {
            let described = match plain {
                " " => "a plain space".into(),
                "\"" | "'" | "-" => format!("a plain `{plain}`"),
                _ => format!("`{plain}`"),
            };
            error = error.hint(format!("write {described}"));
            // With only its opening quote mended, a string would swallow the closing one.
            let (span, text) = match quoted(character, rest) {
                Some((inside, length)) => {
                    (Span { end: self.span().end + length, ..self.span() }, format!("{plain}{inside}{plain}"))
                }
                None => (self.span(), plain.into()),
            };
            error = error.fix(Fix::replace(format!("Write {described}"), span, text));
        }
        self.output.diagnostics.push(error.label(self.span(), "not allowed here"));
        if self.output.diagnostics.len() >= MAX_ERRORS {
            self.inner.bump(self.inner.remainder().len());
        }
        Kind::Error
    }
}

/// The text from a typeset opening quote to the closing one on its line, and its length with that quote.
fn quoted(opening: char, rest: &str) -> Option<(&str, u32)> {
    let closing = match opening {
        '“' => '”',
        '‘' => '’',
        _ => return None,
    };
    let (inside, _) = rest.lines().next()?.split_once(closing)?;
    Some((inside, (inside.len() + closing.len_utf8()) as u32))
}

/// What a word processor or a typeset paper has replaced.
fn plain_spelling(character: char) -> Option<&'static str> {
    Some(match character {
        '“' | '”' => "\"",
        '‘' | '’' => "'",
        '–' | '—' | '−' => "-",
        '→' => "->",
        '←' => "<-",
        '≤' => "<=",
        '≥' => ">=",
        '×' => "*",
        _ if character.is_whitespace() => " ",
        _ => return None,
    })
}
