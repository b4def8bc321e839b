//! The parts of OCaml that are not offered, each refused by its name.

use dislang_base::{Diagnostic, Span};

use super::Parser;
use crate::lexer::Kind;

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
    Refutations,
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
            Refutations => ("refutation cases", "use `assert false`"),
            TypeParameterConstraints => ("`constraint` clauses", "write the type in the parameter's place"),
        };
        let error = Diagnostic::error("unsupported", format!("{name} are not supported"));
        error.label(span, "not supported").hint(instead)
    }
}

impl Parser<'_> {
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
            Kind::Hash if matches!(before, Some(Kind::Bar | Kind::With | Kind::Function)) => {
                Feature::PolymorphicVariants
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
