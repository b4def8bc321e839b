//! Gives a value to each unknown. Core has no "later of δ₁ and δ₂", so an unknown that several
//! unrelated atoms reach becomes one of its upper bounds.
//!
//! In `let pick c a b = let x = if c then a else b in x`, on strings, `x` has an unknown timestamp.
//! Those of `a` and `b` both reach it, and neither follows the other. Its upper bounds are the
//! result's timestamp and the running one, and `least` prefers the first. The choice goes back in as
//! two constraints, so that whatever else bounded the unknown now bounds its value.

use rustc_hash::FxHashSet;

use super::Solver;
use crate::blame::Blame;
use crate::stamps::{Edge, Node, Role};

impl Solver<'_> {
    pub(super) fn choose_all(&mut self) {
        // A choice is a new lower bound for other unknowns, which may then need one too.
        loop {
            let mut unknowns: Vec<Node> =
                self.reached.keys().copied().filter(|&node| self.is_unknown(node)).collect();
            unknowns.sort_unstable();
            let mut settled = true;
            for &node in &unknowns {
                if self.is_unknown(node) && !self.chosen.contains_key(&node) && self.latest(node).is_none() {
                    self.choose(node);
                    self.propagate();
                    settled = false;
                }
            }
            if settled {
                break;
            }
        }
        for node in self.nodes.take_unsolved(self.frame.body) {
            if !self.is_unknown(node) {
                self.nodes.leave_unsolved(node);
            } else if self.nodes.resolve(node) == node && !self.nodes.is_quantified(node) {
                let value = self.chosen.get(&node).copied().or_else(|| self.latest(node));
                self.nodes.assign(node, value.expect("chosen above"));
            }
        }
    }

    fn atoms(&self, node: Node) -> impl Iterator<Item = Node> {
        self.reached.get(&node).into_iter().flatten().map(|&(atom, _)| atom)
    }

    /// The atom reaching `node` that the others are known to precede.
    fn latest(&self, node: Node) -> Option<Node> {
        let follows =
            |late: Node, early: Node| late == early || late == Node::TOP || self.graph.has(early, late);
        let candidate = self.atoms(node).fold(None, |best, atom| match best {
            Some(best) if !follows(atom, best) => Some(best),
            _ => Some(atom),
        });
        let Some(candidate) = candidate else { return Some(Node::ROOT) };
        self.atoms(node).all(|atom| follows(candidate, atom)).then_some(candidate)
    }

    fn is_running(&self, node: Node) -> bool {
        node == self.frame.running || self.is_task(node)
    }

    fn choose(&mut self, node: Node) {
        let running = self.atoms(node).filter(|&atom| self.is_running(atom));
        let innermost = running.max_by_key(|&atom| self.nodes.level(atom));
        let only_ages = !self.nodes.is_limit(node) || self.atoms(node).all(|atom| !self.nodes.is_limit(atom));
        let value = match innermost.filter(|_| only_ages) {
            Some(running) => running,
            None => {
                let bounds = self.upper_bounds(node);
                let from_outside = self.atoms(node).all(|atom| self.nodes.level(atom) < self.frame.level);
                let rivals = bounds.iter().filter(|&&bound| !self.is_running(bound)).count();
                let undecidable = from_outside && rivals > 1 && !bounds.contains(&Node::ROOT);
                if let Some(outside) = self.frame.outside.filter(|_| undecidable) {
                    return self.hand_outward(node, outside);
                }
                self.least(&bounds)
            }
        };
        self.chosen.insert(node, value);
        self.add(Edge::new(value, node, Blame::default()));
        self.add(Edge::new(node, value, Blame::default()));
    }

    /// Leaves an unknown to the enclosing function, which knows how its bounds are related.
    fn hand_outward(&mut self, node: Node, outside: Node) {
        self.nodes.move_to(node, self.frame.level - 1);
        if !self.nodes.is_limit(node) {
            self.graph.add(Edge::new(node, outside, Blame::default()));
        }
        for (atom, blame) in self.reached.remove(&node).unwrap_or_default() {
            self.graph.add(Edge::new(atom, node, blame));
        }
        let onward = self.successors.get(&node).into_iter().flatten();
        self.pending.extend(onward.map(|&index| (node, Blame::default(), index)));
    }

    /// The atoms that `start` precedes and could be.
    fn upper_bounds(&self, start: Node) -> Vec<Node> {
        let (mut seen, mut stack, mut bounds) = (FxHashSet::default(), vec![start], Vec::new());
        while let Some(node) = stack.pop() {
            if !seen.insert(node) {
                continue;
            }
            match self.nodes.role(node) {
                _ if self.is_unknown(node) => match self.chosen.get(&node) {
                    Some(&value) => stack.push(value),
                    None => stack.extend(self.edges_from(node).map(|edge| edge.to)),
                },
                Role::Task(window)
                    if self.is_task(node) && self.nodes.level(node) > self.nodes.level(start) =>
                {
                    stack.push(window.since.node);
                }
                Role::Limit if !self.nodes.is_limit(start) => {}
                _ => bounds.push(node),
            }
        }
        bounds
    }

    /// The bound that can most harmlessly be made to precede the others.
    fn least(&self, bounds: &[Node]) -> Node {
        let rank = |&bound: &Node| {
            let reached_by = |atom: Node| self.graph.has(atom, bound);
            let is_late = bound == Node::TOP || reached_by(Node::TOP);
            let follows_another =
                bounds.iter().any(|&other| reached_by(other) && !self.graph.has(bound, other));
            let level = self.nodes.level(bound);
            let running = self.is_running(bound);
            (
                bound != Node::ROOT,
                is_late,
                running,
                follows_another,
                reached_by(self.frame.running),
                level,
                bound,
            )
        };
        bounds.iter().copied().min_by_key(rank).unwrap_or(Node::TOP)
    }
}
