//! The immediate parts of an expression, for passes that treat most forms alike.

use dislang_core::VarId;

use crate::{Binding, Expr, ExprKind};

impl Binding {
    /// The variables that the binding defines.
    pub fn vars(&self) -> Vec<VarId> {
        match self {
            Binding::Value { var, .. } => vec![*var],
            Binding::Discard(_) => Vec::new(),
            Binding::Functions { functions, .. } => functions.iter().map(|named| named.var).collect(),
        }
    }
}

impl Expr {
    /// The subexpressions, in the order in which they are written.
    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        use ExprKind::*;
        match &mut self.kind {
            Const(_) | Var { .. } => Vec::new(),
            Let { binding, body } => match &mut **binding {
                Binding::Value { value, .. } | Binding::Discard(value) => vec![value, body],
                Binding::Functions { functions, .. } => {
                    let bodies = functions.iter_mut().map(|named| &mut named.function.body);
                    bodies.chain([&mut **body]).collect()
                }
            },
            If { condition, then, otherwise } => vec![condition, then, otherwise],
            Function(function) => vec![&mut function.body],
            Apply { callee, args } => std::iter::once(&mut **callee).chain(args).collect(),
            Prim { args, .. }
            | Tuple(args)
            | Construct { args, .. }
            | Array(args)
            | Exception { args, .. }
            | Jump { args, .. } => args.iter_mut().collect(),
            Project { tuple: only, .. }
            | Field { record: only, .. }
            | Raise(only)
            | Constrain { value: only, .. } => vec![only],
            SetField { record, value, .. } => vec![record, value],
            Case { subject, arms, default } => {
                let bodies = arms.iter_mut().map(|arm| &mut arm.body);
                std::iter::once(&mut **subject).chain(bodies).chain(default.as_deref_mut()).collect()
            }
            Join { target, body, .. } => vec![body, target],
            While { condition, body } => vec![condition, body],
            For { first, last, body, .. } => vec![first, last, body],
            Try { body, returned, raised } => {
                let returned = returned.as_deref_mut().map(|(_, branch)| branch);
                std::iter::once(&mut **body).chain(returned).chain([&mut raised.1]).collect()
            }
        }
    }

    /// The variables that this form binds for its children, function parameters aside.
    pub fn binders(&self) -> Vec<VarId> {
        match &self.kind {
            ExprKind::Let { binding, .. } => binding.vars(),
            ExprKind::Case { arms, .. } => {
                arms.iter().flat_map(|arm| &arm.fields).flatten().copied().collect()
            }
            ExprKind::Join { params, .. } => params.iter().map(|(var, _)| *var).collect(),
            ExprKind::For { var, .. } => vec![*var],
            ExprKind::Try { returned, raised, .. } => {
                returned.iter().chain([raised]).map(|arm| arm.0).collect()
            }
            _ => Vec::new(),
        }
    }
}
