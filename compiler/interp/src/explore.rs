//! Tries every interleaving of the steps that touch shared state.
//!
//! Each run starts afresh and follows a list of choices, which are tried depth first. Tasks are
//! switched only before an instruction that is known to race, and the search starts again whenever
//! a run shows another. When it ends, no run has had a race elsewhere; so any schedule at all
//! differs from one that was tried only in the order of steps that commute.

use rustc_hash::FxHashMap;

use crate::machine::Machine;
use crate::races::Races;
use crate::tasks::Scheduler;
use crate::{Ending, Interpreter, Resource, Run, with_captured_output};

pub struct Exploration {
    /// Whether every interleaving was tried.
    pub finished: bool,
    pub steps: u64,
    /// In the order in which they were first seen.
    pub behaviours: Vec<Behaviour>,
    /// The search stops at a run that is entangled or stuck.
    pub last: Run,
}

/// What some of the interleavings did.
pub struct Behaviour {
    pub output: Vec<u8>,
    pub ending: Ending,
    pub interleavings: u64,
}

/// For each point at which the schedule had a choice: the option taken, and how many there were.
#[derive(Default)]
pub(crate) struct Choices {
    path: Vec<(usize, usize)>,
    followed: usize,
}

impl Choices {
    pub fn choose(&mut self, options: usize) -> usize {
        if self.followed == self.path.len() {
            self.path.push((0, options));
        }
        self.followed += 1;
        // The clock, a file or a random seed can lead a run off the path of the one before.
        self.path[self.followed - 1].0.min(options - 1)
    }

    /// Moves to the next path, if there is one.
    fn advance(&mut self) -> bool {
        self.path.truncate(std::mem::take(&mut self.followed));
        while let Some((taken, options)) = self.path.pop() {
            if taken + 1 < options {
                self.path.push((taken + 1, options));
                return true;
            }
        }
        false
    }
}

impl Interpreter<'_> {
    /// Takes at most about `budget` steps in all. The program's standard input is empty.
    pub fn explore(&self, arguments: &[Vec<u8>], budget: u64) -> Exploration {
        let (mut races, mut choices, mut steps) = (Races::default(), Choices::default(), 0);
        let (mut behaviours, mut by_output) =
            (Vec::<Behaviour>::new(), FxHashMap::<_, Vec<usize>>::default());
        loop {
            let (last, output) = with_captured_output(arguments, |services| {
                let machine = Machine::new(self, services, budget.saturating_sub(steps), Some(&mut races));
                machine.run(&mut Scheduler::Exploring(&mut choices))
            });
            steps += last.steps;
            if let Ending::Entangled(_)
            | Ending::CallsC { .. }
            | Ending::Stuck { .. }
            | Ending::Exhausted(Resource::Steps) = last.ending
            {
                return Exploration { finished: false, steps, behaviours, last };
            }
            let starts_again = races.learn();
            if starts_again {
                choices = Choices::default();
                behaviours.iter_mut().for_each(|behaviour| behaviour.interleavings = 0);
            }

            let alike = by_output.entry(output.clone()).or_default();
            let seen = alike.iter().copied().find(|&index| behaviours[index].ending == last.ending);
            let index = seen.unwrap_or_else(|| {
                alike.push(behaviours.len());
                behaviours.push(Behaviour { output, ending: last.ending.clone(), interleavings: 0 });
                behaviours.len() - 1
            });
            if starts_again {
                continue;
            }
            behaviours[index].interleavings += 1;
            if !choices.advance() {
                return Exploration { finished: true, steps, behaviours, last };
            }
        }
    }
}
