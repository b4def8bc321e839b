//! The expressions that can be a function's argument without parentheses.

use super::Parser;
use super::names::is_literal;
use super::unsupported::Feature;
use crate::ast::{
    Brackets, Expr, ExprKind, Field, Item, ItemKind, Literal, ModuleExpr, ModuleKind, Name, Path,
};
use crate::lexer::Kind;

pub fn starts_atom(kind: Kind) -> bool {
    use Kind::*;
    is_literal(kind)
        || is_opening_bracket(kind)
        || matches!(
            kind,
            Lowercase | Uppercase | Prefix | Begin | Error | Backquote | Extension | QuotedExtension
        )
}

pub fn is_opening_bracket(kind: Kind) -> bool {
    matches!(kind, Kind::LeftParen | Kind::LeftBracket | Kind::LeftArray | Kind::LeftBrace)
}

impl<'a> Parser<'a> {
    /// An atom with its accesses, and the operators like `##` that bind tighter than application.
    pub(super) fn argument(&mut self) -> Expr<'a> {
        let mut left = self.accesses();
        while self.is_at(Kind::Hash)
            && self.peek_ahead(1) == Kind::Lowercase
            && self.indentation(self.at) != Some(0)
        {
            self.lacks(Feature::Objects);
            self.at += 2;
            left.kind = ExprKind::Error;
        }
        while self.is_at(Kind::HashOperator) {
            let (operator, right) = (self.advance(), self.accesses());
            left = Expr { kind: self.binary(operator, left, right), span: self.since(left.span) };
            self.deepen();
        }
        left
    }

    fn accesses(&mut self) -> Expr<'a> {
        let first = self.atom();
        if !self.is_at(Kind::Dot) {
            return first;
        }
        self.nested(|parser| {
            let mut expr = first;
            while parser.eat(Kind::Dot) {
                expr = Expr { kind: parser.access(parser.alloc(expr)), span: parser.since(first.span) };
                parser.deepen();
            }
            expr
        })
    }

    /// What follows the dot after `base`.
    fn access(&mut self, base: &'a Expr<'a>) -> ExprKind<'a> {
        let (brackets, closer) = match self.peek() {
            Kind::LeftParen => (Brackets::Round, Kind::RightParen),
            Kind::LeftBracket => (Brackets::Square, Kind::RightBracket),
            Kind::LeftBrace => {
                self.skip_group(Feature::Bigarrays);
                return ExprKind::Error;
            }
            _ => return ExprKind::Field(base, self.boxed(|parser| parser.path(Kind::Lowercase))),
        };
        ExprKind::Index(brackets, base, self.enclosed(closer, |parser| parser.boxed(Self::sequence)))
    }

    fn atom(&mut self) -> Expr<'a> {
        let start = self.span();
        let modules = self.qualifier();
        let path = |parser: &Self, name: Name<'a>| parser.alloc(Path { modules, name });
        let kind = if let Some(name) = self.value_name() {
            ExprKind::Var(path(self, name))
        } else if let Some(name) = self.constructor_name() {
            ExprKind::Construct(path(self, name), None)
        } else if modules.is_empty() {
            self.unnamed_atom()
        } else if is_opening_bracket(self.peek()) {
            let span = self.since(start);
            let module = ModuleExpr { kind: ModuleKind::Path(self.module_of(modules)), span };
            let open = Item { kind: ItemKind::Open(module), span };
            ExprKind::LetItem(self.alloc(open), self.boxed(Self::atom))
        } else {
            let missing = self.name(Kind::Lowercase);
            ExprKind::Var(path(self, missing))
        };
        Expr { kind, span: self.since(start) }
    }

    fn unnamed_atom(&mut self) -> ExprKind<'a> {
        if self.skip_unsupported() {
            return ExprKind::Error;
        }
        match self.peek() {
            Kind::Backquote => ExprKind::Construct(self.variant_tag(), None),
            kind if is_literal(kind) => self.literal().map_or(ExprKind::Error, ExprKind::Literal),
            Kind::Prefix => {
                let (operator, operand) = (self.advance(), self.nested(Self::atom));
                self.apply_operator(operator, &[operand])
            }
            Kind::LeftParen => self.group(Kind::RightParen),
            Kind::Begin => self.group(Kind::End),
            Kind::LeftBracket => ExprKind::List(self.bracketed(Kind::RightBracket, Self::expr)),
            Kind::LeftArray => ExprKind::Array(self.bracketed(Kind::RightArray, Self::expr)),
            Kind::LeftBrace => self.enclosed(Kind::RightBrace, Self::record),
            _ => {
                self.expected("an expression");
                self.eat(Kind::Error);
                ExprKind::Error
            }
        }
    }

    fn group(&mut self, closer: Kind) -> ExprKind<'a> {
        self.enclosed(closer, |parser| {
            if parser.is_at(closer) {
                return ExprKind::Literal(Literal::Unit);
            }
            let inner = parser.sequence();
            if closer != Kind::RightParen {
                return inner.kind;
            }
            let ty = parser.eat(Kind::Colon).then(|| parser.boxed(Self::ty));
            let target = parser.coercion();
            parser.coerced(parser.constrained(inner, ty), target).kind
        })
    }

    fn record(&mut self) -> ExprKind<'a> {
        let base = (!self.is_at_field()).then(|| {
            let base = self.nested(|parser| parser.boxed(Self::argument));
            self.expect(Kind::With);
            base
        });
        let fields = self.elements(Kind::RightBrace, Self::field);
        if fields.is_empty() {
            self.expected("a field");
            return ExprKind::Error;
        }
        ExprKind::Record(base, fields)
    }

    fn is_at_field(&mut self) -> bool {
        let start = self.at;
        self.qualifier();
        self.eat(Kind::Lowercase);
        let found = matches!(self.peek(), Kind::Equal | Kind::Colon | Kind::Semicolon | Kind::RightBrace);
        self.at = start;
        found
    }

    fn field(&mut self) -> Field<'a, Expr<'a>> {
        let label = self.path(Kind::Lowercase);
        let ty = self.eat(Kind::Colon).then(|| self.boxed(Self::ty));
        let target = self.coercion();
        let value = if self.eat(Kind::Equal) { self.expr() } else { self.variable(label.name) };
        Field { label, value: self.coerced(self.constrained(value, ty), target) }
    }
}
