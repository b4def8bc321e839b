//! The rounds over one top-level item.
//!
//! ```text
//! let makers = [ (fun i -> string_of_int i) ]
//! ```
//!
//! The first *round* walks the item with an unknown for the closure's result. Solving shows that the
//! closure's running timestamp reaches that unknown, which `shapes` records. The second round walks
//! the item again with the result under the arrow's binder, learns nothing, and so is the last.
//!
//! A round may also learn more of what a recursive function needs. Shapes and needs only grow, up to
//! a bound that the item's ML types set, and start again only when a position is barred for good;
//! so the rounds end.

use dislang_core as core;
use dislang_ml::Binding;

use crate::Check;
use crate::blame::Blame;
use crate::errors::Fault;
use crate::schemes::Signature;
use crate::solver::{Frame, Globals, Graph, solve};
use crate::stamps::{Node, Time};
use crate::state::{Entry, Inference, Round};

impl Inference<'_> {
    pub fn item(&mut self, item: &Binding, globals: &mut Globals) -> (core::Binding, Vec<Fault>) {
        let start = self.nodes.next();
        self.shapes = Default::default();
        self.assumptions.clear();
        let (binding, graph) = loop {
            self.nodes.forget_from(start);
            self.round = Round::default();
            let outcome = self.round(item, start);
            if self.check == Check::Skip {
                return (outcome.0, Vec::new());
            }
            if !self.needs_another_round() {
                break outcome;
            }
        };
        let Round { mut faults, collapsible, .. } = std::mem::take(&mut self.round);
        for edge in graph.edges() {
            faults.extend(globals.add(edge).into_iter().map(Fault::Entangled));
        }
        for (binder, stamps) in collapsible {
            let first = self.nodes.resolve(stamps[0]);
            if stamps.iter().all(|&stamp| self.nodes.resolve(stamp) == first) {
                self.nodes.assign(binder, first);
            }
        }
        if let Binding::Value { var, .. } = item
            && let Some(Entry::Value(ty) | Entry::Polymorphic(_, ty)) = &mut self.env[*var]
        {
            let settled = |time: &Time| {
                Time::blamed(self.nodes.resolve(time.node), Blame { guess: None.into(), ..time.blame })
            };
            *ty = ty.rewrite(&mut { settled });
        }
        (binding, faults)
    }

    /// The item in Core, and what it needs of the limits of top-level closures.
    fn round(&mut self, item: &Binding, start: Node) -> (core::Binding, Graph) {
        let mut frame = Frame {
            running: Node::ROOT,
            level: self.scope.level,
            signature: start..start,
            body: start,
            outside: Some(Node::ROOT),
        };
        let mut exported = None;
        let binding = match item {
            // Later items see this type, so it is a signature of sorts, with limits that stay open.
            Binding::Value { var, type_params, value } => {
                self.value(*var, type_params, value, |this, value| {
                    let first = this.nodes.next();
                    let ty = this.decorate(value.ty);
                    let positions = first..this.nodes.next();
                    if !Node::range(positions.clone()).any(|node| this.nodes.is_limit(node)) {
                        return this.infer(value);
                    }
                    for node in Node::range(positions.clone()) {
                        if this.nodes.is_limit(node) {
                            this.nodes.move_to(node, 0);
                        }
                    }
                    exported = Some((ty.clone(), positions));
                    (this.subtimed(value, &ty), ty)
                })
            }
            _ => self.binding(item, true),
        };
        if self.check == Check::Skip {
            return (binding, Graph::default());
        }
        let solution =
            solve(&frame, std::mem::take(&mut self.round.edges), &mut self.nodes, &mut self.shapes);
        self.round.faults.extend(solution.entangled.into_iter().map(Fault::Entangled));
        if let Some((result, positions)) = exported {
            frame.signature = positions;
            self.review_guesses(
                &Signature { running: Node::ROOT, params: Vec::new(), result },
                &frame,
                &solution.graph,
            );
        }
        (binding, solution.graph)
    }

    fn needs_another_round(&mut self) -> bool {
        self.reshape() || self.round.recursion_grew || self.fix_merges() || self.retract_guesses()
    }

    fn reshape(&mut self) -> bool {
        let changed = self.shapes.settle(&self.nodes);
        if changed {
            self.assumptions.clear();
        }
        changed
    }

    /// Recursive calls now use the simplified types, which the bodies must be checked against.
    fn fix_merges(&mut self) -> bool {
        let mut changed = false;
        for (running, merges) in std::mem::take(&mut self.round.proposals) {
            changed |= !merges.is_empty();
            self.assumptions.entry(running).or_default().merges = Some(merges);
        }
        changed
    }

    /// No error is reported that a guess may have caused.
    fn retract_guesses(&mut self) -> bool {
        if self.round.faults.is_empty() {
            return false;
        }
        for fault in &self.round.faults {
            if let Fault::Entangled(Blame { guess, .. }) = fault {
                guess.expand().inspect(|&position| self.shapes.retract(position));
            }
        }
        self.reshape() || {
            self.shapes.retract_all_guesses();
            self.reshape()
        }
    }
}
