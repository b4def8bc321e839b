//! The kernel: checks explicitly typed Core by the rules of TypeDis. Every program passes it.
//!
//! It infers nothing. Each rule is a function or a match arm that bears the rule's name, and each
//! premise about timestamps is a [`Premise`]. `docs/type-system.md` maps the paper to this code.
//!
//! The rules keep one invariant: the timestamp of any value in hand precedes the current one, and
//! the timestamp of any value in a block precedes that block's.
//!
//! Kinding turns each written type into a β-normal one whose binders are new variables, and
//! substitution renames every binder that it passes. So the paper's freshness conditions hold by
//! construction, and nothing is ever captured.
//!
//! A program may ask for another proof. It is then typed with no regard to its timestamps, and
//! `effects` checks each of its forks.

mod context;
mod control;
mod data;
mod declarations;
mod effects;
mod foreign;
mod functions;
mod graph;
mod instantiation;
mod kinding;
mod limits;
mod polymorphism;
mod premise;
mod primitives;
mod purity;
mod refusal;
mod substitution;
mod subtiming;
mod typing;
mod valid_variable;

use dislang_base::{Diagnostic, Sources};
use dislang_core::{Program, Proof, Type, VarId};
use dislang_dlcore::Spellings;

use context::Checker;
pub use premise::{Premise, Premises};

/// What a program is held to.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub premises: Premises,
    /// Whether it may call C.
    pub allows_external: bool,
}

impl From<Premises> for Rules {
    fn from(premises: Premises) -> Rules {
        Rules { premises, allows_external: false }
    }
}

pub fn check(program: &Program, sources: &Sources, rules: impl Into<Rules>) -> Result<(), Vec<Diagnostic>> {
    check_written(program, &Spellings::default(), sources, rules).map(drop)
}

/// As [`check`], with messages that spell type and timestamp variables as the program's author did.
/// Gives the type of each top-level variable.
pub fn check_written(
    program: &Program,
    spellings: &Spellings,
    sources: &Sources,
    rules: impl Into<Rules>,
) -> Result<Vec<(VarId, Type)>, Vec<Diagnostic>> {
    let Rules { premises, allows_external } = rules.into();
    let by_effects = program.proof == Proof::Effects && premises != Premises::SkipTimestamps;
    let mut checker =
        Checker::new(program, sources, if by_effects { Premises::SkipTimestamps } else { premises });
    checker.allows_external = allows_external;
    let verdict = checker.declarations().and_then(|()| checker.top_level());
    let verdict = verdict.and_then(|types| checker.variables.limits.hold().map(|()| types));
    let types = verdict.map_err(|refusal| vec![refusal.diagnostic(&checker, spellings)])?;
    if by_effects {
        effects::check(program, &types, sources, premises)?;
    }
    Ok(types)
}
