//! Cuts a checked `let rec` group into the parts that really are mutually recursive.
//!
//! The functions of one binding share a list of type parameters, and every use gives a type for each.
//! So n functions with a variable each would cost n², here and in every later stage. After the cut,
//!
//! ```text
//! let rec ['a 'b] f (x : 'a) = g [] + h x   and g (l : 'b list) = …   and h (y : 'a) = …
//! ```
//!
//! is three bindings, `['c] g`, `['d] h` and `['e] f`. Each has new parameters for the variables in its
//! own functions' types. Any other variable of the group can be any type there, and becomes `unit`: the
//! body of `f` calls `g [unit]` and `h ['e]`.

use dislang_base::components;
use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind, NamedFunction};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::Checker;
use crate::types::{self, Ty};

impl Checker<'_> {
    /// The bindings of a group whose type parameters are `params`, each after those that it names.
    pub(super) fn split_group(&mut self, mut functions: Vec<NamedFunction>, params: &[Ty]) -> Vec<Binding> {
        let whole = |this: &Self, functions| {
            vec![Binding::Functions { type_params: this.types.type_vars(params), functions }]
        };
        if functions.len() < 2 || params.len() < 2 {
            return whole(self, functions);
        }
        let positions: FxHashMap<VarId, usize> = functions.iter().map(|named| named.var).zip(0..).collect();
        let callees = |named: &mut NamedFunction| {
            let mut callees = Vec::new();
            named.function.body.walk_mut(|expr| {
                if let ExprKind::Var { var, .. } = &expr.kind {
                    callees.extend(positions.get(var));
                }
            });
            callees
        };
        let callees: Vec<Vec<usize>> = functions.iter_mut().map(callees).collect();
        let parts = components(functions.len(), |at| callees[at].iter().copied());
        if parts.len() == 1 {
            return whole(self, functions);
        }
        let mut group = Group { params: params.iter().copied().collect(), bound: FxHashSet::default() };
        let mut functions: Vec<_> = functions.into_iter().map(Some).collect();
        let bind = |part: Vec<usize>| {
            self.bind_part(part.into_iter().filter_map(|at| functions[at].take()).collect(), &mut group)
        };
        parts.into_iter().map(bind).collect()
    }

    fn bind_part(&mut self, mut functions: Vec<NamedFunction>, group: &mut Group) -> Binding {
        let mut held: Vec<Ty> = functions.iter().map(|named| named.ty).collect();
        let own = self.params_in(&held, group);
        for named in &mut functions {
            named.function.body.walk_mut(|expr| {
                if let ExprKind::Var { var, type_args } = &mut expr.kind
                    && group.bound.contains(var)
                {
                    *type_args = self.defs.variables[*var].params.to_vec();
                }
                expr.each_type_mut(|ty| held.push(*ty));
                held.extend(original_type(&mut self.originals, expr).copied());
            });
        }
        // The variables of `own` come first, since the functions' types do.
        let old = self.params_in(&held, group);
        let fresh: Vec<Ty> =
            own.iter().map(|&param| self.types.generic(self.types.is_not_flat(param))).collect();
        let new: Vec<Ty> = (0..old.len()).map(|at| fresh.get(at).copied().unwrap_or(types::unit())).collect();
        let type_params = self.types.type_vars(&fresh);

        let (own, mut rename) = (&*self.arena.alloc_slice_copy(&own), self.types.substitution(&old, &new));
        for named in &mut functions {
            self.defs.variables[named.var].params = own;
            group.bound.insert(named.var);
            named.ty = rename(named.ty);
            named.function.body.walk_mut(|expr| {
                expr.each_type_mut(|ty| *ty = rename(*ty));
                original_type(&mut self.originals, expr).into_iter().for_each(|ty| *ty = rename(*ty));
            });
        }
        Binding::Functions { type_params, functions }
    }

    /// If one of `types` is too large, `finish` refuses the program.
    fn params_in(&mut self, types: &[Ty], group: &Group) -> Vec<Ty> {
        let mut variables = self.types.variables_in(types).unwrap_or_default();
        variables.retain(|variable| group.params.contains(variable));
        variables
    }
}

struct Group {
    params: FxHashSet<Ty>,
    /// The functions of the parts that are done.
    bound: FxHashSet<VarId>,
}

/// If `expr` binds the copy that `p as x` makes, the type of what it copies.
fn original_type<'o>(originals: &'o mut FxHashMap<VarId, Expr>, expr: &Expr) -> Option<&'o mut Ty> {
    let ExprKind::Let { binding, .. } = &expr.kind else { return None };
    let Binding::Value { var, .. } = &**binding else { return None };
    Some(&mut originals.get_mut(var)?.ty)
}
