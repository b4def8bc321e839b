//! `type` and `exception` definitions.

use super::Parser;
use super::unsupported::Feature;
use crate::ast::{
    Constructor, FieldDeclaration, ItemKind, Meta, Name, TypeDeclaration, TypeDefinition, TypeKind,
};
use crate::lexer::Kind;

impl<'a> Parser<'a> {
    pub(super) fn type_item(&mut self) -> ItemKind<'a> {
        let keyword = self.at;
        self.advance();
        let (is_nonrec, mut removes) = (self.eat(Kind::Nonrec), false);
        let first = self.type_declaration(keyword, &mut removes);
        let declarations =
            self.separated(first, Kind::And, |parser| parser.type_declaration(parser.at - 1, &mut removes));
        let item = ItemKind::Types { is_recursive: !is_nonrec && !removes, declarations };
        self.substitution_if(removes, item, keyword)
    }

    /// Sets `removes` if it is written with `:=`.
    fn type_declaration(&mut self, keyword: usize, removes: &mut bool) -> TypeDeclaration<'a> {
        let params = self.type_parameters();
        if self.is_at(Kind::Uppercase) && self.peek_ahead(1) == Kind::Dot {
            self.refuse(if self.is_at_text("Effect") {
                Feature::Effects
            } else {
                Feature::ExtensibleVariants
            });
        }
        let name = self.name(Kind::Lowercase);
        if self.is_at_text("+=") {
            self.refuse(if name.text == "eff" { Feature::Effects } else { Feature::ExtensibleVariants });
        }
        let (mut manifest, mut definition, mut is_private) = (None, TypeDefinition::None, false);
        let is_substitution = self.is_in_signature && self.eat(Kind::Assign);
        *removes |= is_substitution;
        if is_substitution || self.eat(Kind::Equal) {
            is_private = self.eat(Kind::Private);
            if !self.is_at_type_definition() {
                manifest = Some(self.boxed(Self::ty));
            }
            if manifest.is_none() || self.eat(Kind::Equal) {
                is_private |= self.eat(Kind::Private);
                definition = self.type_definition();
            }
        }
        let span = self.since(self.span_of(keyword));
        TypeDeclaration { name, params, manifest, definition, is_private, meta: self.meta(keyword), span }
    }

    pub(super) fn type_parameters(&mut self) -> &'a [Name<'a>] {
        match self.peek() {
            Kind::Quote | Kind::Underscore | Kind::Sign | Kind::Addition | Kind::Prefix => {
                std::slice::from_ref(self.boxed(Self::type_parameter))
            }
            Kind::LeftParen => self.enclosed(Kind::RightParen, |parser| {
                let first = parser.type_parameter();
                parser.separated(first, Kind::Comma, Self::type_parameter)
            }),
            _ => &[],
        }
    }

    /// Variance is inferred, so its marks are passed over.
    fn type_parameter(&mut self) -> Name<'a> {
        while ["+", "-", "!", "+!", "-!", "!+", "!-"].iter().any(|mark| self.eat_text(mark)) {}
        if self.is_at(Kind::Underscore) { self.advance() } else { self.type_variable() }
    }

    fn is_at_type_definition(&self) -> bool {
        match self.peek() {
            Kind::Uppercase => !matches!(self.peek_ahead(1), Kind::Dot | Kind::LeftParen),
            Kind::LeftParen => matches!(self.peek_ahead(1), Kind::Cons | Kind::RightParen),
            Kind::LeftBracket => self.peek_ahead(1) == Kind::RightBracket,
            kind => matches!(kind, Kind::Bar | Kind::LeftBrace | Kind::DotDot | Kind::True | Kind::False),
        }
    }

    fn type_definition(&mut self) -> TypeDefinition<'a> {
        match self.peek() {
            Kind::DotDot => {
                self.refuse(Feature::ExtensibleVariants);
                TypeDefinition::None
            }
            Kind::LeftBrace => {
                TypeDefinition::Record(self.enclosed(Kind::RightBrace, Self::field_declarations))
            }
            _ => {
                if self.eat(Kind::Bar) && !self.is_at_type_definition() && !self.is_at(Kind::Lowercase) {
                    return TypeDefinition::Variant(&[]);
                }
                let first = self.constructor();
                TypeDefinition::Variant(self.separated(first, Kind::Bar, Self::constructor))
            }
        }
    }

    fn field_declarations(&mut self) -> &'a [FieldDeclaration<'a>] {
        let mut fields = Vec::new();
        loop {
            let (is_mutable, name) = (self.eat(Kind::Mutable), self.name(Kind::Lowercase));
            self.expect(Kind::Colon);
            let is_polymorphic = self.is_at_quantifier();
            if is_polymorphic {
                self.lacks(Feature::PolymorphicFields);
            }
            let (mut ty, doc) = (self.type_scheme(), self.trailing_doc());
            if is_polymorphic {
                ty.kind = TypeKind::Error;
            }
            let has_separator = self.eat(Kind::Semicolon);
            fields.push(FieldDeclaration { name, is_mutable, ty, doc: doc.or(self.trailing_doc()) });
            if !has_separator || self.is_at(Kind::RightBrace) {
                return self.slice(&fields);
            }
        }
    }

    fn constructor(&mut self) -> Constructor<'a> {
        let name = self.declared_constructor_name();
        let (mut arguments, mut record): (&[_], _) = (&[], None);
        if self.is_at(Kind::Colon) {
            self.lacks(Feature::Gadts);
            self.advance();
            if self.is_at(Kind::LeftBrace) {
                self.enclosed(Kind::RightBrace, Self::field_declarations);
                self.expect(Kind::Arrow);
            }
            self.type_scheme();
        } else if self.is_at(Kind::Of) && self.peek_ahead(1) == Kind::LeftBrace {
            self.advance();
            record = Some(self.enclosed(Kind::RightBrace, Self::field_declarations));
        } else if self.eat(Kind::Of) {
            let first = self.applied_type();
            arguments = self.separated(first, Kind::Star, Self::applied_type);
            if self.is_at(Kind::Arrow) {
                self.report(
                    self.mismatch("the end of the constructor").hint("put a function type in parentheses"),
                );
            }
        }
        Constructor { name, arguments, record, meta: Meta { doc: self.trailing_doc(), ..Meta::default() } }
    }

    fn declared_constructor_name(&mut self) -> Name<'a> {
        let start = self.span();
        match (self.peek(), self.peek_ahead(1)) {
            (Kind::LeftBracket, Kind::RightBracket) => {
                self.at += 2;
                return Name { text: "[]", span: self.since(start) };
            }
            (Kind::LeftParen, Kind::RightParen) | (Kind::True | Kind::False, _) => {
                self.refuse(Feature::RedefinedConstructors);
            }
            _ => {}
        }
        self.constructor_name().unwrap_or_else(|| self.name(Kind::Uppercase))
    }

    pub(super) fn exception_item(&mut self) -> ItemKind<'a> {
        let keyword = self.at;
        self.advance();
        let constructor = self.constructor();
        if constructor.arguments.is_empty()
            && constructor.record.is_none()
            && !self.is_in_signature
            && self.eat(Kind::Equal)
        {
            return ItemKind::ExceptionAlias(
                constructor.name,
                self.boxed(|parser| parser.path(Kind::Uppercase)),
            );
        }
        ItemKind::Exception(self.alloc(Constructor { meta: self.meta(keyword), ..constructor }))
    }
}
