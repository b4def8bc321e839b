//! The doubly recursive Fibonacci function, sequential below a cutoff.

use crate::shared::command::Command;
use anyhow::Result;

fn sequential(n: u64) -> u64 {
    if n < 2 { n } else { sequential(n - 1) + sequential(n - 2) }
}

fn parallel(n: u64) -> u64 {
    if n < 24 {
        return sequential(n);
    }
    let (a, b) = rayon::join(|| parallel(n - 1), || parallel(n - 2));
    a + b
}

pub fn main(command: &Command) -> Result<()> {
    let n = command.number()?;
    command.write_number(command.timed(|| parallel(n))?)
}
