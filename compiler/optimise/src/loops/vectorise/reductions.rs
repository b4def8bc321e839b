//! Recognises the integers that each turn combines with a term, by an operation whose order is of no account.
//!
//! Any other use of such a running total fails to translate, since a parameter of the header has no lanes.

use dislang_ir::Binary::{Add, And, Or, Xor};
use dislang_ir::Comparison::{Less, LessEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::body::Body;
use crate::builder::Builder;

/// How many operations and choices may lie between a total and its next value.
const MAX_DEPTH: usize = 6;

pub struct Reduction {
    /// Among the parameters of the header.
    pub position: usize,
    /// `Binary`, `Least` or `Greatest`.
    pub op: Vector,
    pub term: Operand,
}

/// The two integers of which an instruction chooses the least or the greatest, and which it is.
pub fn extremum(body: &Body, inst: &Inst) -> Option<(Vector, [Operand; 2])> {
    let (Op::Select, &[condition, then, otherwise]) = (inst.op, &inst.args[..]) else { return None };
    let (Op::Compare(Less | LessEqual), left, right) = body.definitions.binary(condition)? else {
        return None;
    };
    let ops = [([then, otherwise], Vector::Least), ([otherwise, then], Vector::Greatest)];
    ops.into_iter().find(|each| each.0 == [left, right]).map(|each| (each.1, [left, right]))
}

impl Reduction {
    pub fn new(
        builder: &mut Builder,
        body: &mut Body,
        position: usize,
        total: Operand,
        next: Operand,
    ) -> Option<Self> {
        if builder.function.ty(total) != Ty::Int {
            return None;
        }
        if let Some((op, sides)) = extremum(body, body.definitions.inst(body.resolve(next))?)
            && let Some(side) = sides.iter().position(|&side| side == total)
        {
            return Some(Reduction { position, op, term: sides[1 - side] });
        }
        [Add, And, Or, Xor].into_iter().find_map(|op| {
            let term = Terms { builder, body, op, total }.of(next, MAX_DEPTH)?;
            Some(Reduction { position, op: Vector::Binary(op), term })
        })
    }

    /// Sums soon outgrow a narrow lane.
    pub fn lane(&self, of_terms: Repr) -> Repr {
        if self.op == Vector::Binary(Add) { Repr::I64 } else { of_terms }
    }

    /// What changes no term that is between these bounds.
    pub fn identity(&self, least: i64, greatest: i64) -> Operand {
        match self.op {
            Vector::Least => Int(greatest),
            Vector::Greatest => Int(least),
            Vector::Binary(op) => identity(op),
            _ => unreachable!("no other operation reduces"),
        }
    }

    pub fn combine(&self, builder: &mut Builder, one: Operand, other: Operand) -> Operand {
        if let Vector::Binary(op) = self.op {
            return builder.binary(op, one, other);
        }
        let is_less = builder.compare(Less, one, other);
        if self.op == Vector::Least {
            builder.select(is_less, one, other)
        } else {
            builder.select(is_less, other, one)
        }
    }
}

fn identity(op: Binary) -> Operand {
    Int(if op == And { -1 } else { 0 })
}

struct Terms<'a> {
    builder: &'a mut Builder,
    body: &'a mut Body,
    op: Binary,
    total: Operand,
}

impl Terms<'_> {
    /// The term that makes `value` out of the total.
    fn of(&mut self, value: Operand, depth: usize) -> Option<Operand> {
        let value = self.body.resolve(value);
        if value == self.total {
            return Some(identity(self.op));
        }
        let (Inst { op, args, .. }, depth) =
            (self.body.definitions.inst(value)?.clone(), depth.checked_sub(1)?);
        if op == Op::Select {
            let arms = [self.of(args[1], depth)?, self.of(args[2], depth)?];
            return Some(self.body.define(self.builder, op, &[args[0], arms[0], arms[1]]));
        }
        let sides = (op == Op::Binary(self.op)).then(|| [[args[0], args[1]], [args[1], args[0]]])?;
        let (earlier, term) =
            sides.into_iter().find_map(|[total, term]| Some((self.of(total, depth)?, term)))?;
        Some(if earlier == identity(self.op) {
            term
        } else {
            self.body.define(self.builder, op, &[earlier, term])
        })
    }
}
