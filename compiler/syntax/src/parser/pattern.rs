//! Patterns.

use super::Parser;
use super::atom::is_opening_bracket;
use super::names::{is_literal, signed};
use super::unsupported::Feature;
use crate::ast::{Field, Literal, Path, Pattern, PatternKind};
use crate::lexer::Kind;

/// How tightly a pattern's operator binds, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Alias,
    Or,
    Tuple,
    Cons,
    Application,
}

fn level(operator: Kind) -> Option<Level> {
    match operator {
        Kind::As => Some(Level::Alias),
        Kind::Bar => Some(Level::Or),
        Kind::Comma => Some(Level::Tuple),
        Kind::Cons => Some(Level::Cons),
        _ => None,
    }
}

pub fn starts_simple_pattern(kind: Kind) -> bool {
    use Kind::*;
    is_literal(kind)
        || is_opening_bracket(kind)
        || matches!(kind, Lowercase | Uppercase | Underscore | Sign | Error | Backquote)
}

impl<'a> Parser<'a> {
    pub(super) fn pattern(&mut self) -> Pattern<'a> {
        self.pattern_at(Level::Alias)
    }

    fn pattern_at(&mut self, loosest: Level) -> Pattern<'a> {
        self.nested(|parser| {
            let mut left = parser.applied_pattern();
            while level(parser.peek()).is_some_and(|level| level >= loosest) {
                parser.deepen();
                left = Pattern { kind: parser.pattern_operator(left), span: parser.since(left.span) };
            }
            left
        })
    }

    fn pattern_operator(&mut self, left: Pattern<'a>) -> PatternKind<'a> {
        match self.peek() {
            Kind::As => {
                self.advance();
                let name = self.value_name().unwrap_or_else(|| self.name(Kind::Lowercase));
                PatternKind::Alias(self.alloc(left), self.alloc(name))
            }
            Kind::Bar => {
                PatternKind::Or(self.separated(left, Kind::Bar, |parser| parser.pattern_at(Level::Tuple)))
            }
            Kind::Comma => {
                PatternKind::Tuple(self.separated(left, Kind::Comma, |parser| parser.pattern_at(Level::Cons)))
            }
            _ => {
                let (cons, tail) = (self.advance(), self.pattern_at(Level::Cons));
                let pair = Pattern {
                    kind: PatternKind::Tuple(self.slice(&[left, tail])),
                    span: self.since(left.span),
                };
                PatternKind::Construct(self.unqualified(cons), Some(self.alloc(pair)))
            }
        }
    }

    fn applied_pattern(&mut self) -> Pattern<'a> {
        let start = self.span();
        let argument = |parser: &mut Self| parser.boxed(|parser| parser.pattern_at(Level::Application));
        if self.eat(Kind::Exception) {
            return Pattern { kind: PatternKind::Exception(argument(self)), span: self.since(start) };
        }
        if self.eat(Kind::Lazy) {
            let kind = PatternKind::Lazy(self.nested(|parser| parser.boxed(Self::simple_pattern)));
            return Pattern { kind, span: self.since(start) };
        }
        let head = self.simple_pattern();
        let PatternKind::Construct(path, None) = head.kind else { return head };
        if !starts_simple_pattern(self.peek()) && !self.is_at(Kind::Lazy) {
            return head;
        }
        if self.is_at(Kind::LeftParen) && self.peek_ahead(1) == Kind::Type {
            self.skip_group(Feature::Gadts);
        }
        let kind = PatternKind::Construct(path, Some(argument(self)));
        if starts_simple_pattern(self.peek()) {
            self.curried_constructor(path.name, start.to(self.span()));
        }
        Pattern { kind, span: self.since(start) }
    }

    pub(super) fn simple_pattern(&mut self) -> Pattern<'a> {
        let start = self.span();
        let modules = self.qualifier();
        let kind = if let Some(name) = self.constructor_name() {
            PatternKind::Construct(self.alloc(Path { modules, name }), None)
        } else if modules.is_empty() {
            self.unqualified_pattern()
        } else if is_opening_bracket(self.peek()) {
            PatternKind::Open(self.module_of(modules), self.boxed(Self::simple_pattern))
        } else {
            let name = self.name(Kind::Uppercase);
            PatternKind::Construct(self.alloc(Path { modules, name }), None)
        };
        Pattern { kind, span: self.since(start) }
    }

    fn unqualified_pattern(&mut self) -> PatternKind<'a> {
        if let Some(name) = self.value_name() {
            return PatternKind::Var(name);
        }
        if self.skip_unsupported() {
            return PatternKind::Error;
        }
        match self.peek() {
            Kind::Hash => {
                self.skip_group(Feature::PolymorphicVariants);
                self.path(Kind::Lowercase);
                PatternKind::Error
            }
            Kind::Backquote => PatternKind::Construct(self.variant_tag(), None),
            Kind::Underscore => {
                self.advance();
                PatternKind::Any
            }
            kind if is_literal(kind) => self.literal_pattern().unwrap_or(PatternKind::Error),
            Kind::Sign => self.signed_pattern().unwrap_or_else(|| {
                self.expected("a number");
                PatternKind::Error
            }),
            Kind::LeftParen => self.enclosed(Kind::RightParen, |parser| {
                if parser.is_at(Kind::RightParen) {
                    return PatternKind::Literal(Literal::Unit);
                }
                let inner = parser.pattern();
                if parser.eat(Kind::Colon) {
                    return PatternKind::Constraint(parser.alloc(inner), parser.boxed(Self::ty));
                }
                inner.kind
            }),
            Kind::LeftBracket => PatternKind::List(self.bracketed(Kind::RightBracket, Self::pattern)),
            Kind::LeftArray => PatternKind::Array(self.bracketed(Kind::RightArray, Self::pattern)),
            Kind::LeftBrace => self.enclosed(Kind::RightBrace, Self::record_pattern),
            _ => {
                self.expected("a pattern");
                self.eat(Kind::Error);
                PatternKind::Error
            }
        }
    }

    fn signed_pattern(&mut self) -> Option<PatternKind<'a>> {
        let sign = self.advance();
        // A malformed number has been reported.
        let Some(number) = self.is_at(Kind::Number).then(|| self.literal())? else {
            return Some(PatternKind::Error);
        };
        Some(self.unranged(signed(sign.text, number)?))
    }

    fn literal_pattern(&mut self) -> Option<PatternKind<'a>> {
        match self.literal()? {
            Literal::Char(first) if self.eat(Kind::DotDot) => {
                if !self.is_at(Kind::Char) {
                    self.expected("a character");
                    return None;
                }
                let Literal::Char(last) = self.literal()? else { return None };
                Some(PatternKind::Range(first.min(last), first.max(last)))
            }
            literal => Some(self.unranged(literal)),
        }
    }

    fn unranged(&mut self, literal: Literal<'a>) -> PatternKind<'a> {
        if self.is_at(Kind::DotDot) {
            self.report(
                self.mismatch("`->`").hint("only characters form ranges; compare numbers after `when`"),
            );
        }
        PatternKind::Literal(literal)
    }

    fn record_pattern(&mut self) -> PatternKind<'a> {
        let mut fields = vec![self.field_pattern()];
        while self.eat(Kind::Semicolon) && !self.is_at(Kind::RightBrace) {
            if self.eat(Kind::Underscore) {
                self.eat(Kind::Semicolon);
                break;
            }
            fields.push(self.field_pattern());
        }
        PatternKind::Record(self.slice(&fields))
    }

    fn field_pattern(&mut self) -> Field<'a, Pattern<'a>> {
        let label = self.path(Kind::Lowercase);
        let ty = self.eat(Kind::Colon).then(|| self.boxed(Self::ty));
        let punned = Pattern { kind: PatternKind::Var(label.name), span: label.name.span };
        let mut value = if self.eat(Kind::Equal) { self.pattern() } else { punned };
        if let Some(ty) = ty {
            value.kind = PatternKind::Constraint(self.alloc(value), ty);
        }
        Field { label, value }
    }
}
