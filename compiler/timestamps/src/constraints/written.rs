//! Timestamps that the user wrote, laid over a decorated type.
//!
//! A name that no `forall` binds is an unknown, as `'a` is in an OCaml constraint. The names that a
//! named function's `forall` binds are rigid: the function must need no more of them than is written.

use std::rc::Rc;

use dislang_base::Span;
use dislang_ml::{Written, WrittenStamp};

use crate::blame::{Blame, Event};
use crate::datatypes::StampUse;
use crate::errors::{self, Fault};
use crate::solver::{Frame, Graph};
use crate::stamps::{Edge, Node, Time};
use crate::state::Inference;
use crate::types::{Arrow, Block, Named, Ty};

/// The names in scope, innermost last. A name gets its node where it is first used.
pub(crate) type WrittenNames = Vec<(Rc<str>, Option<Node>)>;

/// What `let f : forall … = …` claims.
#[derive(Default)]
pub(crate) struct DeclaredSignature {
    pub names: WrittenNames,
    rigid: Vec<(WrittenStamp, Node)>,
    graph: Vec<Edge>,
}

#[derive(Clone, Copy)]
struct Quantifier<'a> {
    stamps: &'a [WrittenStamp],
    graph: &'a [(WrittenStamp, WrittenStamp)],
}

