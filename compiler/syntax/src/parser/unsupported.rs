//! The parts of OCaml that are not offered, each refused by its name.
//!
//! One run should list all that a program lacks. So the common ones are passed over without losing
//! the parser's place, and text that is skipped is still searched for others.

use std::collections::HashSet;

use dislang_base::{Diagnostic, Span};

use super::Parser;
use crate::ast::{Name, Path};
use crate::lexer::Kind;

/// Keeps only the first refusal of each feature in a file, so that none hides another.
pub fn refuse_once(diagnostics: &mut Vec<Diagnostic>) {
    let mut seen = HashSet::new();
    let file = |error: &Diagnostic| error.labels.first().map(|label| label.span.file);
    diagnostics
        .retain(|error| error.code != "unsupported" || seen.insert((file(error), error.title.clone())));
}

#[derive(Clone, Copy)]
pub enum Feature {
    AbstractSignatures,
    Bigarrays,
    Directives,
    Effects,
    ExtensibleVariants,
    ExtensionNodes,
    FirstClassModules,
    Gadts,
    IndexOperators,
    Objects,
    PolymorphicFields,
    PolymorphicVariants,
    RecursiveModules,
    RedefinedConstructors,
    TypeParameterConstraints,
}

impl Feature {
    pub fn diagnostic(self, span: Span) -> Diagnostic {
        use Feature::*;
        let (name, instead) = match self {
            AbstractSignatures => ("abstract module types", "define it, as in `module type S = sig … end`"),
            Bigarrays => ("bigarrays", "use an array, `a.(i)`: its scalars are packed already"),
            Directives => ("directives", "a file is a module: `Graph.degree` finds `graph.dl` by itself"),
            Effects => ("effects", "use an exception, or pass a function"),
            ExtensibleVariants => ("extensible variants", "list the constructors in one `type`"),
            ExtensionNodes => ("extension nodes", "write out the code that it stands for"),
            FirstClassModules => ("first-class modules", "pass a record of functions"),
            Gadts => ("GADTs", "declare an ordinary variant, with `Name of type`"),
            IndexOperators => ("user-defined indexing operators", "define a function"),
            Objects => ("objects and classes", "use a record of functions"),
            PolymorphicFields => ("polymorphic record fields", "make the variable a parameter of the type"),
            PolymorphicVariants => ("polymorphic variants", "declare an ordinary variant with `type`"),
            RecursiveModules => ("recursive modules", "use `let rec … and` and `type … and` in one module"),
            RedefinedConstructors => ("new definitions of `()`, `true` and `false`", "choose another name"),
            TypeParameterConstraints => ("`constraint` clauses", "write the type in the parameter's place"),
        };
        let error = Diagnostic::error("unsupported", format!("{name} are not supported"));
        error.label(span, "not supported").hint(instead)
    }
}

impl<'a> Parser<'a> {
    /// Refuses a feature that starts at the next token, and that the caller knows how to pass over.
    #[cold]
    pub(super) fn lacks(&mut self, feature: Feature) {
        self.diagnostics.push(feature.diagnostic(self.span()));
    }

    /// Passes over an object, a packed module or an extension node, if one comes next.
    pub(super) fn skip_unsupported(&mut self) -> bool {
        match (self.peek(), self.peek_ahead(1)) {
            (Kind::LeftParen, Kind::Module | Kind::Val) => self.skip_group(Feature::FirstClassModules),
            (Kind::Extension | Kind::QuotedExtension, _) => self.skip_group(Feature::ExtensionNodes),
            (Kind::ObjectKeyword, _) if self.is_at_text("object") && !self.is_meant_as_name() => {
                self.skip_group(Feature::Objects)
            }
            (Kind::ObjectKeyword, Kind::Lowercase | Kind::Uppercase)
                if self.is_at_text("new") && !self.is_meant_as_name() =>
            {
                self.lacks(Feature::Objects);
                self.advance();
                self.path(Kind::Lowercase);
            }
            _ => return false,
        }
        true
    }

