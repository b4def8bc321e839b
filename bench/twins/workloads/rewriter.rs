//! Symbolic differentiation and simplification. An expression never leaves its task, so its subterms
//! are shared through `Rc`, which is cheaper than `Arc` or copying a `Box`.

use crate::shared::setup::random;
use Expr::{Add, Const, Mul, Neg, Var};
use rayon::prelude::*;
use std::rc::Rc;

#[derive(Clone)]
enum Expr {
    Const(u16),
    Var,
    Add(Rc<[Expr; 2]>),
    Mul(Rc<[Expr; 2]>),
    Neg(Rc<Expr>),
}

fn add(a: Expr, b: Expr) -> Expr {
    Add(Rc::new([a, b]))
}

fn mul(a: Expr, b: Expr) -> Expr {
    Mul(Rc::new([a, b]))
}

fn generate(depth: u32, seed: u64) -> Expr {
    let r = random(seed);
    let operand = |k| generate(depth - 1, r + k);
    match r % 8 {
        _ if depth == 0 && r.is_multiple_of(3) => Const((r / 3 % 5) as u16),
        _ if depth == 0 => Var,
        0 => Neg(Rc::new(operand(1))),
        1..=3 => add(operand(1), operand(2)),
        _ => mul(operand(1), operand(2)),
    }
}

fn derive(expr: &Expr) -> Expr {
    match expr {
        Const(_) => Const(0),
        Var => Const(1),
        Add(terms) => add(derive(&terms[0]), derive(&terms[1])),
        Mul(terms) => add(mul(derive(&terms[0]), terms[1].clone()), mul(terms[0].clone(), derive(&terms[1]))),
        Neg(term) => Neg(Rc::new(derive(term))),
    }
}

fn simplify(expr: &Expr) -> Expr {
    match expr {
        Add(terms) => match (simplify(&terms[0]), simplify(&terms[1])) {
            (Const(m), Const(n)) => Const(m.wrapping_add(n)),
            (Const(0), e) | (e, Const(0)) => e,
            (a, b) => add(a, b),
        },
        Mul(terms) => match (simplify(&terms[0]), simplify(&terms[1])) {
            (Const(m), Const(n)) => Const(m.wrapping_mul(n)),
            (Const(0), _) | (_, Const(0)) => Const(0),
            (Const(1), e) | (e, Const(1)) => e,
            (a, b) => mul(a, b),
        },
        Neg(term) => match simplify(term) {
            Const(n) => Const(n.wrapping_neg()),
            Neg(e) => Rc::unwrap_or_clone(e),
            e => Neg(Rc::new(e)),
        },
        atom => atom.clone(),
    }
}

fn evaluate(x: u16, expr: &Expr) -> u16 {
    match expr {
        Const(n) => *n,
        Var => x,
        Add(terms) => evaluate(x, &terms[0]).wrapping_add(evaluate(x, &terms[1])),
        Mul(terms) => evaluate(x, &terms[0]).wrapping_mul(evaluate(x, &terms[1])),
        Neg(term) => evaluate(x, term).wrapping_neg(),
    }
}

pub fn main(size: u64) {
    let value = |seed| u64::from(evaluate(3, &(0..4).fold(generate(7, seed), |e, _| simplify(&derive(&e)))));
    println!("{}", (0..size).into_par_iter().map(value).sum::<u64>());
}
