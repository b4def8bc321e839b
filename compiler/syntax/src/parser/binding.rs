//! `let` and `fun`, with their parameters.

use dislang_base::Span;

use super::Parser;
use super::labels::is_label;
use super::pattern::starts_simple_pattern;
use crate::ast::{Binding, Bindings, Expr, ExprKind, Item, Name, Pattern, PatternKind, Type};
use crate::lexer::Kind;

/// A run of parameters of one sort.
enum Parameters<'a> {
    Values(Vec<Pattern<'a>>),
    /// `(type a b)`
    Types(&'a [Name<'a>], Span),
}

impl<'a> Parser<'a> {
    pub(super) fn let_expr(&mut self) -> ExprKind<'a> {
        let keyword = self.at;
        if matches!(self.peek_ahead(1), Kind::Open | Kind::Module | Kind::Exception) {
            let start = self.advance().span;
            let item = self
                .before_in(keyword, |parser| Item { kind: parser.definition(), span: parser.since(start) });
            return ExprKind::LetItem(self.alloc(item), self.boxed(Self::sequence));
        }
        let bindings = self.before_in(keyword, Self::bindings);
        ExprKind::Let(self.alloc(bindings), self.boxed(Self::sequence))
    }

    fn before_in<T>(&mut self, keyword: usize, parse: impl FnOnce(&mut Self) -> T) -> T {
        let was_lost = self.recovery.is_lost;
        let node = self.until(keyword, Kind::In, parse);
        if self.peek_back(1) == Some(Kind::In) {
            self.recovery.is_lost = was_lost;
        }
        node
    }

    /// `let* p = a and* q = b in e` is `( let* ) (( and* ) a b) (fun (p, q) -> e)`.
    pub(super) fn let_operator(&mut self) -> ExprKind<'a> {
        let keyword = self.at;
        let operator = self.advance();
        let (pattern, value) = self.before_in(keyword, |parser| {
            let (mut pattern, mut value) = parser.operator_binding();
            while parser.is_at(Kind::AndOperator) {
                let (and, (next_pattern, next_value)) = (parser.advance(), parser.operator_binding());
                let span = parser.since(pattern.span);
                pattern = Pattern { kind: PatternKind::Tuple(parser.slice(&[pattern, next_pattern])), span };
                value = Expr { kind: parser.apply_operator(and, &[value, next_value]), span };
                parser.deepen();
            }
            (pattern, value)
        });
        let kind = ExprKind::Fun(self.slice(&[pattern]), self.nested(|parser| parser.boxed(Self::sequence)));
        self.apply_operator(operator, &[value, Expr { kind, span: self.since(pattern.span) }])
    }

    fn operator_binding(&mut self) -> (Pattern<'a>, Expr<'a>) {
        if self.is_at(Kind::Lowercase) && matches!(self.peek_ahead(1), Kind::In | Kind::AndOperator) {
            let name = self.advance();
            return (Pattern { kind: PatternKind::Var(name), span: name.span }, self.variable(name));
        }
        self.nested(Self::equation)
    }

    /// From `let` to the end of the last binding.
    pub(super) fn bindings(&mut self) -> Bindings<'a> {
        let keyword = self.at;
        self.advance();
        let is_recursive = self.eat(Kind::Rec);
        let first = self.binding(keyword);
        Bindings {
            is_recursive,
            bindings: self.separated(first, Kind::And, |parser| parser.binding(parser.at - 1)),
        }
    }

    fn binding(&mut self, keyword: usize) -> Binding<'a> {
        let (pattern, value) = self.nested(Self::equation);
        Binding { pattern, value, meta: self.meta(keyword), span: self.since(self.span_of(keyword)) }
    }

    fn equation(&mut self) -> (Pattern<'a>, Expr<'a>) {
        let mut pattern = self.pattern();
        let is_variable = matches!(pattern.kind, PatternKind::Var(_));
        let parameters = if is_variable { self.parameters() } else { Vec::new() };
        let mut result = None;
        if self.eat(Kind::Colon) {
            let ty =
                self.boxed(if is_variable && parameters.is_empty() { Self::type_scheme } else { Self::ty });
            if parameters.is_empty() && !self.is_at(Kind::Coercion) {
                pattern = Pattern {
                    kind: PatternKind::Constraint(self.alloc(pattern), ty),
                    span: self.since(pattern.span),
                };
            } else {
                result = Some(ty);
            }
        }
        let target = self.coercion();
        if !self.expect(Kind::Equal) {
            self.skip_until(|parser| parser.is_at(Kind::Equal) || parser.is_at_awaited());
            self.eat(Kind::Equal);
        }
        (pattern, self.function_body(parameters, result, target))
    }

    pub(super) fn fun(&mut self) -> Expr<'a> {
        self.advance();
        let parameters = self.parameters();
        if parameters.is_empty() {
            self.expected("a parameter");
        }
        let result = self.eat(Kind::Colon).then(|| self.boxed(Self::applied_type));
        self.expect(Kind::Arrow);
        self.function_body(parameters, result, None)
    }

    fn parameters(&mut self) -> Vec<Parameters<'a>> {
        let mut runs = Vec::new();
        while starts_simple_pattern(self.peek()) || is_label(self.peek()) {
            if self.is_at(Kind::LeftParen) && self.peek_ahead(1) == Kind::Type {
                let start = self.span();
                let names = self.enclosed(Kind::RightParen, |parser| {
                    parser.advance();
                    parser.lowercase_names()
                });
                runs.push(Parameters::Types(names, start));
            } else if let Some(Parameters::Values(patterns)) = runs.last_mut() {
                patterns.push(self.parameter());
            } else {
                runs.push(Parameters::Values(vec![self.parameter()]));
            }
        }
        runs
    }

    fn parameter(&mut self) -> Pattern<'a> {
        if is_label(self.peek()) { self.labelled_parameter() } else { self.simple_pattern() }
    }

    /// Reads a body, and makes of it a function of `parameters`, if there are any.
    fn function_body(
        &mut self,
        parameters: Vec<Parameters<'a>>,
        result: Option<&'a Type<'a>>,
        target: Option<&'a Type<'a>>,
    ) -> Expr<'a> {
        let body = self.sequence();
        let mut function = self.coerced(self.constrained(body, result), target);
        for run in parameters.into_iter().rev() {
            let body = self.alloc(function);
            let (kind, start) = match run {
                Parameters::Values(patterns) => {
                    (ExprKind::Fun(self.slice(&patterns), body), patterns[0].span)
                }
                Parameters::Types(names, start) => (ExprKind::NewTypes(names, body), start),
            };
            function = Expr { kind, span: self.since(start) };
            self.deepen();
        }
        function
    }

    pub(super) fn constrained(&self, expr: Expr<'a>, ty: Option<&'a Type<'a>>) -> Expr<'a> {
        ty.map_or(expr, |ty| Expr { kind: ExprKind::Constraint(self.alloc(expr), ty), ..expr })
    }

    /// The `t` of `:> t`, if that comes next.
    pub(super) fn coercion(&mut self) -> Option<&'a Type<'a>> {
        self.eat(Kind::Coercion).then(|| self.boxed(Self::ty))
    }

    pub(super) fn coerced(&self, expr: Expr<'a>, target: Option<&'a Type<'a>>) -> Expr<'a> {
        target.map_or(expr, |ty| Expr { kind: ExprKind::Coerce(self.alloc(expr), ty), ..expr })
    }
}
