//! Gives each position of an ML type a timestamp: a new unknown, or a binder that stands above it.
//!
//! `string -> string` becomes `(∀e {e ≼ h}. string@p →e string@r)@c`, with the four positions `h`,
//! `p`, `r` and `c`. Since `p` and `r` lie under `e`, each carries a `Choice` that lists `e`. Once
//! `shapes` has moved `r` there, later rounds write `e` in its place. They still make the node `r`,
//! so that a position is the same node in every round.

use std::rc::Rc;

use dislang_core::DataId;
use dislang_ml::{Type, TypeId};

use crate::blame::Blame;
use crate::datatypes::{ParamUse, StampUse};
use crate::schemes::{Follows, Instantiation};
use crate::stamps::{Choice, Node, Role, Time};
use crate::state::Inference;
use crate::types::{Arrow, Block, Named, Ty};

/// A position may stand for the binder of one of this many arrows, the nearest above it. With no
/// bound, comparing two types would take the cube of their depth in time and memory.
const NEAREST_ARROWS: usize = 32;

/// The binders above the position being decorated.
#[derive(Default)]
struct Decoration {
    /// With their ranks, which count from 1: rank 0 is the λ of a type argument.
    arrows: Vec<(u32, Node)>,
    argument: Option<(Node, Instantiation)>,
    /// The λ of a named type's argument, which every position that subtiming reaches stands for.
    fixed: Option<Node>,
    /// The position is in a cell or under an arrow.
    sheltered: bool,
    /// How many positions stand for `argument`'s binder so far.
    bound: usize,
}

impl Inference<'_> {
    pub fn decorate(&mut self, ty: TypeId) -> Ty {
        self.decorate_in(ty, &mut Decoration::default())
    }

    /// An argument for a type parameter: `λδ. ρ`, or plain ρ for one of kind ★.
    pub fn decorate_argument(&mut self, ty: TypeId, how: Instantiation) -> (Node, Ty) {
        let binder = self.nodes.add(Role::Binder, 0);
        let argument = how.timed.then_some((binder, how));
        let body = self.decorate_in(ty, &mut Decoration { argument, ..Decoration::default() });
        (binder, if how.timed { Ty::Lambda(binder, Rc::new(body)) } else { body })
    }

    fn decorate_in(&mut self, ty: TypeId, above: &mut Decoration) -> Ty {
        let bound_before = above.bound;
        let block = match &self.prepared.types[ty] {
            Type::Scalar(scalar) => return Ty::Scalar(*scalar),
            Type::Var(var) => {
                let time = self.position(false, above, bound_before);
                let caller = above.arrows.last().filter(|_| self.at_caller[*var] && above.fixed.is_none());
                if above.fixed.is_some() {
                    self.must_advance(*var);
                }
                return Ty::Var(*var, caller.map_or(time, |&(_, binder)| binder.into()));
            }
            Type::Named(data, args) if !self.datatypes[*data].boxed => {
                return Ty::Unboxed(self.decorate_named(*data, args, above));
            }
            Type::String => Block::String,
            Type::Bytes => Block::Bytes,
            Type::Exn => Block::Exn,
            Type::Array(element) => Block::Array(above.sheltered(|above| self.decorate_in(*element, above))),
            Type::Tuple(parts) => {
                Block::Tuple(parts.iter().map(|&part| self.decorate_in(part, above)).collect())
            }
            Type::Named(data, args) => Block::Named(self.decorate_named(*data, args, above)),
            Type::Arrow(param, result) => Block::Arrow(above.sheltered(|above| {
                let until = self.position(true, above, bound_before);
                let binder = self.nodes.add(Role::Binder, 0);
                above.under_arrow(binder, |above| {
                    let param = self.decorate_in(*param, above);
                    Arrow { binder, until, param, result: self.decorate_in(*result, above) }
                })
            })),
        };
        block.at(self.position(false, above, bound_before))
    }

    fn decorate_named(&mut self, data: DataId, args: &[TypeId], above: &mut Decoration) -> Rc<Named> {
        let declared = &self.datatypes[data];
        let stamps = declared.stamps.iter().map(|&(_, used)| self.stamp_argument(used, above)).collect();
        let args = args.iter().zip(&declared.params).map(|(&arg, &(_, used))| match used {
            ParamUse::Covariant => self.decorate_in(arg, above),
            ParamUse::Invariant => above.sheltered(|above| self.decorate_in(arg, above)),
            ParamUse::Timed => above.sheltered(|above| {
                let binder = self.nodes.add(Role::Binder, 0);
                above.fixed = Some(binder);
                Ty::Lambda(binder, Rc::new(self.decorate_in(arg, above)))
            }),
        });
        Rc::new(Named { data, stamps, args: args.collect() })
    }

    fn stamp_argument(&mut self, used: StampUse, above: &mut Decoration) -> Time {
        let bound = above.bound;
        match used {
            StampUse::Contents => self.position(false, above, bound),
            _ => above.sheltered(|above| self.position(used != StampUse::Cell, above, bound)),
        }
    }

    /// `bound_before` is the count of bound positions from before the block's contents were decorated.
    fn position(&mut self, is_limit: bool, above: &mut Decoration, bound_before: usize) -> Time {
        let position = self.unknown(is_limit);
        if let Some(binder) = above.fixed {
            return binder.into();
        }
        let argument = above.argument.filter(|(_, how)| !(how.advances && above.sheltered));
        let mut binders: Vec<(u32, Node)> = argument.iter().map(|&(binder, _)| (0, binder)).collect();
        binders.extend(&above.arrows[above.arrows.len().saturating_sub(NEAREST_ARROWS)..]);
        if binders.is_empty() {
            return position.into();
        }
        // Where the callee sees the argument at unrelated timestamps, the guess is that its blocks
        // follow them and its cells do not.
        let is_guess = argument.is_some_and(|(_, how)| how.follows == Follows::Perhaps)
            && above.arrows.is_empty()
            && !is_limit;
        let follows = argument.is_some_and(|(_, how)| how.follows != Follows::IfForced && !above.sheltered);
        let follows = follows != (is_guess && self.shapes.is_reversed(position));
        // A block that advances takes whatever holds it along.
        let is_carried = above.bound > bound_before && argument.is_some_and(|(_, how)| how.advances);
        let guess = Blame { guess: is_guess.then_some(position).into(), ..Blame::default() };
        let by_default = (follows || is_carried).then_some((0, guess));
        let decided = self.shapes.binder_of(position).or(by_default);
        let taken =
            decided.and_then(|(rank, blame)| Some((binders.iter().position(|b| b.0 == rank)?, blame)));
        let (node, blame) = match taken {
            Some((at, blame)) => (binders.drain(..=at).next_back().expect("not empty").1, blame),
            None => (position, guess),
        };
        if argument.is_some_and(|(binder, _)| binder == node) {
            above.bound += 1;
        }
        let choice = (is_limit || !binders.is_empty()).then(|| Rc::new(Choice { position, binders }));
        Time { node, choice, blame }
    }
}

impl Decoration {
    fn sheltered<T>(&mut self, decorate: impl FnOnce(&mut Self) -> T) -> T {
        let outside = (std::mem::replace(&mut self.sheltered, true), self.fixed.take());
        let result = decorate(self);
        (self.sheltered, self.fixed) = outside;
        result
    }

    fn under_arrow<T>(&mut self, binder: Node, decorate: impl FnOnce(&mut Self) -> T) -> T {
        self.arrows.push((self.arrows.len() as u32 + 1, binder));
        let result = decorate(self);
        self.arrows.pop();
        result
    }
}