impl Inference<'_> {
    pub fn overlay(&mut self, ty: &Ty, written: &Written) -> Ty {
        match (ty, written) {
            (_, Written::Any) => ty.clone(),
            (Ty::Lambda(binder, body), _) => {
                let (name, inner) = match written {
                    Written::Lambda(name, inner) => (Some(name), &**inner),
                    _ => (None, written),
                };
                let body = self.naming(name, *binder, |this| this.overlay(body, inner));
                Ty::Lambda(*binder, Rc::new(body))
            }
            (_, Written::Lambda(name, _)) => self.refuse(errors::needless_lambda(name.span), ty),
            (_, Written::At(inner, name)) => match (self.overlay(ty, inner), self.named_time(name, false)) {
                (Ty::At(block, _), time) => Ty::At(block, time),
                (Ty::Var(var, _), time) => Ty::Var(var, time),
                _ => self.refuse(errors::not_a_block(name.span), ty),
            },
            (_, Written::Parts { parts, stamps }) => self.overlay_parts(ty, parts, stamps),
            (_, Written::Arrow { .. }) => self.overlay_arrow(ty, written, None),
            (_, Written::Forall { stamps, graph, body }) => match (&stamps[..], &**body) {
                ([_], Written::Arrow { .. }) => {
                    self.overlay_arrow(ty, body, Some(Quantifier { stamps, graph }))
                }
                _ => self.refuse(errors::misplaced_forall(stamps[0].span), ty),
            },
        }
    }

    fn overlay_parts(&mut self, ty: &Ty, parts: &[Written], stamps: &[WrittenStamp]) -> Ty {
        let block = match ty {
            Ty::Unboxed(named) => return Ty::Unboxed(self.overlay_named(named, parts, stamps)),
            Ty::At(block, _) => match &**block {
                Block::Named(named) => Some(Block::Named(self.overlay_named(named, parts, stamps))),
                Block::Array(element) if stamps.is_empty() => {
                    Some(Block::Array(self.overlay(element, &parts[0])))
                }
                Block::Tuple(all) if stamps.is_empty() => Some(Block::Tuple(self.overlay_each(all, parts))),
                _ => None,
            },
            _ => None,
        };
        match (block, stamps) {
            (Some(block), _) => block.at(ty.block().1.clone()),
            (None, []) => ty.clone(),
            (None, [first, ..]) => self.refuse(errors::stamp_count(first.span, 0, stamps.len()), ty),
        }
    }

    fn overlay_each(&mut self, types: &[Ty], written: &[Written]) -> Vec<Ty> {
        let written = written.iter().chain(std::iter::repeat(&Written::Any));
        types.iter().zip(written).map(|(ty, written)| self.overlay(ty, written)).collect()
    }

    fn overlay_named(&mut self, named: &Named, parts: &[Written], written: &[WrittenStamp]) -> Rc<Named> {
        let mut stamps = named.stamps.clone();
        let declared = &self.datatypes[named.data];
        // The age of a block's contents may be left out, as `--types` leaves it out.
        let skipped = if written.len() < stamps.len() && declared.boxed { declared.contents() } else { 0 };
        if skipped + written.len() == stamps.len() {
            for (at, name) in (skipped..).zip(written) {
                stamps[at] = self.named_time(name, matches!(declared.stamps[at].1, StampUse::Limit { .. }));
            }
        } else if let Some(first) = written.first() {
            self.round.faults.push(errors::stamp_count(first.span, stamps.len(), written.len()));
        }
        Rc::new(Named { data: named.data, stamps, args: self.overlay_each(&named.args, parts) })
    }

    /// One arrow of a chain. A quantifier names the caller's timestamp at each, up to the stamped one.
    fn overlay_arrow(&mut self, ty: &Ty, written: &Written, quantifier: Option<Quantifier>) -> Ty {
        let Written::Arrow { param, runs_at, result } = written else { return self.overlay(ty, written) };
        let (arrow, mut since) = (ty.arrow(), ty.block().1.clone());
        let mut until = arrow.until.clone();
        let caller = quantifier.map(|quantifier| &quantifier.stamps[0]);
        if let Some(pinned) =
            runs_at.as_ref().filter(|name| caller.is_none_or(|caller| caller.name != name.name))
        {
            since = self.named_time(pinned, false);
            until = since.clone();
        } else if let (Some(caller), Some(Quantifier { graph, .. })) = (caller, quantifier) {
            until = Time::blamed(Node::TOP, self.written_blame(Node::TOP, caller.span));
            for (earlier, later) in graph {
                match (earlier.name == caller.name, later.name == caller.name) {
                    (true, false) if until.node == Node::TOP => until = self.named_time(later, true),
                    (false, true) => since = self.named_time(earlier, false),
                    _ => self.round.faults.push(errors::unusable_bound(earlier.span.to(later.span))),
                }
            }
        }
        let (param, result) = self.naming(caller, arrow.binder, |this| {
            let onward = quantifier.filter(|_| runs_at.is_none());
            (this.overlay(&arrow.param, param), this.overlay_arrow(&arrow.result, result, onward))
        });
        Block::Arrow(Arrow { binder: arrow.binder, until, param, result }).at(since)
    }

    /// Lays a named function's written type over its signature, in the function's own scope.
    pub fn declare(&mut self, written: &Written, params: &mut [Ty], result: &mut Ty) -> DeclaredSignature {
        let outer_names = self.round.written.len();
        let mut rest = if let Written::At(inner, _) = written { inner } else { written };
        let mut quantifier = Quantifier { stamps: &[], graph: &[] };
        if let Written::Forall { stamps, graph, body } = rest {
            (quantifier, rest) = (Quantifier { stamps, graph }, body);
        }
        self.round.written.extend(quantifier.stamps.iter().map(|stamp| (stamp.name.clone(), None)));
        let mut written_params = Vec::new();
        let mut declared = DeclaredSignature::default();
        while let (true, Written::Arrow { param, runs_at, result }) =
            (written_params.len() < params.len(), rest)
        {
            written_params.push(&**param);
            rest = result;
            match runs_at {
                Some(name) if written_params.len() == params.len() => self.run_at(name, &mut declared),
                Some(name) => self.round.faults.push(errors::wrong_arity(name.span, params.len())),
                None => {}
            }
        }
        if written_params.len() == params.len() {
            *result = self.overlay(result, rest);
        }
        params
            .iter_mut()
            .zip(written_params)
            .for_each(|(param, written)| *param = self.overlay(param, written));
        for (earlier, later) in quantifier.graph {
            let (from, to) = (self.named_time(earlier, true), self.named_time(later, true));
            declared.graph.push(Edge::new(from.node, to.node, to.blame));
        }
        self.round.edges.extend(declared.graph.iter().cloned());
        declared.names = self.round.written.split_off(outer_names);
        let bound = quantifier.stamps.iter().zip(&declared.names);
        declared.rigid = bound.filter_map(|(stamp, (_, node))| Some((stamp.clone(), (*node)?))).collect();
        declared
    }

    fn run_at(&mut self, name: &WrittenStamp, declared: &mut DeclaredSignature) {
        let now = self.scope.now;
        match self.round.written.iter_mut().rfind(|(other, _)| *other == name.name) {
            Some((_, node @ None)) => *node = Some(now),
            None if !matches!(&*name.name, "root" | "top") => {
                self.round.written.push((name.name.clone(), Some(now)))
            }
            _ => {
                let time = self.named_time(name, false);
                declared.graph.extend([
                    Edge::new(now, time.node, time.blame),
                    Edge::new(time.node, now, Blame::default()),
                ]);
            }
        }
    }

    /// Checks that the body needs no more of the rigid timestamps than was declared.
    pub fn check_declared(&mut self, declared: &DeclaredSignature, frame: &Frame, needed: &Graph) {
        let ages = declared.rigid.iter().map(|&(_, node)| node).filter(|&node| !self.nodes.is_limit(node));
        let implied = ages.map(|node| Edge::new(node, frame.running, Blame::default()));
        let granted: Graph = declared.graph.iter().cloned().chain(implied).collect();
        let name_of = |node: Node| declared.rigid.iter().find(|rigid| rigid.1 == node).map(|(name, _)| name);
        let is_fixed =
            |node: Node| name_of(node).is_some() || (node != frame.running && !frame.quantifies(node));
        for start in declared.rigid.iter().map(|&(_, node)| node).chain([Node::TOP]) {
            let mut paths: Vec<_> =
                needed.paths_from(start).into_iter().filter(|&(end, _)| is_fixed(end)).collect();
            paths.sort_unstable_by_key(|&(end, _)| end);
            let unmet = paths.into_iter().filter(|&(end, _)| !granted.precedes(start, end));
            if let Some((end, path)) =
                unmet.into_iter().find(|&(end, _)| name_of(start).or(name_of(end)).is_some())
            {
                let fault = errors::too_general(name_of(start), name_of(end), path, &self.sites);
                return self.round.faults.push(fault);
            }
        }
    }

    fn naming<T>(
        &mut self,
        name: Option<&WrittenStamp>,
        node: Node,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(name) = name else { return inside(self) };
        let place = self.round.written.len();
        self.round.written.push((name.name.clone(), Some(node)));
        let result = inside(self);
        self.round.written.remove(place);
        result
    }

    fn named_time(&mut self, name: &WrittenStamp, is_limit: bool) -> Time {
        let node = match &*name.name {
            "root" => Node::ROOT,
            "top" if is_limit => Node::TOP,
            "top" => {
                self.round.faults.push(errors::block_at_top(name.span));
                Node::ROOT
            }
            _ => self.node_named(&name.name, is_limit),
        };
        if !is_limit && self.nodes.is_limit(node) {
            self.precedes(&node.into(), &self.now());
        }
        Time::blamed(node, self.written_blame(node, name.span))
    }

    fn written_blame(&mut self, node: Node, span: Span) -> Blame {
        // What the library writes is no claim of the author's, so effects may still prove the program.
        let event = if self.sources.in_library(span) { Event::Store } else { Event::Constraint };
        let site = self.sites.add(event, Some(span));
        match node {
            Node::TOP => Blame { fork: site, ..Blame::default() },
            _ => Blame { store: site, ..Blame::default() },
        }
    }

    fn node_named(&mut self, name: &Rc<str>, is_limit: bool) -> Node {
        let place = self.round.written.iter().rposition(|(other, _)| other == name).unwrap_or_else(|| {
            self.round.written.push((name.clone(), None));
            self.round.written.len() - 1
        });
        let node = self.round.written[place].1.unwrap_or_else(|| self.unknown(is_limit));
        self.round.written[place].1 = Some(node);
        node
    }

    fn refuse(&mut self, fault: Fault, ty: &Ty) -> Ty {
        self.round.faults.push(fault);
        ty.clone()
    }
}

impl DeclaredSignature {
    pub fn is_rigid(&self, node: Node) -> bool {
        self.rigid.iter().any(|&(_, rigid)| rigid == node)
    }
}
