//! Tests the kernel apart from inference, by mutating Core that it has accepted.
//!
//! Timestamps are erased before a program runs, so changing them alone could hardly make it go wrong.
//! Each trial therefore starts by changing a term, until the program stores a block into an older one.
//! From then on no choice of timestamps may get it accepted, and the trial searches for one: it
//! mutates timestamps and logical graphs near the kernel's refusal, and keeps what moves the refusal.

use dislang_base::{Diagnostic, Sources};
use dislang_core::{Binding, Closure, Const, Expr, ExprKind, Precedes, Program, Proof, Stamp, VarId};
use dislang_driver::Check;
use dislang_interp::{Interpreter, Schedule};
use dislang_kernel::Premises;
use fastrand::Rng;

use crate::front_end::{Compiled, compile, run, unexpected};
use crate::sites::{Scope, Site, visit};
use crate::{Counts, Fault};

pub const GUILTY: &str = "mutant terms that stored a block into an older one";

const TERM_TRIALS: usize = 12;
const TIMESTAMP_TRIALS: usize = 40;

/// `premises` may leave one out, to see whether this test would notice.
pub fn test(text: &str, seed: u64, premises: Premises, counts: &mut Counts) -> Result<(), Fault> {
    let Compiled { sources, verdict: Ok(program) } = compile("random.dl", text, Check::Timestamps) else {
        return Ok(());
    };
    let (original, output) = run(&Interpreter::new(&program, &sources), Schedule::LeftFirst);
    round_trip(&program, &sources, &output)?;
    if original.pointer_stores_in_children == 0 || program.proof == Proof::Effects {
        return Ok(());
    }
    counts.add("programs mutated", true);
    let in_library = |item: &Binding| item.vars().any(|var| sources.in_library(program.vars[var].span));
    let first_user_item = program.items.iter().rposition(in_library).map_or(0, |last| last + 1);
    let string_of_int =
        program.items.iter().flat_map(Binding::vars).find(|&var| &*program.vars[var].text == "string_of_int");
    let mut mutator = Mutator { random: Rng::with_seed(seed), first_user_item, string_of_int };

    for _ in 0..TERM_TRIALS {
        let mut mutant = mutator.change_term(&program);
        if dislang_kernel::check(&mutant, &sources, Premises::SkipTimestamps).is_err() {
            continue;
        }
        let (run, _) = run(&Interpreter::new(&mutant, &sources), Schedule::LeftFirst);
        counts.add("mutant terms", true);
        let Some(offence) = run.offence() else { continue };
        counts.add(GUILTY, true);
        let judge = |mutant: &Program| {
            dislang_kernel::check(mutant, &sources, premises).err().and_then(|mut all| all.pop()).ok_or_else(
                || {
                    Fault::new(
                        format!("accepted Core {offence}"),
                        dislang_dlcore::print_program(mutant, Some(&sources)),
                    )
                },
            )
        };
        let mut refusal = judge(&mutant)?;
        for _ in 0..TIMESTAMP_TRIALS {
            let restamped = mutator.change_timestamps(&mutant, &refusal);
            let next = judge(&restamped)?;
            counts.add("mutants of their timestamps, all refused", true);
            if next.labels.first().map(|label| label.span) != refusal.labels.first().map(|label| label.span)
                && mutator.random.bool()
            {
                (mutant, refusal) = (restamped, next);
            }
        }
    }
    Ok(())
}

/// The program, printed as `.dlcore`, is accepted and prints the same.
fn round_trip(program: &Program, sources: &Sources, expected: &[u8]) -> Result<(), Fault> {
    let written = dislang_dlcore::print_program(program, Some(sources));
    let Compiled { sources, verdict } = compile("random.dlcore", &written, Check::Timestamps);
    let program = verdict.map_err(|error| unexpected(&error, &sources))?;
    let (_, output) = run(&Interpreter::new(&program, &sources), Schedule::LeftFirst);
    if output == expected {
        Ok(())
    } else {
        Err(Fault::new("the emitted Core prints something else", written))
    }
}

