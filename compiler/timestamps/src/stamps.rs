//! Timestamps under inference, and the constraints between them.

use std::ops::Range;
use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use dislang_core::{Stamp, StampVar};

use crate::blame::Blame;

/// A timestamp, known or not. Each round over a top-level item creates the same nodes in the same
/// order, so what one round learns about a node holds in the next.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(u32);
entity_impl!(Node, "n");

/// Nodes from here up are not in the table: see `Node::probe`.
const FIRST_PROBE: u32 = 1 << 31;

impl Node {
    pub const ROOT: Node = Node(0);
    pub const TOP: Node = Node(1);

    /// The caller's timestamp while two arrows are compared, `depth` arrows down.
    pub fn probe(depth: usize) -> Node {
        Node(FIRST_PROBE + depth as u32)
    }

    pub fn probe_depth(self) -> Option<usize> {
        self.0.checked_sub(FIRST_PROBE).map(|depth| depth as usize)
    }

    pub fn range(nodes: Range<Node>) -> impl Iterator<Item = Node> {
        (nodes.start.0..nodes.end.0).map(Node)
    }

    pub fn var(self) -> StampVar {
        StampVar::from_u32(self.0)
    }

    pub fn stamp(self) -> Stamp {
        match self {
            Node::ROOT => Stamp::Root,
            Node::TOP => Stamp::Top,
            _ => Stamp::Var(self.var()),
        }
    }
}

/// How many functions enclose a node. Level 0 is the whole program, and 1 is a top-level item.
pub(crate) type Level = u32;

#[derive(Clone)]
pub(crate) enum Role {
    /// An unknown that a block has, and so precedes the timestamp of its scope.
    Age,
    /// An unknown that says until when a closure may be called. It may be ⊤.
    Limit,
    /// The timestamp at which an anonymous function runs.
    Task(Rc<Window>),
    /// The timestamp at which a named function runs, or the root.
    Running,
    /// Bound in a type, and replaced before any constraint mentions it.
    Binder,
}

/// What is known of the time at which a closure is called.
pub(crate) struct Window {
    /// The closure's own timestamp.
    pub since: Time,
    pub until: Time,
}

struct Entry {
    role: Role,
    level: Level,
    value: Option<Node>,
    quantified: bool,
}

pub(crate) struct Nodes {
    entries: PrimaryMap<Node, Entry>,
    /// The unknowns that no solver has taken yet, in order.
    unsolved: Vec<Node>,
}

impl Nodes {
    pub fn new() -> Nodes {
        let mut nodes = Nodes { entries: PrimaryMap::new(), unsolved: Vec::new() };
        nodes.add(Role::Running, 0);
        nodes.add(Role::Limit, 0);
        nodes
    }

    pub fn add(&mut self, role: Role, level: Level) -> Node {
        if matches!(role, Role::Age | Role::Limit) {
            self.unsolved.push(self.next());
        }
        self.entries.push(Entry { role, level, value: None, quantified: false })
    }

    pub fn next(&self) -> Node {
        self.entries.next_key()
    }

    pub fn forget_from(&mut self, first: Node) {
        let mut entries: Vec<Entry> = std::mem::take(&mut self.entries).into();
        entries.truncate(first.index());
        self.entries = entries.into();
        self.take_unsolved(first);
    }

    /// The unknowns from `first` on, but for those that an inner function has dealt with.
    pub fn take_unsolved(&mut self, first: Node) -> Vec<Node> {
        self.unsolved.split_off(self.unsolved.partition_point(|&node| node < first))
    }

    /// Gives back one that was taken. They must come back in order.
    pub fn leave_unsolved(&mut self, node: Node) {
        self.unsolved.push(node);
    }

    pub fn role(&self, node: Node) -> &Role {
        &self.entries[node].role
    }

    pub fn is_limit(&self, node: Node) -> bool {
        matches!(self.role(node), Role::Limit)
    }

    pub fn level(&self, node: Node) -> Level {
        if node.0 >= FIRST_PROBE { node.0 } else { self.entries[node].level }
    }

    pub fn move_to(&mut self, node: Node, level: Level) {
        self.entries[node].level = level;
    }

    pub fn assign(&mut self, node: Node, value: Node) {
        self.entries[node].value = Some(value);
    }

    pub fn quantify(&mut self, node: Node) {
        self.entries[node].quantified = true;
    }

    pub fn is_quantified(&self, node: Node) -> bool {
        self.entries[node].quantified
    }

    /// What `node` has been solved to so far.
    pub fn resolve(&self, mut node: Node) -> Node {
        while let Some(value) = self.entries[node].value {
            node = value;
        }
        node
    }
}

/// The binders that a position under them could stand for, in place of what it stands for now.
pub(crate) struct Choice {
    pub position: Node,
    /// Outermost first: each binder's rank among those above the position, and what replaces it here.
    pub binders: Vec<(u32, Node)>,
}

/// A timestamp as it occurs in a type.
#[derive(Clone)]
pub(crate) struct Time {
    pub node: Node,
    pub choice: Option<Rc<Choice>>,
    /// Why the position has this timestamp.
    pub blame: Blame,
}

impl From<Node> for Time {
    fn from(node: Node) -> Time {
        Time { node, choice: None, blame: Blame::default() }
    }
}

impl Time {
    pub fn blamed(node: Node, blame: Blame) -> Time {
        Time { node, choice: None, blame }
    }
}

/// The constraint `from ≼ to`.
#[derive(Clone)]
pub(crate) struct Edge {
    pub from: Node,
    pub to: Node,
    pub blame: Blame,
    /// How `to` could take a timestamp that is out of its scope.
    pub choice: Option<Rc<Choice>>,
    /// A limit that stands for a binder on this edge, and must not if another limit flows here.
    pub bound_limit: Option<Node>,
}

impl Edge {
    pub fn new(from: Node, to: Node, blame: Blame) -> Edge {
        Edge { from, to, blame, choice: None, bound_limit: None }
    }
}
