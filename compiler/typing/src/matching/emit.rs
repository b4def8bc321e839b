//! Turns decision trees into the ML tree.
//!
//! A part of the value gets a variable when it is first needed, and is read once on any path. So
//! a guard or another task that changes a mutable field cannot undo a test that was already made.

use cranelift_entity::SecondaryMap;
use dislang_base::Span;
use dislang_core::{LabelId, Prim, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind};
use rustc_hash::FxHashMap;

use super::tree::{Occurrence, Occurrences, Part, Segment, Switch, Tree};
use super::{Arm, Bound, Case, Step};
use crate::build;
use crate::checker::Checker;
use crate::types::{self, Ty};

/// Up to this many strings are tried in turn; more are bisected.
const LONGEST_CHAIN: usize = 12;

enum Subject {
    Evaluated,
    /// The tuple of `match a, b with`, which is built only for an arm that names it.
    Unbuilt(Vec<Occurrence>),
}

/// Code that one place may take, or that several jump to.
enum Exit<T> {
    Taken,
    Single(T),
    Shared(LabelId),
}

/// The reads made at one node of a tree, whose variables are in scope below it.
#[derive(Default)]
struct Reads {
    bindings: Vec<Binding>,
    occurrences: Vec<Occurrence>,
}

pub struct Emitter<'e, 'a> {
    checker: &'e mut Checker<'a>,
    occurrences: Occurrences<'a>,
    subjects: FxHashMap<Occurrence, Subject>,
    vars: SecondaryMap<Occurrence, Option<VarId>>,
    arms: Vec<Exit<Arm<'a>>>,
    /// The variables of each shared arm, in the order in which a jump passes them.
    params: FxHashMap<usize, Vec<VarId>>,
    /// What follows the current segment.
    fallback: Exit<Expr>,
    ty: Ty,
    span: Span,
}

impl<'e, 'a> Emitter<'e, 'a> {
    pub fn new(
        checker: &'e mut Checker<'a>,
        occurrences: Occurrences<'a>,
        arms: Vec<Arm<'a>>,
        ty: Ty,
        span: Span,
    ) -> Self {
        let (subjects, vars, params) = Default::default();
        let arms = arms.into_iter().map(Exit::Single).collect();
        Emitter { checker, occurrences, subjects, vars, arms, params, fallback: Exit::Taken, ty, span }
    }

    pub fn emit(mut self, subject: Expr, segments: Vec<Segment<'a>>, failure: Option<Expr>) -> Expr {
        let mut operands = Vec::new();
        self.subject(Occurrences::WHOLE, subject, &mut operands);
        let decision = segments.into_iter().rfold(failure, |rest, segment| Some(self.segment(segment, rest)));
        let bindings = operands.into_iter().map(|(occurrence, value)| match self.vars[occurrence] {
            Some(var) => build::binding(var, Vec::new(), value),
            None => Binding::Discard(value),
        });
        build::lets_in(bindings.collect(), decision.expect("a match has a segment"), self.span)
    }

    fn subject(&mut self, occurrence: Occurrence, value: Expr, operands: &mut Vec<(Occurrence, Expr)>) {
        let subject = match value.kind {
            ExprKind::Tuple(parts) => {
                let part = |(index, part): (usize, Expr)| {
                    let child =
                        self.occurrences.child(occurrence, Step::Component(index), part.ty, part.span);
                    self.subject(child, part, operands);
                    child
                };
                Subject::Unbuilt(parts.into_iter().enumerate().map(part).collect())
            }
            ExprKind::Var { var, ref type_args } if type_args.is_empty() => {
                self.vars[occurrence] = Some(var);
                Subject::Evaluated
            }
            _ => {
                operands.push((occurrence, value));
                Subject::Evaluated
            }
        };
        self.subjects.insert(occurrence, subject);
    }

