//! The last resort, for one pattern whose alternatives multiply beyond the budget of a tree.
//!
//! Each `p | q` in it becomes a variable, which a match of its own then takes apart. The choices
//! do not depend on one another, so no step is ever undone.

use dislang_core::{LabelId, VarId};
use dislang_ml::Expr;

use super::{Arm, Construct, Kind, Pattern};
use crate::build;
use crate::checker::Checker;

/// A variable, and the alternatives that its value must match.
type Choice<'a> = (VarId, &'a [Pattern<'a>]);

impl<'a> Checker<'a> {
    pub(super) fn match_in_steps(
        &mut self,
        subject: Expr,
        mut arms: Vec<Arm<'a>>,
        large: usize,
        failure: Expr,
    ) -> Expr {
        let (ty, span) = (failure.ty, failure.span);
        let mut bindings = Vec::new();
        let subject = self.atom(subject, &mut bindings);
        let (failed, next, later) = (self.new_label(), self.new_label(), arms.split_off(large + 1));
        let rest = match later.is_empty() {
            true => build::jump(failed, Vec::new(), ty, span),
            false => self.compile_match(Construct::Part(failed), subject.clone(), later, ty, span),
        };

        let (Arm { pattern, prelude, guard, mut body }, mut choices) = (arms.remove(large), Vec::new());
        if let Some(guard) = guard {
            body = build::choice(guard, body, build::jump(next, Vec::new(), ty, span), ty, span);
        }
        let outline = self.arena.alloc(self.without_choices(pattern, &mut choices));
        let body = build::lets_in(prelude, body, span);
        arms.push(Arm::plain(
            outline,
            choices.into_iter().rfold(body, |then, choice| self.choose(choice, then, next)),
        ));

        let first = self.compile_match(Construct::Part(next), subject, arms, ty, span);
        let all = build::join(next, Vec::new(), rest, first, span);
        build::lets_in(bindings, build::join(failed, Vec::new(), failure, all, span), span)
    }

    fn without_choices(&mut self, pattern: &'a Pattern<'a>, choices: &mut Vec<Choice<'a>>) -> Pattern<'a> {
        let kind = match pattern.kind {
            Kind::Or(alternatives) => {
                let var = self.temporary(pattern.ty, pattern.span);
                choices.push((var, alternatives));
                Kind::Bind(var.into(), self.arena.alloc(Pattern { kind: Kind::Any, ..*pattern }))
            }
            _ => pattern.map_parts(self.arena, |part| self.without_choices(part, choices)),
        };
        Pattern { kind, ..*pattern }
    }

    /// Each alternative binds copies of the variables, and passes them to `then`.
    fn choose(&mut self, (var, alternatives): Choice<'a>, then: Expr, next: LabelId) -> Expr {
        let (ty, span, matched) = (then.ty, alternatives[0].span, self.new_label());
        let params: Vec<_> =
            alternatives[0].variables().into_iter().map(|var| (var, self.defs.variables[var].ty)).collect();
        let arm = |alternative: &Pattern<'a>| {
            let copies: Vec<VarId> = params.iter().map(|param| self.temporary(param.1, span)).collect();
            let rename = |var| params.binary_search_by_key(&var, |param| param.0).ok().map(|at| copies[at]);
            let pattern = self.arena.alloc(alternative.copy(self.arena, &rename, &mut |ty| ty));
            let args = copies.iter().map(|&copy| self.variable(copy, span)).collect();
            Arm::plain(pattern, build::jump(matched, args, ty, span))
        };
        let (arms, subject) = (alternatives.iter().map(arm).collect(), self.variable(var, span));
        let choice = self.compile_match(Construct::Part(next), subject, arms, ty, span);
        build::join(matched, params, then, choice, span)
    }
}
