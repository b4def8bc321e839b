//! Which timestamps S-Inst is to use, where it is part of a subtiming.
//!
//! To pass `∀d a. pair@a →d int` as `∀e. pair@root →e int`, each binder takes the timestamp that
//! stands in its place on the other side: `d` becomes `e`, and `a` becomes `root`. S-Inst allows any
//! choice and S-Abs then checks it, so a poor one can only refuse a program.

use std::iter::zip;

use dislang_core::{Block, Named, Signature, Stamp, StampVar, Type};
use rustc_hash::{FxHashMap, FxHashSet};

/// A timestamp for each binder of `general`. `wanted` has no binders of its own left.
pub(crate) fn instantiation(general: &Signature, wanted: &Signature) -> Vec<Stamp> {
    let mut places = Places::default();
    places.signatures(general, wanted, false);
    let choice = |var| places.fixed.get(var).or(places.loose.get(var)).copied().unwrap_or(Stamp::Root);
    general.stamps.iter().map(choice).collect()
}

/// For each variable of the general type, the first timestamp that stands in its place.
#[derive(Default)]
struct Places {
    /// Where subtiming could not make up a difference.
    fixed: FxHashMap<StampVar, Stamp>,
    loose: FxHashMap<StampVar, Stamp>,
    /// Bound inside the wanted type, and so out of scope.
    inner: FxHashSet<StampVar>,
}

impl Places {
    fn stamps(&mut self, general: Stamp, wanted: Stamp, is_fixed: bool) {
        let Stamp::Var(var) = general else { return };
        if !matches!(wanted, Stamp::Var(bound) if self.inner.contains(&bound)) {
            if is_fixed { &mut self.fixed } else { &mut self.loose }.entry(var).or_insert(wanted);
        }
    }

    fn signatures(&mut self, general: &Signature, wanted: &Signature, is_fixed: bool) {
        self.inner.extend(&wanted.stamps);
        self.stamps(general.runs_at, wanted.runs_at, true);
        zip(&general.params, &wanted.params).for_each(|(a, b)| self.types(a, b, is_fixed));
        self.types(&general.result, &wanted.result, is_fixed);
        for (a, b) in zip(&general.graph, &wanted.graph) {
            self.stamps(a.earlier, b.earlier, false);
            self.stamps(a.later, b.later, false);
        }
    }

    fn named(&mut self, general: &Named, wanted: &Named) {
        zip(&general.stamps, &wanted.stamps).for_each(|(&a, &b)| self.stamps(a, b, true));
    }

    fn types(&mut self, general: &Type, wanted: &Type, mut is_fixed: bool) {
        match (general, wanted) {
            (Type::Lambda(..), Type::Lambda(var, _)) => _ = self.inner.insert(*var),
            (Type::Apply(_, a), Type::Apply(_, b)) => self.stamps(*a, *b, true),
            (Type::Unboxed(a), Type::Unboxed(b)) => self.named(a, b),
            (Type::At(a, at_a) | Type::Rec(_, a, at_a), Type::At(b, at_b) | Type::Rec(_, b, at_b)) => {
                self.stamps(*at_a, *at_b, is_fixed);
                match (&**a, &**b) {
                    (Block::Function(a), Block::Function(b)) => return self.signatures(a, b, is_fixed),
                    (Block::Named(a), Block::Named(b)) => self.named(a, b),
                    _ => {}
                }
                is_fixed |= matches!(**a, Block::Array(_) | Block::Named(_));
            }
            _ => {}
        }
        zip(general.parts(), wanted.parts()).for_each(|(a, b)| self.types(a, b, is_fixed));
    }
}
