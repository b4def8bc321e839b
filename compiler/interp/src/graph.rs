//! The cyclic computation graph.
//!
//! A fork adds edges from a task to its two children, and their join adds edges back, so a child
//! that has joined and its parent precede each other. Reachability is therefore ancestry in the
//! task tree, once each joined task is merged with its parent.

use std::cell::Cell;
use std::fmt::Write;

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};

use crate::{Ending, Entanglement};

/// A timestamp. Tasks are numbered in the order in which they are forked.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TaskId(u32);
entity_impl!(TaskId, "t");

impl TaskId {
    pub(crate) const ROOT: TaskId = TaskId(0);
}

pub struct ComputationGraph {
    tasks: PrimaryMap<TaskId, Vertex>,
}

struct Vertex {
    parent: TaskId,
    depth: u32,
    /// A far ancestor, spaced as in a skew-binary list so that any ancestor is a few hops away.
    shortcut: TaskId,
    /// Itself until it joins, and then an ancestor that it has been merged with.
    merged_with: Cell<TaskId>,
}

impl ComputationGraph {
    pub(crate) const BYTES_PER_TASK: usize = size_of::<Vertex>();

    pub(crate) fn new() -> Self {
        let root = TaskId::ROOT;
        let vertex = Vertex { parent: root, depth: 0, shortcut: root, merged_with: Cell::new(root) };
        ComputationGraph { tasks: [vertex].into_iter().collect() }
    }

    pub fn task_count(&self) -> usize {
        self.tasks.len()
    }

    pub(crate) fn fork(&mut self, parent: TaskId) -> [TaskId; 2] {
        let (near, depth) = (&self.tasks[self.tasks[parent].shortcut], self.tasks[parent].depth);
        let evenly_spaced = depth - near.depth == near.depth - self.tasks[near.shortcut].depth;
        let shortcut = if evenly_spaced { near.shortcut } else { parent };
        [(); 2].map(|()| {
            let merged_with = Cell::new(self.tasks.next_key());
            self.tasks.push(Vertex { parent, depth: depth + 1, shortcut, merged_with })
        })
    }

    pub(crate) fn join(&mut self, children: [TaskId; 2]) {
        children.iter().for_each(|&child| self.tasks[child].merged_with.set(self.tasks[child].parent));
    }

    pub(crate) fn parent(&self, task: TaskId) -> TaskId {
        self.tasks[task].parent
    }

    /// The task in the task tree that is equivalent to this one.
    pub(crate) fn representative(&self, mut task: TaskId) -> TaskId {
        loop {
            let link = &self.tasks[task].merged_with;
            if link.get() == task {
                return task;
            }
            link.set(self.tasks[link.get()].merged_with.get());
            task = link.get();
        }
    }

    #[inline]
    pub(crate) fn precedes(&self, earlier: TaskId, later: TaskId) -> bool {
        earlier == later
            || earlier == TaskId::ROOT
            || self.is_ancestor(self.representative(earlier), self.representative(later))
    }

    fn is_ancestor(&self, ancestor: TaskId, mut task: TaskId) -> bool {
        let depth = self.tasks[ancestor].depth;
        while self.tasks[task].depth > depth {
            let Vertex { parent, shortcut, .. } = self.tasks[task];
            task = if self.tasks[shortcut].depth >= depth { shortcut } else { parent };
        }
        task == ancestor
    }

    /// Graphviz DOT: forks are solid, joins are dashed, and an entangling edge is red.
    pub fn to_dot(&self, ending: &Ending) -> String {
        let mut dot = String::from("digraph computation {\n  rankdir=LR;\n  node [shape=circle];\n  t0;\n");
        let mut edge = |from: TaskId, to: TaskId, style: &str| {
            writeln!(dot, "  {from} -> {to}{style};").expect("a string takes any text");
        };
        for (task, vertex) in self.tasks.iter().skip(TaskId::ROOT.index() + 1) {
            edge(vertex.parent, task, "");
            if vertex.merged_with.get() != task {
                edge(task, vertex.parent, " [style=dashed, constraint=false]");
            }
        }
        if let Ending::Entangled(Entanglement { allocator, acquirer, .. }) = *ending {
            edge(
                allocator,
                acquirer,
                " [label=\"entangled\", color=red, fontcolor=red, penwidth=2, constraint=false]",
            );
        }
        dot + "}\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Against a search of the edges that the paper's SchedFork and SchedJoin add.
    #[test]
    fn precedes_is_reachability() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut graph, mut edges) = (ComputationGraph::new(), Vec::new());
            let (mut leaves, mut forks) = (vec![TaskId::ROOT], Vec::<[TaskId; 2]>::new());
            for _ in 0..30 {
                let joinable =
                    forks.iter().position(|children| children.iter().all(|child| leaves.contains(child)));
                if let Some(index) = joinable.filter(|_| random.u8(..3) == 0) {
                    let children = forks.remove(index);
                    graph.join(children);
                    edges.extend(children.map(|child| (child, graph.parent(child))));
                    leaves.retain(|leaf| !children.contains(leaf));
                    leaves.push(graph.parent(children[0]));
                } else {
                    let parent = leaves.remove(random.usize(leaves.len().saturating_sub(3)..leaves.len()));
                    let children = graph.fork(parent);
                    edges.extend(children.map(|child| (parent, child)));
                    leaves.extend(children);
                    forks.push(children);
                }
            }
            for from in graph.tasks.keys() {
                let mut reached = vec![from];
                while let Some(&(_, next)) =
                    edges.iter().find(|(a, b)| reached.contains(a) && !reached.contains(b))
                {
                    reached.push(next);
                }
                graph.tasks.keys().for_each(|to| assert_eq!(graph.precedes(from, to), reached.contains(&to)));
            }
        }
    }
}
