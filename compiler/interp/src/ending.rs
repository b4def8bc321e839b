//! How a run ends, and the words for it.

use dislang_base::{Diagnostic, Span};

use crate::TaskId;

/// Each place is the innermost one in the user's own code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited(i32),
    Uncaught {
        exception: Vec<u8>,
        place: Option<Span>,
    },
    Entangled(Entanglement),
    Exhausted(Resource),
    /// The semantics has no rule for that.
    CallsC {
        symbol: String,
        place: Span,
    },
    /// No rule applies, which the kernel should have ruled out.
    Stuck {
        reason: &'static str,
        place: Option<Span>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    Stack,
    Heap,
    Steps,
}

/// A task acquired a block whose allocator does not precede it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entanglement {
    pub(crate) allocator: TaskId,
    pub(crate) allocated_at: Option<Span>,
    pub(crate) acquirer: TaskId,
    pub(crate) acquired_at: Option<Span>,
}

impl Entanglement {
    pub fn diagnostic(&self) -> Diagnostic {
        let Entanglement { allocator, acquirer, .. } = self;
        let title = format!(
            "this run is entangled: task {acquirer} acquired a block that task {allocator} allocated"
        );
        let places = [
            (self.acquired_at, format!("task {acquirer} acquired the block here")),
            (self.allocated_at, format!("task {allocator} allocated it here")),
        ];
        let places = places.into_iter().filter_map(|(span, words)| Some((span?, words)));
        places
            .fold(Diagnostic::error("entanglement", title), |error, (span, words)| error.label(span, words))
            .note(format!("{allocator} and {acquirer} are concurrent: neither precedes the other in the computation graph"))
    }
}
