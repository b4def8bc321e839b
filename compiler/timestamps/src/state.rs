//! The state of inference, and its scopes.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use dislang_base::{Sources, Span};
use dislang_core::{LabelId, TypeVar, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Check;
use crate::blame::{Blame, Event, Sites};
use crate::constraints::WrittenNames;
use crate::datatypes::Datatypes;
use crate::errors::Fault;
use crate::prepare::Prepared;
use crate::schemes::{Assumption, Instantiation, Merges, Primitives, Scheme};
use crate::shapes::Shapes;
use crate::stamps::{Edge, Level, Node, Nodes, Role, Time, Window};
use crate::types::Ty;

#[derive(Clone)]
pub(crate) enum Entry {
    Value(Ty),
    /// A polymorphic value that is not a function. Its timestamps are not generalised.
    Polymorphic(Rc<[(TypeVar, Instantiation)]>, Ty),
    Function(Rc<Scheme>),
}

/// Where in the program inference is.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    pub now: Node,
    pub level: Level,
}

/// What one round over a top-level item finds, and the next round forgets.
#[derive(Default)]
pub(crate) struct Round {
    /// The constraints of the innermost named function, or of the item.
    pub edges: Vec<Edge>,
    pub faults: Vec<Fault>,
    /// For each type variable, sets of timestamps that it moves between. It must advance unless
    /// each set turns out to be one timestamp.
    pub steps: FxHashMap<TypeVar, Vec<Vec<Node>>>,
    /// Type arguments `λδ. ρ` that are constant if their callee sees them at one timestamp only.
    pub collapsible: Vec<(Node, Vec<Node>)>,
    /// What the recursive functions would be simplified by, were this round the last.
    pub proposals: Vec<(Node, Merges)>,
    pub recursion_grew: bool,
    pub written: WrittenNames,
}

pub(crate) struct Inference<'a> {
    pub prepared: &'a Prepared,
    pub sources: &'a Sources,
    pub datatypes: &'a Datatypes,
    pub check: Check,
    pub nodes: Nodes,
    pub sites: Sites,
    pub env: SecondaryMap<VarId, Option<Entry>>,
    /// Whether each type variable has kind ★.
    pub ground: SecondaryMap<TypeVar, bool>,
    /// The variables of polymorphic values that, under an arrow, are always at the caller's timestamp.
    pub at_caller: SecondaryMap<TypeVar, bool>,
    pub primitives: Primitives,
    /// The parameters and the result of each join point.
    pub labels: FxHashMap<LabelId, (Vec<Ty>, Ty)>,
    pub scope: Scope,
    /// One for each pair of arrows being compared.
    pub probes: Vec<Window>,
    pub shapes: Shapes,
    /// What is assumed of each recursive function, which is known by its running timestamp.
    pub assumptions: FxHashMap<Node, Assumption>,
    pub round: Round,
}

impl Inference<'_> {
    pub fn now(&self) -> Time {
        self.scope.now.into()
    }

    /// The timestamp of a block that is allocated here.
    pub fn allocated(&mut self, span: Span) -> Time {
        Time::blamed(
            self.scope.now,
            Blame { alloc: self.sites.add(Event::Allocation, Some(span)), ..Blame::default() },
        )
    }

    /// `cell`, as the target of a store here.
    pub fn stored(&mut self, cell: Ty, event: Event, span: Span) -> Ty {
        cell.stored(Blame { store: self.sites.add(event, Some(span)), ..Blame::default() })
    }

    /// A new unknown of the current scope.
    pub fn unknown(&mut self, is_limit: bool) -> Node {
        let node = self.nodes.add(if is_limit { Role::Limit } else { Role::Age }, self.scope.level);
        if !is_limit {
            self.round.edges.push(Edge::new(node, self.scope.now, Blame::default()));
        }
        node
    }

    pub fn within<T>(&mut self, scope: Scope, infer: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let outer_names = self.round.written.len();
        let result = infer(self);
        self.round.written.truncate(outer_names);
        self.scope = outer;
        result
    }

    /// Whether functions, known by their first parameters, capture only static functions and `group`.
    pub fn are_static(&self, first_params: &[VarId], group: &[VarId]) -> bool {
        let group: FxHashSet<_> = group.iter().collect();
        let is_static = |var: &VarId| {
            group.contains(var)
                || matches!(&self.env[*var], Some(Entry::Function(scheme)) if scheme.is_static)
        };
        first_params.iter().all(|param| self.prepared.captures[param].iter().all(is_static))
    }
}
