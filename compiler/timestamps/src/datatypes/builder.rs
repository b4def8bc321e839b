//! Decorates the fields of one group of datatypes, and finds the parameters that they need.

use std::rc::Rc;

use dislang_core::{DataId, TypeVar};
use dislang_ml::{Program, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{CallersCells, Datatypes, Declared, ParamUse, StampUse};
use crate::stamps::{Node, Nodes, Role};
use crate::types::{Arrow, Block, Named, Ty};

/// Timestamp parameters of one sort, handed out in order.
#[derive(Default)]
struct Parameters {
    nodes: Vec<Node>,
    taken: usize,
}

impl Parameters {
    /// Further takers share the last one, or types that nest would double in size at each level.
    const MOST: usize = 12;

    fn take(&mut self, nodes: &mut Nodes) -> Node {
        self.taken = Self::MOST.min(self.taken + 1);
        if self.nodes.len() < self.taken {
            self.nodes.push(nodes.add(Role::Binder, 0));
        }
        self.nodes[self.taken - 1]
    }
}

/// The timestamp of the blocks at some place. A parameter is taken only once a block is seen there.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Age {
    Own,
    Contents,
    Cell,
    Known(Node),
}

/// Where in a field's type the builder is.
#[derive(Clone, Copy)]
struct Place {
    stamp: Age,
    /// Subtiming reaches here, and in the same direction.
    covariant: bool,
    under_arrow: bool,
    /// The timestamp of the cells here, if it is not a parameter.
    cells: Option<Node>,
    /// The limit of the closures here, if it is not a parameter.
    until: Option<Node>,
}

impl Place {
    fn cell(self) -> Place {
        Place { stamp: self.cells.map_or(Age::Cell, Age::Known), covariant: false, ..self }
    }
}

pub(super) struct Builder<'a> {
    known: &'a Datatypes,
    types: &'a Types,
    nodes: &'a mut Nodes,
    /// Empty for an exception, whose cells and closures are fixed for the whole program.
    group: FxHashSet<DataId>,
    contents: Parameters,
    cells: Parameters,
    /// The limit of the group's closures, and whether it is invariant.
    limit: Option<(Node, bool)>,
    /// The timestamp of the block whose field is being built, unless it is a flat record.
    own: Option<Node>,
    /// The parameter of that field, once it has taken one.
    field_contents: Option<Node>,
    /// Whether a callback that is passed to one of the group's closures is only called by the same task.
    ties_callbacks: bool,
    pub uses: FxHashMap<TypeVar, ParamUse>,
}

impl<'a> Builder<'a> {
    pub fn for_exception(known: &'a Datatypes, types: &'a Types, nodes: &'a mut Nodes) -> Self {
        let (group, contents, cells, limit, own, field_contents, ties_callbacks, uses) = Default::default();
        Builder {
            known,
            types,
            nodes,
            group,
            contents,
            cells,
            limit,
            own,
            field_contents,
            ties_callbacks,
            uses,
        }
    }

    pub fn for_group(
        known: &'a Datatypes,
        program: &'a Program,
        nodes: &'a mut Nodes,
        group: &[DataId],
    ) -> Self {
        let mut builder = Builder::for_exception(known, &program.types, nodes);
        // The library's abstract types keep to that, so a consumer of a `ParSeq` may store what it is passed.
        builder.ties_callbacks = group.iter().all(|&data| program.datatypes[data].is_abstract);
        builder.group.extend(group);
        builder.uses.extend(group.iter().flat_map(|&data| known[data].params.iter().copied()));
        for &(node, used) in &known[group[0]].stamps {
            match used {
                StampUse::Contents => builder.contents.nodes.push(node),
                StampUse::Cell => builder.cells.nodes.push(node),
                StampUse::Limit { invariant } => builder.limit = Some((node, invariant)),
            }
        }
        builder
    }

    /// The timestamp parameters that the whole group shares.
    pub fn stamps(&self) -> Vec<(Node, StampUse)> {
        let contents = self.contents.nodes.iter().map(|&node| (node, StampUse::Contents));
        let cells = self.cells.nodes.iter().map(|&node| (node, StampUse::Cell));
        let limit = self.limit.map(|(node, invariant)| (node, StampUse::Limit { invariant }));
        contents.chain(cells).chain(limit).collect()
    }

