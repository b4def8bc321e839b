//! Infers a group of named functions, each polymorphic in every timestamp of its signature, in its
//! own recursive calls too.

use std::cell::Cell;
use std::rc::Rc;

use dislang_core as core;
use dislang_core::{Stamp, TypeVar};
use dislang_ml::NamedFunction;

use super::occurrences::{self, Occurrence};
use super::simplify::Simplifier;
use super::{Assumption, Follows, Instantiation, Merges, Scheme, Signature, core_type_params};
use crate::Check;
use crate::blame::{Blame, Event};
use crate::constraints::DeclaredSignature;
use crate::errors::Fault;
use crate::prepare::Expansion;
use crate::solver::{Frame, Graph, solve};
use crate::stamps::{Choice, Edge, Node, Role, Time};
use crate::state::{Entry, Inference, Scope};
use crate::types::Ty;

/// One function of the group, before simplification.
struct Member {
    signature: Signature,
    frame: Frame,
    declared: DeclaredSignature,
    /// The constraints of the signature and, once it is inferred, the body.
    edges: Vec<Edge>,
    graph: Graph,
}

/// What the whole group shares.
struct Group {
    closure: Time,
    is_static: bool,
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
            let scheme = self.scheme(member, merges, &group);
            let (signature, params) = (scheme.core_signature(), named.function.params.clone());
            elaborated.push((named.var, core::Function { signature, params, body, closure }));
            self.env[named.var] = Some(Entry::Function(scheme));
        }
        core::Binding::Rec { type_params: core_type_params(&group.type_params), functions: elaborated }
    }

    /// Infers the bodies under what is assumed of the group, and tells whether any relied on that.
    fn bodies(
        &mut self,
        functions: &[NamedFunction],
        members: &mut [Member],
        fixed: Option<&[Merges]>,
        group: &Group,
    ) -> (Vec<core::Expr>, bool) {
        let unmerged = Merges::default();
        let merges = |index: usize| fixed.map_or(&unmerged, |all| &all[index]);
        let assume = |this: &mut Self, index: usize, member: &Member| {
            let scheme = this.scheme(member, merges(index), group);
            this.env[functions[index].var] = Some(Entry::Function(scheme.clone()));
            scheme
        };
        let assumed: Vec<_> =
            members.iter().enumerate().map(|(index, member)| assume(self, index, member)).collect();
        let is_recursive = || assumed.len() > 1 || assumed[0].is_used.get();
        let mut bodies = Vec::new();
        for (index, member) in members.iter_mut().enumerate() {
            bodies.push(self.body(&functions[index], member));
            member.frame.outside = (!is_recursive()).then_some(self.scope.now);
            let needed = self.solve_member(member, group.is_static);
            if is_recursive() {
                // Its callers come later in the group, and learn of its needs in this same round.
                self.widen_assumption(member, &needed, merges(index));
                assume(self, index, member);
            } else {
                member.graph = needed;
            }
        }
        (bodies, is_recursive())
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

    fn member(&mut self, named: &NamedFunction) -> Member {
        let level = self.scope.level + 1;
        let running = self.nodes.add(Role::Running, level);
        let start = self.nodes.next();
        let (params, result) = self.prepared.types.split_arrows(named.ty, named.function.params.len());
        let (signature, declared) = self.within(Scope { now: running, level }, |this| {
            let mut params: Vec<Ty> = params.into_iter().map(|param| this.decorate(param)).collect();
            let mut result = this.decorate(result);
            let declared =
                named.written.as_ref().map(|written| this.declare(written, &mut params, &mut result));
            (Signature { running, params, result }, declared.unwrap_or_default())
        });
        let end = self.nodes.next();
        Node::range(start..end).for_each(|node| self.nodes.quantify(node));
        let edges = std::mem::take(&mut self.round.edges);
        let graph = match self.assumptions.get(&running) {
            Some(assumption) => {
                // An unknown that another function left to this scope last round may not be left again.
                let is_outer = |node: Node| node < running && self.nodes.level(node) < level;
                let in_scope = |node: Node| is_outer(node) || (running..end).contains(&node);
                assumption
                    .graph
                    .edges()
                    .filter(|edge| in_scope(edge.from) && in_scope(edge.to))
                    .cloned()
                    .collect()
            }
            None => edges.iter().cloned().collect(),
        };
        Member {
            signature,
            frame: Frame { running, level, signature: start..end, body: end, outside: None },
            declared,
            edges,
            graph,
        }
    }

    fn body(&mut self, named: &NamedFunction, member: &mut Member) -> core::Expr {
        member.frame.body = self.nodes.next();
        std::mem::swap(&mut self.round.edges, &mut member.edges);
        let body = self.within(Scope { now: member.frame.running, level: member.frame.level }, |this| {
            this.round.written.extend(member.declared.names.iter().cloned());
            for (&param, ty) in named.function.params.iter().zip(&member.signature.params) {
                this.env[param] = Some(Entry::Value(ty.clone()));
            }
            this.check(&named.function.body, &member.signature.result)
        });
        std::mem::swap(&mut self.round.edges, &mut member.edges);
        body
    }

    /// What the body needs of its signature. What it needs of outer timestamps alone goes outward.
    fn solve_member(&mut self, member: &mut Member, is_static: bool) -> Graph {
        if self.check == Check::Skip {
            return Graph::default();
        }
        let frame = &member.frame;
        let solution = solve(frame, std::mem::take(&mut member.edges), &mut self.nodes, &mut self.shapes);
        self.round.faults.extend(solution.entangled.into_iter().map(Fault::Entangled));
        self.review_guesses(&member.signature, frame, &solution.graph);
        self.check_declared(&member.declared, frame, &solution.graph);
        let is_own = |node: Node| node == frame.running || frame.quantifies(node);
        let mut needed = Graph::default();
        for edge in solution.graph.edges() {
            let precedes_closure = edge.to == frame.running && !is_static && !self.nodes.is_limit(edge.from);
            match (is_own(edge.from), is_own(edge.to)) {
                (false, false) => self.round.edges.push(edge.clone()),
                (false, true) if precedes_closure => {
                    self.round.edges.push(Edge::new(edge.from, self.scope.now, edge.blame))
                }
                _ => needed.add(self.for_callers(edge, frame)),
            }
        }
        needed
    }

    /// Callers can move only the positions outside the function. It runs at its caller's timestamp, so
    /// a binder that could hold the function's own timestamp can hold any caller's.
    fn for_callers(&self, edge: &Edge, frame: &Frame) -> Edge {
        let choice = edge.choice.as_deref().filter(|choice| choice.position < frame.running).map(|choice| {
            let inside =
                choice.binders.iter().filter(|&&(_, binder)| self.nodes.level(binder) >= frame.level);
            let binders = inside.map(|&(rank, _)| (rank, Node::probe(0))).collect();
            Rc::new(Choice { position: choice.position, binders })
        });
        Edge { choice, bound_limit: edge.bound_limit.filter(|&limit| limit < frame.running), ..*edge }
    }

    fn widen_assumption(&mut self, member: &mut Member, needed: &Graph, merges: &Merges) {
        let granted = merges.graph(&member.graph);
        let is_enough = merges.graph(needed).edges().all(|edge| granted.precedes(edge.from, edge.to));
        if !is_enough {
            needed.edges().for_each(|edge| member.graph.add(edge.clone()));
            self.round.recursion_grew = true;
        }
        let merges = self.assumptions.remove(&member.frame.running).and_then(|assumption| assumption.merges);
        self.assumptions.insert(member.frame.running, Assumption { graph: member.graph.clone(), merges });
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

    fn scheme(&self, member: &Member, merges: &Merges, group: &Group) -> Rc<Scheme> {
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
        Rc::new(Scheme {
            type_params: group.type_params.clone(),
            signature: member.signature.map(|ty| ty.rewrite(&mut time)),
            stamps,
            graph: graph.edges().map(edge).collect(),
            closure: group.closure.clone(),
            is_static: group.is_static,
            is_used: Cell::new(false),
        })
    }
}