struct Mutator {
    random: Rng,
    first_user_item: usize,
    string_of_int: Option<VarId>,
}

impl Mutator {
    /// A copy of the program, in which `change` has seen a run of at most `length` of the `eligible` sites.
    fn mutate(
        &mut self,
        program: &Program,
        length: usize,
        eligible: impl Fn(&Site, &Scope) -> bool,
        mut change: impl FnMut(Site, &Scope, &mut Rng),
    ) -> Program {
        let (mut mutant, mut count) = (program.clone(), 0);
        let items = &mut mutant.items[self.first_user_item..];
        visit(items, &mut |site, scope| count += usize::from(eligible(&site, scope)));
        let (last, mut index) = (self.random.usize(..count + length), 0);
        visit(items, &mut |site, scope| {
            if eligible(&site, scope) {
                index += 1;
                if (index..index + length).contains(&last) {
                    change(site, scope, &mut self.random);
                }
            }
        });
        mutant
    }

    /// Makes a value younger, most often within a store: a literal becomes a fresh string,
    /// a static closure a fresh one, and a variable one that was bound later.
    fn change_term(&mut self, program: &Program) -> Program {
        let string_of_int = self.string_of_int;
        let anywhere = self.random.u8(..3) == 0;
        let eligible = |site: &Site, scope: &Scope| {
            let can_change = match site {
                Site::Expr(expr) => matches!(expr.kind, ExprKind::Var(_) | ExprKind::Const(Const::String(_))),
                Site::Closure(closure) => **closure != Closure::Fresh,
                Site::Stamp(_) | Site::Signature(_) => false,
            };
            can_change && scope.now != Stamp::Root && (anywhere || scope.in_store)
        };
        let length = self.random.usize(1..4);
        self.mutate(program, length, eligible, |site, scope, random| match (site, string_of_int) {
            (Site::Closure(closure), _) => *closure = Closure::Fresh,
            (Site::Expr(Expr { kind: ExprKind::Var(var), .. }), _) if length == 1 => {
                *var = random.choice(scope.vars.iter().rev().take(4)).copied().unwrap_or(*var);
            }
            (Site::Expr(Expr { kind: kind @ ExprKind::Const(_), span }), Some(string_of_int)) => {
                let [callee, arg] = [ExprKind::Var(string_of_int), ExprKind::Const(Const::Int(7))]
                    .map(|kind| Expr { kind, span: *span });
                *kind = ExprKind::Call { callee: Box::new(callee), stamps: vec![scope.now], args: vec![arg] };
            }
            _ => {}
        })
    }

    fn change_timestamps(&mut self, program: &Program, refusal: &Diagnostic) -> Program {
        let focus = refusal.labels.first().map(|label| label.span).filter(|_| self.random.u8(..4) > 0);
        let is_near = |scope: &Scope| {
            focus.is_none_or(|span| scope.extent.0 <= span.end && span.start <= scope.extent.1)
        };
        let length = 1 << self.random.u8(..5);
        // One choice for the whole run of sites, since annotations must agree with each other.
        let lots = [self.random.usize(..), self.random.usize(..)];
        let [old, new] = lots.map(|lot| move |scope: &Scope| scope.stamps[lot % 60 % scope.stamps.len()]);
        if self.random.u8(..3) == 0 {
            let eligible = |site: &Site, scope: &Scope| matches!(site, Site::Signature(_)) && is_near(scope);
            let adds = self.random.u8(..4) > 0;
            return self.mutate(program, length, eligible, |site, scope, _| match site {
                Site::Signature(signature) if adds => {
                    signature.graph.push(Precedes { earlier: signature.runs_at, later: new(scope) })
                }
                Site::Signature(signature) => _ = signature.graph.pop(),
                _ => {}
            });
        }
        let eligible = |site: &Site, scope: &Scope| {
            matches!(site, Site::Stamp(stamp) if **stamp == old(scope)) && is_near(scope)
        };
        self.mutate(program, length, eligible, |site, scope, _| {
            if let Site::Stamp(stamp) = site {
                *stamp = new(scope);
            }
        })
    }
}
