//! Solves the constraints of one named function, or of one top-level item.
//!
//! The function's own signature and everything outside it are *atoms*: timestamps to be related but
//! not solved. Each atom flows along the constraints, and each inner unknown becomes the latest atom
//! that reaches it. What is left is a graph between atoms.
//!
//! The timestamp δ′ of an anonymous function cannot flow out of that function. Where it tries to,
//! the position that it reaches *moves* under a binder if it can; otherwise the function is *tied*:
//! its limit flows on in place of δ′. If that limit is ⊤, the program may entangle.
//!
//! Take `let setter r = Some (fun s -> r := s ^ "!")`, whose cell holds strings at `c` and whose
//! closure runs at `t`, up to the limit `h`. The new string and the store give `t ≼ u` and `u ≼ c`,
//! so `t` reaches the unknown `u` and then the atom `c`. That is outside the closure and under no
//! binder, so the graph gets `h ≼ c`: only the task that owns the cell may call the closure.

mod choose;
mod globals;
mod graph;

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::globals::{Globals, gather_global_limits};
pub(crate) use self::graph::Graph;
use crate::blame::Blame;
use crate::shapes::Shapes;
use crate::stamps::{Edge, Level, Node, Nodes, Role};

/// The nodes of the function being solved.
pub(crate) struct Frame {
    pub running: Node,
    pub level: Level,
    pub signature: Range<Node>,
    /// The nodes of its body start here.
    pub body: Node,
    /// The timestamp at which the function is defined, if it may leave unknowns to that scope. A
    /// recursive one may not: its own calls would mention them.
    pub outside: Option<Node>,
}

impl Frame {
    pub fn quantifies(&self, node: Node) -> bool {
        self.signature.contains(&node)
    }
}

pub(crate) struct Solution {
    pub graph: Graph,
    /// Each path by which ⊤ reaches the timestamp of a block.
    pub entangled: Vec<Blame>,
}

pub(crate) fn solve(frame: &Frame, edges: Vec<Edge>, nodes: &mut Nodes, shapes: &mut Shapes) -> Solution {
    let mut solver = Solver {
        frame,
        nodes,
        shapes,
        edges: Vec::new(),
        successors: FxHashMap::default(),
        reached: FxHashMap::default(),
        passed: FxHashSet::default(),
        ties: FxHashMap::default(),
        chosen: FxHashMap::default(),
        pending: VecDeque::new(),
        graph: Graph::default(),
        late: Vec::new(),
    };
    edges.into_iter().for_each(|edge| solver.add(edge));
    solver.propagate();
    solver.choose_all();
    let entangled = solver.late.iter().map(|&(node, blame)| solver.up_to_a_store(node, blame)).collect();
    Solution { graph: solver.graph, entangled }
}

struct Solver<'a> {
    frame: &'a Frame,
    nodes: &'a mut Nodes,
    shapes: &'a mut Shapes,
    edges: Vec<Edge>,
    successors: FxHashMap<Node, Vec<usize>>,
    /// The atoms that reach each unknown; and ⊤, where it reaches a limit of the signature.
    reached: FxHashMap<Node, Vec<(Node, Blame)>>,
    /// Each atom that has gone through an anonymous function to its closure, with its path's detail.
    passed: FxHashSet<(Node, Node, u8)>,
    /// The detail with which each anonymous function has been tied to each node.
    ties: FxHashMap<(Node, Node), u8>,
    chosen: FxHashMap<Node, Node>,
    /// Atoms about to cross an edge. First in, first out, so that errors show short paths.
    pending: VecDeque<(Node, Blame, usize)>,
    graph: Graph,
    /// The timestamps of blocks that ⊤ has reached.
    late: Vec<(Node, Blame)>,
}

