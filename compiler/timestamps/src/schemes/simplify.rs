//! Shortens a signature by identifying timestamps, wherever callers can make up the difference by
//! subtiming. Without this, schemes grow at every call and nobody can read them.
//!
//! - Timestamps that precede each other become one.
//! - An input with a least upper bound becomes that bound; an output, its greatest lower bound.
//! - A type variable that is left with a single timestamp does not need it, and has kind ★.
//!
//! `let first (x : string) (y : string) = x` starts as `string@a -> string@b -[d]-> string@r`, with
//! `a ≼ r` and all three before `d`. The input `a` becomes its least upper bound `r`, and `b`
//! becomes `d`. Then `r` is both an input and an output, so it stays.

use std::collections::BTreeMap;

use dislang_core::TypeVar;
use rustc_hash::FxHashMap;

use super::occurrences::{Occurrence, Polarity};
use crate::blame::Blame;
use crate::constraints::DeclaredSignature;
use crate::solver::{Frame, Graph};
use crate::stamps::{Node, Nodes, Role, Time};

#[derive(Clone, Default)]
pub(crate) struct Merges {
    /// In order: a timestamp, what replaces it, and the path between them.
    steps: Vec<(Node, Node, Blame)>,
    replacements: FxHashMap<Node, (Node, Blame)>,
    pub ground: Vec<TypeVar>,
}

impl Merges {
    pub(super) fn push(&mut self, node: Node, other: Node, link: Blame) {
        self.steps.push((node, other, link));
        self.replacements.insert(node, (other, link));
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty() && self.ground.is_empty()
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (Node, Node)> {
        self.steps.iter().map(|&(node, other, _)| (node, other))
    }

    pub(super) fn time(&self, time: &Time) -> Time {
        let (mut node, mut blame) = (time.node, time.blame);
        while let Some(&(other, link)) = self.replacements.get(&node) {
            (node, blame) = (other, blame.then(link));
        }
        Time::blamed(node, blame)
    }

    pub(super) fn graph(&self, graph: &Graph) -> Graph {
        let mut merged = graph.clone();
        self.steps.iter().for_each(|&(node, other, link)| merged.merge(node, other, link));
        merged
    }
}

/// How a timestamp, with those merged into it, is used.
#[derive(Default)]
struct Class {
    input: bool,
    output: bool,
    invariant: bool,
    vars: Vec<TypeVar>,
}

impl Class {
    fn absorb(&mut self, other: Class) {
        self.input |= other.input;
        self.output |= other.output;
        self.invariant |= other.invariant;
        self.vars.extend(other.vars);
        self.vars.sort_unstable();
        self.vars.dedup();
    }
}

pub(super) struct Simplifier<'a> {
    frame: &'a Frame,
    nodes: &'a Nodes,
    declared: &'a DeclaredSignature,
    occurrences: Vec<Occurrence>,
    graph: Graph,
    /// The running timestamp, and the quantified ones that remain.
    classes: BTreeMap<Node, Class>,
    merges: Merges,
}

impl<'a> Simplifier<'a> {
    /// Merges the timestamps that type variables are applied to.
    pub fn start(
        frame: &'a Frame,
        nodes: &'a Nodes,
        declared: &'a DeclaredSignature,
        occurrences: Vec<Occurrence>,
        graph: Graph,
    ) -> Self {
        let (classes, merges) = Default::default();
        let mut this = Simplifier { frame, nodes, declared, occurrences, graph, classes, merges };
        this.classify();
        this.collapse_cycles();
        this.merge_with_bounds(true);
        this.merge_connected_arguments();
        this.merge_with_bounds(true);
        this
    }

    pub fn needs_timestamp(&self, var: TypeVar) -> bool {
        let uses = self.occurrences.iter().filter(|occurrence| occurrence.var == Some(var));
        let mut stamps = uses.map(|occurrence| self.merges.time(&occurrence.node.into()).node).peekable();
        let first = stamps.peek().copied();
        stamps.any(|node| {
            Some(node) != first
                || matches!(self.nodes.role(node), Role::Binder)
                || self.declared.is_rigid(node)
        })
    }

    /// Merges the other timestamps, now that the variables of kind ★ are known.
    pub fn finish(mut self, ground: &[TypeVar]) -> Merges {
        self.occurrences.retain(|occurrence| occurrence.var.is_none_or(|var| !ground.contains(&var)));
        self.classify();
        self.merge_with_bounds(false);
        Merges { ground: ground.to_vec(), ..self.merges }
    }

    fn classify(&mut self) {
        let unknown = |&node: &Node| matches!(self.nodes.role(node), Role::Age | Role::Limit);
        let remaining = Node::range(self.frame.signature.clone()).filter(unknown);
        let remaining = remaining.filter(|node| !self.merges.replacements.contains_key(node));
        self.classes = remaining.chain([self.frame.running]).map(|node| (node, Class::default())).collect();
        for occurrence in &self.occurrences {
            if let Some(class) = self.classes.get_mut(&self.merges.time(&occurrence.node.into()).node) {
                class.absorb(Class {
                    input: occurrence.polarity != Polarity::Output,
                    output: occurrence.polarity != Polarity::Input,
                    invariant: occurrence.polarity == Polarity::Invariant,
                    vars: occurrence.var.into_iter().collect(),
                });
            }
        }
    }

