//! The typing judgment `δ | Δ | Γ ⊢ e : ρ`: which rule types each expression, and the paper's rules
//! for variables, `let`, pairs, sums, `par` and recursive types.

use std::rc::Rc;

use dislang_base::Span;
use dislang_core::{
    Binding, Block, Const, Expr, ExprKind, Kind, Precedes, Signature, Stamp, Type, TypeVar, VarId,
};

use crate::Premise;
use crate::context::{Checker, Home};
use crate::functions::placement;
use crate::refusal::{Judged, Refusal, ensure};

/// An expression may jump to the join points from this depth on, since it is in their tail position.
#[derive(Clone, Copy)]
pub(crate) struct Tail(pub usize);

impl Checker<'_> {
    /// The top level runs at the root timestamp.
    pub fn top_level(&mut self) -> Judged<Vec<(VarId, Type)>> {
        self.program.items.iter().try_for_each(|item| self.binding(item, true))?;
        self.program.items.iter().flat_map(Binding::vars).map(|var| Ok((var, self.t_var(var)?))).collect()
    }

    /// The type of an operand.
    pub fn type_of(&mut self, expr: &Expr) -> Judged<Type> {
        self.judge(expr, None, Tail(self.join_depth))
    }

    /// An operand whose type is known.
    pub fn check(&mut self, expr: &Expr, expected: &Type) -> Judged {
        self.branch(expr, expected, Tail(self.join_depth))
    }

    pub fn check_all(&mut self, rule: &'static str, exprs: &[Expr], expected: &[Type]) -> Judged {
        ensure(exprs.len() == expected.len(), rule, "there must be exactly one argument for each parameter")?;
        exprs.iter().zip(expected).try_for_each(|(expr, ty)| self.check(expr, ty))
    }

    /// An expression whose value is that of the enclosing one.
    pub fn branch(&mut self, expr: &Expr, expected: &Type, tail: Tail) -> Judged {
        self.judge(expr, Some(expected), tail).map(drop)
    }

    pub fn branch_binding(
        &mut self,
        var: VarId,
        ty: Type,
        body: &Expr,
        expected: &Type,
        tail: Tail,
    ) -> Judged {
        self.scoped(|this| {
            this.bind(var, ty, Home::Local)?;
            this.branch(body, expected, tail)
        })
    }

    /// Applies T-Subtiming, if a type is expected, as far in as it can: there Δ knows the most.
    fn judge(&mut self, expr: &Expr, expected: Option<&Type>, tail: Tail) -> Judged<Type> {
        self.variables.limits.start_rule();
        let judged = match &expr.kind {
            // T-Let
            ExprKind::Let { binding, body } => self.scoped(|this| {
                this.binding(binding, false)?;
                this.judge(body, expected, tail)
            }),
            ExprKind::GetRoot { var, body } => self.scoped(|this| {
                this.t_get_root(*var)?;
                this.judge(body, expected, tail)
            }),
            // A jump gives no value here, so any expectation is met.
            ExprKind::Jump { label, args } => self.t_jump(*label, args, tail),
            _ => self.rule_for(expr, tail).and_then(|found| {
                if !matches!(expr.kind, ExprKind::Var(_)) {
                    self.admit(&found)?;
                }
                expected.map_or(Ok(()), |expected| self.t_subtiming(&found, expected))?;
                Ok(found)
            }),
        };
        judged.map_err(|refusal| refusal.at(expr.span))
    }

    // Not inlined, so that a long chain of `let`s recurses through a small frame.
    #[inline(never)]
    fn rule_for(&mut self, expr: &Expr, tail: Tail) -> Judged<Type> {
        match &expr.kind {
            ExprKind::Let { .. } | ExprKind::GetRoot { .. } | ExprKind::Jump { .. } => {
                self.judge(expr, None, tail)
            }
            ExprKind::Const(constant) => Ok(t_const(constant)),
            ExprKind::Var(var) => self.may_name(*var, expr.span).and_then(|()| self.t_var(*var)),
            // T-If
            ExprKind::If { condition, then, otherwise, result } => {
                let result = self.ground(result)?;
                self.check(condition, &Type::BOOL)?;
                self.branch(then, &result, tail)?;
                self.branch(otherwise, &result, tail)?;
                Ok(result)
            }
            ExprKind::Function(function) => self.t_abs(function),
            ExprKind::Call { callee, stamps, args } => self.t_app(callee, stamps, args),
            ExprKind::Prim { prim, types, stamps, args } => {
                self.t_prim(*prim, types, stamps, args, expr.span)
            }
            ExprKind::Foreign { symbol, args, result } => self.t_external(symbol, args, result),
            ExprKind::Tuple(parts) => self.t_pair(parts),
            ExprKind::Project { tuple, index } => self.t_proj(tuple, *index),
            ExprKind::Inject { side, value, sum } => self.t_inj(*side, value, sum),
            ExprKind::CaseSum { subject, arms, result } => self.t_case(subject, arms, result, tail),
            ExprKind::Par { branches, results } => self.t_par(branches, results),
            ExprKind::Fold { value, recursive } => self.t_fold(value, recursive),
            ExprKind::Unfold(value) => self.t_unfold(value),
            ExprKind::TypeAbs { params, body, through_pattern } => {
                self.t_tabs(params, body, *through_pattern)
            }
            ExprKind::TypeApp { value, args } => self.t_tapp(value, args),
            ExprKind::Subtime { value, to } => {
                let to = self.ground(to)?;
                self.check(value, &to)?;
                Ok(to)
            }
            ExprKind::Instantiate { function, stamps } => self.s_inst(function, stamps),

            ExprKind::Eta { function, expansion } => self.t_eta(*function, expansion),
            ExprKind::Construct { named, tag, args } => self.t_construct(named, *tag, args, expr.span),
            ExprKind::Field { record, index } => Ok(self.t_field(record, *index, expr.span)?.ty),
            ExprKind::SetField { record, index, value } => self.t_set_field(record, *index, value, expr.span),
            ExprKind::Array { element, items } => self.t_array_of(element, items),
            ExprKind::Exception { exn, args } => self.t_exception(*exn, args),
            ExprKind::Case { subject, arms, default, result } => {
                self.t_match(subject, arms, default.as_deref(), result, expr.span, tail)
            }
            ExprKind::Join { label, params, target, body, result } => {
                self.t_join(*label, params, target, body, result, tail)
            }
            ExprKind::While { condition, body } => self.t_while(condition, body),
            ExprKind::For { var, first, last, body, downward: _ } => self.t_for(*var, first, last, body),
            ExprKind::Raise { exception, result } => self.t_raise(exception, result),
            ExprKind::Try { body, returned, raised, result } => {
                self.t_try(body, returned.as_deref(), raised, result, tail)
            }
        }
    }

    #[inline(never)]
    fn binding(&mut self, binding: &Binding, top_level: bool) -> Judged {
        match binding {
            Binding::Value { var, value } => {
                let ty = self.type_of(value)?;
                let home = self.home(top_level, placement(value))?;
                self.bind(*var, ty, home).map_err(|refusal| refusal.at(value.span))
            }
            Binding::Discard(value) => self.type_of(value).map(drop),
            Binding::Rec { type_params, functions } => self.t_rec(type_params, functions, top_level),
        }
    }

    /// T-Var
    pub fn t_var(&self, var: VarId) -> Judged<Type> {
        let bound = self.lookup(var)?;
        if bound.static_depth < self.static_depth {
            match bound.home {
                Home::TopLevel => {}
                Home::Static(placed) => self.require_precedes(Premise::StaticUsedLater, placed, self.now)?,
                Home::Local => self.require(Premise::StaticCapturesNothing, false)?,
            }
        }
        Ok(bound.ty.clone())
    }

    /// The library's internal values need not be safe with every argument.
    fn may_name(&self, var: VarId, span: Span) -> Judged {
        let allowed = !self.internal.contains(&var) || self.sources.in_library(span);
        ensure(allowed, "T-Var", "only the library may name its internal values")
    }

    /// T-GetRoot
    fn t_get_root(&mut self, var: VarId) -> Judged {
        match self.t_var(var)? {
            Type::At(_, stamp) | Type::Rec(_, _, stamp) => self.assume(stamp, self.now),
            other => return Err(not_a("T-GetRoot", "the variable must be a block", &other)),
        }
        Ok(())
    }

    /// T-Pair
    fn t_pair(&mut self, parts: &[Expr]) -> Judged<Type> {
        ensure(parts.len() >= 2, "T-Pair", "a tuple must have two or more components")?;
        let parts = parts.iter().map(|part| self.type_of(part)).collect::<Judged<_>>()?;
        Ok(Block::Tuple(parts).at(self.now))
    }

    /// T-Proj
    fn t_proj(&mut self, tuple: &Expr, index: usize) -> Judged<Type> {
        let ty = self.type_of(tuple)?;
        match block_of(&ty) {
            Some((Block::Tuple(parts), _)) if index < parts.len() => Ok(parts[index].clone()),
            _ => Err(not_a("T-Proj", "the operand must be a tuple with that component", &ty)),
        }
    }

    /// T-Inj
    fn t_inj(&mut self, side: usize, value: &Expr, sum: &[Type; 2]) -> Judged<Type> {
        ensure(side < 2, "T-Inj", "a sum has two sides")?;
        let (left, right) = (self.ground(&sum[0])?, self.ground(&sum[1])?);
        self.check(value, [&left, &right][side])?;
        Ok(Block::Sum(left, right).at(self.now))
    }

    /// T-Case
    fn t_case(
        &mut self,
        subject: &Expr,
        arms: &[(VarId, Expr); 2],
        result: &Type,
        tail: Tail,
    ) -> Judged<Type> {
        let (ty, result) = (self.type_of(subject)?, self.ground(result)?);
        let Some((Block::Sum(left, right), _)) = block_of(&ty) else {
            return Err(not_a("T-Case", "the subject must be a sum", &ty));
        };
        for ((var, body), side) in arms.iter().zip([left, right]) {
            self.branch_binding(*var, side.clone(), body, &result, tail)?;
        }
        Ok(result)
    }

    /// T-Par. Each closure runs at a new δ′ after δ, and its result φ δ′ is backtimed to φ δ.
    fn t_par(&mut self, branches: &[Expr; 2], results: &[Type; 2]) -> Judged<Type> {
        let mut backtimed = Vec::new();
        for (branch, result) in branches.iter().zip(results) {
            let result = self.annotation(result, Kind::TIMED)?;
            let child = self.variables.stamps.push(None);
            let runs_at = Stamp::Var(child);
            let task = Signature {
                stamps: vec![child],
                graph: vec![Precedes { earlier: self.now, later: runs_at }],
                params: vec![Type::UNIT],
                runs_at,
                result: self.variables.apply(&result, runs_at),
            };
            let closure = self.type_of(branch)?;
            let subtimed = self.scoped(|this| {
                // The rule takes a closure of any timestamp: this is T-GetRoot.
                block_of(&closure).into_iter().for_each(|(_, own)| this.assume(own, this.now));
                this.t_subtiming(&closure, &Block::Function(task).at(this.now))
            });
            subtimed.map_err(|refusal| refusal.at(branch.span))?;
            backtimed.push(self.variables.apply(&result, self.now));
        }
        Ok(Block::Tuple(backtimed).at(self.now))
    }

    /// T-Fold
    fn t_fold(&mut self, value: &Expr, recursive: &Type) -> Judged<Type> {
        let recursive = self.ground(recursive)?;
        let Type::Rec(var, block, stamp) = &recursive else {
            return Err(not_a("T-Fold", "the type must be recursive", &recursive));
        };
        let unfolded = self.unfolded(*var, block, *stamp);
        self.check(value, &unfolded)?;
        Ok(recursive)
    }

    /// T-Unfold
    fn t_unfold(&mut self, value: &Expr) -> Judged<Type> {
        match self.type_of(value)? {
            Type::Rec(var, block, stamp) => Ok(self.unfolded(var, &block, stamp)),
            other => Err(not_a("T-Unfold", "the operand's type must be recursive", &other)),
        }
    }

    /// `([μα. σ@δ / α] σ)@δ`
    fn unfolded(&mut self, var: TypeVar, block: &Rc<Block>, stamp: Stamp) -> Type {
        let recursive = Type::Rec(var, Rc::clone(block), stamp);
        self.variables.substitute().types([(var, recursive)]).in_block(block).at(stamp)
    }
}

/// T-Unit, T-Int and T-Bool, with the other scalars. A string literal is static.
pub(crate) fn t_const(constant: &Const) -> Type {
    constant.scalar().map_or_else(|| Block::String.at(Stamp::Root), Type::Scalar)
}

pub(crate) fn block_of(ty: &Type) -> Option<(&Block, Stamp)> {
    if let Type::At(block, stamp) = ty { Some((block, *stamp)) } else { None }
}

pub(crate) fn not_a(rule: &'static str, premise: &'static str, found: &Type) -> Box<Refusal> {
    Refusal::new(rule, premise).showing("found", found)
}
