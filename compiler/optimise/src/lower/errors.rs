//! The well-typed programs that cannot be specialised.

use dislang_base::Diagnostic;

use super::layouts::MAX_FLAT_WIDTH;
use super::types::{Form, Mono};
use super::{Lowered, Lowerer};

/// The most expressions in all the second and later copies of polymorphic bindings.
const MAX_COPIED: usize = 2_000_000;
/// The most functions generated for particular types, such as their comparisons.
const MAX_HELPERS: usize = 50_000;

impl Lowerer<'_> {
    pub fn check_limits(&self) -> Lowered<()> {
        if let Some(ty) = self.too_wide {
            let title = format!("the flat record `{}` is too large", self.type_name(ty));
            return Err(Diagnostic::error("limit", title)
                .label(self.user_span, format!("this needs a flat record of over {MAX_FLAT_WIDTH} values"))
                .hint("remove `[@@flat]` from it, or from a record inside it"));
        }
        if self.copied > MAX_COPIED || self.helpers.len() > MAX_HELPERS {
            return Err(Diagnostic::error("limit", "the program needs too many specialisations")
                .label(self.user_span, "the limit was reached here")
                .note(format!(
                    "polymorphic code is copied for each type that it is used at, up to {MAX_COPIED} \
                     expressions and {MAX_HELPERS} comparisons in all"
                ))
                .hint("look for a function or datatype that uses another at ever larger types"));
        }
        Ok(())
    }

    pub fn first_class_polymorphism(&self) -> Diagnostic {
        Diagnostic::error("unsupported", "first-class polymorphic values are not supported in native code")
            .label(self.user_span, "this value's type starts with `forall`")
            .note("polymorphic code is copied for each type, so each use must name its definition")
            .hint("write `let f = tfun ...` and use it only as `f{t}`, or use `dlc interp`")
    }

    pub fn cas_on_flat_record(&self, ty: Mono) -> Diagnostic {
        Diagnostic::error("type", format!("compare-and-swap on the flat record `{}`", self.type_name(ty)))
            .label(self.user_span, "this swaps a flat record")
            .note("a flat record is several values, and only one can be swapped atomically")
            .hint("remove `[@@flat]`, or swap an index into an array of the records")
    }

    fn type_name(&self, ty: Mono) -> &str {
        let Form::Named(data, _) = self.types.form(ty) else { unreachable!("flat records have names") };
        &self.core.datatypes[data].name.text
    }
}
