//! A logical graph whose edges remember where they came from.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use crate::blame::Blame;
use crate::stamps::{Edge, Node};

/// Ordered, so that types come out the same in every run.
#[derive(Clone, Default)]
pub(crate) struct Graph {
    edges: BTreeMap<(Node, Node), Edge>,
    reversed: BTreeSet<(Node, Node)>,
}

fn starting_at(node: Node) -> std::ops::RangeInclusive<(Node, Node)> {
    (node, Node::ROOT)..=(node, Node::probe(0))
}

impl Graph {
    pub fn add(&mut self, edge: Edge) {
        if edge.from == edge.to || edge.from == Node::ROOT || edge.to == Node::TOP {
            return;
        }
        self.reversed.insert((edge.to, edge.from));
        let old = self.edges.entry((edge.from, edge.to)).or_insert_with(|| edge.clone());
        if edge.blame.detail() > old.blame.detail() {
            old.blame = edge.blame;
        }
        old.choice = old.choice.take().or(edge.choice);
        old.bound_limit = old.bound_limit.or(edge.bound_limit);
    }

    pub fn remove(&mut self, from: Node, to: Node) -> Option<Edge> {
        self.reversed.remove(&(to, from));
        self.edges.remove(&(from, to))
    }

    pub fn has(&self, from: Node, to: Node) -> bool {
        self.edges.contains_key(&(from, to))
    }

    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.edges.values()
    }

    pub fn leaving(&self, node: Node) -> impl Iterator<Item = &Edge> {
        self.edges.range(starting_at(node)).map(|(_, edge)| edge)
    }

    pub fn entering(&self, node: Node) -> impl Iterator<Item = &Edge> {
        self.reversed.range(starting_at(node)).map(|&(to, from)| &self.edges[&(from, to)])
    }

    /// Every node that `start` precedes, itself included, with a shortest path to it.
    pub fn paths_from(&self, start: Node) -> FxHashMap<Node, Blame> {
        let mut paths = FxHashMap::from_iter([(start, Blame::default())]);
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            for edge in self.leaving(node) {
                let path = paths[&node].then(edge.blame);
                paths.entry(edge.to).or_insert_with(|| {
                    queue.push_back(edge.to);
                    path
                });
            }
        }
        paths
    }

    /// Every node that precedes `end`, itself included.
    pub fn ancestors(&self, end: Node) -> BTreeSet<Node> {
        let (mut found, mut stack) = (BTreeSet::from([end]), vec![end]);
        while let Some(node) = stack.pop() {
            stack.extend(self.entering(node).map(|edge| edge.from).filter(|&from| found.insert(from)));
        }
        found
    }

    pub fn precedes(&self, from: Node, to: Node) -> bool {
        if from == to || from == Node::ROOT || to == Node::TOP || self.has(from, to) {
            return true;
        }
        let paths = self.paths_from(from);
        paths.contains_key(&to)
            || paths.contains_key(&Node::ROOT)
            || self.paths_from(Node::TOP).contains_key(&to)
    }

    /// Replaces `node` by `other`; `link` is the path between the two.
    pub fn merge(&mut self, node: Node, other: Node, link: Blame) {
        let touching = self.entering(node).chain(self.leaving(node));
        for (from, to) in touching.map(|edge| (edge.from, edge.to)).collect::<Vec<_>>() {
            let edge = self.remove(from, to).expect("listed above");
            self.add(if to == node {
                Edge { to: other, blame: edge.blame.then(link.on_arrival()), ..edge }
            } else {
                Edge { from: other, blame: link.then(edge.blame), ..edge }
            });
        }
    }
}

impl FromIterator<Edge> for Graph {
    fn from_iter<I: IntoIterator<Item = Edge>>(edges: I) -> Graph {
        let mut graph = Graph::default();
        edges.into_iter().for_each(|edge| graph.add(edge));
        graph
    }
}
