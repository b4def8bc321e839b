//! Labelled and optional arguments, parameters and parameter types.

use dislang_base::Span;

use super::Parser;
use crate::ast::{Expr, ExprKind, Label, Name, Pattern, PatternKind};
use crate::lexer::Kind;

pub fn is_label(kind: Kind) -> bool {
    matches!(kind, Kind::Label | Kind::LabelMark)
}

impl<'a> Parser<'a> {
    /// Reads `~name:` or `?name:`.
    fn label(&mut self) -> &'a Label<'a> {
        let Name { text, span } = self.advance();
        let name = Name { text: &text[1..text.len() - 1], span: Span { end: span.end - 1, ..span } };
        self.alloc(Label { name, is_optional: text.starts_with('?') })
    }

    pub(super) fn labelled_argument(&mut self) -> Expr<'a> {
        let start = self.span();
        if self.is_at(Kind::Label) {
            let kind = ExprKind::Labelled(self.label(), self.boxed(Self::argument));
            return Expr { kind, span: self.since(start) };
        }
        let is_optional = self.advance().text == "?";
        let (name, ty) = match self.peek() {
            Kind::LeftParen => self.enclosed(Kind::RightParen, |parser| {
                (parser.name(Kind::Lowercase), parser.eat(Kind::Colon).then(|| parser.boxed(Self::ty)))
            }),
            _ => (self.name(Kind::Lowercase), None),
        };
        let value = self.alloc(self.constrained(self.variable(name), ty));
        Expr {
            kind: ExprKind::Labelled(self.alloc(Label { name, is_optional }), value),
            span: self.since(start),
        }
    }

    pub(super) fn labelled_parameter(&mut self) -> Pattern<'a> {
        let (start, is_optional) = (self.span(), self.token(self.at).text.starts_with('?'));
        let written = self.is_at(Kind::Label).then(|| self.label());
        self.skip_if(written.is_none());
        let mut punned = Name { text: "", span: start };
        let mut inside = |parser: &mut Self, pattern: fn(&mut Self) -> Pattern<'a>| {
            if written.is_some() {
                return pattern(parser);
            }
            punned = parser.name(Kind::Lowercase);
            Pattern { kind: PatternKind::Var(punned), span: punned.span }
        };
        let (pattern, default) = if self.is_at(Kind::LeftParen) && (is_optional || written.is_none()) {
            self.enclosed(Kind::RightParen, |parser| {
                let mut pattern = inside(parser, Self::pattern);
                if parser.eat(Kind::Colon) {
                    let kind = PatternKind::Constraint(parser.alloc(pattern), parser.boxed(Self::ty));
                    pattern = Pattern { kind, span: parser.since(pattern.span) };
                }
                (pattern, (is_optional && parser.eat(Kind::Equal)).then(|| parser.boxed(Self::sequence)))
            })
        } else {
            (inside(self, Self::simple_pattern), None)
        };
        let label = written.unwrap_or_else(|| self.alloc(Label { name: punned, is_optional }));
        Pattern { kind: PatternKind::Labelled(label, self.alloc(pattern), default), span: self.since(start) }
    }

    /// The `x:` or `?x:` before the type of a parameter, if that comes next.
    pub(super) fn type_label(&mut self) -> Option<&'a Label<'a>> {
        let is_optional = self.token(self.at).text.starts_with('?');
        match (self.peek(), self.peek_ahead(1)) {
            (Kind::Label, _) if is_optional => return Some(self.label()),
            (Kind::LabelMark, _) if is_optional => _ = self.advance(),
            (Kind::Lowercase, Kind::Colon) => {}
            _ => return None,
        }
        let name = self.name(Kind::Lowercase);
        self.expect(Kind::Colon);
        Some(self.alloc(Label { name, is_optional }))
    }
}
