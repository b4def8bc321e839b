//! Which positions under a binder stand for that binder, rather than for an unknown outside it.
//!
//! Inequalities cannot decide this, so it is settled over rounds. Every position starts outside. It
//! is *forced* inside when a timestamp that is out of its scope flows to it. A position that a
//! function's caller fills is *guessed* inside, and the guess is taken back if it does harm.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::blame::Blame;
use crate::stamps::{Choice, Level, Node, Nodes};

#[derive(Default)]
pub(crate) struct Shapes {
    /// The rank of the binder that a position stands for, and why.
    forced: FxHashMap<Node, (u32, Blame)>,
    guessed: FxHashMap<Node, u32>,
    /// Positions that are not guessed again, and limits that are not forced again.
    barred: FxHashSet<Node>,
    guessing_is_over: bool,
    changed: bool,
    retracted: bool,
}

impl Shapes {
    pub fn binder_of(&self, position: Node) -> Option<(u32, Blame)> {
        let guessed = self.guessed.get(&position);
        let guessed = guessed.map(|&rank| (rank, Blame { guess: position.into(), ..Blame::default() }));
        guessed.or(self.forced.get(&position).copied())
    }

    /// Moves a position under the outermost binder that can hold a timestamp of `level`, if any can.
    pub fn force(&mut self, choice: Option<&Choice>, level: Level, blame: Blame, nodes: &Nodes) -> bool {
        let Some(Choice { position, binders }) = choice else { return false };
        let Some(&(rank, _)) = binders.iter().find(|&&(_, binder)| nodes.level(binder) >= level) else {
            return false;
        };
        if nodes.is_limit(*position) && self.barred.contains(position) {
            return false;
        }
        let blame = Blame { alloc: blame.alloc, guess: blame.guess, ..Blame::default() };
        let (old_rank, old_blame) = self.forced.entry(*position).or_insert((rank, blame));
        (*old_rank, *old_blame) = (rank.max(*old_rank), old_blame.then(blame));
        self.changed = true;
        true
    }

    pub fn guess(&mut self, choice: &Choice) {
        let Some(&(innermost, _)) = choice.binders.last() else { return };
        if !self.guessing_is_over && !self.barred.contains(&choice.position) {
            self.changed |= self.guessed.insert(choice.position, innermost).is_none();
        }
    }

    pub fn is_barred(&self, position: Node) -> bool {
        self.barred.contains(&position)
    }

    /// Takes back what was guessed or forced of a position.
    pub fn retract(&mut self, position: Node) {
        self.retracted |= self.barred.insert(position);
        self.guessed.remove(&position);
    }

    /// The last resort before an error is reported.
    pub fn retract_all_guesses(&mut self) {
        self.guessing_is_over = true;
        self.retracted |= !self.guessed.is_empty();
        self.guessed.clear();
    }

    /// Ends a round, and tells whether types will have another shape in the next.
    pub fn settle(&mut self) -> bool {
        if self.retracted {
            // Any of these may have followed from what was taken back.
            self.forced.clear();
        }
        std::mem::take(&mut self.changed) | std::mem::take(&mut self.retracted)
    }
}
