//! The well-typed programs that cannot be specialised.

use dislang_base::{Diagnostic, Span};
use dislang_core::VarId;

use super::layouts::MAX_FLAT_WIDTH;
use super::types::{Form, Mono};
use super::{Lowered, Lowerer};

/// The most expressions in all the second and later copies of polymorphic bindings.
const MAX_COPIED: usize = 2_000_000;
/// The most functions generated for particular types, such as their comparisons.
const MAX_HELPERS: usize = 50_000;

impl Lowerer<'_> {
    pub fn check_limits(&self) -> Lowered<()> {
        if self.too_wide.is_some_and(|ty| matches!(self.types.form(ty), Form::Forall(_))) {
            return Err(Diagnostic::error("limit", "a polymorphic value is given too many types")
                .label(self.user_span, format!("its copies need over {MAX_FLAT_WIDTH} values"))
                .note("a value of a `forall` type holds a copy for each type that any value of its type is given"));
        }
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

    pub fn polymorphic_recursion(&self, span: Span, var: Option<VarId>) -> Diagnostic {
        let value = var.map_or("this value".into(), |var| format!("`{}`", self.core.vars[var].text));
        Diagnostic::error("unsupported", "polymorphic recursion is not supported in native code")
            .label(span, format!("{value} is given ever larger types here"))
            .note("a value of a `forall` type holds a copy for each type that any value of its type is given")
            .hint("`dlc interp` can run this program")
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
