//! The timestamp parameters of named types and exceptions, and the types of their fields.
//!
//! The recursive spine of a type has the block's own timestamp. What else an immutable field holds
//! has a parameter for that field, or under an arrow the caller's timestamp. Each cell's contents
//! get a parameter too, and all closures share one limit. Mutually recursive types share their parameters.
//! A type parameter that occurs under an arrow has kind ⧗ ⇒ ★.
//!
//! So `type t = Leaf of string | Node of t * string array * (int -> string)` becomes
//!
//! ```text
//! type t[+a, +b, +c, e, -h]@own =
//!   | Leaf(string@a)
//!   | Node(t[a, b, c, e, h]@own, string@e array@b, (forall d {d <= h}. int -[d]-> string@d)@c)
//! ```
//!
//! A recursive use needs the parameters that are still being found, so a group is built again until
//! it finds no more.

mod builder;
mod groups;

use cranelift_entity::PrimaryMap;
use dislang_core as core;
use dislang_core::{DataId, ExnId, Kind, Representation, TypeParam, TypeVar, Variance};
use dislang_ml as ml;
use dislang_ml::TypeId;

use self::builder::Builder;
use self::groups::recursive_groups;
use crate::stamps::{Node, Nodes, Role, Time};
use crate::types::{Named, Rewrite, Ty};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ParamUse {
    #[default]
    Covariant,
    Invariant,
    /// Under an arrow: an advancing function of the timestamp.
    Timed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StampUse {
    /// The age of the blocks in one immutable field, other than those of the type's own spine.
    Contents,
    Cell,
    Limit {
        invariant: bool,
    },
}

#[derive(Clone)]
pub(crate) struct Declared {
    pub boxed: bool,
    own: Node,
    pub stamps: Vec<(Node, StampUse)>,
    pub params: Vec<(TypeVar, ParamUse)>,
    fields: Vec<Vec<Ty>>,
}

/// Where the cells that a closure in data takes or returns belong to its caller, and are not the
/// value's own. A declaration does not tell, so each is tried in turn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CallersCells {
    Nowhere,
    InResults,
    Everywhere,
}

pub(crate) struct Datatypes {
    callers_cells: CallersCells,
    types: PrimaryMap<DataId, Declared>,
    exceptions: PrimaryMap<ExnId, Declared>,
}

impl std::ops::Index<DataId> for Datatypes {
    type Output = Declared;

    fn index(&self, data: DataId) -> &Declared {
        &self.types[data]
    }
}

impl Datatypes {
    pub fn new(program: &ml::Program, callers_cells: CallersCells, nodes: &mut Nodes) -> Datatypes {
        let mut declare = |boxed, params: &[TypeVar]| Declared {
            boxed,
            own: nodes.add(Role::Binder, 0),
            stamps: Vec::new(),
            params: params.iter().map(|&var| (var, ParamUse::Covariant)).collect(),
            fields: Vec::new(),
        };
        let is_boxed = |data: &ml::Datatype| data.representation == Representation::Boxed;
        let types = program.datatypes.values().map(|data| declare(is_boxed(data), &data.params)).collect();
        let exceptions = program.exceptions.values().map(|_| declare(true, &[])).collect();
        let mut all = Datatypes { callers_cells, types, exceptions };
        for group in recursive_groups(program) {
            while all.declare_group(&group, program, nodes) {}
        }
        for (exn, exception) in &program.exceptions {
            let mut builder = Builder::for_exception(&all, &program.types, nodes);
            let fields =
                exception.fields.iter().map(|&ty| builder.field(ty, false, &all.exceptions[exn])).collect();
            let stamps = builder.stamps();
            all.exceptions[exn] = Declared { stamps, fields: vec![fields], ..all.exceptions[exn].clone() };
        }
        all
    }

    /// Builds the group's fields from the parameters found so far, and tells whether it found more.
    fn declare_group(&mut self, group: &[DataId], program: &ml::Program, nodes: &mut Nodes) -> bool {
        let mut builder = Builder::for_group(self, program, nodes, group);
        let mut built = Vec::new();
        for &data in group {
            let declared = &self.types[data];
            let mut field = |field: &core::Field<TypeId>| builder.field(field.ty, field.mutable, declared);
            let constructors = program.datatypes[data].constructors.iter();
            let fields: Vec<Vec<Ty>> =
                constructors.map(|constructor| constructor.fields.iter().map(&mut field).collect()).collect();
            built.push(fields);
        }
        let (shared, uses) = (builder.stamps(), builder.uses);
        let mut changed = false;
        for (&data, fields) in group.iter().zip(built) {
            let declared = &mut self.types[data];
            let stamps = shared.clone();
            let widen =
                |&(var, old): &(TypeVar, ParamUse)| (var, uses.get(&var).map_or(old, |&new| old.max(new)));
            let params: Vec<_> = declared.params.iter().map(widen).collect();
            changed |= stamps != declared.stamps || params != declared.params;
            *declared = Declared { stamps, params, fields, ..*declared };
        }
        changed
    }

