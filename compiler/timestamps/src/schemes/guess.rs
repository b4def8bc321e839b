//! Guesses that what a closure is given, or gives back, belongs to the task that calls it.
//!
//! ```text
//! let table n f = Par.init n f
//! let fill out f = parfor 0 (Array.length out) (fun i -> out.(i) <- f i)
//! ```
//!
//! Neither body says whether `f` returns new blocks. A *guess* says that it does: the result of `f`
//! stands for the timestamp at which `f` runs. In `table` that does no harm, and lets callers pass
//! `string_of_int`. In `fill` the result then flows into the older `out`, so the guess is *taken
//! back*, and `f` must return blocks as old as those in `out`.
//!
//! Only positions that the function's *caller* fills are guessed: the result of a function
//! parameter, and the argument of a closure that it returns. The body forces all the others.

use rustc_hash::FxHashSet;

use super::Signature;
use super::occurrences::{self, Polarity};
use crate::datatypes::{ParamUse, StampUse};
use crate::solver::{Frame, Graph};
use crate::stamps::{Node, Time};
use crate::state::Inference;
use crate::types::{Block, Named, Ty};

#[derive(Clone, Copy)]
struct Place {
    /// Cells under the nearest arrow do not count here.
    polarity: Polarity,
    in_cell: bool,
    in_result: bool,
    /// Some arrow above may be called by another task than the function's own.
    travels: bool,
}

impl Place {
    fn outermost(polarity: Polarity) -> Place {
        Place { polarity, in_cell: false, in_result: false, travels: false }
    }

    fn cell_if(self, is_cell: bool) -> Place {
        Place { in_cell: self.in_cell || is_cell, ..self }
    }
}

impl Inference<'_> {
    /// Takes back the harmful guesses about a signature that needs `graph`, and makes new ones.
    pub fn review_guesses(&mut self, signature: &Signature, frame: &Frame, graph: &Graph) {
        let params = signature
            .params
            .iter()
            .flat_map(|param| occurrences::in_type(param, Polarity::Input, self.datatypes));
        let cells: FxHashSet<Node> =
            params.filter(|found| found.polarity == Polarity::Invariant).map(|found| found.node).collect();
        for edge in graph.edges().filter(|edge| !self.nodes.is_limit(edge.to)) {
            let is_outside = !frame.quantifies(edge.to) && edge.to != frame.running && edge.choice.is_none();
            let harms = is_outside || cells.contains(&edge.to) || self.nodes.is_limit(edge.from);
            if let Some(position) =
                edge.blame.guess.expand().filter(|&position| harms && frame.quantifies(position))
            {
                self.shapes.retract(position);
            }
        }
        signature
            .params
            .iter()
            .for_each(|param| self.guess_in(param, Place::outermost(Polarity::Input), graph));
        self.guess_in(&signature.result, Place::outermost(Polarity::Output), graph);
    }

    fn guess_at(&mut self, time: &Time, place: Place) {
        // A cell that is passed to a closure is more often old than not; one that is returned, new.
        let is_open =
            place.travels && place.polarity != Polarity::Output && (!place.in_cell || place.in_result);
        if let Some(choice) = time.choice.as_ref().filter(|choice| is_open && choice.position == time.node) {
            self.shapes.guess(choice);
        }
    }

    fn guess_in(&mut self, ty: &Ty, place: Place, graph: &Graph) {
        match ty {
            Ty::Scalar(_) => {}
            Ty::Var(_, time) => self.guess_at(time, place),
            Ty::Unboxed(named) => self.guess_in_named(named, place, graph),
            Ty::Lambda(_, body) => self.guess_in(body, place, graph),
            Ty::At(block, time) => {
                self.guess_at(time, place);
                match &**block {
                    Block::String | Block::Bytes | Block::Exn => {}
                    Block::Array(element) => self.guess_in(element, place.cell_if(true), graph),
                    Block::Tuple(parts) => parts.iter().for_each(|part| self.guess_in(part, place, graph)),
                    Block::Named(named) => self.guess_in_named(named, place, graph),
                    Block::Arrow(arrow) => {
                        let polarity = if place.in_cell { Polarity::Invariant } else { place.polarity };
                        let called_late =
                            graph.entering(arrow.until.node).any(|edge| self.nodes.is_limit(edge.from));
                        let travels = place.travels
                            || polarity != Polarity::Input
                            || called_late
                            || arrow.until.node == Node::TOP;
                        self.guess_in(
                            &arrow.param,
                            Place { travels, ..Place::outermost(polarity.flipped()) },
                            graph,
                        );
                        self.guess_in(
                            &arrow.result,
                            Place { travels, in_result: true, ..Place::outermost(polarity) },
                            graph,
                        );
                    }
                }
            }
        }
    }

    fn guess_in_named(&mut self, named: &Named, place: Place, graph: &Graph) {
        let declared = &self.datatypes[named.data];
        for (time, &(_, used)) in named.stamps.iter().zip(&declared.stamps) {
            if !matches!(used, StampUse::Limit { .. }) {
                self.guess_at(time, place.cell_if(used == StampUse::Cell));
            }
        }
        for (arg, &(_, used)) in named.args.iter().zip(&declared.params) {
            self.guess_in(arg, place.cell_if(used != ParamUse::Covariant), graph);
        }
    }
}
