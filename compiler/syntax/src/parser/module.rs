//! Module definitions and expressions.

use dislang_base::Span;

use super::Parser;
use super::unsupported::Feature;
use crate::ast::{ItemKind, Module, ModuleExpr, ModuleKind, Name, Parameter};
use crate::lexer::Kind;

/// A functor's parameters, each with the place where it starts.
pub type Parameters<'a> = Vec<(Option<&'a Parameter<'a>>, Span)>;

impl<'a> Parser<'a> {
    pub(super) fn module(&mut self) -> ItemKind<'a> {
        let keyword = self.at;
        self.advance();
        match self.peek() {
            Kind::Type => return self.module_type(keyword),
            Kind::Rec => self.refuse(Feature::RecursiveModules),
            _ => {}
        }
        let (name, parameters) = (self.module_name(), self.functor_parameters());
        let signature = self.eat(Kind::Colon).then(|| self.boxed(Self::signature));
        let mut body = match self.expect(Kind::Equal) {
            true => self.module_expr(),
            false => ModuleExpr { kind: ModuleKind::Error, span: self.gap() },
        };
        if let Some(signature) = signature {
            let span = self.since(signature.span);
            body = ModuleExpr { kind: ModuleKind::Constraint(self.alloc(body), signature), span };
        }
        let body = self.functor_of(parameters, body);
        ItemKind::Module(self.alloc(Module { name, body, meta: self.meta(keyword) }))
    }

    pub(super) fn module_name(&mut self) -> Name<'a> {
        if self.is_at(Kind::Underscore) { self.advance() } else { self.name(Kind::Uppercase) }
    }

    pub(super) fn functor_parameters(&mut self) -> Parameters<'a> {
        let mut parameters = Vec::new();
        while self.is_at(Kind::LeftParen) {
            let start = self.span();
            let parameter = self.enclosed(Kind::RightParen, |parser| {
                let name = (!parser.is_at(Kind::RightParen)).then(|| parser.module_name())?;
                parser.expect(Kind::Colon);
                let signature = parser.signature();
                Some(parser.alloc(Parameter { name, signature }))
            });
            parameters.push((parameter, start));
        }
        parameters
    }

    /// `functor (X : S) … ->`
    pub(super) fn functor_head(&mut self) -> Parameters<'a> {
        self.advance();
        let parameters = self.functor_parameters();
        if parameters.is_empty() {
            self.expected("a parameter, as in `(X : S)`");
        }
        self.expect(Kind::Arrow);
        parameters
    }

    fn functor_of(&mut self, parameters: Parameters<'a>, body: ModuleExpr<'a>) -> ModuleExpr<'a> {
        parameters.into_iter().rfold(body, |body, (parameter, start)| {
            self.deepen();
            ModuleExpr { kind: ModuleKind::Functor(parameter, self.alloc(body)), span: self.since(start) }
        })
    }

    pub(super) fn module_expr(&mut self) -> ModuleExpr<'a> {
        self.nested(|parser| {
            if parser.is_at(Kind::Functor) {
                let (parameters, body) = (parser.functor_head(), parser.module_expr());
                return parser.functor_of(parameters, body);
            }
            let start = parser.span();
            let mut module = ModuleExpr { kind: parser.atomic_module(), span: parser.since(start) };
            while parser.is_at(Kind::LeftParen) {
                let kind = ModuleKind::Apply(parser.alloc(module), parser.functor_argument());
                module = ModuleExpr { kind, span: parser.since(start) };
                parser.deepen();
            }
            module
        })
    }

    fn functor_argument(&mut self) -> Option<&'a ModuleExpr<'a>> {
        self.enclosed(Kind::RightParen, |parser| {
            (!parser.is_at(Kind::RightParen)).then(|| parser.boxed(Self::constrained_module))
        })
    }

    fn atomic_module(&mut self) -> ModuleKind<'a> {
        if self.skip_unsupported() {
            return ModuleKind::Error;
        }
        match self.peek() {
            Kind::Uppercase => ModuleKind::Path(self.boxed(|parser| parser.path(Kind::Uppercase))),
            Kind::Struct => ModuleKind::Struct(self.enclosed_items()),
            Kind::LeftParen => self.enclosed(Kind::RightParen, Self::constrained_module).kind,
            _ => {
                self.expected("a module");
                ModuleKind::Error
            }
        }
    }

    fn constrained_module(&mut self) -> ModuleExpr<'a> {
        let module = self.module_expr();
        if !self.eat(Kind::Colon) {
            return module;
        }
        let kind = ModuleKind::Constraint(self.alloc(module), self.boxed(Self::signature));
        ModuleExpr { kind, span: self.since(module.span) }
    }
}
