//! The veryPure predicate, which T-TAbs asks of its body: it makes no mutable cell, and calls nothing.

use dislang_core::{Binding, Expr, ExprKind, Prim, Slot};

use crate::context::Checker;
use crate::refusal::{Judged, Refusal};

impl Checker<'_> {
    /// The expression has been typed. With `through_pattern` it may take immutable data apart, and raise.
    pub fn very_pure(&self, expr: &Expr, through_pattern: bool) -> Judged {
        let all = |exprs: &mut dyn Iterator<Item = &Expr>| -> Judged {
            for expr in exprs {
                self.very_pure(expr, through_pattern)?;
            }
            Ok(())
        };
        let reads_immutable =
            |subject: &Expr| through_pattern && !self.mutable_reads.contains(&std::ptr::from_ref(subject));
        match &expr.kind {
            // VP-Val, VP-Var and VP-Abs
            ExprKind::Const(_) | ExprKind::Var(_) | ExprKind::Function(_) | ExprKind::Eta { .. } => Ok(()),
            // VP-Prim
            ExprKind::Prim { prim, args, .. } if only_computes(*prim) => all(&mut args.iter()),
            // VP-Let
            ExprKind::Let { binding, body } => match &**binding {
                Binding::Value { value, .. } | Binding::Discard(value) => all(&mut [value, body].into_iter()),
                Binding::Rec { .. } => self.very_pure(body, through_pattern),
            },
            // VP-If
            ExprKind::If { condition, then, otherwise, .. } => {
                all(&mut [&**condition, then, otherwise].into_iter())
            }
            // VP-Pair, and the other immutable blocks.
            ExprKind::Tuple(parts) | ExprKind::Exception { args: parts, .. } => all(&mut parts.iter()),
            ExprKind::Construct { named, tag, args }
                if self.datatypes[named.data].constructors[*tag]
                    .fields
                    .iter()
                    .all(|field| !field.mutable) =>
            {
                all(&mut args.iter())
            }
            ExprKind::Array { items, .. } if items.is_empty() => Ok(()),
            // T-TAbs has already asked at least as much of its body.
            ExprKind::TypeAbs { through_pattern: inner, .. } if through_pattern || !inner => Ok(()),
            // VP-Fold and VP-Unfold, injections, and the forms that only change a type.
            ExprKind::Fold { value, .. }
            | ExprKind::Unfold(value)
            | ExprKind::Inject { value, .. }
            | ExprKind::TypeAbs { body: value, .. }
            | ExprKind::TypeApp { value, .. }
            | ExprKind::GetRoot { body: value, .. }
            | ExprKind::Subtime { value, .. }
            | ExprKind::Instantiate { function: value, .. } => self.very_pure(value, through_pattern),

            ExprKind::Project { tuple: value, .. }
            | ExprKind::Field { record: value, .. }
            | ExprKind::Raise { exception: value, .. }
                if reads_immutable(value) =>
            {
                self.very_pure(value, through_pattern)
            }
            ExprKind::CaseSum { subject, arms, .. } if through_pattern => {
                all(&mut [&**subject, &arms[0].1, &arms[1].1].into_iter())
            }
            ExprKind::Case { subject, arms, default, .. } if reads_immutable(subject) => {
                all(&mut arms.iter().map(|arm| &arm.body).chain([&**subject]).chain(default.as_deref()))
            }
            ExprKind::Join { target, body, .. } if through_pattern => all(&mut [&**target, body].into_iter()),
            ExprKind::Jump { args, .. } if through_pattern => all(&mut args.iter()),

            _ => Err(Refusal::new("T-TAbs", "the body must be very pure").at(expr.span)),
        }
    }
}

/// Whether a primitive neither makes a block nor reads or writes a cell.
fn only_computes(prim: Prim) -> bool {
    use Slot::*;
    let mut slots = prim.params().iter().copied().chain([prim.result()]);
    let by_value =
        |slot| matches!(slot, Unit | Bool | Char | Int | Int32 | Int64 | Float | String | Value | Comparand);
    prim == Prim::Length || !prim.is_library_only() && slots.all(by_value)
}
