//! Decorates the fields of one group of datatypes, and finds the parameters that they need.

use std::rc::Rc;

use dislang_core::{DataId, TypeVar};
use dislang_ml::{Type, TypeId, Types};
use rustc_hash::FxHashMap;

use super::{Datatypes, ParamUse, StampUse};
use crate::stamps::{Node, Nodes, Role};
use crate::types::{Arrow, Block, Named, Ty};

/// Further cells share the last parameter, or types that nest would double in size at each level.
const MOST_CELLS: usize = 12;

/// Where in a field's type the builder is.
#[derive(Clone, Copy)]
struct Place {
    /// The timestamp of the blocks here. A cell takes one only once it is seen to hold a pointer.
    stamp: Option<Node>,
    /// Subtiming reaches here, and in the same direction.
    covariant: bool,
    under_arrow: bool,
}

impl Place {
    fn cell(self) -> Place {
        Place { stamp: None, covariant: false, ..self }
    }
}

pub(super) struct Builder<'a> {
    known: &'a Datatypes,
    types: &'a Types,
    nodes: &'a mut Nodes,
    /// Empty for an exception, whose cells and closures are fixed for the whole program.
    group: &'a [DataId],
    cells: Vec<Node>,
    cells_used: usize,
    /// The limit of the group's closures, and whether it is invariant.
    limit: Option<(Node, bool)>,
    own: Node,
    pub own_is_used: bool,
    pub uses: FxHashMap<TypeVar, ParamUse>,
}

impl<'a> Builder<'a> {
    pub fn for_exception(known: &'a Datatypes, types: &'a Types, nodes: &'a mut Nodes) -> Self {
        let (cells, cells_used, limit, own_is_used, uses) = Default::default();
        Builder {
            known,
            types,
            nodes,
            group: &[],
            cells,
            cells_used,
            limit,
            own: Node::ROOT,
            own_is_used,
            uses,
        }
    }

    pub fn for_group(
        known: &'a Datatypes,
        types: &'a Types,
        nodes: &'a mut Nodes,
        group: &'a [DataId],
    ) -> Self {
        let mut builder = Builder { group, ..Builder::for_exception(known, types, nodes) };
        builder.uses.extend(group.iter().flat_map(|&data| known[data].params.iter().copied()));
        for &(node, used) in &known[group[0]].stamps {
            match used {
                StampUse::Fields => {}
                StampUse::Cell => builder.cells.push(node),
                StampUse::Limit { invariant } => builder.limit = Some((node, invariant)),
            }
        }
        builder
    }

    /// The timestamp parameters that the whole group shares.
    pub fn stamps(&self) -> Vec<(Node, StampUse)> {
        let cells = self.cells.iter().map(|&cell| (cell, StampUse::Cell));
        cells.chain(self.limit.map(|(node, invariant)| (node, StampUse::Limit { invariant }))).collect()
    }

    pub fn field(&mut self, ty: TypeId, mutable: bool, own: Node) -> Ty {
        self.own = own;
        let place = Place { stamp: Some(own), covariant: true, under_arrow: false };
        self.build(ty, if mutable { place.cell() } else { place })
    }

    fn build(&mut self, ty: TypeId, mut place: Place) -> Ty {
        let block = match &self.types[ty] {
            Type::Scalar(scalar) => return Ty::Scalar(*scalar),
            Type::Var(var) => return self.parameter(*var, place),
            Type::Named(data, args) if !self.known[*data].boxed => {
                return Ty::Unboxed(self.named(*data, args, place));
            }
            block => block,
        };
        let stamp = self.stamp(&mut place);
        let block = match block {
            Type::Scalar(_) | Type::Var(_) => unreachable!("not blocks"),
            Type::String => Block::String,
            Type::Bytes => Block::Bytes,
            Type::Exn => Block::Exn,
            Type::Array(element) => Block::Array(self.build(*element, place.cell())),
            Type::Tuple(parts) => Block::Tuple(parts.iter().map(|&part| self.build(part, place)).collect()),
            Type::Named(data, args) => Block::Named(self.named(*data, args, place)),
            Type::Arrow(param, result) => {
                let until = self.limit(place.covariant).into();
                let binder = self.nodes.add(Role::Binder, 0);
                let inside = Place { stamp: Some(binder), under_arrow: true, ..place };
                let param = self.build(*param, Place { covariant: false, ..inside });
                Block::Arrow(Arrow { binder, until, param, result: self.build(*result, inside) })
            }
        };
        block.at(stamp)
    }

    fn parameter(&mut self, var: TypeVar, mut place: Place) -> Ty {
        let here = match place {
            Place { under_arrow: true, .. } => ParamUse::Timed,
            Place { covariant: false, .. } => ParamUse::Invariant,
            _ => ParamUse::Covariant,
        };
        let used = self.uses.entry(var).or_default();
        *used = here.max(*used);
        let stamp = if *used == ParamUse::Timed { self.stamp(&mut place) } else { Node::ROOT };
        Ty::Var(var, stamp.into())
    }

    fn named(&mut self, data: DataId, args: &[TypeId], mut place: Place) -> Rc<Named> {
        let (declared, recursive) = (&self.known[data], self.group.contains(&data));
        let stamps = declared.stamps.iter().map(|&(node, used)| match used {
            StampUse::Fields => self.stamp(&mut place).into(),
            StampUse::Cell if recursive => node.into(),
            StampUse::Cell => self.next_cell().into(),
            StampUse::Limit { invariant } => self.limit(place.covariant && !invariant).into(),
        });
        let stamps = stamps.collect();
        let args = args.iter().zip(&declared.params).map(|(&arg, &(_, used))| match used {
            ParamUse::Covariant => self.build(arg, place),
            ParamUse::Invariant => self.build(arg, place.cell()),
            ParamUse::Timed => {
                let binder = self.nodes.add(Role::Binder, 0);
                let inside = Place { stamp: Some(binder), covariant: false, under_arrow: true };
                Ty::Lambda(binder, Rc::new(self.build(arg, inside)))
            }
        });
        Rc::new(Named { data, stamps, args: args.collect() })
    }

    fn stamp(&mut self, place: &mut Place) -> Node {
        let stamp = *place.stamp.get_or_insert_with(|| self.next_cell());
        self.own_is_used |= stamp == self.own;
        stamp
    }

    fn next_cell(&mut self) -> Node {
        if self.group.is_empty() {
            return Node::ROOT;
        }
        self.cells_used = MOST_CELLS.min(self.cells_used + 1);
        if self.cells.len() < self.cells_used {
            self.cells.push(self.nodes.add(Role::Binder, 0));
        }
        self.cells[self.cells_used - 1]
    }

    fn limit(&mut self, covariant: bool) -> Node {
        let role = if self.group.is_empty() { Role::Limit } else { Role::Binder };
        let (node, invariant) = self.limit.get_or_insert_with(|| (self.nodes.add(role, 0), false));
        *invariant |= !covariant;
        *node
    }
}
