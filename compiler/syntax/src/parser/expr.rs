//! Sequences, operators, applications and the expressions that start with a keyword.

use dislang_base::{Diagnostic, Span};

use super::atom::starts_atom;
use super::labels::is_label;
use super::names::signed;
use super::{Parser, paper_par};
use crate::ast::{Case, Expr, ExprKind, For, Literal, Name, Pattern, PatternKind};
use crate::lexer::Kind;

/// How tightly an operator binds, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Assignment,
    Tuple,
    Disjunction,
    Conjunction,
    Comparison,
    Concatenation,
    Cons,
    Addition,
    Multiplication,
    Power,
    Sign,
}

/// An infix operator's level, and that of its right operand: the same if it groups to the right.
fn infix(kind: Kind) -> Option<(Level, Level)> {
    Some(match kind {
        Kind::Assign => (Level::Assignment, Level::Assignment),
        Kind::Comma => (Level::Tuple, Level::Disjunction),
        Kind::Disjunction => (Level::Disjunction, Level::Disjunction),
        Kind::Conjunction => (Level::Conjunction, Level::Conjunction),
        Kind::Equal | Kind::Comparison => (Level::Comparison, Level::Concatenation),
        Kind::Concatenation => (Level::Concatenation, Level::Concatenation),
        Kind::Cons => (Level::Cons, Level::Cons),
        Kind::Sign | Kind::Addition => (Level::Addition, Level::Multiplication),
        Kind::Star | Kind::Multiplication => (Level::Multiplication, Level::Power),
        Kind::Power => (Level::Power, Level::Power),
        _ => return None,
    })
}

pub fn starts_expr(kind: Kind) -> bool {
    use Kind::*;
    starts_atom(kind)
        || matches!(
            kind,
            Let | LetOperator | Fun | Function | Match | Try | If | While | For | Assert | Lazy | Sign
        )
}

