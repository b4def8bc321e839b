//! Where each timestamp stands in a signature.

use dislang_core::TypeVar;

use super::Signature;
use crate::datatypes::{Datatypes, ParamUse, StampUse};
use crate::stamps::Node;
use crate::types::{Block, Named, Ty};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Polarity {
    /// The caller supplies it, and may make it later.
    Input,
    Output,
    Invariant,
}

impl Polarity {
    pub fn flipped(self) -> Polarity {
        match self {
            Polarity::Input => Polarity::Output,
            Polarity::Output => Polarity::Input,
            Polarity::Invariant => Polarity::Invariant,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    pub node: Node,
    pub polarity: Polarity,
    /// The type variable that is applied to the timestamp.
    pub var: Option<TypeVar>,
    /// The timestamp is bound by a λ, in the argument of a named type.
    pub in_argument: bool,
}

pub(super) fn in_signature(signature: &Signature, datatypes: &Datatypes) -> Vec<Occurrence> {
    let mut walk = Walk { datatypes, lambdas: Vec::new(), found: Vec::new() };
    signature.params.iter().for_each(|param| walk.ty(param, Polarity::Input));
    walk.ty(&signature.result, Polarity::Output);
    walk.found
}

pub(super) fn in_type(ty: &Ty, polarity: Polarity, datatypes: &Datatypes) -> Vec<Occurrence> {
    let mut walk = Walk { datatypes, lambdas: Vec::new(), found: Vec::new() };
    walk.ty(ty, polarity);
    walk.found
}

struct Walk<'a> {
    datatypes: &'a Datatypes,
    lambdas: Vec<Node>,
    found: Vec<Occurrence>,
}

impl Walk<'_> {
    fn note(&mut self, node: Node, polarity: Polarity, var: Option<TypeVar>) {
        self.found.push(Occurrence { node, polarity, var, in_argument: self.lambdas.contains(&node) });
    }

    fn ty(&mut self, ty: &Ty, polarity: Polarity) {
        match ty {
            Ty::Scalar(_) => {}
            Ty::Var(var, time) => self.note(time.node, polarity, Some(*var)),
            Ty::Unboxed(named) => self.named(named, polarity),
            Ty::Lambda(binder, body) => {
                self.lambdas.push(*binder);
                self.ty(body, polarity);
                self.lambdas.pop();
            }
            Ty::At(block, time) => {
                self.note(time.node, polarity, None);
                match &**block {
                    Block::String | Block::Bytes | Block::Exn => {}
                    Block::Array(element) => self.ty(element, Polarity::Invariant),
                    Block::Tuple(parts) => parts.iter().for_each(|part| self.ty(part, polarity)),
                    Block::Named(named) => self.named(named, polarity),
                    Block::Arrow(arrow) => {
                        self.note(arrow.until.node, polarity.flipped(), None);
                        self.ty(&arrow.param, polarity.flipped());
                        self.ty(&arrow.result, polarity);
                    }
                }
            }
        }
    }

    fn named(&mut self, named: &Named, polarity: Polarity) {
        let declared = &self.datatypes[named.data];
        for (time, &(_, used)) in named.stamps.iter().zip(&declared.stamps) {
            let polarity = match used {
                StampUse::Contents => polarity,
                StampUse::Limit { invariant: false } => polarity.flipped(),
                StampUse::Cell | StampUse::Limit { invariant: true } => Polarity::Invariant,
            };
            self.note(time.node, polarity, None);
        }
        for (arg, &(_, used)) in named.args.iter().zip(&declared.params) {
            self.ty(arg, if used == ParamUse::Covariant { polarity } else { Polarity::Invariant });
        }
    }
}
