//! Reporting syntax errors, and carrying on after them.
//!
//! The grammar never fails: what is missing becomes an `Error` node. After an error the parser keeps
//! quiet until it is sure of its place again, at the next definition or the `in` of the broken `let`.
//! It finds the next definition by indentation, which has no meaning in text that parses.

use dislang_base::{Diagnostic, Span};

use super::Parser;
use crate::lexer::{KEYWORDS, Kind};
use crate::{MAX_ERRORS, comment_hint};

#[derive(Default)]
pub struct Recovery {
    /// An error has been reported, and what follows may be its consequence.
    pub is_lost: bool,
    /// The first token of the definition being parsed.
    pub item_start: usize,
    /// The first `let` that lacked its `in` and was laid out as a definition.
    pub swallowed_definition: Option<usize>,
    /// The tokens that the enclosing constructs wait for.
    awaited: Vec<Kind>,
    errors: usize,
}

impl Parser<'_> {
    #[cold]
    pub(super) fn report(&mut self, error: Diagnostic) {
        let follows_bad_token = self.is_at(Kind::Error) || self.peek_back(1) == Some(Kind::Error);
        if std::mem::replace(&mut self.recovery.is_lost, true) {
            return;
        }
        if !follows_bad_token {
            self.diagnostics.push(error);
        }
        self.recovery.errors += 1;
        if self.has_given_up() {
            self.skip_to_end_of_file();
        }
    }

    /// An error counts twice when its definition is read again.
    pub(super) fn has_given_up(&self) -> bool {
        self.recovery.errors > 2 * MAX_ERRORS || self.nesting.exceeded.is_some()
    }

    pub(super) fn skip_to_end_of_file(&mut self) {
        self.at = self.tokens.len() - 1;
    }

    /// Reports that the next token is not what the grammar needs.
    #[cold]
    pub(super) fn expected(&mut self, what: &str) {
        if !self.recovery.is_lost {
            self.report(self.mismatch(what));
        }
    }

    pub(super) fn mismatch(&self, what: &str) -> Diagnostic {
        if let Some(feature) = self.unsupported_here() {
            return feature.diagnostic(self.span());
        }
        let found = self.token(self.at);
        let description = match self.peek() {
            Kind::EndOfInput if found.text.is_empty() => "the end of the file".into(),
            Kind::EndOfInput => "the next definition".into(),
            Kind::String | Kind::RawString => "a string".into(),
            Kind::Number => "a number".into(),
            _ if found.text.len() > 40 => "a long name".into(),
            _ if KEYWORDS.contains(&found.text) => format!("the keyword `{}`", found.text),
            _ => format!("`{}`", found.text),
        };
        let error = Diagnostic::error("syntax", format!("expected {what}, but found {description}"));
        if self.at > 0 && (self.is_at(Kind::EndOfInput) || self.is_at_next_definition()) {
            return error.label(self.span_of(self.at - 1), format!("expected {what} after this"));
        }
        let error = error.label(found.span, format!("expected {what}"));
        match self.peek() {
            Kind::Else => error.hint(
                "a `;` ends an `if`: put a branch of several steps between `begin` and `end`, \
                 with no `;` before the `else`",
            ),
            Kind::Multiplication if let Some(hint) = comment_hint(found.text) => error.hint(hint),
            Kind::LeftArrow => error.hint("`<-` sets a field or an element; set a `ref` with `:=`"),
            _ => error,
        }
    }

    pub(super) fn expect(&mut self, kind: Kind) -> bool {
        let found = self.eat(kind);
        if !found {
            self.expected(spelling(kind));
        }
        found
    }

    /// The next token, the inside of the brackets that it opens, and `closer`.
    pub(super) fn enclosed<T>(&mut self, closer: Kind, parse: impl FnOnce(&mut Self) -> T) -> T {
        let opener = self.at;
        self.advance();
        self.inside_brackets(|parser| parser.until(opener, closer, parse))
    }

    /// Parses something and then `closer`, which the token at `opener` calls for.
    pub(super) fn until<T>(&mut self, opener: usize, closer: Kind, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.recovery.awaited.push(closer);
        let node = parse(self);
        self.recovery.awaited.pop();
        if !self.eat(closer) {
            self.missing_closer(opener, closer);
        }
        node
    }

    #[cold]
    fn missing_closer(&mut self, opener: usize, closer: Kind) {
        if !self.recovery.is_lost {
            let mut error = self.mismatch(spelling(closer));
            let opener = self.token(opener);
            if error.code == "syntax" {
                error = error.label(opener.span, format!("to go with this `{}`", opener.text));
            }
            self.report(error);
        }
        self.skip_until(|parser| parser.is_at(closer) || parser.is_at_awaited());
        if !self.eat(closer) && closer == Kind::In && self.is_laid_out_as_definition(opener) {
            let first = self.recovery.swallowed_definition.map_or(opener, |other| other.min(opener));
            self.recovery.swallowed_definition = Some(first);
        }
    }

    /// Looks only so far out, to keep recovery linear.
    pub(super) fn is_at_awaited(&self) -> bool {
        self.recovery.awaited.iter().rev().take(32).any(|&kind| self.is_at(kind))
    }

    /// Skips whole bracketed groups until `stop` holds or the definition ends.
    pub(super) fn skip_until(&mut self, stop: impl Fn(&Self) -> bool) {
        let mut closers = Vec::new();
        while !self.is_at(Kind::EndOfInput) && !self.is_at_next_definition() {
            if closers.is_empty() && stop(self) {
                return;
            } else if self.is_at(Kind::Sig) || self.is_at(Kind::Struct) || self.is_at_text("object") {
                self.skip_module();
                continue;
            } else if closers.last() == Some(&self.peek()) {
                closers.pop();
            } else {
                closers.extend(self.closer_of_next());
            }
            self.advance();
        }
    }

    /// Skips a `sig`, `struct` or `object` to its `end`, whatever its layout. If it has no `end`, skips one token.
    fn skip_module(&mut self) {
        let mut depth = 0;
        let is_last = |at: &usize| {
            match self.tokens[*at].kind {
                Kind::Sig | Kind::Struct | Kind::Begin => depth += 1,
                Kind::ObjectKeyword if self.token(*at).text == "object" => depth += 1,
                Kind::End => depth -= 1,
                _ => {}
            }
            depth == 0 || self.tokens[*at].kind == Kind::EndOfInput
        };
        let last = (self.at..self.tokens.len()).find(is_last).filter(|&at| self.tokens[at].kind == Kind::End);
        // Searching to the end of the file counts as an error, which keeps recovery linear.
        self.recovery.errors += usize::from(last.is_none());
        self.at = last.unwrap_or(self.at) + 1;
        if self.has_given_up() {
            self.skip_to_end_of_file();
        }
    }

    fn closer_of_next(&self) -> Option<Kind> {
        Some(match self.peek() {
            Kind::LeftParen => Kind::RightParen,
            Kind::LeftBracket | Kind::Extension => Kind::RightBracket,
            Kind::LeftArray => Kind::RightArray,
            Kind::LeftBrace => Kind::RightBrace,
            Kind::Begin => Kind::End,
            Kind::Do => Kind::Done,
            Kind::Let | Kind::LetOperator => Kind::In,
            _ => return None,
        })
    }

    fn is_at_next_definition(&self) -> bool {
        use Kind::*;
        match self.peek() {
            DoubleSemicolon => true,
            Let | Type | Module | Open | Include | Exception | External | Val | ObjectKeyword => {
                self.is_laid_out_as_definition(self.at)
            }
            End => self
                .indentation(self.at)
                .is_some_and(|end| self.indentation(self.recovery.item_start).is_some_and(|item| end < item)),
            _ => false,
        }
    }

    /// Whether a token starts its line, no further in than the current definition.
    fn is_laid_out_as_definition(&self, token: usize) -> bool {
        let item = self.recovery.item_start;
        let is_outside = |column| column <= self.indentation(item).unwrap_or(0);
        token > item && self.indentation(token).is_some_and(is_outside)
    }

    /// The column of a token that is the first on its line.
    pub(super) fn indentation(&self, token: usize) -> Option<usize> {
        let Span { start, .. } = self.span_of(token);
        let before = &self.text[..start as usize];
        let line_start = before.trim_end_matches([' ', '\t']);
        (line_start.is_empty() || line_start.ends_with('\n')).then_some(before.len() - line_start.len())
    }
}

fn spelling(kind: Kind) -> &'static str {
    match kind {
        Kind::RightParen => "`)`",
        Kind::RightBracket => "`]`",
        Kind::RightArray => "`|]`",
        Kind::RightBrace => "`}`",
        Kind::Arrow => "`->`",
        Kind::Colon => "`:`",
        Kind::Dot => "`.`",
        Kind::Equal => "`=`",
        Kind::Do => "`do`",
        Kind::Done => "`done`",
        Kind::End => "`end`",
        Kind::In => "`in`",
        Kind::Then => "`then`",
        Kind::To => "`to` or `downto`",
        Kind::With => "`with`",
        Kind::Quote => "a type variable",
        Kind::String => "a string",
        Kind::Uppercase => "a capitalised name",
        Kind::Lowercase => "a lower-case name",
        _ => unreachable!("the grammar never insists on {kind:?}"),
    }
}
