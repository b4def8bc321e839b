//! Tests inference and the kernel against the interpreter.

use dislang_base::Sources;
use dislang_core::{Program, Proof};
use dislang_driver::Check;
use dislang_interp::{Ending, Interpreter, Run, Schedule};
use dislang_kernel::Premises;

use crate::front_end::{Compiled, MOST_STEPS, compile, run, unexpected};
use crate::{Counts, Fault};

pub const STORES_IN_CHILD: &str = "accepted, and stored a pointer in a child task";
pub const BY_EFFECTS: &str = "accepted by effects";
pub const ENTANGLED: &str = "refused, and was entangled when run";
const NEEDLESS: &str = "refused, though no run was entangled";

/// One in this many of the programs gets a further check, which says nothing of soundness.
const SAMPLED: u64 = 8;

const NO_FORKS: &str = "let par f g = let left = f () in (left, g ())
let parfor low high f = for i = low to high - 1 do f i done
";

/// An accepted program is never entangled or stuck, and timestamps prove one that never forks.
/// `premises` may leave one of the effect check's out, to see whether this test would notice.
pub fn test(text: &str, seed: u64, premises: Premises, counts: &mut Counts) -> Result<(), Fault> {
    let Compiled { sources, verdict } = compile("random.dl", text, Check::Timestamps);
    let program = match verdict {
        Ok(program) => program,
        Err(error) if error.code != "entanglement" => return Err(unexpected(&error, &sources)),
        Err(_) => return refused(text, seed, premises, counts),
    };
    counts.add("accepted", true);
    let interpreter = Interpreter::new(&program, &sources);
    let mut runs: Vec<_> =
        [Schedule::LeftFirst, Schedule::Seeded(seed)].map(|it| run(&interpreter, it).0).into();
    if program.proof == Proof::Effects {
        // Timestamps rule out a store, which most schedules show. Effects rule out only a meeting.
        let exploration = interpreter.explore(&[], MOST_STEPS);
        counts.add(BY_EFFECTS, true);
        counts.add("accepted by effects, and explored to the end", exploration.finished);
        runs.push(exploration.last);
    } else if seed.is_multiple_of(SAMPLED) {
        counts.add("proved by timestamps, and given to the effect check too", true);
        counts.add(
            "proved by timestamps, and by effects too",
            effects_prove(&program, &sources, Premises::All),
        );
    }
    counts.add("accepted, and forked", runs.iter().any(|run| run.graph.task_count() > 1));
    counts.add(STORES_IN_CHILD, runs.iter().any(|run| run.pointer_stores_in_children > 0));
    counts.add("accepted, and ran out of steps", matches!(runs[0].ending, Ending::Exhausted(_)));
    match runs.iter().find_map(|run| Some((run.offence()?, run))) {
        Some((offence, run)) => {
            Err(Fault::new(format!("an accepted program {offence}"), format!("{:?}", run.ending)))
        }
        None => Ok(()),
    }
}

fn effects_prove(program: &Program, sources: &Sources, premises: Premises) -> bool {
    dislang_kernel::check(&Program { proof: Proof::Effects, ..program.clone() }, sources, premises).is_ok()
}

fn refused(text: &str, seed: u64, premises: Premises, counts: &mut Counts) -> Result<(), Fault> {
    let Compiled { sources, verdict } = compile("random.dl", text, Check::Skip);
    let program = verdict.map_err(|error| unexpected(&error, &sources))?;
    let interpreter = Interpreter::new(&program, &sources);
    let is_entangled = |run: &Run| matches!(run.ending, Ending::Entangled(_));
    let first = Some(run(&interpreter, Schedule::LeftFirst).0).filter(|run| run.offence().is_some());
    let last = first.filter(is_entangled).unwrap_or_else(|| interpreter.explore(&[], MOST_STEPS).last);
    if let Ending::Stuck { reason, .. } = last.ending {
        return Err(Fault::new("a well-typed program is stuck", reason));
    }
    counts.add(ENTANGLED, is_entangled(&last));
    counts.add(NEEDLESS, !is_entangled(&last));
    if is_entangled(&last) && premises != Premises::All && effects_prove(&program, &sources, premises) {
        return Err(Fault::new("the weakened kernel accepts an entangled program", ""));
    }
    if text.contains("Par.") || !seed.is_multiple_of(SAMPLED) {
        return Ok(());
    }
    counts.add("refused, and checked again with no forks", true);
    let Compiled { sources, verdict } = compile("random.dl", &format!("{NO_FORKS}{text}"), Check::Timestamps);
    match verdict.map_err(|error| unexpected(&error, &sources))?.proof {
        Proof::Timestamps => Ok(()),
        Proof::Effects => Err(Fault::new("timestamps do not prove a program that never forks", "")),
    }
}

/// Counts as a fault the refusal of a program that no run entangles, so that it is shrunk and shown.
pub fn test_reach(text: &str, seed: u64, counts: &mut Counts) -> Result<(), Fault> {
    let before = counts.get(NEEDLESS);
    test(text, seed, Premises::All, counts)?;
    if counts.get(NEEDLESS) > before { Err(Fault::new(NEEDLESS, "")) } else { Ok(()) }
}