    pub fn field(&mut self, ty: TypeId, mutable: bool, declared: &Declared) -> Ty {
        (self.own, self.field_contents) = (declared.boxed.then_some(declared.own), None);
        let stamp = if declared.boxed { Age::Own } else { Age::Contents };
        let place = Place { stamp, covariant: true, under_arrow: false, cells: None, until: None };
        self.build(ty, if mutable { place.cell() } else { place })
    }

    fn build(&mut self, ty: TypeId, mut place: Place) -> Ty {
        if place.stamp == Age::Own && !self.may_be_as_young_as_own(ty) {
            place.stamp = Age::Contents;
        }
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
                // A later argument may be stored into the cells of an earlier one, so one task gives both.
                let caller = place.cells.filter(|_| self.known.callers_cells == CallersCells::Everywhere);
                let until = place.until.or(caller).unwrap_or_else(|| self.limit(place.covariant)).into();
                let binder = self.nodes.add(Role::Binder, 0);
                let inside = Place { stamp: Age::Known(binder), under_arrow: true, ..place };
                let cells = |from: CallersCells| (self.known.callers_cells >= from).then_some(binder);
                let (taken, given) = (cells(CallersCells::Everywhere), cells(CallersCells::InResults));
                let tied = self.ties_callbacks.then_some(binder);
                let param =
                    self.build(*param, Place { covariant: false, cells: taken, until: tied, ..inside });
                let result = self.build(*result, Place { cells: given, ..inside });
                Block::Arrow(Arrow { binder, until, param, result })
            }
        };
        block.at(stamp)
    }

    /// Whether a value may hold blocks of the group itself, or of a type parameter.
    fn may_be_as_young_as_own(&self, ty: TypeId) -> bool {
        let any = |parts: &[TypeId]| parts.iter().any(|&part| self.may_be_as_young_as_own(part));
        match &self.types[ty] {
            Type::Scalar(_) | Type::String | Type::Bytes | Type::Exn => false,
            Type::Var(_) => true,
            Type::Array(element) => any(&[*element]),
            Type::Arrow(param, result) => any(&[*param, *result]),
            Type::Tuple(parts) => any(parts),
            Type::Named(data, args) => self.group.contains(data) || any(args),
        }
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
            StampUse::Contents => match place.stamp {
                Age::Own if !recursive => self.stamp(&mut Place { stamp: Age::Contents, ..place }).into(),
                Age::Own if declared.boxed => node.into(),
                _ => self.stamp(&mut place).into(),
            },
            StampUse::Cell if recursive => node.into(),
            StampUse::Cell => place.cells.unwrap_or_else(|| self.next_cell()).into(),
            StampUse::Limit { invariant } => self.limit(place.covariant && !invariant).into(),
        });
        let stamps = stamps.collect();
        let args = args.iter().zip(&declared.params).map(|(&arg, &(_, used))| match used {
            ParamUse::Covariant => self.build(arg, place),
            ParamUse::Invariant => self.build(arg, place.cell()),
            ParamUse::Timed => {
                let binder = self.nodes.add(Role::Binder, 0);
                let inside =
                    Place { stamp: Age::Known(binder), covariant: false, under_arrow: true, ..place };
                Ty::Lambda(binder, Rc::new(self.build(arg, inside)))
            }
        });
        Rc::new(Named { data, stamps, args: args.collect() })
    }

    fn stamp(&mut self, place: &mut Place) -> Node {
        match place.stamp {
            Age::Known(node) => node,
            Age::Contents if !self.group.is_empty() => {
                *self.field_contents.get_or_insert_with(|| self.contents.take(self.nodes))
            }
            Age::Own | Age::Contents => self.own.expect("only a block has a timestamp of its own"),
            Age::Cell => {
                let cell = self.next_cell();
                place.stamp = Age::Known(cell);
                cell
            }
        }
    }

    fn next_cell(&mut self) -> Node {
        if self.group.is_empty() { Node::ROOT } else { self.cells.take(self.nodes) }
    }

    fn limit(&mut self, covariant: bool) -> Node {
        let role = if self.group.is_empty() { Role::Limit } else { Role::Binder };
        let (node, invariant) = self.limit.get_or_insert_with(|| (self.nodes.add(role, 0), false));
        *invariant |= !covariant;
        *node
    }
}