impl Solver<'_> {
    fn is_inner(&self, node: Node) -> bool {
        node >= self.frame.body && self.nodes.level(node) >= self.frame.level
    }

    fn is_unknown(&self, node: Node) -> bool {
        self.is_inner(node) && matches!(self.nodes.role(node), Role::Age | Role::Limit)
    }

    fn is_task(&self, node: Node) -> bool {
        self.is_inner(node) && matches!(self.nodes.role(node), Role::Task(_))
    }

    fn add(&mut self, edge: Edge) {
        let (from, index) = (edge.from, self.edges.len());
        self.edges.push(edge);
        self.successors.entry(from).or_default().push(index);
        if !self.is_unknown(from) {
            self.pending.push_back((from, Blame::default(), index));
        }
        let arrived = self.reached.get(&from).into_iter().flatten();
        self.pending.extend(arrived.map(|&(atom, blame)| (atom, blame, index)));
    }

    fn propagate(&mut self) {
        while let Some((atom, blame, index)) = self.pending.pop_front() {
            let edge = &self.edges[index];
            self.deliver(Edge { from: atom, blame: blame.then(edge.blame), ..edge.clone() });
        }
    }

    /// Takes note that the atom `flow.from` precedes `flow.to`.
    fn deliver(&mut self, flow: Edge) {
        let Edge { from: atom, to, blame, .. } = flow;
        if atom == Node::ROOT || atom == to || to == Node::TOP {
            return;
        }
        // A limit from outside is still unknown: it is judged when its own function is solved.
        let may_be_top =
            self.nodes.is_limit(atom) && (self.frame.quantifies(atom) || self.nodes.level(atom) == 0);
        if let Some(limit) = flow.bound_limit.filter(|_| may_be_top) {
            self.shapes.retract(limit);
        }
        if atom == Node::TOP && !self.nodes.is_limit(to) {
            self.late.push((to, blame));
        } else if self.is_task(atom) && self.nodes.level(atom) > self.nodes.level(to) {
            self.escape(flow);
        } else if let (true, Role::Task(window)) = (self.is_inner(to), self.nodes.role(to)) {
            // Going out through a nest of closures again tells nothing, unless it may take something back.
            let may_retract = blame.guess.is_some() || flow.bound_limit.is_some();
            if self.passed.insert((atom, to, blame.detail())) || may_retract {
                let (to, choice) = (window.since.node, window.since.choice.clone());
                self.deliver(Edge { to, choice, ..flow });
            }
        } else if self.is_unknown(to) {
            self.reach(to, atom, blame);
        } else {
            if atom == Node::TOP && self.frame.quantifies(to) {
                self.reach(to, atom, blame);
            }
            self.graph.add(flow);
        }
    }

    fn reach(&mut self, node: Node, atom: Node, blame: Blame) {
        let reached = self.reached.entry(node).or_default();
        match reached.iter_mut().find(|(other, _)| *other == atom) {
            Some((_, old)) if old.detail() >= blame.detail() => return,
            Some((_, old)) => *old = blame,
            None => reached.push((atom, blame)),
        }
        let onward = self.successors.get(&node).into_iter().flatten();
        self.pending.extend(onward.map(|&index| (atom, blame, index)));
    }

    /// The timestamp of an anonymous function flows to a node outside it.
    fn escape(&mut self, flow: Edge) {
        if self.shapes.force(flow.choice.as_deref(), self.nodes.level(flow.from), flow.blame, self.nodes) {
            return;
        }
        let detail = flow.blame.detail();
        if self.ties.get(&(flow.from, flow.to)).is_some_and(|&old| old >= detail) {
            return;
        }
        self.ties.insert((flow.from, flow.to), detail);
        let Role::Task(window) = self.nodes.role(flow.from) else { unreachable!("only a task escapes") };
        self.add(Edge { from: window.until.node, blame: window.until.blame.then(flow.blame), ..flow });
    }

    /// Extends a path that ends at `start` to the nearest store, if it has none yet.
    fn up_to_a_store(&self, start: Node, blame: Blame) -> Blame {
        let (mut seen, mut queue) = (FxHashSet::default(), VecDeque::from([(start, blame)]));
        while let Some((node, path)) = queue.pop_front() {
            if path.store.is_some() {
                return path;
            }
            if matches!(self.nodes.role(node), Role::Age) && seen.insert(node) {
                queue.extend(self.edges_from(node).map(|edge| (edge.to, path.then(edge.blame))));
            }
        }
        blame
    }

    fn edges_from(&self, node: Node) -> impl Iterator<Item = &Edge> {
        self.successors.get(&node).into_iter().flatten().map(|&index| &self.edges[index])
    }
}
