//! What is known during one call: the blocks that it can reach, and what it does to the older ones.

use std::collections::BTreeMap;

use dislang_core::Program;
use smallvec::SmallVec;

use super::sites::{Origin, Site, Stored};
use super::steps::{Field, Shape};

pub(super) type NodeId = u32;

/// In order, with no repeats.
pub(super) type Nodes = SmallVec<[NodeId; 4]>;

/// In order, with no repeats.
pub(super) type Edges = SmallVec<[(Field, NodeId); 2]>;

/// A set of blocks of one shape. Each pointer that one of them may hold has an edge.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub shape: Shape,
    pub edges: Edges,
}

#[derive(Default)]
pub(super) struct State {
    /// The *given* nodes come first: they stand for the blocks that are older than the call. The
    /// others are *new*, and stand only for blocks that the call has made, itself or in its tasks.
    pub nodes: Vec<Node>,
    pub given: NodeId,
    /// Where each new node was made.
    pub origins: Vec<Origin>,
    /// The cells of given nodes that the call may read, and what it may store in them.
    pub reads: BTreeMap<(NodeId, Field), Site>,
    pub writes: BTreeMap<(NodeId, Field, NodeId), Stored>,
    /// The first node that has gained an edge since this was last cleared.
    pub first_grown: Option<NodeId>,
}

/// Adds to a set.
pub(super) fn unite(set: &mut Nodes, more: impl IntoIterator<Item = NodeId>) {
    for node in more {
        if let Err(at) = set.binary_search(&node) {
            set.insert(at, node);
        }
    }
}

impl Node {
    pub fn field(&self, field: Field) -> impl Iterator<Item = NodeId> {
        let start = self.edges.partition_point(|edge| edge.0 < field);
        self.edges[start..].iter().take_while(move |edge| edge.0 == field).map(|edge| edge.1)
    }
}

impl std::ops::Index<NodeId> for State {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }
}

impl State {
    pub fn next_node(&self) -> NodeId {
        self.nodes.len() as NodeId
    }

    pub fn is_new(&self, node: NodeId) -> bool {
        node >= self.given
    }

    pub fn origin(&self, new: NodeId) -> Origin {
        self.origins[(new - self.given) as usize]
    }

    pub fn make(&mut self, shape: Shape, origin: Origin) -> NodeId {
        self.nodes.push(Node { shape, edges: Edges::new() });
        self.origins.push(origin);
        self.next_node() - 1
    }

    pub fn link(&mut self, block: NodeId, field: Field, value: NodeId) {
        let edges = &mut self.nodes[block as usize].edges;
        if let Err(at) = edges.binary_search(&(field, value)) {
            edges.insert(at, (field, value));
            self.first_grown = Some(self.first_grown.map_or(block, |first| first.min(block)));
        }
    }

    /// A new block is newer than every fork around the call, so no such fork cares how its cells are used.
    pub fn read(&mut self, block: NodeId, field: Field, site: Site) {
        if !self.is_new(block) {
            self.reads.entry((block, field)).or_insert(site);
        }
    }

    pub fn write(&mut self, block: NodeId, field: Field, value: NodeId, stored: Stored) {
        self.link(block, field, value);
        if !self.is_new(block) {
            self.writes.entry((block, field, value)).or_insert(stored);
        }
    }

    /// A new block that a cell would point to if it held `value`: itself, or a field of a flat record.
    pub fn new_block_in(&self, value: NodeId, program: &Program) -> Option<NodeId> {
        let (mut seen, mut pending) = (Nodes::new(), Nodes::from_slice(&[value]));
        while let Some(node) = pending.pop() {
            if self.is_new(node) && !seen.contains(&node) {
                if self[node].shape.is_block(program) {
                    return Some(node);
                }
                seen.push(node);
                pending.extend(self[node].edges.iter().map(|edge| edge.1));
            }
        }
        None
    }
}
