//! Turns branches, join points, handlers and loops into jumps.

use dislang_core::{Arm, Expr, ExprKind, LabelId, Prim, Test, VarId};

use super::{Sink, Translator, integer};
use crate::code::{Op, Operand, Site};

impl Translator<'_> {
    /// Gives the last step, unless the expression has branches that fill the sink themselves.
    pub(super) fn compound(&mut self, expr: &Expr, sink: Sink) -> Option<Op> {
        match &expr.kind {
            ExprKind::If { condition, then, otherwise, .. } => {
                self.switch(condition, [(0, &[][..], &**otherwise)].into_iter(), Some(then), sink);
            }
            ExprKind::CaseSum { subject, arms, .. } => {
                let fields = [[Some(arms[0].0)], [Some(arms[1].0)]];
                self.switch(
                    subject,
                    (0..2).map(|side| (side as i64, &fields[side][..], &arms[side].1)),
                    None,
                    sink,
                );
            }
            // With no arms the subject may have any type, and so no tag.
            ExprKind::Case { subject, arms, default: Some(default), .. } if arms.is_empty() => {
                self.discard(subject);
                self.expr(default, sink);
            }
            ExprKind::Case { subject, arms, default, .. } => {
                self.switch(
                    subject,
                    arms.iter().map(|arm| (tag(arm), &arm.fields[..], &arm.body)),
                    default.as_deref(),
                    sink,
                );
            }
            ExprKind::Join { label, params, target, body, .. } => {
                self.join(*label, params.iter().map(|param| param.0), target, body, sink)
            }
            ExprKind::Jump { label, args } => {
                let args = self.operands(args);
                for (slot, arg) in self.body.join_points[label].0.clone().into_iter().zip(args) {
                    self.body.emit(Op::Move(arg), slot, Site::default());
                }
                let jump = self.body.leave();
                self.body.join_points.get_mut(label).expect("the label is in scope").1.push(jump);
            }
            ExprKind::Try { body, returned, raised, .. } => {
                self.handler(body, returned.as_deref(), raised, sink)
            }
            _ => return Some(self.last_step(expr, sink)),
        }
        None
    }

    fn switch<'e>(
        &mut self,
        subject: &Expr,
        arms: impl Iterator<Item = (i64, &'e [Option<VarId>], &'e Expr)>,
        default: Option<&Expr>,
        sink: Sink,
    ) {
        let (site, subject) = (self.site(subject.span), self.operand(subject));
        let test = self.body.leave();
        match default {
            Some(default) => self.expr(default, sink),
            None => _ = self.body.control(Op::NoCase),
        }
        let (mut cases, mut exits, free_slot) = (Vec::new(), Vec::new(), self.body.free_slot);
        for (tag, fields, body) in arms {
            exits.push(self.body.leave());
            cases.push((tag, self.body.here()));
            for (index, var) in fields.iter().enumerate().filter_map(|(index, var)| Some((index, (*var)?))) {
                let slot = self.body.slot_for(var);
                self.body.emit(Op::Field(subject, index), slot, site);
            }
            self.expr(body, sink);
            self.body.free_slot = free_slot;
        }
        cases.sort_unstable();
        self.body.replace(test, Op::Switch(subject, cases));
        self.body.land(exits);
    }

    fn join(
        &mut self,
        label: LabelId,
        params: impl Iterator<Item = VarId>,
        target: &Expr,
        body: &Expr,
        sink: Sink,
    ) {
        let slots = params.map(|var| self.body.slot_for(var)).collect();
        let shadowed = self.body.join_points.insert(label, (slots, Vec::new()));
        self.expr(body, sink);
        let exit = self.body.leave();
        let (_, jumps) = self.body.join_points.remove(&label).expect("the label was in scope");
        self.body.join_points.extend(shadowed.map(|outer| (label, outer)));
        self.body.land(jumps);
        self.expr(target, sink);
        self.body.land([exit]);
    }

    fn handler(&mut self, body: &Expr, returned: Option<&(VarId, Expr)>, raised: &(VarId, Expr), sink: Sink) {
        let exception = self.body.slot_for(raised.0);
        let push = self.body.emit(Op::PushHandler(0), exception, Site::default());
        let value = self.operand(body);
        self.body.control(Op::PopHandler);
        match (returned, sink) {
            (Some((var, continuation)), _) => {
                self.body.vars.insert(*var, value);
                self.expr(continuation, sink);
            }
            (None, Sink::Slot(slot)) => _ = self.body.emit(Op::Move(value), slot, Site::default()),
            (None, Sink::Return) => _ = self.body.control(Op::Return(value)),
        }
        let exit = self.body.leave();
        self.body.replace(push, Op::PushHandler(self.body.here()));
        self.handled.insert(raised.0);
        self.expr(&raised.1, sink);
        self.body.land([exit]);
    }

    pub(super) fn while_loop(&mut self, condition: &Expr, body: &Expr) {
        let start = self.body.here();
        let condition = self.operand(condition);
        let test = self.body.leave();
        self.discard(body);
        self.body.control(Op::Goto(start));
        self.body.replace(test, Op::Switch(condition, vec![(0, self.body.here())]));
    }

    /// The last turn is tested before the step, which could otherwise wrap around.
    pub(super) fn for_loop(&mut self, var: VarId, [first, last]: [&Expr; 2], downward: bool, body: &Expr) {
        let (first, last) = (self.operand(first), self.operand(last));
        let (counter, test) = (self.body.slot_for(var), self.body.slot());
        let (beyond, step) = if downward { (Prim::Less, -1) } else { (Prim::Greater, 1) };
        let apply = |prim, operand| Op::Prim(prim, vec![Operand::Slot(counter), operand]);
        self.body.emit(Op::Move(first), counter, Site::default());
        self.body.emit(apply(beyond, last), test, Site::default());
        let (is_empty, start) = (self.body.leave(), self.body.here());
        self.discard(body);
        self.body.emit(apply(Prim::Same, last), test, Site::default());
        self.body.emit(apply(Prim::IntAdd, Operand::Int(step)), counter, Site::default());
        self.body.control(Op::Switch(Operand::Slot(test), vec![(0, start)]));
        self.body.replace(is_empty, Op::Switch(Operand::Slot(test), vec![(1, self.body.here())]));
    }
}

fn tag(arm: &Arm<Expr>) -> i64 {
    match &arm.test {
        Test::Tag(tag) => *tag as i64,
        Test::Exception(exn) => exn.as_u32().into(),
        Test::Const(constant) => integer(constant),
    }
}
