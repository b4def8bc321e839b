//! Names, paths and literals, which expressions, patterns and types share.

use dislang_base::Diagnostic;

use super::Parser;
use crate::ast::{Literal, Name, Path};
use crate::lexer::{KEYWORDS, Kind, literal};

impl<'a> Parser<'a> {
    /// A token of the given kind, or else an empty name.
    pub(super) fn name(&mut self, kind: Kind) -> Name<'a> {
        if self.expect(kind) {
            return self.token(self.at - 1);
        }
        let missing = Name { text: "", span: self.gap() };
        // In `List.in`, the keyword is the start of a name that is still being typed.
        let next = self.token(self.at);
        if self.peek_back(1) == Some(Kind::Dot)
            && next.span.start == missing.span.end
            && KEYWORDS.contains(&next.text)
        {
            self.advance();
        }
        missing
    }

    /// The `A.B.` of a path.
    pub(super) fn qualifier(&mut self) -> &'a [Name<'a>] {
        let mut modules = Vec::new();
        while self.is_at(Kind::Uppercase) && self.peek_ahead(1) == Kind::Dot {
            modules.push(self.advance());
            self.advance();
        }
        self.slice(&modules)
    }

    pub(super) fn path(&mut self, kind: Kind) -> Path<'a> {
        Path { modules: self.qualifier(), name: self.name(kind) }
    }

    pub(super) fn unqualified(&self, name: Name<'a>) -> &'a Path<'a> {
        self.alloc(Path::unqualified(name))
    }

    /// The path of the module that a non-empty qualifier names.
    pub(super) fn module_of(&self, qualifier: &'a [Name<'a>]) -> &'a Path<'a> {
        let last = qualifier.len() - 1;
        self.alloc(Path { modules: &qualifier[..last], name: qualifier[last] })
    }

    /// `name` or `( + )`, if that comes next.
    pub(super) fn value_name(&mut self) -> Option<Name<'a>> {
        use Kind::*;
        match (self.peek(), self.peek_ahead(1)) {
            (Lowercase, _) => Some(self.advance()),
            (
                LeftParen,
                Assign | Disjunction | Conjunction | Equal | Comparison | Concatenation | Sign | Addition
                | Star | Multiplication | Power | HashOperator | Prefix | LetOperator | AndOperator,
            ) => self.parenthesised_operator(),
            _ => None,
        }
    }

    /// `Name` or `( :: )`, if that comes next.
    pub(super) fn constructor_name(&mut self) -> Option<Name<'a>> {
        match (self.peek(), self.peek_ahead(1)) {
            (Kind::Uppercase, _) => Some(self.advance()),
            (Kind::LeftParen, Kind::Cons) => self.parenthesised_operator(),
            _ => None,
        }
    }

    fn parenthesised_operator(&mut self) -> Option<Name<'a>> {
        (self.peek_ahead(2) == Kind::RightParen).then(|| {
            self.at += 3;
            self.token(self.at - 2)
        })
    }

    /// `'a`, without its quote.
    pub(super) fn type_variable(&mut self) -> Name<'a> {
        let start = self.span();
        self.expect(Kind::Quote);
        let name = if self.is_at(Kind::Uppercase) { self.advance() } else { self.name(Kind::Lowercase) };
        Name { span: self.since(start), ..name }
    }

    /// Reads a literal token, and gives nothing if it is malformed.
    pub(super) fn literal(&mut self) -> Option<Literal<'a>> {
        let kind = self.peek();
        let after_minus = self.at > 0 && self.token(self.at - 1).text == "-";
        let Name { text, span } = self.advance();
        match kind {
            Kind::Number => {
                let number = literal::number(text, span, after_minus, &mut self.diagnostics);
                number.map_err(|error| self.diagnostics.push(*error)).ok()
            }
            Kind::Char => match literal::unescape(text, span, &mut Vec::new())[..] {
                [byte] => Some(Literal::Char(byte)),
                _ => {
                    let error = Diagnostic::error("syntax", "this is not a valid character");
                    let error = error.label(span, "a `char` is one byte").hint("use a string");
                    self.diagnostics.push(error);
                    None
                }
            },
            Kind::String => {
                let bytes = literal::unescape(text, span, &mut self.diagnostics);
                Some(Literal::String(self.slice(&bytes)))
            }
            Kind::RawString => {
                let delimiter = text.find('|')? + 1;
                Some(Literal::String(&text.as_bytes()[delimiter..text.len() - delimiter]))
            }
            _ => Some(Literal::Bool(kind == Kind::True)),
        }
    }
}

pub fn is_literal(kind: Kind) -> bool {
    matches!(kind, Kind::Number | Kind::Char | Kind::String | Kind::RawString | Kind::True | Kind::False)
}

/// The constant that a sign makes of a number, if it applies to that type.
pub fn signed<'a>(sign: &str, number: Literal<'a>) -> Option<Literal<'a>> {
    Some(match (sign, number) {
        ("-", Literal::Int(value)) => Literal::Int(value.wrapping_neg()),
        ("-", Literal::Int32(value)) => Literal::Int32(value.wrapping_neg()),
        ("-", Literal::Int64(value)) => Literal::Int64(value.wrapping_neg()),
        ("-" | "-.", Literal::Float(value)) => Literal::Float(-value),
        ("+", Literal::Int(_) | Literal::Int32(_) | Literal::Int64(_)) | ("+" | "+.", Literal::Float(_)) => {
            number
        }
        _ => return None,
    })
}