    /// Refuses the next token, with all that it encloses.
    pub(super) fn skip_group(&mut self, feature: Feature) {
        self.lacks(feature);
        let first = self.at;
        self.skip_until(|parser| parser.at > first);
    }

    /// Passes over `class …`, which defines no value.
    pub(super) fn skip_class(&mut self) {
        self.lacks(Feature::Objects);
        self.at += if self.peek_ahead(1) == Kind::Type { 2 } else { 1 };
        self.skip_until(|parser| {
            parser.is_at(Kind::End)
                || super::item::starts_definition(parser.peek()) && parser.peek_back(1) == Some(Kind::End)
        });
    }

    /// Reads a polymorphic variant's tag as a constructor whose name is missing.
    pub(super) fn variant_tag(&mut self) -> &'a Path<'a> {
        self.lacks(Feature::PolymorphicVariants);
        let span = self.advance().span;
        self.skip_if(matches!(self.peek(), Kind::Uppercase | Kind::Lowercase));
        self.unqualified(Name { text: "", span })
    }

    /// Once one feature has been refused, looks for others in all the text, since some was skipped.
    pub(super) fn list_other_features(&mut self) {
        if !self.diagnostics.iter().any(|error| error.code == "unsupported") {
            return;
        }
        for at in 0..self.tokens.len() {
            self.at = at;
            let feature = match (self.peek(), self.peek_ahead(1)) {
                (Kind::Backquote, _) => Feature::PolymorphicVariants,
                (Kind::Extension | Kind::QuotedExtension, _) => Feature::ExtensionNodes,
                (Kind::LeftParen, Kind::Val) => Feature::FirstClassModules,
                (Kind::LeftParen, Kind::Module) if self.peek_ahead(2) != Kind::Type => {
                    Feature::FirstClassModules
                }
                (Kind::Module, Kind::Rec) => Feature::RecursiveModules,
                (Kind::ObjectKeyword, _) if self.is_at_text("object") && !self.is_meant_as_name() => {
                    Feature::Objects
                }
                _ => continue,
            };
            self.lacks(feature);
        }
    }

    /// Refuses a feature that starts at the next token.
    #[cold]
    pub(super) fn refuse(&mut self, feature: Feature) {
        self.report(feature.diagnostic(self.span()));
    }

    /// The feature that explains a token for which our grammar has no place.
    pub(super) fn unsupported_here(&self) -> Option<Feature> {
        let before = self.peek_back(1);
        let is_effect = |distance| self.at >= distance && self.token(self.at - distance).text == "effect";
        Some(match self.peek() {
            Kind::Uppercase | Kind::LeftParen if is_effect(1) => Feature::Effects,
            Kind::Colon if is_effect(2) && before == Some(Kind::Uppercase) => Feature::Effects,
            Kind::Module | Kind::Val if before == Some(Kind::LeftParen) => Feature::FirstClassModules,
            // In `let new = 1`, the word was meant as a name.
            Kind::ObjectKeyword | Kind::Constraint if self.is_meant_as_name() => {
                return None;
            }
            Kind::Backquote => Feature::PolymorphicVariants,
            Kind::Constraint => Feature::TypeParameterConstraints,
            Kind::Extension | Kind::QuotedExtension => Feature::ExtensionNodes,
            Kind::IndexOperator => Feature::IndexOperators,
            Kind::ObjectKeyword => Feature::Objects,
            Kind::Hash if self.at == 0 || self.text[..self.span().start as usize].ends_with('\n') => {
                Feature::Directives
            }
            Kind::Hash => Feature::Objects,
            Kind::Comparison if before == Some(Kind::LeftBrace) => Feature::Objects,
            Kind::Multiplication if self.is_at_text("%") && self.gap().end == self.span().start => {
                Feature::ExtensionNodes
            }
            _ => return None,
        })
    }

    fn is_meant_as_name(&self) -> bool {
        matches!(self.peek_back(1), Some(Kind::Let | Kind::Rec | Kind::And | Kind::Fun | Kind::Dot))
            || matches!(self.peek_ahead(1), Kind::Equal | Kind::Arrow | Kind::Colon | Kind::RightParen)
    }
}
