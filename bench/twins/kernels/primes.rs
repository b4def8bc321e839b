//! A segmented sieve of the odd numbers.

use crate::shared::command::Command;
use anyhow::Result;
use rayon::prelude::*;

const SEGMENT: usize = 32768;

fn segment(sieving: &[usize], lo: usize, hi: usize) -> Vec<usize> {
    let mut is_prime = vec![true; hi - lo];
    for &p in sieving.iter().skip(1) {
        let square = p * p / 2;
        let mut k = if square >= lo { square - lo } else { p - 1 - (lo - square - 1) % p };
        while k < is_prime.len() {
            is_prime[k] = false;
            k += p;
        }
    }
    let mut found = vec![0; is_prime.iter().filter(|&&prime| prime).count() + 1];
    let mut used = 0;
    for (k, prime) in (lo..).zip(is_prime) {
        found[used] = 2 * k + 1;
        used += usize::from(prime);
    }
    found.pop();
    if lo == 0 {
        found[0] = 2;
    }
    found
}

fn primes(n: usize) -> Vec<usize> {
    if n < 2 {
        return Vec::new();
    }
    let (sieving, odd) = (primes(n.isqrt()), n.div_ceil(2));
    let starts = (0..odd).into_par_iter().step_by(SEGMENT);
    starts.flat_map_iter(|lo| segment(&sieving, lo, odd.min(lo + SEGMENT))).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let n = command.number()?;
    let found = command.timed(|| primes(n))?;
    println!("result: {}", found.len());
    command.write_ints(&found)
}
