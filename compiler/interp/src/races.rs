//! Finds the instructions that race: those that touch a cell which a concurrent task also touches,
//! with at least one of the two writing it. Only their order can change what a program does.

use std::ops::Range;
use std::rc::Rc;

use dislang_core::Prim;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::TaskId;
use crate::code::Op;
use crate::machine::{Machine, Position, Step};
use crate::tasks::Task;
use crate::value::Block;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    Read,
    Write,
}

/// An index in a block. The null block stands for the world outside the program.
type Cell = (*const Block, usize);

#[derive(Default)]
pub(crate) struct Races {
    /// The instructions before which this run may switch tasks.
    known: FxHashSet<Position>,
    found: FxHashSet<Position>,
    /// Who has touched each cell in this run.
    history: FxHashMap<Cell, Vec<(TaskId, Position, Access)>>,
    /// Keeps the address of each block in the history from being used again.
    touched: Vec<Rc<Block>>,
}

impl Races {
    /// Ends a run, and tells whether it found instructions that were not known to race.
    pub fn learn(&mut self) -> bool {
        let known = self.known.len();
        self.known.extend(self.found.drain());
        self.history.clear();
        self.touched.clear();
        self.known.len() > known
    }
}

impl Machine<'_> {
    /// Notes that the current instruction touches these cells of a block, or else the world outside.
    #[inline]
    pub fn touch(&mut self, block: Option<&Rc<Block>>, cells: Range<usize>, access: Access) -> Step {
        if self.races.is_none() || self.task.id == TaskId::ROOT {
            Ok(())
        } else {
            self.record(block, cells, access)
        }
    }

    fn record(&mut self, block: Option<&Rc<Block>>, cells: Range<usize>, access: Access) -> Step {
        let (Some(races), Some(frame)) = (&mut self.races, self.task.frames.last()) else { return Ok(()) };
        let (function, next) = frame.position();
        let (here, task, mut work) = ((function, next - 1), self.task.id, 0);
        for cell in cells {
            let history = races
                .history
                .entry((block.map_or(std::ptr::null(), Rc::as_ptr), cell))
                .or_insert_with(|| {
                    races.touched.extend(block.cloned());
                    Vec::new()
                });
            for (other, there, other_access) in history.iter_mut() {
                *other = self.graph.representative(*other);
                if access.max(*other_access) == Access::Write && !self.graph.precedes(*other, task) {
                    races.found.extend([here, *there]);
                }
            }
            history.push((task, here, access));
            history.sort_unstable();
            history.dedup();
            work += history.len();
        }
        self.count_steps(work)
    }

    /// Whether the task's next instruction is known to race. An exit races with everything.
    pub fn is_at_race(&self, task: &Task) -> bool {
        let (Some(races), Some(frame)) = (&self.races, task.frames.last()) else { return false };
        let next = &self.code.functions[frame.function].instructions[frame.address as usize];
        matches!(next.op, Op::Prim(Prim::Exit, _)) || races.known.contains(&frame.position())
    }
}
