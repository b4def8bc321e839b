//! Local exceptions that carry a locally abstract type, as in `let exception Found of a`.
//!
//! An exception has one layout, whatever `a` is. So it holds a *ticket*: a closure that puts the
//! arguments into a cell, which its declaration makes at the right type.
//!
//! ```text
//! Found x          let id = ref () in let held = Some (id, x) in Found (token, id, fun () -> cell := held)
//! with Found x     let rec read () = show (); match !cell with Some (seen, x) when seen == id -> x | _ -> read ()
//! ```
//!
//! A handler reads again if another task has shown another ticket in between.

use dislang_base::Span;
use dislang_core::{Arm, Prim, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind, Function, NamedFunction};

use super::predefined::{Predefined, SOME};
use crate::build;
use crate::checker::Checker;
use crate::types::{self, Head, Ty};

impl Checker<'_> {
    pub fn token_type(&mut self) -> Ty {
        self.types.shape(Predefined::Ref.head(), &[types::unit()])
    }

    pub(super) fn new_token(&mut self, span: Span) -> Expr {
        build::construct(0, vec![build::unit(span)], self.token_type(), span)
    }

    pub(super) fn ticket_type(&mut self) -> Ty {
        let (token, show) = (self.token_type(), self.types.arrows(&[types::unit()], types::unit()));
        self.types.shape(Head::Tuple, &[token, token, show])
    }

    /// The type of what a cell holds: an identity, and then the arguments.
    pub fn carried(&self, cell: VarId) -> Ty {
        let option = self.types.parts(self.defs.variables[cell].ty)[0];
        self.types.parts(option)[0]
    }

    pub(super) fn ticket(&mut self, token: VarId, cell: VarId, args: Vec<Expr>, span: Span) -> Expr {
        let (carried, cell, mut bindings) = (self.carried(cell), self.variable(cell, span), Vec::new());
        let id = self.new_token(span);
        let id = self.atom(id, &mut bindings);
        let parts =
            Expr { kind: ExprKind::Tuple([id.clone()].into_iter().chain(args).collect()), ty: carried, span };
        let held =
            self.atom(build::construct(SOME, vec![parts], self.types.parts(cell.ty)[0], span), &mut bindings);
        let (ty, unit) = (self.ticket_type(), self.temporary(types::unit(), span));
        let show =
            build::function(vec![unit], build::set_field(cell, 0, held, span), self.types.parts(ty)[2], span);
        build::lets_in(
            bindings,
            Expr { kind: ExprKind::Tuple(vec![self.variable(token, span), id, show]), ty, span },
            span,
        )
    }

    pub fn component(&self, tuple: &Expr, index: usize) -> Expr {
        let ty = self.types.parts(tuple.ty)[index];
        Expr { kind: ExprKind::Project { tuple: tuple.clone().into(), index }, ty, span: tuple.span }
    }

    /// What the variable `ticket` carries, given that it is one for this cell.
    pub fn redeemed(&mut self, ticket: &Expr, cell: VarId) -> Expr {
        let (ty, span) = (self.carried(cell), ticket.span);
        let call = |callee: Expr, ty| Expr {
            kind: ExprKind::Apply { callee: callee.into(), args: vec![build::unit(span)] },
            ty,
            span,
        };
        let read_type = self.types.arrows(&[types::unit()], ty);
        let ((read, callee), (var, held)) = (self.parameter(read_type, span), self.parameter(ty, span));
        let again = call(callee, ty);
        let is_own = build::prim(
            Prim::Same,
            vec![self.component(&held, 0), self.component(ticket, 1)],
            types::bool(),
            span,
        );
        let arm = Arm {
            test: Test::Tag(SOME),
            fields: vec![Some(var)],
            body: build::choice(is_own, held, again.clone(), ty, span),
        };
        let cell = self.variable(cell, span);
        let subject = build::field(cell.clone(), 0, self.types.parts(cell.ty)[0], span).into();
        let check = Expr {
            kind: ExprKind::Case { subject, arms: vec![arm], default: Some(again.clone().into()) },
            ty,
            span,
        };
        let body =
            build::let_in(Binding::Discard(call(self.component(ticket, 2), types::unit())), check, span);
        let function = Function { params: vec![self.temporary(types::unit(), span)], body };
        let functions = vec![NamedFunction { var: read, ty: read_type, function, written: None }];
        build::let_in(Binding::Functions { type_params: Vec::new(), functions }, again, span)
    }
}
