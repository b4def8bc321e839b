//! E-Call: a function is run once for each *situation*, and its callers use the *summary* of that run.
//!
//! ```text
//! let push stack x = stack := x :: !stack
//! ```
//!
//! A call of `push` copies the nodes that its arguments reach, merged and numbered in a standard way.
//! That copy is the situation: a `ref`, perhaps a list, and `x`. The summary says that the `ref` is
//! read, and is given a new list node that points to the other two. The caller then does the same
//! to the nodes that it copied, and makes a node of its own for the new one. So two calls never
//! confuse their blocks, and a function is not run again for a situation that it has met.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::merge::{Class, Place};
use super::rules::Registers;
use super::sites::{Made, Site, Stored};
use super::state::{Edges, Node, NodeId, Nodes, State, unite};
use super::steps::{Call, Code, CodeId, Field, Register};
use super::{Checked, Effects};
use crate::Premise::RaisedIsCaught;

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Situation {
    code: CodeId,
    registers: Vec<(Register, NodeId)>,
    nodes: Vec<Node>,
}

/// The default is that of a call that does nothing and never returns.
#[derive(Default)]
pub(super) struct Summary {
    /// Only the new nodes that outlive the call. The given ones have no edges here.
    pub state: State,
    result: Nodes,
    raised: Nodes,
    /// For each new node, where it was first found.
    places: Vec<Place>,
}

/// What a call of one function does.
pub(super) struct Outcome {
    pub summary: Rc<Summary>,
    /// The caller's nodes that each given node stands for.
    pub members: Vec<Nodes>,
}

impl Summary {
    /// Sites are left out, since they are only for messages.
    pub fn says_the_same(&self, other: &Summary) -> bool {
        let (a, b) = (&self.state, &other.state);
        (&self.result, &self.raised) == (&other.result, &other.raised)
            && a.nodes[a.given as usize..] == b.nodes[b.given as usize..]
            && a.reads.keys().eq(b.reads.keys())
            && a.writes.keys().eq(b.writes.keys())
    }
}

/// A node for each class, which has the edges of all its members. `class_of` must cover their targets.
fn quotient(state: &State, classes: &[Class], class_of: impl Fn(NodeId) -> NodeId) -> Vec<Node> {
    let node = |class: &Class| {
        let shape = state[class.members[0]].shape;
        assert!(class.members.iter().all(|&member| state[member].shape == shape), "a class has one shape");
        let edges = class.members.iter().flat_map(|&member| &state[member].edges);
        let mut edges: Edges = edges.map(|&(field, value)| (field, class_of(value))).collect();
        edges.sort_unstable();
        edges.dedup();
        Node { shape, edges }
    };
    classes.iter().map(node).collect()
}

/// The class of each member, counting from `first`.
fn numbering(classes: &[Class], first: NodeId) -> FxHashMap<NodeId, NodeId> {
    let mut numbers = FxHashMap::default();
    numbers.reserve(classes.iter().map(|class| class.members.len()).sum());
    for (id, class) in (first..).zip(classes) {
        numbers.extend(class.members.iter().map(|&node| (node, id)));
    }
    numbers
}