    fn movable(&self) -> Vec<Node> {
        self.classes.keys().copied().filter(|&node| self.is_movable(node)).collect()
    }

    fn is_movable(&self, node: Node) -> bool {
        node != self.frame.running && self.classes.contains_key(&node) && !self.declared.is_rigid(node)
    }

    fn merge(&mut self, node: Node, other: Node, link: Blame) {
        let class = self.classes.remove(&node).expect("a quantified timestamp");
        if let Some(into) = self.classes.get_mut(&other) {
            into.absorb(class);
        }
        self.graph.merge(node, other, link);
        self.merges.push(node, other, link);
    }

    fn collapse_cycles(&mut self) {
        for node in self.movable() {
            let (later, earlier) = (self.graph.paths_from(node), self.graph.ancestors(node));
            let equal =
                earlier.iter().filter(|other| later.contains_key(other) && self.classes.contains_key(other));
            let best =
                equal.min_by_key(|&&other| (self.is_movable(other), self.nodes.is_limit(other), other));
            let other = match () {
                () if later.contains_key(&Node::ROOT) => Node::ROOT,
                () if earlier.contains(&Node::TOP) => Node::TOP,
                () => *best.expect("a timestamp precedes itself"),
            };
            if other != node {
                let there = self.graph.paths_from(other).get(&node).copied().unwrap_or_default();
                self.merge(node, other, there.then(later.get(&other).copied().unwrap_or_default()));
            }
        }
    }

    fn merge_with_bounds(&mut self, arguments_only: bool) {
        loop {
            let before = self.classes.len();
            for node in self.movable() {
                let class = &self.classes[&node];
                let bound = match (class.input, class.output) {
                    _ if arguments_only && class.vars.is_empty() => None,
                    (true, true) => None,
                    (true, false) => self.least_upper_bound(node),
                    (false, _) => self.greatest_lower_bound(node),
                };
                if let Some((other, link)) = bound.filter(|&(other, _)| self.may_become(node, other)) {
                    self.merge(node, other, link);
                }
            }
            if self.classes.len() == before {
                return;
            }
        }
    }

    fn share_a_variable(&self, node: Node, other: Node) -> bool {
        let vars = &self.classes[&node].vars;
        self.classes.get(&other).is_some_and(|class| class.vars.iter().any(|var| vars.contains(var)))
    }

    /// A type variable that need not advance cannot be moved to a timestamp where it never is.
    fn may_become(&self, node: Node, other: Node) -> bool {
        let in_scope = self.classes.contains_key(&other) || matches!(other, Node::ROOT | Node::TOP);
        let same_sort = self.nodes.is_limit(node) || !self.nodes.is_limit(other);
        in_scope && same_sort && (self.classes[&node].vars.is_empty() || self.share_a_variable(node, other))
    }

    fn least_upper_bound(&self, node: Node) -> Option<(Node, Blame)> {
        // The blocks that hold a type variable bound it too, but it does not flow into them.
        let holds_it = |other: Node| {
            let is_argument = !self.classes[&node].vars.is_empty();
            is_argument && self.classes.contains_key(&other) && !self.share_a_variable(node, other)
        };
        let bounds: Vec<_> = self.graph.leaving(node).filter(|edge| !holds_it(edge.to)).collect();
        let least =
            bounds.iter().find(|edge| bounds.iter().all(|other| self.graph.precedes(edge.to, other.to)));
        if bounds.is_empty() {
            Some((Node::TOP, Blame::default()))
        } else {
            least.map(|edge| (edge.to, edge.blame.on_arrival()))
        }
    }

    fn greatest_lower_bound(&self, node: Node) -> Option<(Node, Blame)> {
        let bounds: Vec<_> = self.graph.entering(node).collect();
        let greatest =
            bounds.iter().find(|edge| bounds.iter().all(|other| self.graph.precedes(other.from, edge.from)));
        if bounds.is_empty() {
            Some((Node::ROOT, Blame::default()))
        } else {
            greatest.map(|edge| (edge.from, edge.blame))
        }
    }

    /// Gives one timestamp to values of a type variable that mingle and are never stored, like the
    /// accumulator of a fold. Little is lost, and the variable can then have kind ★.
    fn merge_connected_arguments(&mut self) {
        let is_free = |this: &Self, node: Node| {
            let is_fixed = |other: &Node| match this.classes.get(other) {
                Some(class) => class.invariant && this.share_a_variable(node, *other),
                None => true,
            };
            this.is_movable(node) && !this.graph.paths_from(node).keys().any(is_fixed)
        };
        for node in self.movable() {
            if !is_free(self, node) {
                continue;
            }
            let neighbours = self
                .graph
                .leaving(node)
                .map(|edge| edge.to)
                .chain(self.graph.entering(node).map(|edge| edge.from));
            let mut partners = neighbours.filter(|&other| self.share_a_variable(node, other));
            let partner = partners.find(|&other| is_free(self, other));
            drop(partners);
            if let Some(other) = partner {
                self.merge(node, other, Blame::default());
            }
        }
    }
}
