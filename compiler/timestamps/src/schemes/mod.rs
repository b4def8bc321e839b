//! The types of named functions: how they are found, simplified and used.

mod generalise;
mod guess;
mod instantiate;
mod members;
mod occurrences;
mod primitives;
mod simplify;
mod values;

use std::cell::Cell;
use std::rc::Rc;

use dislang_core as core;
use dislang_core::{Kind, TypeParam, TypeVar};

pub(crate) use self::primitives::Primitives;
pub(crate) use self::simplify::Merges;
use crate::solver::Graph;
use crate::stamps::{Edge, Node, Time};
use crate::types::Ty;

/// What a type parameter asks of its arguments.
#[derive(Clone, Copy, Default)]
pub(crate) struct Instantiation {
    /// Kind ⧗ ⇒ ★ rather than ★.
    pub timed: bool,
    pub advances: bool,
    pub follows: Follows,
}

/// Whether the immutable part of an argument `λδ. ρ` depends on its δ.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Follows {
    #[default]
    IfForced,
    /// The callee sees it at unrelated timestamps, so this is tried first.
    Perhaps,
    /// It is also the argument of a named type, and those have one shape.
    Always,
}

/// The parameters and the result of a function that runs at `running`.
#[derive(Clone)]
pub(crate) struct Signature {
    pub running: Node,
    pub params: Vec<Ty>,
    pub result: Ty,
}

/// `∀φ⃗. (∀δ δ⃗ Δ. params →δ result)@closure`
pub(crate) struct Scheme {
    pub type_params: Rc<[(TypeVar, Instantiation)]>,
    pub signature: Signature,
    /// The quantified timestamps but the running one, each with what it was simplified to. While an
    /// item is in its rounds a use takes a node for all, so that the same ones are taken each time.
    pub stamps: Vec<(Node, Node)>,
    pub graph: Vec<Edge>,
    pub closure: Time,
    pub is_static: bool,
    /// Within its own group, this tells that the function is recursive.
    pub is_used: Cell<bool>,
}

/// What the recursive calls of a function take its type to be. The graph grows from round to round
/// until the body needs no more; then `merges` is fixed, and the graph may grow again.
#[derive(Default)]
pub(crate) struct Assumption {
    pub graph: Graph,
    pub merges: Option<Merges>,
}

pub(crate) fn core_type_params(params: &[(TypeVar, Instantiation)]) -> Vec<TypeParam> {
    let param = |&(var, how): &(TypeVar, Instantiation)| TypeParam {
        var,
        kind: Kind(how.timed.into()),
        advances: how.advances,
    };
    params.iter().map(param).collect()
}

pub(crate) fn core_forall(params: &[(TypeVar, Instantiation)], body: core::Type) -> core::Type {
    core_type_params(params).into_iter().rfold(body, |body, param| core::Type::Forall(param, Rc::new(body)))
}

impl Scheme {
    pub fn quantified(&self) -> impl Iterator<Item = Node> {
        self.stamps.iter().filter(|(node, kept)| node == kept).map(|&(node, _)| node)
    }

    pub fn core_signature(&self) -> core::Signature {
        let Signature { running, params, result } = &self.signature;
        let edge = |edge: &Edge| core::Precedes { earlier: edge.from.stamp(), later: edge.to.stamp() };
        core::Signature {
            stamps: std::iter::once(*running).chain(self.quantified()).map(Node::var).collect(),
            graph: self.graph.iter().map(edge).collect(),
            params: params.iter().map(Ty::to_core).collect(),
            runs_at: running.stamp(),
            result: result.to_core(),
        }
    }

    pub fn to_core(&self) -> core::Type {
        core_forall(
            &self.type_params,
            core::Block::Function(self.core_signature()).at(self.closure.node.stamp()),
        )
    }
}

impl Signature {
    fn map(&self, mut rewrite: impl FnMut(&Ty) -> Ty) -> Signature {
        let params = self.params.iter().map(&mut rewrite).collect();
        Signature { running: self.running, params, result: rewrite(&self.result) }
    }
}
