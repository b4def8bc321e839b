//! Type abstraction and application, and what an instance of a type variable must satisfy.

use std::rc::Rc;

use dislang_core::{Expr, Representation, Type, TypeParam};

use crate::Premise;
use crate::context::Checker;
use crate::refusal::Judged;
use crate::typing::not_a;

impl Checker<'_> {
    /// T-TAbs
    pub fn t_tabs(&mut self, params: &[TypeParam], body: &Expr, through_pattern: bool) -> Judged<Type> {
        self.scoped(|this| {
            let params = params.iter().map(|&param| this.bind_type(param)).collect::<Judged<Vec<_>>>()?;
            let ty = this.type_of(body)?;
            this.very_pure(body, through_pattern)?;
            Ok(quantify(&params, ty))
        })
    }

    /// T-TApp
    pub fn t_tapp(&mut self, value: &Expr, args: &[Type]) -> Judged<Type> {
        let polymorphic = self.type_of(value)?;
        let (mut ty, mut instances) = (&polymorphic, Vec::new());
        for arg in args {
            let Type::Forall(param, body) = ty else {
                return Err(not_a(
                    "T-TApp",
                    "the operand must quantify over each type argument",
                    &polymorphic,
                ));
            };
            instances.push((param.var, self.instance(*param, arg)?));
            ty = body;
        }
        Ok(self.variables.substitute().types(instances).in_type(ty))
    }

    pub fn instance(&mut self, param: TypeParam, written: &Type) -> Judged<Type> {
        let ty = self.annotation(written, param.kind)?;
        if param.advances {
            self.require_advances(Premise::InstanceAdvances, &ty)?;
        }
        if self.variables.types[param.var].is_swapped {
            self.t_cas(&ty)?;
        }
        Ok(ty)
    }

    /// T-Cas: the type is no flat record. A type variable passes the duty on to its instances.
    pub fn t_cas(&mut self, ty: &Type) -> Judged {
        match ty {
            Type::Lambda(_, head) | Type::Apply(head, _) | Type::Forall(_, head) => {
                return self.t_cas(head);
            }
            Type::Var(var) => self.variables.types[*var].is_swapped = true,
            Type::Unboxed(named) if self.datatypes[named.data].representation == Representation::Flat => {
                return Err(not_a("T-Cas", "a type that `cas` works on must not be a flat record", ty));
            }
            Type::Unboxed(_) | Type::Scalar(_) | Type::Rec(..) | Type::At(..) => {}
        }
        Ok(())
    }
}

pub(crate) fn quantify(params: &[TypeParam], body: Type) -> Type {
    params.iter().rev().fold(body, |body, &param| Type::Forall(param, Rc::new(body)))
}
