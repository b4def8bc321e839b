//! Type expressions, and the timestamps in them.

use super::Parser;
use super::unsupported::Feature;
use crate::ast::{Name, Path, Type, TypeKind};
use crate::lexer::Kind;

impl<'a> Parser<'a> {
    /// A type, perhaps after `'a 'b.` or `type a b.`
    pub(super) fn type_scheme(&mut self) -> Type<'a> {
        let start = self.span();
        if self.eat(Kind::Type) {
            let names = self.lowercase_names();
            self.expect(Kind::Dot);
            return Type { kind: TypeKind::Local(names, self.boxed(Self::ty)), span: self.since(start) };
        }
        if !self.is_at_quantifier() {
            return self.ty();
        }
        let mut variables = Vec::new();
        while !self.eat(Kind::Dot) {
            variables.push(self.type_variable());
        }
        Type { kind: TypeKind::Poly(self.slice(&variables), self.boxed(Self::ty)), span: self.since(start) }
    }

    pub(super) fn is_at_quantifier(&self) -> bool {
        let mut ahead = 0;
        while self.peek_ahead(ahead) == Kind::Quote
            && matches!(self.peek_ahead(ahead + 1), Kind::Lowercase | Kind::Uppercase)
        {
            ahead += 2;
        }
        ahead > 0 && self.peek_ahead(ahead) == Kind::Dot
    }

    pub(super) fn ty(&mut self) -> Type<'a> {
        self.nested(|parser| {
            let mut ty = parser.function_type();
            while parser.eat(Kind::As) {
                let kind = TypeKind::Alias(parser.alloc(ty), parser.boxed(Self::type_variable));
                ty = Type { kind, span: parser.since(ty.span) };
                parser.deepen();
            }
            ty
        })
    }

    fn function_type(&mut self) -> Type<'a> {
        let start = self.span();
        let kind = self.nested(|parser| {
            parser.skip_type_quantifier();
            if parser.is_at_forall() {
                return parser.forall();
            }
            if parser.eat(Kind::Fun) {
                let stamp = parser.boxed(Self::stamp);
                parser.expect(Kind::Arrow);
                return TypeKind::Lambda(stamp, parser.boxed(Self::function_type));
            }
            let label = parser.type_label();
            let param = parser.tuple_type();
            let runs_at = parser.eat_text("-").then(|| parser.arrow_stamp());
            if runs_at.is_none() && !parser.eat(Kind::Arrow) {
                if label.is_some() {
                    parser.expected("`->`");
                }
                return param.kind;
            }
            TypeKind::Arrow {
                label,
                param: parser.alloc(param),
                runs_at,
                result: parser.boxed(Self::function_type),
            }
        });
        Type { kind, span: self.since(start) }
    }

    /// The `[d]->` of a stamped arrow.
    fn arrow_stamp(&mut self) -> &'a Name<'a> {
        if !self.eat(Kind::LeftBracket) {
            self.expected("a timestamp, as in `-[d]->`");
        }
        let stamp = self.boxed(Self::stamp);
        self.expect(Kind::RightBracket);
        self.expect(Kind::Arrow);
        stamp
    }

    /// `forall 'a ('b : timed).`, as `dlc check --types` prints it. Type variables are generalised
    /// and their kinds inferred whether it is written or not.
    fn skip_type_quantifier(&mut self) {
        let first = if self.peek_ahead(1) == Kind::LeftParen { 2 } else { 1 };
        if !self.is_at_text("forall") || self.peek_ahead(first) != Kind::Quote {
            return;
        }
        self.advance();
        while self.is_at(Kind::Quote) || (self.is_at(Kind::LeftParen) && self.peek_ahead(1) == Kind::Quote) {
            let has_kind = self.eat(Kind::LeftParen);
            self.type_variable();
            if has_kind {
                self.expect(Kind::Colon);
                self.name(Kind::Lowercase);
                self.expect(Kind::RightParen);
            }
        }
        self.expect(Kind::Dot);
    }

    /// `forall` is not reserved, so it takes the `.` or `{` after the names to tell.
    fn is_at_forall(&self) -> bool {
        let after_names = || (1..).map(|ahead| self.peek_ahead(ahead)).find(|&kind| kind != Kind::Lowercase);
        self.is_at_text("forall") && matches!(after_names(), Some(Kind::Dot | Kind::LeftBrace))
    }

    fn forall(&mut self) -> TypeKind<'a> {
        self.advance();
        let stamps = self.lowercase_names();
        let mut graph: &[_] = &[];
        if self.is_at(Kind::LeftBrace) {
            self.enclosed(Kind::RightBrace, |parser| {
                if !parser.is_at(Kind::RightBrace) {
                    let first = parser.precedence();
                    graph = parser.separated(first, Kind::Comma, Self::precedence);
                }
            });
        }
        self.expect(Kind::Dot);
        TypeKind::Forall { stamps, graph, body: self.boxed(Self::function_type) }
    }

    /// One or more.
    pub(super) fn lowercase_names(&mut self) -> &'a [Name<'a>] {
        let mut names = vec![self.name(Kind::Lowercase)];
        while self.is_at(Kind::Lowercase) {
            names.push(self.advance());
        }
        self.slice(&names)
    }

    /// `a <= b`
    fn precedence(&mut self) -> (Name<'a>, Name<'a>) {
        let earlier = self.stamp();
        if !self.eat_text("<=") {
            self.expected("`<=`");
        }
        (earlier, self.stamp())
    }

    fn stamp(&mut self) -> Name<'a> {
        if !self.is_at(Kind::Lowercase) {
            self.expected("a timestamp");
        }
        self.name(Kind::Lowercase)
    }

    fn tuple_type(&mut self) -> Type<'a> {
        let first = self.applied_type();
        if !self.is_at(Kind::Star) {
            return first;
        }
        let kind = TypeKind::Tuple(self.separated(first, Kind::Star, Self::applied_type));
        Type { kind, span: self.since(first.span) }
    }

    /// An atom, and the type constructors and `@d` after it.
    pub(super) fn applied_type(&mut self) -> Type<'a> {
        self.nested(|parser| {
            let start = parser.span();
            let mut kind = parser.atomic_type();
            loop {
                let ty = Type { kind, span: parser.since(start) };
                kind = match parser.peek() {
                    Kind::Uppercase if !matches!(parser.peek_ahead(1), Kind::Dot | Kind::LeftParen) => {
                        return ty;
                    }
                    Kind::Lowercase | Kind::Uppercase => parser.named_type(parser.slice(&[ty])),
                    _ if parser.eat_text("@") => TypeKind::At(parser.alloc(ty), parser.boxed(Self::stamp)),
                    _ => return ty,
                };
                parser.deepen();
            }
        })
    }

    fn atomic_type(&mut self) -> TypeKind<'a> {
        if self.skip_unsupported() {
            return TypeKind::Error;
        }
        match self.peek() {
            Kind::Quote => return TypeKind::Var(self.type_variable()),
            Kind::Lowercase | Kind::Uppercase => return self.named_type(&[]),
            Kind::Underscore => {
                self.advance();
                return TypeKind::Any;
            }
            Kind::LeftParen => {
                let arguments = self.enclosed(Kind::RightParen, |parser| {
                    let first = parser.ty();
                    parser.separated(first, Kind::Comma, Self::ty)
                });
                return if let [only] = arguments { only.kind } else { self.named_type(arguments) };
            }
            Kind::LeftBracket => self.skip_group(Feature::PolymorphicVariants),
            Kind::Comparison if self.token(self.at).text.starts_with('<') => {
                self.lacks(Feature::Objects);
                self.skip_until(|parser| {
                    parser.is_at(Kind::Comparison) && parser.token(parser.at).text.ends_with('>')
                });
                self.eat(Kind::Comparison);
            }
            _ => self.expected("a type"),
        }
        TypeKind::Error
    }

    fn named_type(&mut self, arguments: &'a [Type<'a>]) -> TypeKind<'a> {
        let start = self.at;
        let modules = self.qualifier();
        if self.is_at(Kind::Uppercase) && self.peek_ahead(1) == Kind::LeftParen {
            self.at = start;
            let module = self.boxed(Self::module_expr);
            self.expect(Kind::Dot);
            return TypeKind::InModule {
                arguments,
                module,
                path: self.boxed(|parser| parser.path(Kind::Lowercase)),
            };
        }
        let name = self.name(Kind::Lowercase);
        let path = self.alloc(Path { modules, name });
        let mut stamps: &[_] = &[];
        if self.is_at(Kind::LeftBracket) {
            stamps = self.enclosed(Kind::RightBracket, |parser| {
                let first = parser.stamp();
                parser.separated(first, Kind::Comma, Self::stamp)
            });
        }
        TypeKind::Named { arguments, path, stamps }
    }
}
