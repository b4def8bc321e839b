//! Applications. A chain of them becomes as few calls as the order of evaluation allows.

use dislang_core::{Expr, ExprKind};
use dislang_ir::*;

use super::expr::Position;
use super::scope::Named;
use super::{Lowered, Lowerer, Val};
use crate::builder::prepend;

/// Whether evaluating `expr` before a call, and not after it, can make no difference.
pub fn is_inert(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Const(_) | ExprKind::Var(_) | ExprKind::Function(_) | ExprKind::Eta { .. } => true,
        ExprKind::TypeApp { value: inner, .. }
        | ExprKind::Subtime { value: inner, .. }
        | ExprKind::Instantiate { function: inner, .. }
        | ExprKind::Project { tuple: inner, .. } => is_inert(inner),
        ExprKind::Tuple(args) | ExprKind::Construct { args, .. } => args.iter().all(is_inert),
        _ => false,
    }
}

impl<'a> Lowerer<'a> {
    pub fn call(&mut self, call: &'a Expr, position: Position) -> Lowered<Val> {
        let (mut head, mut groups) = (call, Vec::new());
        loop {
            match &head.kind {
                ExprKind::Call { callee, args, .. } => {
                    groups.push(args);
                    head = callee;
                }
                ExprKind::Subtime { value: inner, .. } | ExprKind::Instantiate { function: inner, .. } => {
                    head = inner
                }
                _ => break,
            }
        }
        let mut function = self.denote(head, &[], None)?;
        let mut pending: Vec<Operands> = Vec::new();
        for args in groups.into_iter().rev() {
            let unsaturated = pending.len() < function.known.map_or(1, |known| known.arity);
            if !unsaturated && !args.iter().all(is_inert) {
                self.visit(call);
                let result = self.apply(&function, &std::mem::take(&mut pending), Position::Inner);
                function = self.name(result);
            }
            pending.extend(self.exprs(args)?.into_iter().map(|arg| arg.operands));
            if args.is_empty() {
                pending.push(Operands::new());
            }
        }
        self.visit(call);
        Ok(self.apply(&function, &pending, position))
    }

    fn apply(&mut self, function: &Named, args: &[Operands], position: Position) -> Val {
        let (callee, first, count) = match function.known {
            Some(known) if known.arity <= args.len() => {
                (Callee::Direct(known.function), known.environment, known.arity)
            }
            _ => (self.application(function.ty, args.len()), function.parts[0], args.len()),
        };
        let flat: Operands = args[..count].iter().flatten().copied().collect();
        let operands = prepend(self.fetch_part(first), &flat);
        let (_, ty) = self.types.uncurry(function.ty, count);
        if count == args.len() && position == Position::Tail {
            self.b().end(Exit::TailCall(callee, operands));
            return self.unreached(ty);
        }
        let results = self.registers(ty);
        let result = Val { operands: self.b().emit(Op::Call(callee), &operands, &results), ty };
        if count == args.len() { result } else { self.apply(&self.name(result), &args[count..], position) }
    }
}
