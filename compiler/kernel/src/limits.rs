//! Limits on the size of types. A short program can double one at each step, by pairing, by
//! instantiation or by nesting flat records.
//!
//! Once a limit is passed the program is refused, whatever any rule goes on to conclude.

use dislang_base::Diagnostic;
use dislang_core::Type;

use crate::refusal::{Judged, ensure};

// These two are ten times the limits on an ML type, so that what inference writes stays within them.
const MAX_PARTS: usize = 100_000;
const MAX_DEPTH: usize = 10_000;
/// The most parts of types that one rule may build or compare.
const MAX_WORK: usize = 5_000_000;

#[derive(Default)]
pub(crate) struct Limits {
    work: usize,
    passed: bool,
}

impl Limits {
    pub fn start_rule(&mut self) {
        self.work = 0;
    }

    /// Counts one part of a type.
    pub fn spend(&mut self) -> Judged {
        self.work += 1;
        self.passed |= self.work > MAX_WORK;
        self.hold()
    }

    pub fn admit(&mut self, ty: &Type) -> Judged {
        self.passed |= !is_small(ty);
        self.hold()
    }

    pub fn hold(&self) -> Judged {
        ensure(!self.passed, "limit", "types must stay within the limits")
    }

    /// What to report, in place of a refusal that passing a limit may have caused.
    pub fn error(&self) -> Option<Diagnostic> {
        self.passed.then(|| {
            Diagnostic::error("limit", "a type is too large")
                .note(format!("written out, a Core type may have {MAX_PARTS} parts and {MAX_DEPTH} levels"))
                .note(format!(
                    "checking one expression may visit {MAX_WORK} parts, with flat records expanded"
                ))
        })
    }
}

pub(crate) fn is_small(ty: &Type) -> bool {
    fn fits(ty: &Type, depth: usize, parts: &mut usize) -> bool {
        *parts += 1;
        *parts <= MAX_PARTS && depth <= MAX_DEPTH && ty.parts().all(|part| fits(part, depth + 1, parts))
    }
    fits(ty, 1, &mut 0)
}
