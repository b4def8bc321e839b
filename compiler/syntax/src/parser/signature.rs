//! Signatures, and the items in them.

use super::Parser;
use super::module::Parameters;
use super::unsupported::Feature;
use crate::ast::{
    External, Item, ItemKind, Meta, Module, Name, NamedSignature, Parameter, Path, Refinement, Replacement,
    Signature, SignatureKind, TypeDeclaration, TypeDefinition, Val,
};
use crate::lexer::Kind;

impl<'a> Parser<'a> {
    /// An item of a signature.
    pub(super) fn specification(&mut self) -> ItemKind<'a> {
        let keyword = self.at;
        match self.peek() {
            Kind::Val => {
                self.advance();
                let name = self.value_name().unwrap_or_else(|| self.name(Kind::Lowercase));
                self.expect(Kind::Colon);
                let ty = self.type_scheme();
                ItemKind::Val(self.alloc(Val { name, ty, meta: self.meta(keyword) }))
            }
            Kind::External => match self.external() {
                ItemKind::External(&External { name, ty, meta, .. }) => {
                    ItemKind::Val(self.alloc(Val { name, ty, meta }))
                }
                other => other,
            },
            Kind::Include => {
                self.advance();
                ItemKind::IncludeSignature(self.signature())
            }
            Kind::Module if self.peek_ahead(1) != Kind::Type => self.declared_module(),
            Kind::Type | Kind::Exception | Kind::Module | Kind::Open => self.definition(),
            _ => {
                let error = self.mismatch("an item of a signature");
                self.report(match self.peek() {
                    Kind::Let => error.hint("a signature declares a value as `val name : type`"),
                    _ => error,
                });
                ItemKind::Error
            }
        }
    }

    /// What follows `module`, in `module type S = …`.
    pub(super) fn module_type(&mut self, keyword: usize) -> ItemKind<'a> {
        self.advance();
        let name = if self.is_at(Kind::Lowercase) { self.advance() } else { self.name(Kind::Uppercase) };
        let removes = self.is_in_signature && self.eat(Kind::Assign);
        let signature = if removes || self.eat(Kind::Equal) {
            self.signature()
        } else {
            self.report(Feature::AbstractSignatures.diagnostic(name.span));
            Signature { kind: SignatureKind::Error, span: name.span }
        };
        let item =
            ItemKind::ModuleType(self.alloc(NamedSignature { name, signature, meta: self.meta(keyword) }));
        self.substitution_if(removes, item, keyword)
    }

    pub(super) fn substitution_if(&self, removes: bool, kind: ItemKind<'a>, keyword: usize) -> ItemKind<'a> {
        let span = self.since(self.span_of(keyword));
        if removes { ItemKind::Substitution(self.alloc(Item { kind, span })) } else { kind }
    }

    fn declared_module(&mut self) -> ItemKind<'a> {
        let keyword = self.at;
        self.advance();
        if self.is_at(Kind::Rec) {
            self.refuse(Feature::RecursiveModules);
        }
        let name = self.module_name();
        let removes = self.eat(Kind::Assign);
        if removes || self.eat(Kind::Equal) {
            let body = self.module_expr();
            let alias = ItemKind::Module(self.alloc(Module { name, body, meta: self.meta(keyword) }));
            return self.substitution_if(removes, alias, keyword);
        }
        let parameters = self.functor_parameters();
        self.expect(Kind::Colon);
        let result = self.signature();
        let signature = self.functor_signature(parameters, result);
        ItemKind::DeclaredModule(self.alloc(NamedSignature { name, signature, meta: self.meta(keyword) }))
    }

    fn functor_signature(&mut self, parameters: Parameters<'a>, result: Signature<'a>) -> Signature<'a> {
        parameters.into_iter().rfold(result, |result, (parameter, start)| {
            self.deepen();
            Signature { kind: SignatureKind::Functor(parameter, self.alloc(result)), span: self.since(start) }
        })
    }

    pub(super) fn signature(&mut self) -> Signature<'a> {
        self.nested(|parser| {
            let parameters = if parser.is_at(Kind::Functor) {
                parser.functor_head()
            } else {
                let signature = parser.refined_signature();
                if !parser.eat(Kind::Arrow) {
                    return signature;
                }
                let name = Name { text: "_", span: signature.span };
                vec![(Some(parser.alloc(Parameter { name, signature })), signature.span)]
            };
            let result = parser.signature();
            parser.functor_signature(parameters, result)
        })
    }

    fn refined_signature(&mut self) -> Signature<'a> {
        let start = self.span();
        let mut signature = Signature { kind: self.atomic_signature(), span: self.since(start) };
        let mut is_refined = false;
        while (self.is_at(Kind::With) || is_refined && self.is_at(Kind::And))
            && matches!(self.peek_ahead(1), Kind::Type | Kind::Module)
        {
            self.advance();
            let kind = SignatureKind::With(self.alloc(signature), self.boxed(Self::refinement));
            (signature, is_refined) = (Signature { kind, span: self.since(start) }, true);
            self.deepen();
        }
        signature
    }

    fn atomic_signature(&mut self) -> SignatureKind<'a> {
        match self.peek() {
            Kind::Sig => SignatureKind::Items(self.enclosed_items()),
            Kind::LeftParen => self.enclosed(Kind::RightParen, Self::signature).kind,
            Kind::Module if [self.peek_ahead(1), self.peek_ahead(2)] == [Kind::Type, Kind::Of] => {
                self.at += 3;
                SignatureKind::TypeOf(self.boxed(Self::module_expr))
            }
            Kind::Uppercase | Kind::Lowercase => SignatureKind::Path(self.boxed(|parser| {
                let modules = parser.qualifier();
                let name = if parser.is_at(Kind::Lowercase) {
                    parser.advance()
                } else {
                    parser.name(Kind::Uppercase)
                };
                Path { modules, name }
            })),
            _ => {
                self.expected("a signature");
                SignatureKind::Error
            }
        }
    }

    fn refinement(&mut self) -> Refinement<'a> {
        let is_type = self.is_at(Kind::Type);
        let start = self.advance().span;
        if self.is_at(Kind::Type) {
            self.refuse(Feature::AbstractSignatures);
        }
        let params = if is_type { self.type_parameters() } else { &[] };
        let path = self.path(if is_type { Kind::Lowercase } else { Kind::Uppercase });
        let removes = self.eat(Kind::Assign);
        if !removes {
            self.expect(Kind::Equal);
        }
        let replacement = if is_type {
            let (is_private, manifest) = (self.eat(Kind::Private), Some(self.boxed(Self::ty)));
            let (name, definition, meta, span) =
                (path.name, TypeDefinition::None, Meta::default(), self.since(start));
            Replacement::Type(self.alloc(TypeDeclaration {
                name,
                params,
                manifest,
                definition,
                is_private,
                meta,
                span,
            }))
        } else {
            Replacement::Module(self.module_expr())
        };
        Refinement { path, replacement, removes, span: self.since(start) }
    }
}
