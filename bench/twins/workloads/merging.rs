//! Merge sorts in which every merge makes a new vector.

use crate::shared::setup::{mix, random};
use rayon::prelude::*;

const SEQUENTIAL: u64 = 4096;

fn merge(left: &[u64], right: &[u64]) -> Vec<u64> {
    let (mut merged, mut i, mut j) = (Vec::with_capacity(left.len() + right.len()), 0, 0);
    while i < left.len() && j < right.len() {
        let takes_left = left[i] <= right[j];
        merged.push(if takes_left { left[i] } else { right[j] });
        (i, j) = if takes_left { (i + 1, j) } else { (i, j + 1) };
    }
    merged.extend(left[i..].iter().chain(&right[j..]));
    merged
}

fn sorted(lo: u64, hi: u64) -> Vec<u64> {
    let mid = lo.midpoint(hi);
    let (left, right) = match hi - lo {
        1 => return vec![random(lo)],
        ..SEQUENTIAL => (sorted(lo, mid), sorted(mid, hi)),
        _ => rayon::join(|| sorted(lo, mid), || sorted(mid, hi)),
    };
    merge(&left, &right)
}

pub fn main(n: u64) {
    let digest = |round: u64| sorted(round * n, (round + 1) * n).into_iter().fold(0, mix);
    println!("{}", (0..16).into_par_iter().map(digest).sum::<u64>());
}
