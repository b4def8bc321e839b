//! Infers the bodies of a group of named functions, and what each needs of its own signature.
//!
//! A recursive call instantiates an *assumption*, whose graph starts empty. In
//! `let rec put r s n = if n = 0 then r := s else put r (s ^ "!") (n - 1)`, running at `d` with a
//! cell of strings at `c`, the first round finds that `s` must precede `c`. Under that assumption
//! the second finds that the new string must too, so `d ≼ c`. The third finds nothing more.

use std::rc::Rc;

use dislang_core as core;
use dislang_ml::NamedFunction;

use super::generalise::Group;
use super::{Assumption, Merges, Signature};
use crate::Check;
use crate::constraints::DeclaredSignature;
use crate::errors::Fault;
use crate::solver::{Frame, Graph, solve};
use crate::stamps::{Choice, Edge, Node, Role};
use crate::state::{Entry, Inference, Scope};
use crate::types::Ty;

/// One function of the group, before simplification.
pub(super) struct Member {
    pub signature: Signature,
    pub frame: Frame,
    pub declared: DeclaredSignature,
    /// The constraints of the signature and, once it is inferred, the body.
    edges: Vec<Edge>,
    pub graph: Graph,
}

impl Inference<'_> {
    /// Infers the bodies under what is assumed of the group, and tells whether any relied on that.
    pub(super) fn bodies(
        &mut self,
        functions: &[NamedFunction],
        members: &mut [Member],
        fixed: Option<&[Merges]>,
        group: &Group,
    ) -> (Vec<core::Expr>, bool) {
        let unmerged = Merges::default();
        let merges = |index: usize| fixed.map_or(&unmerged, |all| &all[index]);
        let assume = |this: &mut Self, index: usize, member: &Member| {
            let scheme = Rc::new(this.scheme(member, merges(index), group));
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

    pub(super) fn member(&mut self, named: &NamedFunction) -> Member {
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
}