impl Effects<'_> {
    pub(super) fn e_call(&mut self, call: &Call, registers: &mut Registers, state: &mut State) -> Checked {
        let outcomes = self.outcomes(call, registers, state)?;
        self.apply_all(call, &outcomes, registers, state)
    }

    /// One for each function that the callee may be.
    pub(super) fn outcomes(
        &mut self,
        call: &Call,
        registers: &Registers,
        state: &State,
    ) -> Checked<Vec<Outcome>> {
        let closures = registers[call.callee].iter();
        let mut closures: SmallVec<[_; 2]> =
            closures.filter_map(|&node| Some((state[node].shape.code()?, node))).collect();
        closures.sort_unstable();
        let mut outcomes = Vec::new();
        for closures in closures.chunk_by(|a, b| a.0 == b.0) {
            let (code, mut given) = (closures[0].0, Vec::new());
            for &(var, register) in &self.codes[code].captures {
                let captured =
                    closures.iter().flat_map(|&(_, closure)| state[closure].field(Field::Captured(var)));
                given.extend(captured.map(|node| (register, node)));
            }
            for pair in self.codes[code].params.iter().zip(&call.args) {
                if let (&Some(param), &Some(arg)) = pair {
                    given.extend(registers[arg].iter().map(|&node| (param, node)));
                }
            }
            let roots = given.iter().map(|&(register, node)| (node, Place::Register(register))).collect();
            let classes = self.merge(state, 0, [roots])?;
            let class_of = numbering(&classes, 0);
            given.iter_mut().for_each(|(_, node)| *node = class_of[node]);
            given.sort_unstable();
            given.dedup();
            let nodes = quotient(state, &classes, |node| class_of[&node]);
            self.calls.push(call.site);
            let summary = self.summary(Situation { code, registers: given, nodes })?;
            self.calls.pop();
            outcomes
                .push(Outcome { summary, members: classes.into_iter().map(|class| class.members).collect() });
        }
        Ok(outcomes)
    }

    /// Runs a function. The summary also covers `earlier`, so that those of a recursion only grow.
    pub(super) fn summarise(&mut self, situation: &Situation, earlier: &Summary) -> Checked<Summary> {
        let given = situation.nodes.len() as NodeId;
        let mut state = State { nodes: situation.nodes.clone(), given, ..State::default() };
        let codes = self.codes;
        let mut registers = self.run(&codes[situation.code], &situation.registers, &mut state)?;
        let members: Vec<Nodes> = (0..earlier.state.given).map(|node| Nodes::from_slice(&[node])).collect();
        let [result, raised] = self.apply(earlier, &members, None, &mut state)?;
        registers.add(Code::RESULT, result);
        registers.add(Code::RAISED, raised);

        let stored = state.writes.keys().map(|&(block, field, value)| (value, Place::Field(block, field)));
        let returned = [Code::RESULT, Code::RAISED].into_iter().flat_map(|register| {
            registers[register].iter().map(move |&node| (node, Place::Register(register)))
        });
        let classes = self.merge(&state, given, [stored.collect(), returned.collect()])?;
        let numbers = numbering(&classes, given);
        let class_of = |node: NodeId| if state.is_new(node) { numbers[&node] } else { node };

        let bare = situation.nodes.iter().map(|node| Node { shape: node.shape, edges: Edges::new() });
        let mut kept = State {
            nodes: bare.chain(quotient(&state, &classes, class_of)).collect(),
            given,
            origins: classes.iter().map(|class| state.origin(class.members[0])).collect(),
            ..State::default()
        };
        for (&(block, field, value), &stored) in &state.writes {
            let made = || {
                let block = state.new_block_in(value, self.program)?;
                Some(Made { origin: state.origin(block), holds_pointers: !state[block].edges.is_empty() })
            };
            let known = kept.writes.entry((block, field, class_of(value))).or_insert(stored);
            if known.made.is_none() {
                *known = stored;
                known.made = stored.made.or_else(made);
            }
        }
        let [result, raised] = [Code::RESULT, Code::RAISED].map(|register| {
            let mut set = Nodes::new();
            unite(&mut set, registers[register].iter().map(|&node| class_of(node)));
            set
        });
        kept.reads = state.reads;
        Ok(Summary { state: kept, result, raised, places: classes.iter().map(|class| class.place).collect() })
    }

    pub(super) fn apply_all(
        &mut self,
        call: &Call,
        outcomes: &[Outcome],
        registers: &mut Registers,
        state: &mut State,
    ) -> Checked {
        for Outcome { summary, members } in outcomes {
            let [result, raised] = self.apply(summary, members, Some(call.site), state)?;
            registers.add(call.result, result);
            if self.premises.include(RaisedIsCaught) {
                registers.add(call.raised, raised);
            }
        }
        Ok(())
    }

    /// Does to the caller's nodes what the summary does to its own. Gives the result, and what is raised.
    fn apply(
        &mut self,
        summary: &Summary,
        members: &[Nodes],
        call: Option<Site>,
        state: &mut State,
    ) -> Checked<[Nodes; 2]> {
        let (callee, sources) = (&summary.state, self.sources);
        let seen = |site: Site| call.map_or(site, |call| site.through(call, sources));
        let mut made = Nodes::new();
        for (node, &place) in (callee.given..).zip(&summary.places) {
            // Any new node of the shape may stand for these blocks too. Taking one that is already
            // where they go loses little, and lets a loop that adds to a structure come to an end.
            let shape = callee[node].shape;
            let twin = match place {
                Place::Field(holder, field) => (image(holder, callee, members, &made).iter())
                    .flat_map(|&holder| state[holder].field(field))
                    .find(|&other| state.is_new(other) && state[other].shape == shape),
                Place::Register(_) => None,
            };
            made.push(twin.unwrap_or_else(|| state.make(shape, callee.origin(node).map_site(seen))));
        }
        let image = |node: NodeId| image(node, callee, members, &made);
        let mut work = made.len();
        for (node, &block) in (callee.given..).zip(&made) {
            for &(field, value) in &callee[node].edges {
                work += image(value).len();
                image(value).iter().for_each(|&value| state.link(block, field, value));
            }
        }
        for (&(block, field, value), stored) in &callee.writes {
            let stored =
                Stored { caller: stored.caller.or(call.map(|call| call.span)), ..stored.map_sites(seen) };
            work += image(block).len() * image(value).len();
            for &block in image(block) {
                image(value).iter().for_each(|&value| state.write(block, field, value, stored));
            }
        }
        for (&(block, field), &site) in &callee.reads {
            work += image(block).len();
            image(block).iter().for_each(|&block| state.read(block, field, seen(site)));
        }
        self.spend(work)?;
        Ok([&summary.result, &summary.raised].map(|nodes| {
            let mut set = Nodes::new();
            unite(&mut set, nodes.iter().flat_map(|&node| image(node)).copied());
            set
        }))
    }
}

/// The caller's nodes for one of the callee's.
fn image<'a>(node: NodeId, callee: &State, members: &'a [Nodes], made: &'a [NodeId]) -> &'a [NodeId] {
    match node.checked_sub(callee.given) {
        Some(new) => std::slice::from_ref(&made[new as usize]),
        None => &members[node as usize],
    }
}
