//! A recursive-descent parser. This file is the cursor over the tokens; the others are the grammar,
//! and what to do about text that does not fit it.

mod atom;
mod binding;
mod expr;
mod item;
mod labels;
mod limits;
mod meta;
mod module;
mod names;
mod paper_par;
mod pattern;
mod recovery;
mod signature;
mod type_declaration;
mod types;
mod unsupported;

use bumpalo::Bump;
use dislang_base::{Diagnostic, FileId, Span};
pub use unsupported::refuse_once;

use crate::ast::{File, Item, ItemKind, Name};
use crate::lexer::{Kind, Token, lex};
use crate::{MAX_ERRORS, Parsed};

pub fn parse<'a>(arena: &'a Bump, file: FileId, text: &'a str, is_in_signature: bool) -> Parsed<'a> {
    let lexed = lex(file, text);
    let mut parser = Parser {
        arena,
        file,
        text,
        tokens: lexed.tokens,
        at: 0,
        is_in_signature,
        doc_comments: lexed.doc_comments,
        attributes: lexed.attributes,
        diagnostics: Vec::new(),
        recovery: recovery::Recovery::default(),
        nesting: limits::Nesting::default(),
    };
    let doc = parser.file_doc();
    let mut items = parser.items(Kind::EndOfInput);
    parser.list_other_features();
    let mut diagnostics = parser.diagnostics;
    if let Some(error) = parser.nesting.exceeded {
        items = arena.alloc([Item { kind: ItemKind::Error, span: error.labels[0].span }]);
        diagnostics = vec![error];
    }
    diagnostics.extend(lexed.diagnostics);
    diagnostics.sort_by_key(|diagnostic| diagnostic.labels[0].span);
    refuse_once(&mut diagnostics);
    if diagnostics.iter().any(Diagnostic::is_error) && diagnostics.len() > MAX_ERRORS {
        diagnostics.sort_by_key(|diagnostic| !diagnostic.is_error());
        diagnostics.truncate(MAX_ERRORS);
    }
    Parsed { file: File { doc, items }, diagnostics }
}

struct Parser<'a> {
    arena: &'a Bump,
    file: FileId,
    text: &'a str,
    tokens: Vec<Token>,
    /// The index of the next token.
    at: usize,
    /// Whether the innermost items are those of a signature.
    is_in_signature: bool,
    doc_comments: Vec<Span>,
    attributes: Vec<(&'a str, Span)>,
    diagnostics: Vec<Diagnostic>,
    recovery: recovery::Recovery,
    nesting: limits::Nesting,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Kind {
        self.tokens[self.at].kind
    }

    fn peek_ahead(&self, distance: usize) -> Kind {
        self.tokens.get(self.at + distance).map_or(Kind::EndOfInput, |token| token.kind)
    }

    /// The kind of the token `distance` before the next.
    fn peek_back(&self, distance: usize) -> Option<Kind> {
        Some(self.tokens[self.at.checked_sub(distance)?].kind)
    }

    fn is_at(&self, kind: Kind) -> bool {
        self.peek() == kind
    }

    /// For the operators and names that are special in a few places only.
    fn is_at_text(&self, text: &str) -> bool {
        self.token(self.at).text == text
    }

    fn span_of(&self, index: usize) -> Span {
        let Token { start, end, .. } = self.tokens[index];
        Span { file: self.file, start, end }
    }

    fn token(&self, index: usize) -> Name<'a> {
        let span = self.span_of(index);
        Name { text: &self.text[span.start as usize..span.end as usize], span }
    }

    fn span(&self) -> Span {
        self.span_of(self.at)
    }

    /// The empty span just after the last token read.
    fn gap(&self) -> Span {
        let end = self.at.checked_sub(1).map_or(0, |last| self.tokens[last].end);
        Span { file: self.file, start: end, end }
    }

    /// From `start` to the last token read.
    fn since(&self, start: Span) -> Span {
        let gap = self.gap();
        Span { start: start.start.min(gap.end), ..gap }
    }

    fn advance(&mut self) -> Name<'a> {
        let token = self.token(self.at);
        self.skip_if(!self.is_at(Kind::EndOfInput));
        token
    }

    fn eat(&mut self, kind: Kind) -> bool {
        self.skip_if(self.is_at(kind))
    }

    fn eat_text(&mut self, text: &str) -> bool {
        self.skip_if(self.is_at_text(text) && !self.is_at(Kind::EndOfInput))
    }

    fn skip_if(&mut self, found: bool) -> bool {
        // Not `+= usize::from(found)`: in a release build, Rust 1.95 loses that addition when the
        // caller goes on to branch on `found`.
        if found {
            self.at += 1;
        }
        found
    }

    fn alloc<T>(&self, node: T) -> &'a T {
        self.arena.alloc(node)
    }

    fn slice<T: Copy>(&self, nodes: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(nodes)
    }

    /// `first`, and one more element after each `separator`.
    fn separated<T: Copy>(
        &mut self,
        first: T,
        separator: Kind,
        mut element: impl FnMut(&mut Self) -> T,
    ) -> &'a [T] {
        let elements = self.run(Some(first), |parser| parser.eat(separator).then(|| element(parser)));
        self.slice(&elements)
    }

    /// Elements up to `closer`, with `;` between them and perhaps after the last.
    fn elements<T: Copy>(&mut self, closer: Kind, mut element: impl FnMut(&mut Self) -> T) -> &'a [T] {
        let mut is_separated = true;
        let mut next = |parser: &mut Self| {
            let goes_on = is_separated && !parser.is_at(closer) && !parser.is_at(Kind::EndOfInput);
            let element = goes_on.then(|| element(parser))?;
            is_separated = parser.eat(Kind::Semicolon);
            Some(element)
        };
        // The elements of an array stay side by side, so there may be any number.
        let elements: Vec<T> = match closer {
            Kind::RightArray => std::iter::from_fn(|| next(self)).collect(),
            _ => self.run(None, next),
        };
        self.slice(&elements)
    }

    /// The next token, elements with `;` between them, and `closer`.
    fn bracketed<T: Copy>(&mut self, closer: Kind, element: impl FnMut(&mut Self) -> T) -> &'a [T] {
        self.enclosed(closer, |parser| parser.elements(closer, element))
    }
}
