//! Gives each of a group of named functions its scheme, polymorphic in every timestamp of its
//! signature: `members` infers the bodies, and `simplify` shortens what they need.
//!
//! In `let twice s = s ^ s`, the signature starts as `string@a →d string@r`. The body needs `a ≼ d`
//! and `d ≼ r`, and a result precedes `d`. So both become `d`, and the scheme is `∀d. string@d →d string@d`.
//!
//! The kernel checks recursive calls against the final type. So once the assumptions of a recursive
//! group stop growing, its merges are fixed, and the bodies are inferred again under those.

use std::cell::Cell;
use std::rc::Rc;

use dislang_core as core;
use dislang_core::{Stamp, TypeVar};
use dislang_ml::NamedFunction;

use super::members::Member;
use super::occurrences::{self, Occurrence};
use super::simplify::Simplifier;
use super::{Follows, Instantiation, Merges, Scheme, core_type_params};
use crate::Check;
use crate::blame::{Blame, Event};
use crate::prepare::Expansion;
use crate::solver::gather_global_limits;
use crate::stamps::{Edge, Node, Role, Time};
use crate::state::{Entry, Inference};

/// What the whole group shares.
pub(super) struct Group {
    closure: Time,
    pub is_static: bool,
    /// Its schemes are for later items only.
    is_final: bool,
    type_params: Rc<[(TypeVar, Instantiation)]>,
}

