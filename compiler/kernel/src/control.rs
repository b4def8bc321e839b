//! Join points, loops and handlers. None of them leaves the current task.

use std::iter::zip;

use dislang_core::{Block, Expr, LabelId, Type, VarId};

use crate::context::{Checker, Home, JoinPoint};
use crate::refusal::{Judged, Refusal};
use crate::typing::{Tail, block_of, not_a};

impl Checker<'_> {
    /// T-Join
    pub fn t_join(
        &mut self,
        label: LabelId,
        params: &[(VarId, Type)],
        target: &Expr,
        body: &Expr,
        result: &Type,
        tail: Tail,
    ) -> Judged<Type> {
        let result = self.ground(result)?;
        let types = params.iter().map(|(_, ty)| self.ground(ty)).collect::<Judged<Vec<_>>>()?;
        self.scoped(|this| {
            for (&(var, _), ty) in zip(params, &types) {
                this.bind(var, ty.clone(), Home::Local)?;
            }
            this.branch(target, &result, tail)
        })?;
        self.scoped(|this| {
            this.bind_label(label, types, result.clone());
            this.branch(body, &result, tail)
        })?;
        Ok(result)
    }

    /// T-Jump
    pub fn t_jump(&mut self, label: LabelId, args: &[Expr], Tail(first): Tail) -> Judged<Type> {
        let join_point = self.join_points.get(&label).filter(|join_point| join_point.depth >= first);
        let JoinPoint { params, result, .. } = join_point
            .cloned()
            .ok_or_else(|| Refusal::new("T-Jump", "a jump must be in a tail position of its `join`"))?;
        self.check_all("T-Jump", args, &params)?;
        Ok(result)
    }

    /// T-While
    pub fn t_while(&mut self, condition: &Expr, body: &Expr) -> Judged<Type> {
        self.check(condition, &Type::BOOL)?;
        self.type_of(body)?;
        Ok(Type::UNIT)
    }

    /// T-For
    pub fn t_for(&mut self, var: VarId, first: &Expr, last: &Expr, body: &Expr) -> Judged<Type> {
        self.check(first, &Type::INT)?;
        self.check(last, &Type::INT)?;
        self.scoped(|this| {
            this.bind(var, Type::INT, Home::Local)?;
            this.type_of(body)
        })?;
        Ok(Type::UNIT)
    }

    /// T-Raise
    pub fn t_raise(&mut self, exception: &Expr, result: &Type) -> Judged<Type> {
        let ty = self.type_of(exception)?;
        match block_of(&ty) {
            Some((Block::Exn, _)) => self.ground(result),
            _ => Err(not_a("T-Raise", "the operand must be an exception", &ty)),
        }
    }

    /// T-Try. An exception comes from this task or from one that has joined it, so it is backtimed to δ.
    pub fn t_try(
        &mut self,
        body: &Expr,
        returned: Option<&(VarId, Expr)>,
        (exception, handler): &(VarId, Expr),
        result: &Type,
        tail: Tail,
    ) -> Judged<Type> {
        let result = self.ground(result)?;
        match returned {
            Some((var, continuation)) => {
                let ty = self.type_of(body)?;
                self.branch_binding(*var, ty, continuation, &result, tail)?;
            }
            None => self.check(body, &result)?,
        }
        self.branch_binding(*exception, Block::Exn.at(self.now), handler, &result, tail)?;
        Ok(result)
    }
}
