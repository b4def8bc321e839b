//! The paper's spellings of `par`.
//!
//! OCaml reads `par (fun () -> s; a, fun () -> b)` as `par (fun () -> s; (a, fun () -> b))`. To get the
//! paper's reading, follow the right edge of the first function down to that tuple, and cut there.

use bumpalo::Bump;
use dislang_base::Span;

use crate::ast::{Case, Expr, ExprKind, PaperPar};

pub fn recognise<'a>(arena: &'a Bump, callee: Expr<'a>, argument: Expr<'a>) -> Option<&'a PaperPar<'a>> {
    let branches = match argument.kind {
        ExprKind::Tuple(&[left, right]) => [left, right],
        ExprKind::Fun(..) | ExprKind::Function(_) => {
            let mut cutter = Cutter { arena, right: None };
            [cutter.cut_inside(argument)?, cutter.right?]
        }
        _ => return None,
    };
    Some(arena.alloc(PaperPar { callee, branches, argument }))
}

struct Cutter<'a> {
    arena: &'a Bump,
    /// The function that was cut off.
    right: Option<Expr<'a>>,
}

impl<'a> Cutter<'a> {
    /// `expr` without the `, fun …` at its end, unless brackets of its own enclose that.
    fn cut(&mut self, expr: Expr<'a>) -> Option<Expr<'a>> {
        let cut = self.cut_inside(expr)?;
        (self.right?.span.end == expr.span.end).then_some(cut)
    }

    fn cut_inside(&mut self, expr: Expr<'a>) -> Option<Expr<'a>> {
        use ExprKind::*;
        let mut end = 0;
        let arena = self.arena;
        let mut last = |child: &Expr<'a>| {
            let cut = self.cut(*child)?;
            end = cut.span.end;
            Some(&*arena.alloc(cut))
        };
        let kind = match expr.kind {
            Tuple([left @ .., right @ Expr { kind: Fun(..) | Function(_), .. }]) => {
                self.right = Some(*right);
                let span = left[0].span.to(left[left.len() - 1].span);
                return Some(if let [only] = left { *only } else { Expr { kind: Tuple(left), span } });
            }
            Fun(parameters, body) => Fun(parameters, last(body)?),
            Let(bindings, body) => Let(bindings, last(body)?),
            LetItem(item, body) => LetItem(item, last(body)?),
            If(condition, consequent, None) => If(condition, last(consequent)?, None),
            If(condition, consequent, Some(other)) => If(condition, consequent, Some(last(other)?)),
            SetField(record, label, value) => SetField(record, label, last(value)?),
            SetIndex(brackets, array, index, value) => SetIndex(brackets, array, index, last(value)?),
            Function(cases) => Function(with_last_body(arena, cases, last)?),
            Match(subject, cases) => Match(subject, with_last_body(arena, cases, last)?),
            Try(body, cases) => Try(body, with_last_body(arena, cases, last)?),
            Sequence(steps) => Sequence(with_last(arena, steps, |step| last(step).copied())?),
            Tuple(parts) => Tuple(with_last(arena, parts, |part| last(part).copied())?),
            Construct(path, Some(argument)) => Construct(path, Some(last(argument)?)),
            Apply(operator, operands) => {
                Apply(operator, with_last(arena, operands, |right| last(right).copied())?)
            }
            _ => return None,
        };
        Some(Expr { kind, span: Span { end, ..expr.span } })
    }
}

fn with_last<'a, T: Copy>(
    arena: &'a Bump,
    nodes: &[T],
    change: impl FnOnce(&T) -> Option<T>,
) -> Option<&'a [T]> {
    let changed = change(nodes.last()?)?;
    let copy = arena.alloc_slice_copy(nodes);
    *copy.last_mut()? = changed;
    Some(copy)
}

fn with_last_body<'a>(
    arena: &'a Bump,
    cases: &[Case<'a>],
    change: impl FnOnce(&Expr<'a>) -> Option<&'a Expr<'a>>,
) -> Option<&'a [Case<'a>]> {
    with_last(arena, cases, |case| Some(Case { body: *change(&case.body)?, ..*case }))
}
