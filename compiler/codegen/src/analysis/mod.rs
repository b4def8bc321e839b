//! What lowering must know beforehand, about the whole program and about each function.

mod call_graph;
mod flow;
mod liveness;

pub use call_graph::CallGraph;
pub use flow::Flow;
pub use liveness::{LastUses, Liveness};

/// The nodes that `roots` reach in a graph of `nodes` nodes, each after those that the search found from it.
pub fn postorder<'a>(
    nodes: usize,
    roots: std::ops::Range<usize>,
    successors: impl Fn(usize) -> &'a [usize],
) -> Vec<usize> {
    let (mut order, mut seen) = (Vec::new(), vec![false; nodes]);
    let mut pending: Vec<(usize, bool)> = roots.map(|node| (node, false)).collect();
    while let Some((node, is_finished)) = pending.pop() {
        if is_finished {
            order.push(node);
        } else if !std::mem::replace(&mut seen[node], true) {
            pending.push((node, true));
            pending.extend(successors(node).iter().map(|&next| (next, false)));
        }
    }
    order
}