impl Inference<'_> {
    pub fn functions(
        &mut self,
        vars: &[TypeVar],
        functions: &[NamedFunction],
        top_level: bool,
    ) -> core::Binding {
        let mut group = self.group(functions, top_level);
        let outer_edges = std::mem::take(&mut self.round.edges);
        let mut members: Vec<Member> = functions.iter().map(|named| self.member(named)).collect();
        let fixed: Option<Vec<Merges>> = match self.check {
            Check::Skip => Some(members.iter().map(|member| self.all_at_root(member, vars)).collect()),
            Check::Timestamps => members
                .iter()
                .map(|member| self.assumptions.get(&member.frame.running)?.merges.clone())
                .collect(),
        };
        self.set_ground(vars, fixed.as_ref().map_or(&[], |merges| &merges[0].ground));

        self.round.edges = outer_edges;
        let (bodies, is_recursive) = self.bodies(functions, &mut members, fixed.as_deref(), &group);

        let merges = fixed.unwrap_or_else(|| {
            let merges = self.simplify(&members, vars);
            let running = members.iter().map(|member| member.frame.running);
            self.round.proposals.extend(running.zip(merges.iter().cloned()).filter(|_| is_recursive));
            merges
        });
        self.set_ground(vars, &merges[0].ground);
        merges.iter().flat_map(Merges::pairs).for_each(|(node, other)| self.nodes.assign(node, other));
        let uses: Vec<_> = members
            .iter()
            .map(|member| occurrences::in_signature(&member.signature, self.datatypes))
            .collect();
        group.type_params = vars.iter().map(|&var| (var, self.instantiation(var, &uses))).collect();

        group.is_final = top_level;
        let closure = if group.is_static { core::Closure::Placed(Stamp::Root) } else { core::Closure::Fresh };
        let mut elaborated = Vec::new();
        for (((named, member), merges), body) in functions.iter().zip(&members).zip(&merges).zip(bodies) {
            let mut scheme = self.scheme(member, merges, &group);
            let (signature, params) = (scheme.core_signature(), named.function.params.clone());
            elaborated.push((named.var, core::Function { signature, params, body, closure }));
            if top_level {
                scheme.graph = gather_global_limits(scheme.graph, &mut self.nodes, &mut self.round.edges);
            }
            self.env[named.var] = Some(Entry::Function(Rc::new(scheme)));
        }
        core::Binding::Rec { type_params: core_type_params(&group.type_params), functions: elaborated }
    }

    fn group(&mut self, functions: &[NamedFunction], top_level: bool) -> Group {
        let first_params: Vec<_> = functions.iter().map(|named| named.function.params[0]).collect();
        let names: Vec<_> = functions.iter().map(|named| named.var).collect();
        let is_partial =
            self.prepared.expansions.get(&first_params[0]) == Some(&Expansion::PartialApplication);
        let is_static = top_level || (!is_partial && self.are_static(&first_params, &names));
        let event = if is_partial { Event::PartialApplication } else { Event::Closure };
        let closure = if is_static {
            Node::ROOT.into()
        } else {
            self.allocated(event, self.prepared.vars[names[0]].span)
        };
        Group { closure, is_static, is_final: false, type_params: Rc::new([]) }
    }

    fn simplify(&self, members: &[Member], vars: &[TypeVar]) -> Vec<Merges> {
        let started: Vec<Simplifier> = (members.iter())
            .map(|member| {
                let mut uses = occurrences::in_signature(&member.signature, self.datatypes);
                uses.retain(|found| found.var.is_none_or(|var| !self.ground[var]));
                Simplifier::start(&member.frame, &self.nodes, &member.declared, uses, member.graph.clone())
            })
            .collect();
        let is_ground = |var: &TypeVar| !started.iter().any(|member| member.needs_timestamp(*var));
        let ground: Vec<TypeVar> = vars.iter().copied().filter(is_ground).collect();
        started.into_iter().map(|member| member.finish(&ground)).collect()
    }

    fn all_at_root(&self, member: &Member, vars: &[TypeVar]) -> Merges {
        let mut merges = Merges::default();
        merges.ground = vars.to_vec();
        self.unknowns_of(member).for_each(|node| merges.push(node, Node::ROOT, Blame::default()));
        merges
    }

    fn unknowns_of(&self, member: &Member) -> impl Iterator<Item = Node> {
        Node::range(member.frame.signature.clone())
            .filter(|&node| matches!(self.nodes.role(node), Role::Age | Role::Limit))
    }

    fn set_ground(&mut self, vars: &[TypeVar], ground: &[TypeVar]) {
        vars.iter().for_each(|var| self.ground[*var] = ground.contains(var));
    }

    fn instantiation(&self, var: TypeVar, signatures: &[Vec<Occurrence>]) -> Instantiation {
        if self.ground[var] {
            return Instantiation::default();
        }
        let differ = |nodes: &mut dyn Iterator<Item = Node>| {
            let mut nodes = nodes.map(|node| self.nodes.resolve(node));
            nodes.next().is_some_and(|first| nodes.any(|node| node != first))
        };
        let follows = signatures.iter().map(|uses| {
            let uses = uses.iter().filter(|found| found.var == Some(var));
            let mut free = uses
                .clone()
                .map(|found| found.node)
                .filter(|&node| !matches!(self.nodes.role(node), Role::Binder));
            match uses.clone().any(|found| found.in_argument) {
                true => Follows::Always,
                false if differ(&mut free) => Follows::Perhaps,
                false => Follows::IfForced,
            }
        });
        let follows = follows.max().unwrap_or_default();
        let mut steps = self.round.steps.get(&var).into_iter().flatten();
        Instantiation { timed: true, advances: steps.any(|step| differ(&mut step.iter().copied())), follows }
    }

    pub(super) fn scheme(&self, member: &Member, merges: &Merges, group: &Group) -> Scheme {
        let Member { frame, .. } = member;
        // Once the scheme is used, its own guesses are part of it.
        let settled = |blame: Blame| {
            let guess = blame.guess.expand().filter(|&position| !frame.quantifies(position));
            Blame { guess: guess.into(), ..blame }
        };
        let mut time = |time: &Time| {
            let merged = merges.time(time);
            Time::blamed(merged.node, settled(merged.blame))
        };
        let mut graph = merges.graph(&member.graph);
        let mut stamps: Vec<_> =
            self.unknowns_of(member).map(|node| (node, merges.time(&node.into()).node)).collect();
        stamps.retain(|(node, kept)| node == kept || !group.is_final);
        for &(node, _) in &stamps {
            if let Some(edge) =
                graph.remove(node, frame.running).filter(|_| !graph.precedes(node, frame.running))
            {
                graph.add(edge);
            }
        }
        let edge = |edge: &Edge| Edge { blame: settled(edge.blame), ..edge.clone() };
        Scheme {
            type_params: group.type_params.clone(),
            signature: member.signature.map(|ty| ty.rewrite(&mut time)),
            stamps,
            graph: graph.edges().map(edge).collect(),
            closure: group.closure.clone(),
            is_static: group.is_static,
            is_used: Cell::new(false),
        }
    }
}
