//! Which positions under a binder stand for that binder, rather than for an unknown outside it.
//!
//! Inequalities cannot decide this, so it is settled over rounds. Every position starts outside. It
//! is *forced* inside when a timestamp that is out of its scope flows to it. A position that a
//! function's caller fills is *guessed* inside, and the guess is taken back if it does harm.
//!
//! In `[ (fun i -> string_of_int i) ]` the closure's result starts as an unknown outside the arrow.
//! The closure's running timestamp flows to it, which forces it inside, and the second round finds
//! `∀e. int →e string@e`.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::blame::Blame;
use crate::stamps::{Choice, Level, Node, Nodes, Role, Time};

#[derive(Default)]
pub(crate) struct Shapes {
    /// The rank of the binder that a position stands for, and why.
    forced: FxHashMap<Node, (u32, Blame)>,
    guessed: FxHashMap<Node, u32>,
    /// Positions that are not guessed again, and limits that are not forced again.
    barred: FxHashSet<Node>,
    guessing_is_over: bool,
    /// The positions that have moved in this round.
    moved: Vec<Node>,
    /// Where each position flowed in this round, so that a move can be followed without more rounds.
    flows: FxHashMap<Node, Vec<(Rc<Choice>, Time)>>,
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
        let old = self.forced.get(position).copied();
        let (old_rank, old_blame) = old.unwrap_or((rank, blame));
        self.forced.insert(*position, (rank.max(old_rank), old_blame.then(blame)));
        if old.is_none() || old_rank < rank {
            self.moved.push(*position);
        }
        true
    }

    pub fn note_flow(&mut self, from: &Time, to: &Time) {
        if let Some(choice) = from.choice.as_ref().filter(|_| to.choice.is_some()) {
            self.flows.entry(choice.position).or_default().push((choice.clone(), to.clone()));
        }
    }

    /// Forces now what the next round would find that the moved positions flow into.
    fn follow_moves(&mut self, nodes: &Nodes) {
        let flows = std::mem::take(&mut self.flows);
        while let Some(position) = self.moved.pop() {
            let Some((rank, blame)) = self.binder_of(position) else { continue };
            for (from, to) in flows.get(&position).into_iter().flatten() {
                let Some(&(_, binder)) = from.binders.iter().find(|binder| binder.0 == rank) else {
                    continue;
                };
                let is_caller = binder.probe_depth().is_some() || matches!(nodes.role(binder), Role::Task(_));
                if is_caller && nodes.level(binder) > nodes.level(to.node) {
                    self.force(to.choice.as_deref(), nodes.level(binder), blame, nodes);
                }
            }
        }
    }

    pub fn guess(&mut self, choice: &Choice) {
        let Some(&(innermost, _)) = choice.binders.last() else { return };
        let may_guess = !self.guessing_is_over && !self.barred.contains(&choice.position);
        if may_guess && self.guessed.insert(choice.position, innermost).is_none() {
            self.moved.push(choice.position);
        }
    }

    /// Whether the first guess about a position of a type argument led to an error.
    pub fn is_reversed(&self, position: Node) -> bool {
        !self.guessing_is_over && self.barred.contains(&position)
    }

    /// Takes back what was guessed or forced of a position.
    pub fn retract(&mut self, position: Node) {
        self.retracted |= self.barred.insert(position);
        self.guessed.remove(&position);
    }

    /// The last resort before an error is reported.
    pub fn retract_all_guesses(&mut self) {
        let has_guessed = !self.guessed.is_empty() || !self.barred.is_empty();
        self.retracted |= has_guessed && !std::mem::replace(&mut self.guessing_is_over, true);
        self.guessed.clear();
    }

    /// Ends a round, and tells whether types will have another shape in the next.
    pub fn settle(&mut self, nodes: &Nodes) -> bool {
        let changed = !self.moved.is_empty();
        self.follow_moves(nodes);
        if self.retracted {
            // Any of these may have followed from what was taken back.
            self.forced.clear();
        }
        changed | std::mem::take(&mut self.retracted)
    }
}