    /// The types of a constructor's fields, in a block at `own`.
    pub fn fields(&self, named: &Named, tag: usize, own: Option<&Time>) -> Vec<Ty> {
        let declared = &self.types[named.data];
        let mut instance = Instance { declared, own, stamps: &named.stamps, args: &named.args };
        declared.fields[tag].iter().map(|field| field.rewrite(&mut instance)).collect()
    }

    pub fn field(&self, record: &Ty, index: usize) -> Ty {
        let (named, own) = record.named();
        let declared = &self.types[named.data];
        declared.fields[0][index].rewrite(&mut Instance {
            declared,
            own,
            stamps: &named.stamps,
            args: &named.args,
        })
    }

    pub fn exception_fields(&self, exn: ExnId, own: &Time) -> Vec<Ty> {
        let declared = &self.exceptions[exn];
        declared.fields[0].iter().map(|field| field.substitute(declared.own, own)).collect()
    }

    pub fn hold_closures(&self) -> bool {
        let mut stamps =
            self.types.values().chain(self.exceptions.values()).flat_map(|declared| &declared.stamps);
        stamps.any(|(_, used)| matches!(used, StampUse::Limit { .. }))
    }

    pub fn ground_params(&self) -> impl Iterator<Item = TypeVar> {
        let params = self.types.values().flat_map(|declared| &declared.params);
        params.filter(|(_, used)| *used != ParamUse::Timed).map(|&(var, _)| var)
    }

    pub fn to_core(&self, program: &ml::Program, out: &mut core::Program) {
        for (declared, source) in self.types.values().zip(program.datatypes.values()) {
            out.datatypes.push(declared.to_core(source));
        }
        for (declared, source) in self.exceptions.values().zip(program.exceptions.values()) {
            let fields = declared.fields[0].iter().map(Ty::to_core).collect();
            out.exceptions.push(core::Exception {
                name: source.name.clone(),
                own_stamp: declared.own.var(),
                fields,
            });
        }
    }
}

impl Declared {
    /// How many of the timestamp parameters, which come first, are `StampUse::Contents`.
    pub fn contents(&self) -> usize {
        self.stamps.iter().take_while(|(_, used)| *used == StampUse::Contents).count()
    }

    fn to_core(&self, source: &ml::Datatype) -> core::Datatype {
        let stamp_param = |&(node, used): &(Node, StampUse)| match used {
            StampUse::Contents => (node.var(), Variance::Covariant),
            StampUse::Limit { invariant: false } => (node.var(), Variance::UpperBound),
            StampUse::Limit { invariant: true } => (node.var(), Variance::FixedBound),
            StampUse::Cell => (node.var(), Variance::Invariant),
        };
        let type_param = |&(var, used): &(TypeVar, ParamUse)| {
            let advances = used == ParamUse::Timed;
            let variance =
                if used == ParamUse::Covariant { Variance::Covariant } else { Variance::Invariant };
            (TypeParam { var, kind: Kind(advances.into()), advances }, variance)
        };
        let constructor = |(source, types): (&core::Constructor<TypeId>, &Vec<Ty>)| {
            let field = |(field, ty): (&core::Field<TypeId>, &Ty)| core::Field {
                name: field.name.clone(),
                mutable: field.mutable,
                ty: ty.to_core(),
            };
            core::Constructor {
                name: source.name.clone(),
                fields: source.fields.iter().zip(types).map(field).collect(),
            }
        };
        core::Datatype {
            name: source.name.clone(),
            representation: source.representation,
            is_abstract: source.is_abstract,
            own_stamp: self.own.var(),
            stamp_params: self.stamps.iter().map(stamp_param).collect(),
            type_params: self.params.iter().map(type_param).collect(),
            constructors: source.constructors.iter().zip(&self.fields).map(constructor).collect(),
        }
    }
}

struct Instance<'a> {
    declared: &'a Declared,
    own: Option<&'a Time>,
    stamps: &'a [Time],
    args: &'a [Ty],
}

impl Rewrite for Instance<'_> {
    fn time(&mut self, time: &Time) -> Time {
        time.substitute(|node| match self.declared.stamps.iter().position(|&(param, _)| param == node) {
            Some(at) => Some(&self.stamps[at]),
            None => self.own.filter(|_| node == self.declared.own),
        })
    }

    fn var(&mut self, var: TypeVar, time: Time) -> Ty {
        let at = self.declared.params.iter().position(|&(param, _)| param == var);
        match &self.args[at.expect("a field mentions only its type's parameters")] {
            Ty::Lambda(binder, body) => body.substitute(*binder, &time),
            ground => ground.clone(),
        }
    }
}
