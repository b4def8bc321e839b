//! Tests inference and the kernel against the interpreter.

use dislang_driver::Check;
use dislang_interp::{Ending, Interpreter, Schedule};

use crate::front_end::{Compiled, compile, run, unexpected};
use crate::{Counts, Fault};

pub const STORES_IN_CHILD: &str = "accepted, and stored a pointer in a child task";
pub const BREAKS_THE_RULE: &str = "refused, and broke the one rule when run";
const NEEDLESS: &str = "refused, though it obeyed the one rule when run";

const NO_FORKS: &str = "let par f g = let left = f () in (left, g ())
let parfor low high f = for i = low to high - 1 do f i done
";

/// An accepted program obeys the one rule under several schedules, and one that never forks is accepted.
pub fn test(text: &str, seed: u64, counts: &mut Counts) -> Result<(), Fault> {
    let Compiled { sources, verdict } = compile("random.dl", text, Check::Timestamps);
    let program = match verdict {
        Ok(program) => program,
        Err(error) if error.code != "entanglement" => return Err(unexpected(&error, &sources)),
        Err(_) => return run_refused(text, counts).and_then(|()| check_without_forks(text, counts)),
    };
    counts.add("accepted", true);
    let interpreter = Interpreter::new(&program, &sources);
    let runs = [Schedule::LeftFirst, Schedule::Seeded(seed), Schedule::Seeded(!seed)]
        .map(|schedule| run(&interpreter, schedule).0);
    counts.add("accepted, and forked", runs.iter().any(|run| run.graph.task_count() > 1));
    counts.add(STORES_IN_CHILD, runs.iter().any(|run| run.pointer_stores_in_children > 0));
    counts.add(
        "accepted, and ran out of steps",
        runs.iter().any(|run| matches!(run.ending, Ending::Exhausted(_))),
    );
    match runs.iter().find_map(|run| Some((run.offence()?, run))) {
        Some((offence, run)) => {
            Err(Fault::new(format!("an accepted program {offence}"), format!("{:?}", run.ending)))
        }
        None => Ok(()),
    }
}

fn run_refused(text: &str, counts: &mut Counts) -> Result<(), Fault> {
    let Compiled { sources, verdict } = compile("random.dl", text, Check::Skip);
    let program = verdict.map_err(|error| unexpected(&error, &sources))?;
    let (run, _) = run(&Interpreter::new(&program, &sources), Schedule::LeftFirst);
    if let Ending::Stuck { reason, .. } = run.ending {
        return Err(Fault::new("a well-typed program is stuck", reason));
    }
    counts.add(BREAKS_THE_RULE, run.offence().is_some());
    counts.add("refused, and was entangled when run", matches!(run.ending, Ending::Entangled(_)));
    counts.add(NEEDLESS, run.offence().is_none());
    Ok(())
}

fn check_without_forks(text: &str, counts: &mut Counts) -> Result<(), Fault> {
    if text.contains("Par.") {
        return Ok(());
    }
    counts.add("refused, and checked again with no forks", true);
    let Compiled { sources, verdict } = compile("random.dl", &format!("{NO_FORKS}{text}"), Check::Timestamps);
    verdict.map(drop).map_err(|error| unexpected(&error, &sources))
}

/// Counts as a fault the refusal of a program that obeys the one rule when run, so that it is shrunk and shown.
pub fn test_reach(text: &str, seed: u64, counts: &mut Counts) -> Result<(), Fault> {
    let before = counts.get(NEEDLESS);
    test(text, seed, counts)?;
    if counts.get(NEEDLESS) > before { Err(Fault::new(NEEDLESS, "")) } else { Ok(()) }
}
