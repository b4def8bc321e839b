//! The task tree: forks, joins, and the choice of the leaf that takes the next step.

use std::ops::Range;

use dislang_core::Prim;
use dislang_services::LastMatch;

use crate::code::Site;
use crate::explore::Choices;
use crate::machine::{Frame, Handler, Machine, Step, Stop};
use crate::value::{Contents, Shape, Value};
use crate::{Ending, Run, TaskId};

/// A random schedule picks among this many of the newest leaves, so that the tree stays small.
const RANDOM_WINDOW: usize = 16;
/// Its turns are at most two to this power steps long.
const LONGEST_TURN_BITS: u32 = 9;

pub(crate) enum Scheduler<'a> {
    LeftFirst,
    Seeded(fastrand::Rng),
    /// Switches only before a step that races with another.
    Exploring(&'a mut Choices),
}

pub(crate) struct Task {
    pub id: TaskId,
    /// Until the task starts.
    work: Option<(Work, Site)>,
    pub stack: Vec<Value>,
    pub frames: Vec<Frame>,
    pub handlers: Vec<Handler>,
    pub raised_at: Site,
    pub last_match: LastMatch,
}

impl Task {
    pub const TYPICAL_BYTES: usize = 1024;

    pub fn new(id: TaskId, work: Option<(Work, Site)>) -> Box<Task> {
        let (stack, frames, handlers, raised_at, last_match) = Default::default();
        Box::new(Task { id, work, stack, frames, handlers, raised_at, last_match })
    }
}

pub(crate) enum Work {
    Call(Value),
    /// Turns of a parallel loop, each of which gets a task of its own.
    Turns {
        body: Value,
        turns: Range<i64>,
        keeps_results: bool,
    },
}

pub(crate) struct Fork {
    branches: [Work; 2],
    gather: Gather,
}

/// What a join makes of its two results.
#[derive(Clone, Copy)]
enum Gather {
    Pair,
    Nothing,
    /// Inside `Par.init`: both, in no block.
    Halves,
    /// All of `Par.init`'s, in an array of this length that no task has seen.
    Array(i64),
}

/// A node of the task tree.
pub(crate) struct Suspended {
    task: Box<Task>,
    children: [TaskId; 2],
    outcomes: [Option<Outcome>; 2],
    gather: Gather,
    site: Site,
}

/// A value, or an exception and where it was raised.
type Outcome = Result<Value, (Value, Site)>;

