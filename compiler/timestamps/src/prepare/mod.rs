//! Rewrites of the ML tree, and facts about it, that inference needs before it starts.

mod captures;
mod order;
mod saturate;

use cranelift_entity::PrimaryMap;
use dislang_base::Sources;
use dislang_core::{Name, VarId};
use dislang_ml::{Binding, ExprKind, Program, Types};
use rustc_hash::FxHashMap;

/// Why a function that the user did not write exists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Expansion {
    /// It only names this function, and allocates nothing.
    Naming(VarId),
    /// It waits for the rest of a call's arguments.
    PartialApplication,
}

/// A program whose named functions appear only in calls with all their arguments.
///
/// Its tables know a function by its first parameter.
pub(crate) struct Prepared {
    pub items: Vec<Binding>,
    pub types: Types,
    pub vars: PrimaryMap<VarId, Name>,
    pub expansions: FxHashMap<VarId, Expansion>,
    /// The free variables of each function, those of the top level aside.
    pub captures: FxHashMap<VarId, Vec<VarId>>,
    pub has_written_stamps: bool,
}

pub(crate) fn prepare(program: &Program, sources: &Sources) -> Prepared {
    let mut prepared = saturate::saturate(program, sources);
    prepared.captures = captures::captures(&mut prepared.items);
    prepared.has_written_stamps = prepared.items.iter_mut().any(has_written_stamps);
    prepared
}

fn has_written_stamps(item: &mut Binding) -> bool {
    let is_declared = |binding: &Binding| matches!(binding, Binding::Functions { functions, .. } if functions.iter().any(|it| it.written.is_some()));
    let mut found = is_declared(item);
    for child in item.children_mut() {
        child.walk_mut(|expr| match &expr.kind {
            ExprKind::Constrain { .. } => found = true,
            ExprKind::Let { binding, .. } => found |= is_declared(binding),
            _ => {}
        });
    }
    found
}
