//! What the expansion of functors and signatures costs: a limit on all of it, and no charge for the
//! unused members of the library's functors.

use dislang_base::{Diagnostic, Span};
use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::Checker;

/// How much source text the expansions of one program may amount to.
const MAX_MEGABYTES: usize = 16;
/// The least that an application counts for.
pub const APPLICATION_BYTES: usize = 1024;
/// What an item of a signature counts for, each time that it is copied.
pub const ITEM_BYTES: usize = 32;

#[derive(Default)]
pub struct Expansions {
    bytes: usize,
    /// The variables that the library's functors define, each with the user's application.
    pub library_vars: FxHashMap<VarId, Span>,
}

impl Expansions {
    pub fn is_over_limit(&self) -> bool {
        self.bytes > MAX_MEGABYTES << 20
    }

    /// Whether a binding is the library's, which has no effect.
    pub fn is_optional(&self, binding: &Binding) -> bool {
        !self.library_vars.is_empty() && binding.vars().iter().any(|var| self.library_vars.contains_key(var))
    }

    /// Drops the library's bindings that neither `body` nor the others need. `finish` does so at the top level.
    pub fn drop_unused(&self, bindings: &mut Vec<Binding>, body: &mut Expr) {
        if !bindings.iter().any(|binding| self.is_optional(binding)) {
            return;
        }
        let mut used = FxHashSet::default();
        note_uses(body, &mut used);
        bindings.reverse();
        bindings.retain_mut(|binding| {
            let is_kept = !self.is_optional(binding) || binding.vars().iter().any(|var| used.contains(var));
            binding
                .children_mut()
                .into_iter()
                .filter(|_| is_kept)
                .for_each(|code| note_uses(code, &mut used));
            is_kept
        });
        bindings.reverse();
    }
}

fn note_uses(code: &mut Expr, used: &mut FxHashSet<VarId>) {
    code.walk_mut(|expr| {
        if let ExprKind::Var { var, .. } = expr.kind {
            used.insert(var);
        }
    });
}

impl Checker<'_> {
    /// Counts an expansion for the code at `span`, and gives `None` once there have been too many.
    pub(super) fn spend(&mut self, bytes: usize, span: Span) -> Option<()> {
        let was_over = self.expansions.is_over_limit();
        self.expansions.bytes += bytes;
        if self.expansions.is_over_limit() && !was_over {
            let span = self.here.instance.as_ref().map_or(span, |instance| instance.outermost);
            let error = Diagnostic::error("limit", "functors and signatures expand to too much code")
                .label(
                    self.first_line(span),
                    format!("here they pass the limit, {MAX_MEGABYTES} MB of source"),
                )
                .note("a functor is expanded at each application, and a signature at each use")
                .hint("apply a functor once, and share the module that it gives");
            self.report(error);
        }
        (!self.expansions.is_over_limit()).then_some(())
    }

    /// Enough of a module or signature to label it by.
    pub(super) fn first_line(&self, span: Span) -> Span {
        let line = self.loader.sources().text(span).lines().next().unwrap_or_default();
        Span { end: span.start + line.len() as u32, ..span }
    }
}
