//! Where code came from, for messages, backtraces and debuggers.

use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use dislang_base::Span;

use crate::InlinedId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub span: Span,
    /// The inlined call whose body `span` is in, unless it is in the function's own.
    pub inlined: Option<InlinedId>,
}

/// A call that was replaced by its callee's body.
#[derive(Clone, Debug)]
pub struct Inlined {
    pub callee: Rc<str>,
    /// If this is in another inlined call, that one has a lower number.
    pub call: Origin,
}

impl From<Span> for Origin {
    fn from(span: Span) -> Self {
        Origin { span, inlined: None }
    }
}

impl Origin {
    /// Code that no source wrote, such as a type's comparison, has an empty span at the start of a file.
    pub fn is_generated(self) -> bool {
        self.span.end == 0
    }

    /// This origin, and then that of each inlined call around it.
    pub fn frames(self, inlined: &PrimaryMap<InlinedId, Inlined>) -> impl Iterator<Item = Origin> {
        std::iter::successors(Some(self), |origin| Some(inlined[origin.inlined?].call))
    }
}
