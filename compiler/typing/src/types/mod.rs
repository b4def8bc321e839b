//! ML types while they are being inferred: a union-find table of nodes, with Rémy's levels.
//!
//! The ML tree is built during inference, so its `TypeId`s index this table until `finish`
//! replaces each by an interned type.

mod labels;
mod mapping;
mod print;
mod scheme;
mod unify;
mod variance;

use std::cell::Cell;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use dislang_base::Span;
use dislang_core::{DataId, Scalar, TypeVar, VarId};
use dislang_syntax::Bump;
pub use labels::Label;
pub use mapping::{Mapping, TypeFunction};
pub use print::Printer;
use rustc_hash::{FxHashMap, FxHashSet};
pub use unify::Clash;

pub type Ty = dislang_ml::TypeId;

/// The most nodes that a type may have when written out, since later stages walk it as a tree.
pub const MAX_TYPE_SIZE: u32 = 10_000;

#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    Scalar(Scalar),
    String,
    Bytes,
    Exn,
    Array,
    Tuple,
    Arrow,
    /// An arrow too. The parameter of an optional one is an `option`.
    Labelled(Label),
    Data(DataId),
    /// `format6`, which is a function in the ML tree.
    Format,
}

#[derive(Clone, Copy, Debug)]
pub struct Unknown {
    /// How many `let`s enclose the outermost place that can see it.
    pub level: u32,
    /// The use of `cas` that forbids it to become a flat record.
    pub not_flat: Option<Span>,
    /// The variable that would have been polymorphic in it, but for the value restriction.
    pub weak_in: Option<VarId>,
}

#[derive(Clone, Copy, Debug)]
pub enum Node<'a> {
    Unknown(Unknown),
    /// A parameter of a scheme or of a declared type.
    Generic {
        var: TypeVar,
        not_flat: bool,
    },
    Shape(Head, &'a [Ty]),
    /// The type of a fault that has been reported. It agrees with every type.
    Error,
    Link(Ty),
    /// A link that remembers which use fixed a weak variable.
    Fixed {
        weak_in: VarId,
        at: Span,
        ty: Ty,
    },
    /// A link that remembers the abbreviation as it was written.
    Alias {
        name: &'a str,
        args: &'a [Ty],
        ty: Ty,
    },
}

/// The types with no parts, which open the table in this order.
pub const LEAVES: [(&str, Head); 10] = [
    ("unit", Head::Scalar(Scalar::Unit)),
    ("bool", Head::Scalar(Scalar::Bool)),
    ("char", Head::Scalar(Scalar::Char)),
    ("int", Head::Scalar(Scalar::Int)),
    ("int32", Head::Scalar(Scalar::Int32)),
    ("int64", Head::Scalar(Scalar::Int64)),
    ("float", Head::Scalar(Scalar::Float)),
    ("string", Head::String),
    ("bytes", Head::Bytes),
    ("exn", Head::Exn),
];

pub fn leaf(head: Head) -> Ty {
    let index = LEAVES.iter().position(|leaf| leaf.1 == head);
    Ty::from_u32(index.expect("a type with no parts") as u32)
}

pub fn scalar(scalar: Scalar) -> Ty {
    leaf(Head::Scalar(scalar))
}

pub fn unit() -> Ty {
    scalar(Scalar::Unit)
}

pub fn bool() -> Ty {
    scalar(Scalar::Bool)
}

pub fn char() -> Ty {
    scalar(Scalar::Char)
}

pub fn int() -> Ty {
    scalar(Scalar::Int)
}

pub fn string() -> Ty {
    leaf(Head::String)
}

pub fn exn() -> Ty {
    leaf(Head::Exn)
}

pub fn error() -> Ty {
    Ty::from_u32(LEAVES.len() as u32)
}

pub struct Table<'a> {
    arena: &'a Bump,
    nodes: PrimaryMap<Ty, Cell<Node<'a>>>,
    /// What the traversal of that number found at each node, so that shared nodes are visited once.
    marks: SecondaryMap<Ty, (u32, u32)>,
    traversal: u32,
    pub level: u32,
    generic_count: u32,
    labels: labels::Names<'a>,
    pub flat_records: FxHashSet<DataId>,
    /// What each type that a signature or `private` has sealed really is.
    pub representations: FxHashMap<DataId, TypeFunction<'a>>,
}

