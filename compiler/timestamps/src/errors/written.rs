//! Faults in timestamps that the user wrote.

use dislang_base::{Diagnostic, Span};
use dislang_ml::WrittenStamp;

use super::Fault;
use crate::blame::{Blame, Event, Sites};

fn error(title: &str, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::error("timestamp", title).label(span, label)
}

pub(crate) fn not_a_block(span: Span) -> Fault {
    let error = error("this type has no timestamp", span, "only a heap block has one");
    Fault::Written(error.hint("remove it: scalars and flat records are not blocks"))
}

pub(crate) fn block_at_top(span: Span) -> Fault {
    let error = error("no block has the timestamp `top`", span, "`top` is only an upper bound");
    Fault::Written(error.hint("write `root`, or a name such as `d`"))
}

pub(crate) fn stamp_count(span: Span, expected: usize, given: usize) -> Fault {
    let error = error(
        "wrong number of timestamp arguments",
        span,
        format!("this type takes {expected}, not {given}"),
    );
    Fault::Written(error.hint("`dlc check --types` shows them; you can also leave them all out"))
}

pub(crate) fn needless_lambda(span: Span) -> Fault {
    let error = error("this type argument takes no timestamp", span, "`fun` is not expected here");
    Fault::Written(
        error.note("only a parameter that its type mentions under an arrow is a function of a timestamp"),
    )
}

pub(crate) fn misplaced_forall(span: Span) -> Fault {
    let error = error(
        "this `forall` binds too much",
        span,
        "here it can bind only the timestamp at which a function runs",
    );
    Fault::Written(
        error.hint("to quantify over more, give the type to a named function: `let f : forall … = fun …`"),
    )
}

pub(crate) fn unusable_bound(span: Span) -> Fault {
    let label = "here a graph holds only lower bounds of the function's timestamp, and one upper bound";
    Fault::Written(error("this constraint cannot be stated of a closure", span, label))
}

pub(crate) fn wrong_arity(span: Span, arity: usize) -> Fault {
    let label = format!("the function has {arity} parameters, and runs after the last");
    Fault::Written(
        error("the timestamp is on the wrong arrow", span, label).hint("move it to the last arrow"),
    )
}

/// The body needs `earlier ≼ later`. A missing `earlier` is ⊤; a missing `later` lies outside the function.
pub(crate) fn too_general(
    earlier: Option<&WrittenStamp>,
    later: Option<&WrittenStamp>,
    path: Blame,
    sites: &Sites,
) -> Fault {
    let (span, need) = match (earlier, later) {
        (Some(earlier), Some(later)) => (earlier.span, format!("`{} <= {}`", earlier.name, later.name)),
        (Some(earlier), None) => {
            (earlier.span, format!("`{}` to be no later than a block outside it", earlier.name))
        }
        (None, Some(later)) => (later.span, format!("`{}` to be `top`", later.name)),
        (None, None) => unreachable!("one end of the path is written"),
    };
    let mut error =
        error("the function does not have the type written for it", span, format!("its body needs {need}"));
    for (site, what) in
        [(path.alloc, "this allocates"), (path.fork, "this forks"), (path.store, "this stores")]
    {
        let site = sites.get(site).filter(|site| site.event != Event::Constraint);
        if let Some(span) = site.and_then(|site| site.span) {
            error = error.label(span, what);
        }
    }
    Fault::Written(
        error.hint("remove the constraint, and `dlc check --types` shows the most general type found"),
    )
}