    fn segment(&mut self, segment: Segment<'a>, rest: Option<Expr>) -> Expr {
        let mut shared_rest = None;
        self.fallback = match rest {
            Some(rest) if segment.failures > 1 => {
                Exit::Shared(shared_rest.insert((self.checker.new_label(), rest)).0)
            }
            Some(rest) => Exit::Single(rest),
            None => Exit::Taken,
        };
        let mut shared = Vec::new();
        for index in segment.arms.clone().filter(|&arm| segment.leaves_of(arm) > 1) {
            let label = self.checker.new_label();
            if let Exit::Single(arm) = std::mem::replace(&mut self.arms[index], Exit::Shared(label)) {
                shared.push((index, label, arm));
            }
        }
        let mut code = self.tree(segment.tree);
        for (index, label, arm) in shared {
            let vars = self.params.remove(&index).unwrap_or_default();
            let params = vars.into_iter().map(|var| (var, self.checker.defs.variables[var].ty)).collect();
            code = build::join(label, params, self.arm(arm, Tree::Fail), code, self.span);
        }
        match shared_rest {
            Some((label, rest)) => build::join(label, Vec::new(), rest, code, self.span),
            None => code,
        }
    }

    fn arm(&mut self, arm: Arm<'a>, otherwise: Tree<'a>) -> Expr {
        let code = match arm.guard {
            Some(guard) => build::choice(guard, arm.body, self.tree(otherwise), self.ty, self.span),
            None => arm.body,
        };
        build::lets_in(arm.prelude, code, self.span)
    }

    fn tree(&mut self, tree: Tree<'a>) -> Expr {
        let mut reads = Reads::default();
        let code = match tree {
            Tree::Fail => match self.fallback {
                Exit::Shared(label) => build::jump(label, Vec::new(), self.ty, self.span),
                _ => take(&mut self.fallback),
            },
            Tree::Leaf { arm, bindings, otherwise } => self.leaf(arm, bindings, otherwise, &mut reads),
            Tree::Switch(switch) => self.switch(*switch, &mut reads),
        };
        reads.occurrences.into_iter().for_each(|occurrence| self.vars[occurrence] = None);
        build::lets_in(reads.bindings, code, self.span)
    }

