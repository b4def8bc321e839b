//! Compiles patterns to decision trees, and warns of missing and unreachable cases.
//!
//! The method is Maranget's ("Compiling pattern matching to good decision trees", 2008), on rows
//! that list only their outstanding tests. For
//!
//! ```text
//! match a, b with [], _ -> e1 | _, [] -> e2 | x :: _, y :: _ -> e3
//! ```
//!
//! the first row asks about `a`. The second does not, so it goes to both branches:
//!
//! ```text
//! case a of [] -> e1 | x :: _ -> case b of [] -> e2 | y :: _ -> e3
//! ```
//!
//! No tree tests a value twice, and no arm is copied: one that several leaves reach is a `Join`.
//! A tree can be exponentially large, so each has a budget in proportion to its patterns. A match
//! that exceeds it is cut into segments, each of which falls through to the next.

mod emit;
mod example;
mod pattern;
mod rebuild;
mod steps;
mod tree;

use std::ops::Range;

use dislang_base::{Diagnostic, Span};
use dislang_core::{LabelId, StandardExn, VarId};
use dislang_ml::{Binding, Expr};
pub use pattern::{Bound, Case, Kind, Pattern, Step};
pub use rebuild::{Rebuild, Shape};
use tree::{Builder, Segment};

use crate::build;
use crate::checker::Checker;
use crate::types::Ty;

pub struct Arm<'a> {
    pub pattern: &'a Pattern<'a>,
    /// Run once the pattern has matched, before the guard.
    pub prelude: Vec<Binding>,
    pub guard: Option<Expr>,
    pub body: Expr,
}

impl<'a> Arm<'a> {
    pub fn plain(pattern: &'a Pattern<'a>, body: Expr) -> Self {
        Arm { pattern, prelude: Vec::new(), guard: None, body }
    }
}

/// What the patterns belong to, which decides what happens when none matches.
#[derive(Clone, Copy, PartialEq)]
pub enum Construct {
    Match,
    /// A `let` or a parameter.
    Binding,
    /// A copy of a pattern that has been checked already.
    Projection,
    /// Of the exception in this variable.
    Handler(VarId),
    /// A part of a larger match, which goes on at this label.
    Part(LabelId),
}

/// The segments of a match, and what building them showed.
struct Plan<'a> {
    segments: Vec<Segment<'a>>,
    is_unreachable: Vec<bool>,
}

impl<'a> Plan<'a> {
    /// Fails with an arm that is too large even alone.
    fn add(&mut self, builder: &mut Builder<'_, 'a>, arms: Range<usize>) -> Result<(), usize> {
        if self.segments.last().is_some_and(|last| last.failures == 0) {
            self.is_unreachable[arms].fill(true);
            return Ok(());
        }
        let cuts = match builder.segment(arms.clone()) {
            None if arms.len() == 1 => return Err(arms.start),
            None => vec![arms.start.midpoint(arms.end)],
            Some(segment) => {
                arms.clone().for_each(|arm| self.is_unreachable[arm] |= segment.leaves_of(arm) == 0);
                // A guard that is shared has one way to go on when it fails, so it must come last.
                let is_shared_guard = |&arm: &usize| builder.is_guarded(arm) && segment.leaves_of(arm) > 1;
                let cuts: Vec<_> =
                    (arms.start..arms.end - 1).filter(is_shared_guard).map(|arm| arm + 1).collect();
                if cuts.is_empty() {
                    self.segments.push(segment);
                    return Ok(());
                }
                cuts
            }
        };
        let mut start = arms.start;
        cuts.into_iter()
            .chain([arms.end])
            .try_for_each(|end| self.add(builder, std::mem::replace(&mut start, end)..end))
    }
}

impl<'a> Checker<'a> {
    /// `arms` is not empty, and its patterns have no type error.
    pub fn compile_match(
        &mut self,
        construct: Construct,
        subject: Expr,
        arms: Vec<Arm<'a>>,
        ty: Ty,
        span: Span,
    ) -> Expr {
        let rows = arms.iter().map(|arm| (arm.pattern, arm.guard.is_some())).collect();
        let mut builder = Builder::new(&self.defs, rows, subject.ty, subject.span);
        let mut plan = Plan { segments: Vec::new(), is_unreachable: vec![false; arms.len()] };
        let too_large = plan.add(&mut builder, 0..arms.len()).err();
        let can_fail = plan.segments.last().is_none_or(|last| last.failures > 0);
        let must_cover = matches!(construct, Construct::Match | Construct::Binding);
        let missing = if can_fail && must_cover { builder.missing() } else { None };
        let example = missing.map(|path| example::show(&self.types, &self.defs, &builder.occurrences, &path));
        let occurrences = builder.occurrences;
        if let Some(example) = example {
            self.warn_missing(construct, &example, &arms, span);
        }
        let is_copy = matches!(construct, Construct::Projection | Construct::Part(_));
        for (arm, _) in arms.iter().zip(&plan.is_unreachable).filter(|pair| *pair.1 && !is_copy) {
            let warning = Diagnostic::warning("unreachable-case", "this case is never reached")
                .label(arm.pattern.span, "the cases before it match all that it matches")
                .hint("remove it, or move it before the more general case");
            self.report(warning);
        }
        let failure = can_fail.then(|| match construct {
            Construct::Handler(exception) => build::raise(self.variable(exception, span), ty, span),
            Construct::Part(next) => build::jump(next, Vec::new(), ty, span),
            _ => self.located_failure(StandardExn::MatchFailure, ty, span),
        });
        match (too_large, failure) {
            (Some(arm), Some(failure)) => self.match_in_steps(subject, arms, arm, failure),
            (_, failure) => {
                emit::Emitter::new(self, occurrences, arms, ty, span).emit(subject, plan.segments, failure)
            }
        }
    }

    fn warn_missing(&mut self, construct: Construct, example: &str, arms: &[Arm], span: Span) {
        let (title, span, hint) = match construct {
            Construct::Match => {
                ("this match misses a case", span, format!("add a case, as in `| {example} -> …`"))
            }
            _ => (
                "this pattern may not match",
                arms[0].pattern.span,
                "use `match` to handle every case".into(),
            ),
        };
        let mut warning = Diagnostic::warning("missing-case", title)
            .label(span, format!("`{example}` would raise `Match_failure`"))
            .hint(hint);
        if let (Construct::Match, Some(last)) = (construct, arms.last()) {
            warning = warning.fix(self.adding_case(span, last.pattern.span, example));
        }
        if arms.iter().any(|arm| arm.guard.is_some()) {
            warning = warning.note("a case with `when` is not counted, since its guard may be false");
        }
        self.report(warning);
    }
}
