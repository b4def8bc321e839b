//! What a group of datatypes may not do recursively: hold a flat record inside itself, or use
//! itself at ever larger types, which specialisation could not follow.

use std::hash::Hash;

use dislang_base::{Diagnostic, Span};
use dislang_core::{DataId, Representation};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::{Checker, unsupported};
use crate::types::{Head, Node, Ty};

type Graph<N> = FxHashMap<N, Vec<N>>;

fn reaches<N: Copy + Eq + Hash>(graph: &Graph<N>, from: N, to: N) -> bool {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![from]);
    while let Some(node) = pending.pop() {
        if node == to {
            return true;
        }
        pending.extend(graph.get(&node).into_iter().flatten().filter(|&&next| seen.insert(next)));
    }
    false
}

/// A datatype of the group, as a field of `owner` mentions it.
struct Mention<'a> {
    owner: DataId,
    field: Span,
    data: DataId,
    args: &'a [Ty],
}

impl<'a> Checker<'a> {
    pub(super) fn check_recursion(&mut self, group: &[DataId]) {
        let members: FxHashSet<DataId> = group.iter().copied().collect();
        let mut mentions = Vec::new();
        for &owner in group {
            for field in
                self.defs.datatypes[owner].constructors.iter().flat_map(|constructor| constructor.fields)
            {
                let mut pending = vec![field.ty];
                while let Some(ty) = pending.pop() {
                    pending.extend(self.types.parts(ty));
                    if let Node::Shape(Head::Data(data), args) = self.types.view(ty)
                        && members.contains(&data)
                    {
                        mentions.push(Mention { owner, field: field.name.span, data, args });
                    }
                }
            }
        }
        self.check_flat_recursion(&mentions);
        self.check_regular(&mentions);
    }

    fn check_flat_recursion(&mut self, mentions: &[Mention<'a>]) {
        let mut graph = Graph::default();
        for mention in mentions {
            graph.entry(mention.owner).or_default().push(mention.data);
        }
        let is_flat = |data| self.defs.datatypes[data].representation == Representation::Flat;
        let is_cycle =
            |mention: &&Mention| is_flat(mention.owner) && reaches(&graph, mention.data, mention.owner);
        if let Some(mention) = mentions.iter().find(is_cycle) {
            let name = &self.defs.datatypes[mention.owner].name.text;
            let error = Diagnostic::error("flat", "a flat record cannot be recursive")
                .label(mention.field, format!("this field leads back to `{name}`"))
                .hint("drop `[@@flat]`");
            self.report(error);
        }
    }

    /// Follows each parameter into the arguments that hold it: no cycle may pass through a larger one.
    fn check_regular(&mut self, mentions: &[Mention<'a>]) {
        let (mut graph, mut growing) = (Graph::default(), Vec::new());
        for mention in mentions {
            for (&param, &arg) in self.defs.datatypes[mention.data].params.iter().zip(mention.args) {
                for source in self.types.variables(arg).unwrap_or_default() {
                    graph.entry(source).or_default().push(param);
                    if source != self.types.root(arg) {
                        growing.push((source, param, mention.field));
                    }
                }
            }
        }
        if let Some(&(_, _, span)) =
            growing.iter().find(|&&(source, param, _)| reaches(&graph, param, source))
        {
            let error = unsupported("nested datatypes, which need polymorphic recursion,", span)
                .note("each level of this type holds a larger type than the last, and code is specialised by type")
                .hint("use the type at its own parameters, and put the nesting in a constructor");
            self.report(error);
        }
    }
}
