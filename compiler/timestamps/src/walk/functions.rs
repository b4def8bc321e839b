//! Anonymous functions, calls and primitives.

use dislang_base::Span;
use dislang_core as core;
use dislang_core::{Closure, ExprKind as Out, Prim, VarId};
use dislang_ml::{Expr, ExprKind, Function};

use crate::prepare::Expansion;
use crate::stamps::{Role, Time, Window};
use crate::state::{Entry, Inference, Scope};
use crate::types::{Arrow, Ty};

impl Inference<'_> {
    /// An anonymous function with the arrow of `ty`, and the age of its closure.
    pub(super) fn closure(&mut self, function: &Function, ty: &Ty, span: Span) -> (Out, Time) {
        let first_param = &function.params[..1];
        let expansion = self.prepared.expansions.get(&first_param[0]).copied();
        let allocates = match expansion {
            Some(Expansion::Naming(_)) => false,
            Some(Expansion::PartialApplication) => true,
            None => !self.are_static(first_param, &[]),
        };
        // A closure that needs no block can claim any age, and the later it claims the more it knows.
        let (age, closure) = match allocates {
            true => (self.allocated(span), Closure::Fresh),
            false => (ty.block().1.clone(), Closure::Placed(ty.block().1.node.stamp())),
        };
        let elaborated =
            Box::new(self.lambda(&function.params, &function.body, ty.arrow(), age.clone(), closure));
        let Some(Expansion::Naming(named)) = expansion else { return (Out::Function(elaborated), age) };
        let Some(Entry::Function(scheme)) = self.env[named].clone() else {
            unreachable!("it names a function")
        };
        self.precedes(&scheme.closure, &age);
        (Out::Eta { function: named, expansion: elaborated }, age)
    }

    /// T-Abs for the first of `params`; each further one is a closure that the first call allocates.
    fn lambda(
        &mut self,
        params: &[VarId],
        body: &Expr,
        arrow: &Arrow,
        since: Time,
        closure: Closure,
    ) -> core::Function {
        let (level, until) = (self.scope.level + 1, arrow.until.clone());
        let task = self.nodes.add(Role::Task(Window { since, until: until.clone() }.into()), level);
        let (param, result) = arrow.called_at(&task.into());
        self.bind(params[0], param.clone());
        let body = self.within(Scope { now: task, level }, |this| {
            if params.len() == 1 {
                return this.check(body, &result);
            }
            let age = this.allocated(body.span);
            this.precedes(&age, result.block().1);
            this.precedes(result.block().1, &age);
            let inner = this.lambda(&params[1..], body, result.arrow(), age, Closure::Fresh);
            core::Expr { kind: Out::Function(Box::new(inner)), span: body.span }
        });
        let signature = Arrow { binder: task, until, param, result }.to_core();
        core::Function { signature, params: vec![params[0]], body, closure }
    }

    pub(super) fn apply(&mut self, callee: &Expr, args: &[Expr], span: Span) -> (Out, Ty) {
        if let ExprKind::Var { var, type_args } = &callee.kind
            && let Some(Entry::Function(scheme)) = self.env[*var].clone()
        {
            let instance = self.instantiate(&scheme, type_args, span);
            let mut named = core::Expr { kind: Out::Var(*var), span: callee.span };
            if !instance.type_args.is_empty() {
                named = core::Expr {
                    kind: Out::TypeApp { value: Box::new(named), args: instance.type_args },
                    span: callee.span,
                };
            }
            let args = self.check_each(args, &instance.params);
            return (Out::Call { callee: Box::new(named), stamps: instance.stamps, args }, instance.result);
        }
        let (mut call, mut ty) = self.infer(callee);
        for arg in args {
            let (arrow, now) = (ty.arrow(), self.now());
            self.precedes(&now, &arrow.until);
            let args = vec![self.check(arg, &arrow.param.substitute(arrow.binder, &now))];
            call = core::Expr {
                kind: Out::Call { callee: Box::new(call), stamps: vec![now.node.stamp()], args },
                span,
            };
            ty = arrow.result.substitute(arrow.binder, &self.allocated(span));
        }
        (call.kind, ty)
    }

    pub(super) fn primitive(&mut self, prim: Prim, args: &[Expr], span: Span) -> (Out, Ty) {
        let scheme = self.primitives.scheme(prim, &mut self.sites);
        let types = scheme.type_arguments(args.iter().map(|arg| arg.ty), &self.prepared.types);
        let instance = self.instantiate(&scheme, &types, span);
        let args = self.check_each(args, &instance.params);
        let kind = match prim {
            Prim::Par => Out::Par {
                branches: args.try_into().expect("`par` has two operands"),
                results: instance.type_args.try_into().expect("`par` has two type parameters"),
            },
            _ => Out::Prim { prim, types: instance.type_args, stamps: instance.stamps, args },
        };
        (kind, instance.result)
    }
}
