//! A use of a polymorphic function or value: new unknowns for what it quantifies.
//!
//! With `put : ∀d c {d ≼ c}. string@c ref@d → int →d unit`, the call `put r 1` in a task at `t` makes
//! an unknown `u` for `c`, and the constraint `t ≼ u`. Checking `r` against `string@u ref@t` then
//! ties `u` to the strings in `r`. The constraint keeps the allocation and the store that caused it
//! inside `put`, so an error can show them.

use dislang_base::Span;
use dislang_core as core;
use dislang_core::{Stamp, TypeVar};
use dislang_ml::TypeId;
use rustc_hash::FxHashMap;

use super::occurrences::{self, Polarity};
use super::{Instantiation, Scheme, Signature};
use crate::blame::Blame;
use crate::stamps::{Edge, Node, Role, Time};
use crate::state::Inference;
use crate::types::{Rewrite, Ty};

pub(crate) struct Instance {
    pub type_args: Vec<core::Type>,
    pub stamps: Vec<Stamp>,
    pub params: Vec<Ty>,
    pub result: Ty,
}

struct Arguments<'a, F> {
    vars: &'a [(TypeVar, Instantiation)],
    args: &'a [Ty],
    time: F,
}

impl<F: FnMut(&Time) -> Time> Rewrite for Arguments<'_, F> {
    fn time(&mut self, time: &Time) -> Time {
        (self.time)(time)
    }

    fn var(&mut self, var: TypeVar, time: Time) -> Ty {
        match self.vars.iter().position(|&(param, _)| param == var) {
            Some(at) => self.args[at].apply(&time),
            None => Ty::Var(var, time),
        }
    }
}

impl Inference<'_> {
    /// T-TApp and T-App's substitution, for a call at `span`. A primitive has no `callee`.
    pub fn instantiate(
        &mut self,
        scheme: &Scheme,
        types: &[TypeId],
        callee: Option<Span>,
        span: Span,
    ) -> Instance {
        scheme.is_used.set(true);
        let mut unknowns = FxHashMap::from_iter([(scheme.signature.running, self.scope.now)]);
        for &(node, _) in &scheme.stamps {
            unknowns.insert(node, self.unknown(self.nodes.is_limit(node)));
        }
        let renamed = |node: Node| unknowns.get(&node).copied().unwrap_or(node);
        for &(node, kept) in scheme.stamps.iter().filter(|(node, kept)| node != kept) {
            let (node, kept) = (renamed(node), renamed(kept));
            self.round
                .edges
                .extend([(node, kept), (kept, node)].map(|(from, to)| Edge::new(from, to, Blame::default())));
        }
        let stamps = std::iter::once(self.scope.now)
            .chain(scheme.quantified().map(renamed))
            .map(Node::stamp)
            .collect();

        let mut args = Vec::new();
        for (&(var, how), &ty) in scheme.type_params.iter().zip(types) {
            let seen_at = how.timed.then(|| self.seen_at(var, &scheme.signature)).flatten();
            args.push(self.type_argument(
                ty,
                how,
                seen_at.map(|nodes| nodes.into_iter().map(renamed).collect()),
            ));
        }
        let (sites, sources) = (&mut self.sites, self.sources);
        let mut at_call = |blame: Blame| sites.at_call(blame, callee, span, sources);
        for edge in &scheme.graph {
            let (from, to, blame) = (renamed(edge.from), renamed(edge.to), at_call(edge.blame));
            self.round.edges.push(Edge { from, to, blame, ..edge.clone() });
        }
        let time = |time: &Time| Time::blamed(renamed(time.node), at_call(time.blame));
        let mut arguments = Arguments { vars: &scheme.type_params, args: &args, time };
        let Signature { params, result, .. } = scheme.signature.map(|ty| ty.rewrite(&mut arguments));
        Instance { type_args: args.iter().map(Ty::to_core).collect(), stamps, params, result }
    }

    pub fn instantiate_value(
        &mut self,
        vars: &[(TypeVar, Instantiation)],
        ty: &Ty,
        types: &[TypeId],
    ) -> (Vec<core::Type>, Ty) {
        let args: Vec<Ty> =
            vars.iter().zip(types).map(|(&(_, how), &ty)| self.type_argument(ty, how, None)).collect();
        let instance = ty.rewrite(&mut Arguments { vars, args: &args, time: Time::clone });
        (args.iter().map(Ty::to_core).collect(), instance)
    }

    /// The timestamps that a signature applies `var` to, unless one of them is bound inside it.
    fn seen_at(&self, var: TypeVar, signature: &Signature) -> Option<Vec<Node>> {
        let uses = occurrences::in_signature(signature, self.datatypes)
            .into_iter()
            .filter(|found| found.var == Some(var));
        uses.map(|found| (!matches!(self.nodes.role(found.node), Role::Binder)).then_some(found.node))
            .collect()
    }

    fn type_argument(&mut self, ty: TypeId, how: Instantiation, seen_at: Option<Vec<Node>>) -> Ty {
        let (binder, argument) = self.decorate_argument(ty, how);
        if how.advances {
            let bound = occurrences::in_type(&argument, Polarity::Output, self.datatypes).into_iter();
            for var in bound.filter(|found| found.node == binder).filter_map(|found| found.var) {
                match &seen_at {
                    Some(stamps) => self.moves_among(var, stamps.clone()),
                    None => self.must_advance(var),
                }
            }
        }
        self.round
            .collapsible
            .extend(seen_at.filter(|stamps| !stamps.is_empty()).map(|stamps| (binder, stamps)));
        argument
    }
}
