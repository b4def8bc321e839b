//! The library's functions that can be stages of a fused pass over a list or an array.
//!
//! Lowering describes each copy of one, `specialise` finds its callback, and `fuse` consumes both. A
//! row claims that the function does what its role says, so a change to the function must keep that.

use dislang_ir::*;

/// What a stage does with its items. Each is called with its callback, then any start value, and then
/// its input; `Init` takes its length first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Init,
    Map,
    Mapi,
    Filter,
    Filteri,
    FilterMap,
    ConcatMap,
    Concat,
    /// Between a list and an array.
    Convert,
    Fold,
    Reduce,
    Iter,
    Iteri,
    Length,
    Exists,
    ForAll,
    Find,
    FindMap,
}

/// A small function that only passes its input on to one of these, as `List.mem` does, needs no row.
const TABLE: &[(Role, &[&str])] = &[
    (Role::Init, &["List.init", "Array.init", "Array.tabulate", "Par.init"]),
    (Role::Map, &["List.map", "Array.map", "Par.map"]),
    (Role::Mapi, &["List.mapi", "Array.mapi", "Par.mapi"]),
    (Role::Filter, &["List.filter", "Par.filter"]),
    (Role::Filteri, &["List.filteri"]),
    (Role::FilterMap, &["List.filter_map", "Par.filter_map"]),
    (Role::ConcatMap, &["List.concat_map"]),
    (Role::Concat, &["List.concat"]),
    (Role::Convert, &["Array.to_list", "Array.of_list"]),
    (Role::Fold, &["List.fold_left", "Array.fold_left"]),
    (Role::Reduce, &["Par.reduce"]),
    (Role::Iter, &["List.iter", "Array.iter", "Par.iter"]),
    (Role::Iteri, &["List.iteri", "Array.iteri", "Par.iteri"]),
    (Role::Length, &["List.length"]),
    (Role::Exists, &["List.exists", "Array.exists"]),
    (Role::ForAll, &["List.for_all", "Array.for_all"]),
    (Role::Find, &["List.find_opt", "Array.find_opt"]),
    (Role::FindMap, &["List.find_map", "Array.find_map"]),
];

impl Role {
    pub fn of(name: &str) -> Option<Role> {
        TABLE.iter().find(|row| row.1.contains(&name)).map(|row| row.0)
    }

    /// How many curried arguments its callback takes, if it has one.
    pub fn callback_arity(self) -> Option<usize> {
        match self {
            Role::Concat | Role::Convert | Role::Length => None,
            Role::Mapi | Role::Filteri | Role::Iteri | Role::Fold | Role::Reduce => Some(2),
            _ => Some(1),
        }
    }

    /// Whether it gives a list or array of the items that come out of it.
    pub fn produces(self) -> bool {
        !self.searches()
            && !matches!(self, Role::Fold | Role::Reduce | Role::Iter | Role::Iteri | Role::Length)
    }

    /// Whether it may stop before its last item.
    pub fn searches(self) -> bool {
        matches!(self, Role::Exists | Role::ForAll | Role::Find | Role::FindMap)
    }

    pub fn filters(self) -> bool {
        matches!(self, Role::Filter | Role::Filteri | Role::FilterMap)
    }

    pub fn flattens(self) -> bool {
        matches!(self, Role::ConcatMap | Role::Concat)
    }

    pub fn takes_index(self) -> bool {
        matches!(self, Role::Mapi | Role::Filteri | Role::Iteri)
    }
}

/// The fields of the layout are the registers of an item, and then the tail of a list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Array(LayoutId),
    List(LayoutId),
}

#[derive(Clone)]
pub struct Callback {
    pub callee: Callee,
    pub results: Vec<Ty>,
}

#[derive(Clone)]
pub struct Stage {
    pub role: Role,
    pub is_parallel: bool,
    pub input: Option<Container>,
    pub output: Option<Container>,
    pub callback: Option<Callback>,
    /// The layout of the `Some` that `FilterMap` opens, or that `Find` makes.
    pub some: Option<LayoutId>,
    /// What `Init` raises for a negative length.
    pub negative: Operand,
    /// What it raises for more items than an array can hold.
    pub too_long: Operand,
}

impl Stage {
    /// Where its closure is among the operands of a call, which start with an environment.
    pub fn closure_position(&self) -> usize {
        if self.role == Role::Init { 2 } else { 1 }
    }
}