impl<'a> Parser<'a> {
    /// `a; b; c`, perhaps with a last `;`.
    pub(super) fn sequence(&mut self) -> Expr<'a> {
        let first = self.expr();
        if !self.continues_sequence() {
            return first;
        }
        let mut is_separated = true;
        let steps = self.run(Some(first), |parser| {
            let step = is_separated.then(|| parser.expr())?;
            is_separated = parser.continues_sequence();
            Some(step)
        });
        Expr { kind: ExprKind::Sequence(self.slice(&steps)), span: self.since(first.span) }
    }

    fn continues_sequence(&mut self) -> bool {
        self.eat(Kind::Semicolon) && starts_expr(self.peek()) && !self.is_at_item_attribute()
    }

    /// An expression with no `;` outside a `let`, `fun` or `match`.
    pub(super) fn expr(&mut self) -> Expr<'a> {
        self.operators(Level::Assignment)
    }

    fn operators(&mut self, loosest: Level) -> Expr<'a> {
        self.nested(|parser| {
            let mut left = parser.operand();
            while let Some((_, right_level)) = infix(parser.peek()).filter(|&(level, _)| level >= loosest) {
                parser.deepen();
                let kind = if parser.is_at(Kind::Comma) {
                    ExprKind::Tuple(
                        parser.separated(left, Kind::Comma, |parser| parser.operators(right_level)),
                    )
                } else {
                    let operator = parser.advance();
                    let right = parser.operators(right_level);
                    parser.binary(operator, left, right)
                };
                left = Expr { kind, span: parser.since(left.span) };
            }
            left
        })
    }

    pub(super) fn binary(&self, operator: Name<'a>, left: Expr<'a>, right: Expr<'a>) -> ExprKind<'a> {
        if operator.text != "::" {
            return self.apply_operator(operator, &[left, right]);
        }
        let pair = Expr { kind: ExprKind::Tuple(self.slice(&[left, right])), span: self.since(left.span) };
        ExprKind::Construct(self.unqualified(operator), Some(self.alloc(pair)))
    }

    pub(super) fn apply_operator(&self, operator: Name<'a>, operands: &[Expr<'a>]) -> ExprKind<'a> {
        ExprKind::Apply(self.alloc(self.variable(operator)), self.slice(operands))
    }

    pub(super) fn variable(&self, name: Name<'a>) -> Expr<'a> {
        Expr { kind: ExprKind::Var(self.unqualified(name)), span: name.span }
    }

    fn operand(&mut self) -> Expr<'a> {
        let start = self.span();
        let kind = match self.peek() {
            Kind::Let => self.let_expr(),
            Kind::LetOperator => self.let_operator(),
            Kind::Fun => self.fun().kind,
            Kind::Function => {
                self.advance();
                ExprKind::Function(self.cases())
            }
            Kind::Match => ExprKind::Match(self.head(Kind::With), self.cases()),
            Kind::Try => ExprKind::Try(self.head(Kind::With), self.cases()),
            Kind::If => {
                let (condition, consequent) = (self.head(Kind::Then), self.boxed(Self::expr));
                ExprKind::If(condition, consequent, self.eat(Kind::Else).then(|| self.boxed(Self::expr)))
            }
            Kind::While => {
                let keyword = self.at;
                ExprKind::While(self.head(Kind::Do), self.boxed(|parser| parser.loop_body(keyword)))
            }
            Kind::For => self.for_loop(),
            Kind::Assert => {
                self.advance();
                ExprKind::Assert(self.boxed(Self::argument))
            }
            Kind::Lazy => {
                self.advance();
                ExprKind::Lazy(self.boxed(Self::argument))
            }
            Kind::Sign => self.signed_operand(),
            _ => return self.application(),
        };
        Expr { kind, span: self.since(start) }
    }

    pub(super) fn boxed<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> &'a T {
        let node = parse(self);
        self.alloc(node)
    }

    /// A keyword, an expression and `closer`.
    fn head(&mut self, closer: Kind) -> &'a Expr<'a> {
        let keyword = self.at;
        self.advance();
        self.until(keyword, closer, |parser| parser.boxed(Self::sequence))
    }

    fn loop_body(&mut self, keyword: usize) -> Expr<'a> {
        self.inside_brackets(|parser| parser.until(keyword, Kind::Done, Self::sequence))
    }

    fn for_loop(&mut self) -> ExprKind<'a> {
        let keyword = self.at;
        self.advance();
        let index = self.for_index();
        self.expect(Kind::Equal);
        let first = self.sequence();
        let is_downward = self.eat(Kind::Downto);
        if !is_downward {
            self.expect(Kind::To);
        }
        let last = self.until(keyword, Kind::Do, Self::sequence);
        let body = self.loop_body(keyword);
        ExprKind::For(self.alloc(For { index, first, is_downward, last, body }))
    }

    fn for_index(&mut self) -> Pattern<'a> {
        if self.is_at(Kind::LeftParen) {
            return self.enclosed(Kind::RightParen, Self::for_index);
        }
        let start = self.span();
        let is_anonymous = self.eat(Kind::Underscore);
        let kind = if is_anonymous { PatternKind::Any } else { PatternKind::Var(self.name(Kind::Lowercase)) };
        Pattern { kind, span: self.since(start) }
    }

    fn signed_operand(&mut self) -> ExprKind<'a> {
        let sign = self.advance();
        let operand = self.operators(Level::Sign);
        if let ExprKind::Literal(number) = operand.kind
            && let Some(number) = signed(sign.text, number)
        {
            return ExprKind::Literal(number);
        }
        let text = self.arena.alloc_str(&format!("~{}", sign.text));
        self.apply_operator(Name { text, ..sign }, &[operand])
    }

    fn cases(&mut self) -> &'a [Case<'a>] {
        self.eat(Kind::Bar);
        let first = self.case();
        self.separated(first, Kind::Bar, Self::case)
    }

    fn case(&mut self) -> Case<'a> {
        let pattern = self.pattern();
        let guard = self.eat(Kind::When).then(|| self.boxed(Self::sequence));
        self.expect(Kind::Arrow);
        if self.is_at(Kind::Dot) {
            // A case that no value reaches.
            let span = self.advance().span;
            let never = self.alloc(Expr { kind: ExprKind::Literal(Literal::Bool(false)), span });
            return Case { pattern, guard, body: Expr { kind: ExprKind::Assert(never), span } };
        }
        Case { pattern, guard, body: self.sequence() }
    }

    fn application(&mut self) -> Expr<'a> {
        let is_parenthesised = self.is_at(Kind::LeftParen) && self.peek_ahead(1) != Kind::Cons;
        let head = self.argument();
        if self.is_at(Kind::LeftArrow) {
            return self.assignment(head);
        }
        let arguments = self.run(None, |parser| match parser.peek() {
            kind if is_label(kind) => Some(parser.labelled_argument()),
            kind => starts_atom(kind).then(|| parser.argument()),
        });
        let span = self.since(head.span);
        let kind = match (head.kind, &arguments[..]) {
            (_, []) => return head,
            (_, [Expr { kind: ExprKind::Labelled(..), .. }]) => {
                ExprKind::Apply(self.alloc(head), self.slice(&arguments))
            }
            (ExprKind::Construct(path, None), &[argument]) if !is_parenthesised => {
                ExprKind::Construct(path, Some(self.alloc(argument)))
            }
            (ExprKind::Construct(path, None), _) if !is_parenthesised && !path.name.text.is_empty() => {
                self.curried_constructor(path.name, span);
                ExprKind::Error
            }
            (ExprKind::Var(path), &[argument])
                if path.name.text == "par"
                    && let Some(form) = paper_par::recognise(self.arena, head, argument) =>
            {
                ExprKind::PaperPar(form)
            }
            _ => ExprKind::Apply(self.alloc(head), self.slice(&arguments)),
        };
        Expr { kind, span }
    }

    pub(super) fn curried_constructor(&mut self, Name { text, .. }: Name, span: Span) {
        let error = Diagnostic::error("syntax", "a constructor takes its arguments as one tuple")
            .label(span, "these are several arguments")
            .hint(format!(
                "write `{text} (a, b)` for two arguments, or `{text} (f x)` for the result of a call"
            ));
        self.report(error);
    }

    /// `<-` binds to the access just before it, whatever operators come before that.
    fn assignment(&mut self, target: Expr<'a>) -> Expr<'a> {
        if !matches!(target.kind, ExprKind::Field(..) | ExprKind::Index(..) | ExprKind::Error) {
            let error = Diagnostic::error("syntax", "`<-` sets only a record field or an element")
                .label(target.span, "this is neither")
                .hint("a variable cannot change; make it a `ref`, and set that with `:=`");
            self.report(error);
        }
        self.advance();
        let value = self.boxed(Self::expr);
        let kind = match target.kind {
            ExprKind::Field(record, label) => ExprKind::SetField(record, label, value),
            ExprKind::Index(brackets, array, index) => ExprKind::SetIndex(brackets, array, index, value),
            _ => ExprKind::Error,
        };
        Expr { kind, span: self.since(target.span) }
    }
}
