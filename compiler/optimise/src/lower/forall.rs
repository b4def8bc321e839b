//! Values of a `forall` type that are passed, stored, returned or chosen, as only `.dlcore` can do.
//!
//! Such a value is its *instances* side by side, as a flat record is its fields. If a program applies
//! values of type `forall 'a. 'a -> 'a` to `int` and to `float`, each of them is two closures. It cannot
//! be a block that holds those: the task that made the block might be younger than the value's type.
//!
//! The instances are known only when the whole program has been lowered, and lowering one may ask for
//! more. So lowering starts again until it meets no new instance.

use std::rc::Rc;

use dislang_base::Span;
use dislang_core::{Expr, ExprKind, Scalar};
use rustc_hash::FxHashMap;

use super::layouts::Member;
use super::scope::{Named, may_raise};
use super::types::{Form, Mono};
use super::{Lowered, Lowerer};

/// A chain of instances, each asked for by the one before, is endless if it returns so often to one
/// type application: on values of one type, and of any types.
const MAX_RETURNS: usize = 4;
const MAX_RETURNS_AT_ANY_TYPE: usize = 64;

struct Instance {
    forall: Mono,
    argument: Mono,
    /// The type application that first asked for it, and the instance whose code that was in.
    asked_at: Span,
    asked_by: Option<usize>,
}

#[derive(Default)]
pub struct Instances {
    all: Vec<Instance>,
    by_type: FxHashMap<Mono, Vec<usize>>,
    /// How many were known when this round began. Values hold only those.
    settled: usize,
    /// The newest of those whose code is being lowered.
    current: Option<usize>,
}

impl Instances {
    /// Tells whether the round found new instances, so that its code is of no use.
    pub fn end_round(&mut self) -> bool {
        std::mem::replace(&mut self.settled, self.all.len()) < self.all.len()
    }

    /// Those that a value of this type holds, each with its type argument.
    fn held(&self, forall: Mono) -> Vec<(usize, Mono)> {
        let settled = self.by_type.get(&forall).into_iter().flatten().filter(|&&id| id < self.settled);
        settled.map(|&id| (id, self.all[id].argument)).collect()
    }

    fn ask(&mut self, forall: Mono, argument: Mono, asked_at: Span) {
        let known = self.by_type.entry(forall).or_default();
        if !known.iter().any(|&id| self.all[id].argument == argument) {
            known.push(self.all.len());
            self.all.push(Instance { forall, argument, asked_at, asked_by: self.current });
        }
    }

    fn is_endless(&self, forall: Mono, asked_at: Span) -> bool {
        let chain = std::iter::successors(self.current, |&id| self.all[id].asked_by).map(|id| &self.all[id]);
        let returns = chain.filter(|earlier| earlier.asked_at == asked_at);
        returns.clone().filter(|earlier| earlier.forall == forall).count() >= MAX_RETURNS
            || returns.count() >= MAX_RETURNS_AT_ANY_TYPE
    }
}

impl<'a> Lowerer<'a> {
    /// The types of the instances that a value of a `forall` type holds.
    pub fn instance_types(&mut self, forall: Mono) -> Vec<Mono> {
        let held = self.instances.held(forall);
        held.into_iter().map(|(_, argument)| self.types.apply(forall, &[argument])).collect()
    }

    /// The instance that stands for a value of a `forall` type when it is compared, hashed or printed.
    /// Any would do, since no part of a value can have the type of a variable that it is generic in.
    pub fn witness(&mut self, ty: Mono) -> Option<Member> {
        let Form::Forall(_) = self.types.form(ty) else { return None };
        let unit = self.types.scalar(Scalar::Unit);
        let first = self.instance_types(ty).first().copied();
        if first.is_none() && !self.is_uninhabited(ty) {
            self.instances.ask(ty, unit, self.nowhere);
        }
        let ty = first.unwrap_or(unit);
        Some(Member { ty, range: 0..self.reprs(ty).len() })
    }

    /// What is compared and hashed of a value that is not a block: its witness, or a flat record's fields.
    pub fn compared_members(&mut self, ty: Mono) -> Option<Vec<Member>> {
        self.witness(ty).map(|only| vec![only]).or_else(|| self.flat_members(ty))
    }

    /// Whether a value would hold one of every type in its own registers, as `forall 'a. 'a` would.
    fn is_uninhabited(&mut self, ty: Mono) -> bool {
        match self.types.form(ty) {
            Form::Bound(_) => true,
            Form::Forall(body) => self.is_uninhabited(body),
            _ => self.flat_field_types(ty).into_iter().any(|field| self.is_uninhabited(field)),
        }
    }

    /// Gives types to `value`, which `source` computed.
    pub fn select_instance(&mut self, mut value: Named, types: &[Mono], source: &Expr) -> Lowered<Named> {
        for &argument in types {
            let (forall, ty) = (value.ty, self.types.apply(value.ty, &[argument]));
            let Some(position) = self.instances.held(forall).iter().position(|held| held.1 == argument)
            else {
                if self.instances.is_endless(forall, source.span) {
                    let name = if let ExprKind::Var(var) = source.kind { Some(var) } else { None };
                    return Err(self.polymorphic_recursion(source.span, name));
                }
                if !self.is_uninhabited(forall) {
                    self.instances.ask(forall, argument, source.span);
                }
                value = self.never_made(ty);
                continue;
            };
            let before = &self.instance_types(forall)[..position];
            let start = self.registers_of_all(before).len();
            let parts = value.parts.get(start..start + self.reprs(ty).len());
            // The parts are missing from a value that is too wide, which is about to be reported.
            value = parts
                .map_or_else(|| self.never_made(ty), |parts| Named { ty, parts: parts.into(), known: None });
        }
        Ok(value)
    }

    fn never_made(&mut self, ty: Mono) -> Named {
        self.b().end(dislang_ir::Exit::Unreachable);
        let value = self.unreached(ty);
        self.name(value)
    }

    /// Evaluates `expr`, a polymorphic value that wants more than these types, at each of its instances.
    pub fn all_instances(&mut self, expr: &'a Expr, types: &[Mono]) -> Lowered<Named> {
        let scheme = self.scheme_of(expr)?;
        let ty = self.types.apply(scheme, types);
        let (held, within) = (self.instances.held(ty), self.polymorphic_scope(false));
        let outer = (self.within.replace(within), self.instances.current, self.copying);
        if held.is_empty() && may_raise(expr) {
            let unit = self.types.scalar(Scalar::Unit);
            self.denote(expr, &[types, &[unit]].concat(), None)?;
        }
        let mut parts = Vec::new();
        for (id, argument) in held {
            self.instances.current = outer.1.max(Some(id));
            parts.extend(self.denote(expr, &[types, &[argument]].concat(), None)?.parts.iter());
            self.copying = true;
        }
        (self.within, self.instances.current, self.copying) = outer;
        self.reprs(ty);
        self.check_limits()?;
        Ok(Named { ty, parts: Rc::from(parts), known: None })
    }
}
