//! What a group of datatypes may not do recursively: hold a flat record inside itself, or use
//! itself at ever larger types, which specialisation could not follow.

use std::hash::Hash;

use dislang_base::{Diagnostic, Span, components};
use dislang_core::{DataId, Representation};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::{Checker, unsupported};
use crate::names::Field;
use crate::types::{Head, Node, Ty};

/// Gives a test of whether one of `edges` lies on a cycle.
fn cycles<N: Copy + Eq + Hash>(edges: impl IntoIterator<Item = (N, N)>) -> impl Fn(N, N) -> bool {
    let (mut numbers, mut successors) = (FxHashMap::default(), Vec::new());
    for edge in edges {
        let [from, to] = [edge.0, edge.1].map(|node| {
            let next = numbers.len();
            *numbers.entry(node).or_insert(next)
        });
        successors.resize_with(numbers.len(), Vec::new);
        successors[from].push(to);
    }
    let mut leaders = vec![0; numbers.len()];
    for component in components(numbers.len(), |node| successors[node].iter().copied()) {
        component.iter().for_each(|&node| leaders[node] = component[0]);
    }
    move |from, to| leaders[numbers[&from]] == leaders[numbers[&to]]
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
            let datatype = &self.defs.datatypes[owner];
            let supertype = datatype.supertype.map(|ty| Field::argument(ty, datatype.name.span));
            for field in
                datatype.constructors.iter().flat_map(|constructor| constructor.fields).chain(&supertype)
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
        self.check_private_recursion(group);
        self.check_flat_recursion(&mentions);
        self.check_regular(&mentions);
    }

    /// A private abbreviation is expanded in the end, so it cannot hold itself either.
    fn check_private_recursion(&mut self, group: &[DataId]) {
        let mut edges = Vec::new();
        for &owner in group {
            let mut pending = Vec::from_iter(self.defs.datatypes[owner].supertype);
            while let Some(ty) = pending.pop() {
                pending.extend(self.types.parts(ty));
                edges.extend(if let Some(Head::Data(data)) = self.types.head(ty) {
                    Some((owner, data))
                } else {
                    None
                });
            }
        }
        let is_on_cycle = cycles(edges.clone());
        edges.retain(|&(owner, data)| is_on_cycle(owner, data));
        for &(owner, _) in &edges {
            self.types.representations.remove(&owner);
            self.defs.datatypes[owner].supertype = None;
        }
        if let Some(&(owner, _)) = edges.first() {
            let name = &self.defs.datatypes[owner].name;
            let error =
                Diagnostic::error("type", format!("the abbreviation `{}` stands for itself", name.text));
            self.report(error.label(name.span, "used in its own expansion"));
        }
    }

    fn check_flat_recursion(&mut self, mentions: &[Mention<'a>]) {
        let is_on_cycle = cycles(mentions.iter().map(|mention| (mention.owner, mention.data)));
        let is_flat = |data| self.defs.datatypes[data].representation == Representation::Flat;
        let is_cycle =
            |mention: &&Mention| is_flat(mention.owner) && is_on_cycle(mention.owner, mention.data);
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
        let (mut edges, mut growing) = (Vec::new(), Vec::new());
        for mention in mentions {
            for (&param, &arg) in self.defs.datatypes[mention.data].params.iter().zip(mention.args) {
                for source in self.types.variables(arg).unwrap_or_default() {
                    edges.push((source, param));
                    if source != self.types.root(arg) {
                        growing.push((source, param, mention.field));
                    }
                }
            }
        }
        let is_on_cycle = cycles(edges);
        if let Some(&(_, _, span)) = growing.iter().find(|&&(source, param, _)| is_on_cycle(source, param)) {
            let error = unsupported("nested datatypes, which need polymorphic recursion,", span)
                .note("each level of this type holds a larger type than the last, and code is specialised by type")
                .hint("use the type at its own parameters, and put the nesting in a constructor");
            self.report(error);
        }
    }
}