impl Machine<'_> {
    pub fn run(mut self, scheduler: &mut Scheduler) -> Run {
        let mut step = Ok(());
        let ending = loop {
            step = match step {
                Ok(()) => self.take_turn(scheduler),
                Err(Stop::Forked(fork)) => self.sched_fork(*fork, scheduler),
                Err(Stop::Finished(_)) if self.task.id == TaskId::ROOT => break Ending::Exited(0),
                Err(Stop::Finished(value)) => self.finish(Ok(value), scheduler),
                Err(Stop::Raised(exception)) => {
                    self.catch(exception).or_else(|uncaught| self.escape(uncaught, scheduler))
                }
                Err(Stop::Stuck(reason)) => break Ending::Stuck { reason, place: self.place(self.site) },
                Err(Stop::Ended(ending)) => break *ending,
            };
        };
        let Machine { steps, graph, stored_down_pointer, pointer_stores_in_children, .. } = self;
        Run { ending, steps, graph, stored_down_pointer, pointer_stores_in_children }
    }

    fn take_turn(&mut self, scheduler: &mut Scheduler) -> Step {
        if let Some((work, site)) = self.task.work.take() {
            self.site = site;
            return self.start(work);
        }
        let turn = match scheduler {
            Scheduler::Seeded(random) if !self.runnable.is_empty() => {
                let bits = random.u32(..=LONGEST_TURN_BITS);
                random.u64(1..=1 << bits)
            }
            Scheduler::Exploring(choices) if !self.runnable.is_empty() => {
                while !self.is_at_race(&self.task) {
                    self.step()?;
                }
                // Steps that race with nothing commute with all others, so they need no choice.
                let free = self.runnable.iter().rposition(|task| !self.is_at_race(task));
                let chosen =
                    free.unwrap_or_else(|| self.runnable.len() - choices.choose(self.runnable.len() + 1));
                if let Some(other) = self.runnable.get_mut(chosen) {
                    std::mem::swap(&mut self.task, other);
                }
                return if free.is_some() { Ok(()) } else { self.step() };
            }
            _ => u64::MAX,
        };
        for _ in 0..turn {
            self.step()?;
        }
        let next = self.pick(scheduler);
        self.runnable.push(std::mem::replace(&mut self.task, next));
        Ok(())
    }

    /// StepParL and StepParR: takes the leaf that runs next.
    fn pick(&mut self, scheduler: &mut Scheduler) -> Box<Task> {
        let count = self.runnable.len();
        self.runnable.remove(match scheduler {
            Scheduler::Seeded(random) => random.usize(count.saturating_sub(RANDOM_WINDOW)..count),
            Scheduler::LeftFirst | Scheduler::Exploring(_) => count - 1,
        })
    }

    pub fn parallel(&mut self, prim: Prim, args: &[Value]) -> Step<Value> {
        Err(match prim {
            Prim::ParFor => {
                let (low, high) = (args[0].int()?, args[1].int()?);
                if high <= low {
                    return Ok(Value::Unit);
                }
                split(&args[2], low..high, Gather::Nothing)
            }
            Prim::ParInit => match self.new_length(&args[0], size_of::<Value>(), "Par.init")? as i64 {
                0 => return self.allocate(Contents::values(Shape::Array, Vec::new())),
                length => split(&args[1], 0..length, Gather::Array(length)),
            },
            _ => Stop::Forked(Box::new(Fork {
                branches: [0, 1].map(|side| Work::Call(args[side].clone())),
                gather: Gather::Pair,
            })),
        })
    }

    fn start(&mut self, work: Work) -> Step {
        let (closure, argument) = match work {
            Work::Call(closure) => (closure, Value::Unit),
            Work::Turns { turns, .. } if turns.is_empty() => return Err(Stop::Finished(Value::Unit)),
            Work::Turns { body, turns, .. } if turns.start + 1 == turns.end => {
                (body, Value::Int(turns.start))
            }
            Work::Turns { body, turns, keeps_results } => {
                return Err(split(
                    &body,
                    turns,
                    if keeps_results { Gather::Halves } else { Gather::Nothing },
                ));
            }
        };
        self.task.stack.extend([closure, argument]);
        self.call(0)
    }

    /// SchedFork
    fn sched_fork(
        &mut self,
        Fork { branches: [left, right], gather }: Fork,
        scheduler: &mut Scheduler,
    ) -> Step {
        self.count_steps(1)?;
        self.reserve(0)?;
        let (children, site) = (self.graph.fork(self.task.id), self.site);
        self.runnable.push(Task::new(children[1], Some((right, site))));
        self.runnable.push(Task::new(children[0], Some((left, site))));
        let next = self.pick(scheduler);
        let task = std::mem::replace(&mut self.task, next);
        self.suspended.insert(task.id, Suspended { task, children, outcomes: [None, None], gather, site });
        Ok(())
    }

    fn escape(&mut self, exception: Value, scheduler: &mut Scheduler) -> Step {
        let site = self.task.raised_at;
        if self.task.id != TaskId::ROOT {
            return self.finish(Err((exception, site)), scheduler);
        }
        let exception = self.exception_text(&exception)?;
        Err(Stop::Ended(Box::new(Ending::Uncaught { exception, place: self.place(site) })))
    }

    /// The current task, which is not the first, has reached its end.
    fn finish(&mut self, outcome: Outcome, scheduler: &mut Scheduler) -> Step {
        let parent = self.graph.parent(self.task.id);
        let node = self.suspended.get_mut(&parent).expect("a task's parent waits for it");
        let side = usize::from(node.children[1] == self.task.id);
        // An exploration lets the right branch run on, since that can do all that dropping it can.
        if side == 0 && outcome.is_err() && !matches!(scheduler, Scheduler::Exploring(_)) {
            let is_unstarted = |task: &Task| task.id == node.children[1] && task.work.is_some();
            if let Some(index) = self.runnable.iter().rposition(|task| is_unstarted(task)) {
                self.runnable.remove(index);
                node.outcomes[1] = Some(Ok(Value::Unit));
            }
        }
        node.outcomes[side] = Some(outcome);
        if node.outcomes.iter().any(Option::is_none) {
            self.task = self.pick(scheduler);
            return Ok(());
        }
        let node = self.suspended.remove(&parent).expect("it was just there");
        self.sched_join(node)
    }

    /// SchedJoin. Of two exceptions, the left one wins.
    fn sched_join(&mut self, Suspended { task, children, outcomes, gather, site }: Suspended) -> Step {
        self.graph.join(children);
        (self.task, self.site) = (task, site);
        let results =
            outcomes.into_iter().flatten().collect::<Result<Vec<_>, _>>().map_err(|(exception, site)| {
                self.task.raised_at = site;
                Stop::Raised(exception)
            })?;
        let value = match gather {
            Gather::Pair => self.allocate(Contents::values(Shape::Record, results))?,
            Gather::Nothing => Value::Unit,
            Gather::Halves => Value::Flat(results.into()),
            Gather::Array(length) => {
                let mut items = Vec::with_capacity(length as usize);
                flatten(&results, 0..length, &mut items);
                self.allocate(Contents::values(Shape::Array, items))?
            }
        };
        self.resume(value)
    }
}

fn halves(turns: Range<i64>) -> [Range<i64>; 2] {
    let middle = turns.start.midpoint(turns.end);
    [turns.start..middle, middle..turns.end]
}

fn split(body: &Value, turns: Range<i64>, gather: Gather) -> Stop {
    let keeps_results = !matches!(gather, Gather::Nothing);
    let branches = halves(turns).map(|turns| Work::Turns { body: body.clone(), turns, keeps_results });
    Stop::Forked(Box::new(Fork { branches, gather }))
}

/// Lists the results of a loop, which are nested as `split` divided its turns.
fn flatten(results: &[Value], turns: Range<i64>, items: &mut Vec<Value>) {
    for (result, turns) in results.iter().zip(halves(turns)) {
        match (turns.end - turns.start, result) {
            (0, _) => {}
            (2.., Value::Flat(results)) => flatten(results, turns, items),
            _ => items.push(result.clone()),
        }
    }
}