    fn leaf(
        &mut self,
        index: usize,
        mut bindings: Vec<(Bound<'a>, Occurrence)>,
        otherwise: Option<Box<Tree<'a>>>,
        reads: &mut Reads,
    ) -> Expr {
        bindings.sort_unstable_by_key(|binding| binding.0.var);
        if let Exit::Shared(label) = self.arms[index] {
            self.params
                .entry(index)
                .or_insert_with(|| bindings.iter().map(|binding| binding.0.var).collect());
            let args =
                bindings.iter().map(|&(bound, occurrence)| self.argument(bound, occurrence, reads)).collect();
            return build::jump(label, args, self.ty, self.span);
        }
        bindings.into_iter().for_each(|(bound, occurrence)| self.bind(bound, occurrence, reads));
        let arm = take(&mut self.arms[index]);
        self.arm(arm, otherwise.map_or(Tree::Fail, |tree| *tree))
    }

    fn bind(&mut self, bound: Bound<'a>, occurrence: Occurrence, reads: &mut Reads) {
        if bound.rebuild.is_none() && self.vars[occurrence].is_none() {
            return self.read(occurrence, bound.var, reads);
        }
        let value = self.value(occurrence, reads);
        reads.bindings.push(match bound.rebuild {
            Some(rebuild) => self.checker.bind_copy(bound.var, value, rebuild),
            None => build::binding(bound.var, Vec::new(), value),
        });
    }

    /// What a jump to a shared arm passes for one of its variables.
    fn argument(&mut self, bound: Bound<'a>, occurrence: Occurrence, reads: &mut Reads) -> Expr {
        let Some(rebuild) = bound.rebuild else { return self.value(occurrence, reads) };
        let (var, copy) = self.checker.parameter(rebuild.new, self.occurrences.parts[occurrence].span);
        self.bind(Bound { var, ..bound }, occurrence, reads);
        copy
    }

    /// A variable that holds `occurrence`.
    fn value(&mut self, occurrence: Occurrence, reads: &mut Reads) -> Expr {
        let Part { ty, span, .. } = self.occurrences.parts[occurrence];
        let var = self.vars[occurrence].unwrap_or_else(|| {
            let var = self.checker.temporary(ty, span);
            self.read(occurrence, var, reads);
            var
        });
        Expr { kind: ExprKind::Var { var, type_args: Vec::new() }, ty, span }
    }

    /// Puts `occurrence` in `var`. Whoever made a subject or took a constructor apart binds it later.
    fn read(&mut self, occurrence: Occurrence, var: VarId, reads: &mut Reads) {
        self.vars[occurrence] = Some(var);
        let Part { within, ty, span } = self.occurrences.parts[occurrence];
        let kind = match (self.subjects.get(&occurrence), within) {
            (Some(Subject::Unbuilt(parts)), _) => {
                ExprKind::Tuple(parts.clone().into_iter().map(|part| self.value(part, reads)).collect())
            }
            (None, Some((parent, Step::Component(index)))) => {
                ExprKind::Project { tuple: self.value(parent, reads).into(), index }
            }
            (None, Some((parent, Step::Field(_, index)))) => {
                ExprKind::Field { record: self.value(parent, reads).into(), index }
            }
            (None, Some((parent, Step::Argument(Case::Ticket { cell, .. }, _)))) => {
                let ticket = self.value(parent, reads);
                self.checker.redeemed(&ticket, cell).kind
            }
            (None, Some((parent, Step::Force))) => {
                let suspension = self.value(parent, reads);
                self.checker.forced_lazy(suspension, ty, span).kind
            }
            (None, Some((parent, Step::Argument(Case::Length(_), index)))) => {
                let args = vec![self.value(parent, reads), build::int(index as i64, span)];
                ExprKind::Prim { prim: Prim::Load, args }
            }
            _ => return,
        };
        reads.bindings.push(build::binding(var, Vec::new(), Expr { kind, ty, span }));
        reads.occurrences.push(occurrence);
    }

    fn switch(&mut self, switch: Switch<'a, Tree<'a>>, reads: &mut Reads) -> Expr {
        let Switch { occurrence, mut branches, mut default } = switch;
        let subject = self.value(occurrence, reads);
        let first = branches[0].0[0];
        let largest = (0..branches.len()).max_by_key(|&at| branches[at].0.len());
        if let (None, Some(at)) = (&default, largest.filter(|&at| branches[at].0.len() > 1)) {
            default = Some(branches.remove(at).1);
        }
        let (mut arms, mut joins) = (Vec::new(), Vec::new());
        for (cases, tree) in branches {
            let body = self.tree(tree);
            if let [case] = cases[..] {
                arms.push((case, self.arguments(occurrence, case), body));
            } else {
                let jump = self.share(body, &mut joins);
                arms.extend(
                    cases.into_iter().map(|case| (case, self.arguments(occurrence, case), jump.clone())),
                );
            }
        }
        arms.sort_by_key(|arm| arm.0);
        let default = default.map(|tree| self.tree(tree));
        let code = match (first, default) {
            (_, Some(default)) if arms.is_empty() => default,
            (Case::Bool(_), default) => self.branch(subject, arms, default),
            (Case::String(_), Some(default)) if arms.len() > LONGEST_CHAIN => {
                let default = self.share(default, &mut joins);
                self.bisect(&subject, arms, default)
            }
            (Case::String(_) | Case::Float(_) | Case::Token(_), Some(default)) => {
                self.chain(&subject, arms, default)
            }
            (Case::Ticket { .. }, Some(default)) => {
                self.chain(&self.checker.component(&subject, 0), arms, default)
            }
            (Case::Length(_), default) => {
                self.case(build::prim(Prim::Length, vec![subject], types::int(), self.span), arms, default)
            }
            (_, default) => self.case(subject, arms, default),
        };
        joins
            .into_iter()
            .fold(code, |code, (label, target)| build::join(label, Vec::new(), target, code, self.span))
    }

    /// The variables that the branch just emitted wanted for the arguments of its constructor.
    fn arguments(&mut self, occurrence: Occurrence, case: Case<'a>) -> Vec<Option<VarId>> {
        let arity = if let Case::Length(_) = case { 0 } else { case.arity(&self.checker.defs) };
        let argument =
            |at| self.vars[self.occurrences.existing(occurrence, Step::Argument(case, at))?].take();
        (0..arity).map(argument).collect()
    }

    /// A jump to `code`, which may be copied.
    fn share(&mut self, code: Expr, joins: &mut Vec<(LabelId, Expr)>) -> Expr {
        if matches!(code.kind, ExprKind::Jump { .. } | ExprKind::Const(_)) {
            return code;
        }
        let label = self.checker.new_label();
        joins.push((label, code));
        build::jump(label, Vec::new(), self.ty, self.span)
    }

    fn branch(&self, subject: Expr, arms: Vec<Branch<'a>>, mut default: Option<Expr>) -> Expr {
        let mut bodies = [None, None];
        arms.into_iter()
            .for_each(|(case, _, body)| bodies[usize::from(case == Case::Bool(true))] = Some(body));
        let [otherwise, then] =
            bodies.map(|body| body.or_else(|| default.take()).expect("both values are covered"));
        build::choice(subject, then, otherwise, self.ty, self.span)
    }

    fn case(&self, subject: Expr, arms: Vec<Branch<'a>>, default: Option<Expr>) -> Expr {
        let test = |case| match case {
            Case::Tag(_, tag) => Test::Tag(tag),
            Case::Exception(exn) => Test::Exception(exn),
            _ => Test::Const(case.constant()),
        };
        let arms =
            arms.into_iter().map(|(case, fields, body)| dislang_core::Arm { test: test(case), fields, body });
        let kind =
            ExprKind::Case { subject: subject.into(), arms: arms.collect(), default: default.map(Box::new) };
        Expr { kind, ty: self.ty, span: self.span }
    }

    fn compare(&self, prim: Prim, subject: &Expr, case: Case, then: Expr, otherwise: Expr) -> Expr {
        let (prim, operand) = match case {
            Case::Token(var) | Case::Ticket { token: var, .. } => {
                (Prim::Same, Expr { kind: ExprKind::Var { var, type_args: Vec::new() }, ..*subject })
            }
            _ => (prim, build::constant(case.constant(), self.span)),
        };
        let operands = vec![subject.clone(), operand];
        build::choice(
            build::prim(prim, operands, types::bool(), self.span),
            then,
            otherwise,
            self.ty,
            self.span,
        )
    }

    fn chain(&self, subject: &Expr, arms: Vec<Branch<'a>>, default: Expr) -> Expr {
        arms.into_iter()
            .rfold(default, |rest, (case, _, body)| self.compare(Prim::Equal, subject, case, body, rest))
    }

    fn bisect(&self, subject: &Expr, mut arms: Vec<Branch<'a>>, default: Expr) -> Expr {
        if arms.len() <= LONGEST_CHAIN {
            return self.chain(subject, arms, default);
        }
        let upper = arms.split_off(arms.len() / 2);
        let pivot = upper[0].0;
        let (below, above) =
            (self.bisect(subject, arms, default.clone()), self.bisect(subject, upper, default));
        self.compare(Prim::Less, subject, pivot, below, above)
    }
}

type Branch<'a> = (Case<'a>, Vec<Option<VarId>>, Expr);

fn take<T>(exit: &mut Exit<T>) -> T {
    match std::mem::replace(exit, Exit::Taken) {
        Exit::Single(code) => code,
        _ => unreachable!("code that is reached twice is shared"),
    }
}
