//! Checkers of the kernels that take a number.

use super::{Checker, Problem, exactly};
use anyhow::{Context, Result};

pub fn primes(problem: Problem) -> Result<Checker> {
    let n: usize = problem.input.parse()?;
    let mut composite = vec![false; n + 1];
    for p in 2..=n.isqrt() {
        if !composite[p] {
            (p * p..=n).step_by(p).for_each(|multiple| composite[multiple] = true);
        }
    }
    exactly((2..=n).filter(|&k| !composite[k]).collect())
}

pub fn nqueens(problem: Problem) -> Result<Checker> {
    const KNOWN: [usize; 17] =
        [1, 1, 0, 0, 2, 10, 4, 40, 92, 352, 724, 2680, 14200, 73712, 365596, 2279184, 14772512];
    exactly(vec![*KNOWN.get(problem.input.parse::<usize>()?).context("the checker knows boards up to 16")?])
}

pub fn fib(problem: Problem) -> Result<Checker> {
    exactly(vec![(0..problem.input.parse::<u32>()?).fold((0, 1), |(a, b), _| (b, a + b)).0])
}
