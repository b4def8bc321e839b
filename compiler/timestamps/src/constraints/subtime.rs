//! The constraints under which one type is a subtype of another with the same ML type.
//!
//! Two arrows are compared with a *probe* in place of both binders: a timestamp known only to lie
//! between the closure's own and its limit. No unknown can stand for a probe, so a constraint on one
//! is reduced at once. `x ≼ probe` asks that `x` precede the closure. `probe ≼ y` moves `y` under
//! the binder if it can go there, and otherwise asks that the limit precede `y`.
//!
//! So giving `∀e. int →e string@e` where `∀e {e ≼ h}. int →e string@r` is expected either makes `r`
//! stand for `e` in the next round, or gives `h ≼ r`.

use dislang_core::TypeVar;

use crate::blame::Blame;
use crate::datatypes::{ParamUse, StampUse};
use crate::stamps::{Edge, Node, Time, Window};
use crate::state::Inference;
use crate::types::{Block, Named, Ty};

#[derive(Clone, Copy)]
enum Relation<'a> {
    /// Subtiming, which may advance a timestamp as far as this one.
    Advance(&'a Time),
    Equivalent,
}

impl Inference<'_> {
    /// T-Subtiming, at the current timestamp.
    pub fn subtime(&mut self, actual: &Ty, expected: &Ty) {
        self.relate(actual, expected, Relation::Advance(&self.now()));
    }

    pub fn precedes(&mut self, from: &Time, to: &Time) {
        let is_bound_limit = |position: &Node| *position != to.node && self.nodes.is_limit(*position);
        let bound_limit = to.choice.as_ref().map(|choice| choice.position).filter(is_bound_limit);
        self.shapes.note_flow(from, to);
        self.emit(from, to, Blame::default(), bound_limit);
    }

    pub fn must_advance(&mut self, var: TypeVar) {
        self.moves_among(var, vec![Node::ROOT, Node::TOP]);
    }

    /// `var` must advance, unless these turn out to be one timestamp.
    pub fn moves_among(&mut self, var: TypeVar, stamps: Vec<Node>) {
        self.round.steps.entry(var).or_default().push(stamps);
    }

    /// No unknown lives under a probe, so a constraint on one is reduced on the spot.
    fn emit(&mut self, from: &Time, to: &Time, path: Blame, bound_limit: Option<Node>) {
        if from.node == to.node || from.node == Node::ROOT || to.node == Node::TOP {
            return;
        }
        let blame = from.blame.then(path).then(to.blame.on_arrival());
        let level = self.nodes.level(from.node);
        if let Some(depth) = from.node.probe_depth().filter(|_| level > self.nodes.level(to.node)) {
            if !self.shapes.force(to.choice.as_deref(), level, blame, &self.nodes) {
                self.emit(&self.probes[depth].until.clone(), to, blame, bound_limit);
            }
        } else if let Some(depth) = to.node.probe_depth() {
            self.emit(&from.node.into(), &self.probes[depth].since.clone(), blame, bound_limit);
        } else {
            self.round.edges.push(Edge {
                from: from.node,
                to: to.node,
                blame,
                choice: to.choice.clone(),
                bound_limit,
            });
        }
    }

    fn relate_times(&mut self, actual: &Time, expected: &Time, relation: Relation) {
        self.precedes(actual, expected);
        match relation {
            Relation::Equivalent => self.precedes(expected, actual),
            Relation::Advance(bound) if actual.node != expected.node => {
                self.precedes(expected, bound);
            }
            Relation::Advance(_) => {}
        }
    }

    fn relate(&mut self, actual: &Ty, expected: &Ty, relation: Relation) {
        match (actual, expected) {
            (Ty::Scalar(_), _) => {}
            (Ty::Var(var, _), _) if self.ground[*var] => {}
            (Ty::Var(var, from), Ty::Var(_, to)) => {
                self.relate_times(from, to, relation);
                if matches!(relation, Relation::Advance(_)) {
                    self.note_step(*var, from.node, to.node);
                }
            }
            (Ty::Unboxed(actual), Ty::Unboxed(expected)) => self.relate_named(actual, expected, relation),
            (Ty::Lambda(first, actual), Ty::Lambda(second, expected)) => {
                let anytime = Window { since: Node::ROOT.into(), until: Node::TOP.into() };
                self.with_probe(anytime, |this, probe| {
                    let (actual, expected) =
                        (actual.substitute(*first, probe), expected.substitute(*second, probe));
                    this.relate(&actual, &expected, Relation::Equivalent);
                });
            }
            (Ty::At(actual, from), Ty::At(expected, to)) => {
                self.relate_times(from, to, relation);
                self.relate_blocks(actual, expected, to, relation.within(to));
            }
            _ => unreachable!("both sides have the same ML type"),
        }
    }

    fn relate_blocks(&mut self, actual: &Block, expected: &Block, at: &Time, relation: Relation) {
        match (actual, expected) {
            (Block::Array(actual), Block::Array(expected)) => {
                self.relate(actual, expected, Relation::Equivalent);
            }
            (Block::Tuple(actual), Block::Tuple(expected)) => {
                actual
                    .iter()
                    .zip(expected)
                    .for_each(|(actual, expected)| self.relate(actual, expected, relation));
            }
            (Block::Named(actual), Block::Named(expected)) => self.relate_named(actual, expected, relation),
            (Block::Arrow(actual), Block::Arrow(expected)) => {
                self.relate_limits(&actual.until, &expected.until, relation);
                self.with_probe(
                    Window { since: at.clone(), until: expected.until.clone() },
                    |this, probe| {
                        let (actual, expected) = (actual.called_at(probe), expected.called_at(probe));
                        this.relate(&expected.0, &actual.0, relation.within(probe));
                        this.relate(&actual.1, &expected.1, relation.within(probe));
                    },
                );
            }
            _ => {}
        }
    }

    fn relate_named(&mut self, actual: &Named, expected: &Named, relation: Relation) {
        let declared = &self.datatypes[actual.data];
        for ((from, to), &(_, used)) in actual.stamps.iter().zip(&expected.stamps).zip(&declared.stamps) {
            match used {
                StampUse::Contents => self.relate_times(from, to, relation),
                StampUse::Limit { invariant: false } => self.relate_limits(from, to, relation),
                _ => self.relate_times(from, to, Relation::Equivalent),
            }
        }
        for ((actual, expected), &(_, used)) in actual.args.iter().zip(&expected.args).zip(&declared.params) {
            match used {
                ParamUse::Covariant => self.relate(actual, expected, relation),
                _ => self.relate(actual, expected, Relation::Equivalent),
            }
        }
    }

    /// A closure may be passed off as one that expires sooner.
    fn relate_limits(&mut self, actual: &Time, expected: &Time, relation: Relation) {
        self.precedes(expected, actual);
        if matches!(relation, Relation::Equivalent) {
            self.precedes(actual, expected);
        }
    }

    fn with_probe(&mut self, window: Window, relate: impl FnOnce(&mut Self, &Time)) {
        let probe = Node::probe(self.probes.len());
        self.probes.push(window);
        relate(self, &probe.into());
        self.probes.pop();
    }

    /// Records `φ from ⊆ φ to`.
    fn note_step(&mut self, var: TypeVar, from: Node, to: Node) {
        // Subtiming never goes past the present, so from the present it goes nowhere.
        let present = self.probes.len().checked_sub(1).map_or(self.scope.now, Node::probe);
        if from == to || from == present {
            return;
        }
        // Nor does it where the probe can only be `from`.
        let to = to.probe_depth().map_or(to, |depth| self.probes[depth].until.node);
        match from.probe_depth().or(to.probe_depth()) {
            _ if from == to => {}
            Some(_) => self.must_advance(var),
            None => self.moves_among(var, vec![from, to]),
        }
    }
}

impl Relation<'_> {
    fn within(self, bound: &Time) -> Relation<'_> {
        match self {
            Relation::Advance(_) => Relation::Advance(bound),
            Relation::Equivalent => Relation::Equivalent,
        }
    }
}