impl<'a> Table<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        let first = LEAVES.into_iter().map(|(_, head)| Node::Shape(head, &[])).chain([Node::Error]);
        Table {
            arena,
            nodes: first.map(Cell::new).collect(),
            marks: SecondaryMap::new(),
            traversal: 0,
            level: 0,
            generic_count: 0,
            labels: labels::Names::default(),
            flat_records: FxHashSet::default(),
            representations: FxHashMap::default(),
        }
    }

    fn add(&mut self, node: Node<'a>) -> Ty {
        self.nodes.push(Cell::new(node))
    }

    pub fn unknown(&mut self) -> Ty {
        self.unknown_at(self.level)
    }

    pub fn unknown_at(&mut self, level: u32) -> Ty {
        self.add(Node::Unknown(Unknown { level, not_flat: None, weak_in: None }))
    }

    pub fn unknowns(&mut self, count: usize) -> &'a [Ty] {
        self.arena.alloc_slice_fill_with(count, |_| self.unknown())
    }

    pub fn shape(&mut self, head: Head, parts: &[Ty]) -> Ty {
        self.add(Node::Shape(head, self.arena.alloc_slice_copy(parts)))
    }

    /// `params[0] -> … -> result`
    pub fn arrows(&mut self, params: &[Ty], result: Ty) -> Ty {
        params.iter().rfold(result, |result, &param| self.shape(Head::Arrow, &[param, result]))
    }

    pub fn alias(&mut self, name: &'a str, args: &[Ty], ty: Ty) -> Ty {
        self.add(Node::Alias { name, args: self.arena.alloc_slice_copy(args), ty })
    }

    /// Follows plain links.
    fn resolve(&self, ty: Ty) -> Ty {
        let Node::Link(next) = self.nodes[ty].get() else { return ty };
        let end = self.resolve(next);
        self.nodes[ty].set(Node::Link(end));
        end
    }

    /// Follows links of every kind.
    pub fn root(&self, mut ty: Ty) -> Ty {
        loop {
            ty = self.resolve(ty);
            match self.nodes[ty].get() {
                Node::Fixed { ty: next, .. } | Node::Alias { ty: next, .. } => ty = next,
                _ => return ty,
            }
        }
    }

    /// What is known of a type: never a link.
    pub fn view(&self, ty: Ty) -> Node<'a> {
        self.nodes[self.root(ty)].get()
    }

    /// An arrow's label is left out.
    pub fn head(&self, ty: Ty) -> Option<Head> {
        match self.view(ty) {
            Node::Shape(Head::Labelled(_), _) => Some(Head::Arrow),
            Node::Shape(head, _) => Some(head),
            _ => None,
        }
    }

    pub fn parts(&self, ty: Ty) -> &'a [Ty] {
        match self.view(ty) {
            Node::Shape(_, parts) => parts,
            _ => &[],
        }
    }

    pub fn as_arrow(&self, ty: Ty) -> Option<(Ty, Ty)> {
        match self.view(ty) {
            Node::Shape(Head::Arrow | Head::Labelled(_), &[param, result]) => Some((param, result)),
            _ => None,
        }
    }

    /// The parameters of a function type, as far as they are known, and its last result.
    pub fn spine(&self, mut ty: Ty) -> (Vec<Ty>, Ty) {
        let mut params = Vec::new();
        while let Some((param, result)) = self.as_arrow(ty) {
            params.push(param);
            ty = result;
        }
        (params, ty)
    }

    /// The type of a function applied to `count` arguments.
    pub fn result_after(&self, ty: Ty, count: usize) -> Ty {
        (0..count).fold(ty, |ty, _| self.as_arrow(ty).map_or(error(), |(_, result)| result))
    }

    pub fn is_unknown(&self, ty: Ty) -> bool {
        matches!(self.view(ty), Node::Unknown(_))
    }

    pub fn is_error(&self, ty: Ty) -> bool {
        matches!(self.view(ty), Node::Error)
    }

    /// The unknown and generic variables of a type, from left to right and once each.
    pub fn variables(&mut self, ty: Ty) -> Result<Vec<Ty>, TooLarge> {
        self.variables_in(&[ty])
    }

    pub fn variables_in(&mut self, types: &[Ty]) -> Result<Vec<Ty>, TooLarge> {
        let mut found = Vec::new();
        self.traversal += 1;
        for &ty in types {
            self.measure(ty, &mut found)?;
        }
        Ok(found)
    }

    fn measure(&mut self, ty: Ty, variables: &mut Vec<Ty>) -> Result<u32, TooLarge> {
        let ty = self.root(ty);
        if let Some(size) = self.marked(ty) {
            return Ok(size);
        }
        let mut size = 1;
        match self.nodes[ty].get() {
            Node::Unknown(_) | Node::Generic { .. } => variables.push(ty),
            Node::Shape(_, parts) => {
                for &part in parts {
                    size += self.measure(part, variables)?;
                    if size > MAX_TYPE_SIZE {
                        return Err(TooLarge);
                    }
                }
            }
            _ => {}
        }
        self.marks[ty] = (self.traversal, size);
        Ok(size)
    }

    fn marked(&self, ty: Ty) -> Option<u32> {
        let (traversal, value) = self.marks[ty];
        (traversal == self.traversal).then_some(value)
    }

    /// Changes `ty` if it is still unknown.
    pub fn update(&self, ty: Ty, change: impl FnOnce(&mut Unknown)) {
        let cell = &self.nodes[self.root(ty)];
        if let Node::Unknown(mut unknown) = cell.get() {
            change(&mut unknown);
            cell.set(Node::Unknown(unknown));
        }
    }
}
