//! The parts of an expression, for passes that treat most forms alike.

use dislang_core::VarId;

use crate::{Binding, Expr, ExprKind, TypeId};

impl Binding {
    /// The variables that the binding defines.
    pub fn vars(&self) -> Vec<VarId> {
        match self {
            Binding::Value { var, .. } => vec![*var],
            Binding::Discard(_) => Vec::new(),
            Binding::Functions { functions, .. } => functions.iter().map(|named| named.var).collect(),
        }
    }

    /// Its value, or the bodies of its functions.
    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Binding::Value { value, .. } | Binding::Discard(value) => vec![value],
            Binding::Functions { functions, .. } => {
                functions.iter_mut().map(|named| &mut named.function.body).collect()
            }
        }
    }
}

impl Expr {
    /// The subexpressions, in the order in which they are written.
    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        use ExprKind::*;
        match &mut self.kind {
            Const(_) | Var { .. } => Vec::new(),
            Let { binding, body } => binding.children_mut().into_iter().chain([&mut **body]).collect(),
            If { condition, then, otherwise } => vec![condition, then, otherwise],
            Function(function) => vec![&mut function.body],
            Apply { callee, args } => std::iter::once(&mut **callee).chain(args).collect(),
            Prim { args, .. }
            | Foreign { args, .. }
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

    /// Visits this expression and all those inside it, each before its children.
    pub fn walk_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            visit(expr);
            pending.extend(expr.children_mut().into_iter().rev());
        }
    }

    /// Visits the types that this form holds, and not those of its children.
    pub fn each_type_mut(&mut self, mut visit: impl FnMut(&mut TypeId)) {
        visit(&mut self.ty);
        match &mut self.kind {
            ExprKind::Var { type_args, .. } => type_args.iter_mut().for_each(visit),
            ExprKind::Join { params, .. } => params.iter_mut().for_each(|param| visit(&mut param.1)),
            ExprKind::Let { binding, .. } => {
                if let Binding::Functions { functions, .. } = &mut **binding {
                    functions.iter_mut().for_each(|named| visit(&mut named.ty));
                }
            }
            _ => {}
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
