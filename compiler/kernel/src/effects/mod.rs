//! The second proof of disentanglement, for programs that timestamps cannot prove: by their effects.
//!
//! A task can meet a concurrent task's block in one way only. Some fork has the two under different
//! branches, and a cell is older than that fork. One branch *fills* the cell, by storing a block
//! that is newer than the fork, and the other branch *reads* it. So each fork has one premise: what
//! a branch fills, no other branch reads. `docs/type-system.md` has the rules and the argument.
//!
//! ```text
//! let fill out f = parfor 0 (Array.length out) (fun i -> out.(i) <- f i)
//! let () = fill labels (fun i -> names.(i) ^ "!")
//! ```
//!
//! The checker runs the program on *nodes*, each of which stands for a set of blocks. It meets the
//! loop's body with two array nodes, and finds that a turn reads one and fills the other. Given
//! `names` for `labels` it would meet the body with one node, and refuse.
//!
//! The program has been typed. Nothing here looks at a timestamp, or at anything that inference found.
//!
//! | module | job |
//! | --- | --- |
//! | `steps`, `lower`, `inert` | reduce Core to what it does with pointers |
//! | `state` | the nodes, and the effects on them |
//! | `rules` | run steps, and judge forks |
//! | `summary`, `recursion` | run a function once for each shape of what it is given |
//! | `merge` | chooses which nodes to tell apart; any choice is sound |
//! | `sites`, `explain` | say why a fork is refused |

mod explain;
mod inert;
mod lower;
mod merge;
mod recursion;
mod rules;
mod sites;
mod state;
mod steps;
mod summary;

use dislang_base::{Diagnostic, Sources, discard};
use dislang_core::{Program, Type, VarId};

use crate::Premises;
use explain::Conflict;
use merge::{Grain, Recurrence};
use recursion::Summaries;
use sites::Site;
use state::State;
use steps::Codes;

/// The work allowed to any program, and for each of its steps. A unit is about the cost of following an edge.
const BASE_WORK: usize = 40_000_000;
const WORK_PER_STEP: usize = 2_000;
/// Calls are checked inside each other, on the compiler's own stack.
const MAX_CALL_DEPTH: usize = 100_000;

struct Effects<'a> {
    program: &'a Program,
    sources: &'a Sources,
    premises: Premises,
    codes: &'a Codes,
    recurrence: Recurrence,
    grain: Grain,
    summaries: Summaries,
    /// The calls that are being checked, outermost first.
    calls: Vec<Site>,
    conflicts: Vec<Conflict>,
    work_left: usize,
}

/// The check gave up, so the program is refused.
struct OutOfWork;

type Checked<T = ()> = Result<T, OutOfWork>;

/// `top_level` has the type of each top-level variable.
pub(crate) fn check(
    program: &Program,
    top_level: &[(VarId, Type)],
    sources: &Sources,
    premises: Premises,
) -> Result<(), Vec<Diagnostic>> {
    let (codes, main) = lower::lower(program, top_level, sources);
    let steps: usize = codes.values().map(|code| code.steps.len()).sum();
    let attempt = |(grain, work_left)| {
        let mut effects = Effects {
            program,
            sources,
            premises,
            codes: &codes,
            recurrence: Recurrence::of(program),
            grain,
            summaries: Summaries::default(),
            calls: Vec::new(),
            conflicts: Vec::new(),
            work_left,
        };
        let finished = effects.run(&codes[main], &[], &mut State::default());
        match effects.errors() {
            errors if errors.is_empty() && finished.is_err() => Err(effects.limit_error()),
            errors => {
                discard(effects.summaries);
                Ok(errors)
            }
        }
    };
    // Either of the first two grains may be quick where the other never ends, so each has a short try.
    let work = BASE_WORK + WORK_PER_STEP * steps;
    let later = [(Grain::Fine, work / 8), (Grain::Usual, work), (Grain::Fine, work), (Grain::Coarse, work)];
    let outcome = later
        .into_iter()
        .fold(attempt((Grain::Usual, work / 8)), |so_far, next| so_far.or_else(|_| attempt(next)));
    let errors = outcome.unwrap_or_else(|limit| vec![limit]);
    discard(codes);
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

impl Effects<'_> {
    fn spend(&mut self, work: usize) -> Checked {
        self.work_left = self.work_left.checked_sub(work).ok_or(OutOfWork)?;
        if self.calls.len() <= MAX_CALL_DEPTH { Ok(()) } else { Err(OutOfWork) }
    }
}
