//! Rayon's iterators. It has no scan, and its `flatten` is slower than copying whole rows.

use super::case::{Case, init, ints, is_even, scramble};
use crate::shared::radix::blank;
use anyhow::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

/// The sums before each item, or up to it, and the total.
pub fn scan(items: &[i64], is_inclusive: bool) -> (Vec<i64>, i64) {
    const BLOCK: usize = 16384;
    let mut firsts: Vec<i64> = items.par_chunks(BLOCK).map(|block| block.iter().sum()).collect();
    let total = firsts.iter_mut().fold(0, |sum, first| sum + std::mem::replace(first, sum));
    let mut sums = blank(items.len());
    (sums.par_chunks_mut(BLOCK), items.par_chunks(BLOCK), firsts).into_par_iter().for_each(
        |(sums, block, mut sum)| {
            for (slot, item) in sums.iter_mut().zip(block) {
                *slot = if is_inclusive { sum + item } else { sum };
                sum += item;
            }
        },
    );
    (sums, total)
}

/// Each block of rows writes its own part of the result.
pub fn expand<R: Sync>(
    rows: &[R],
    length: impl Fn(&R) -> usize + Sync,
    write: impl Fn(&R, &mut [i64]) + Sync,
) -> Vec<i64> {
    const BLOCK: usize = 1024;
    let sizes: Vec<usize> = rows.par_chunks(BLOCK).map(|block| block.iter().map(&length).sum()).collect();
    let mut all = blank(sizes.iter().sum());
    let mut rest = &mut all[..];
    let parts: Vec<_> = sizes.iter().map(|&size| rest.split_off_mut(..size).expect("counted")).collect();
    rows.par_chunks(BLOCK).zip(parts).for_each(|(block, mut part)| {
        block.iter().for_each(|row| write(row, part.split_off_mut(..length(row)).expect("counted")));
    });
    all
}

pub fn main(case: &Case) -> Result<()> {
    let n = case.n;
    let array = if matches!(case.name, "init" | "flatten") { Vec::new() } else { case.keys() };
    let items = || array.par_iter().copied();
    match case.name {
        "init" => case.run_for_ints(|| init(n, |i| scramble(i as i64))),
        "map" => case.run_for_ints(|| items().map(|x| 3 * x + 1).collect()),
        "reduce" => case.run_for_int(|| items().sum()),
        "scan" => case.run(|| scan(&array, false), |(sums, total)| ints(sums).wrapping_add(*total)),
        "filter" => case.run_for_ints(|| items().filter(is_even).collect()),
        "filter_map" => case.run_for_ints(|| items().filter_map(|x| is_even(&x).then_some(x >> 1)).collect()),
        "flatten" => {
            let rows = init(n / 20, |i| vec![i as i64; scramble(i as i64) as usize % 41]);
            case.run_for_ints(|| expand(&rows, Vec::len, |row, part| part.copy_from_slice(row)))
        }
        "scatter" => case.run_for_ints(|| {
            let cells = init(n, |_| AtomicI64::new(0));
            items().for_each(|x| cells[x as usize].store(x, Relaxed));
            cells.into_iter().map(AtomicI64::into_inner).collect()
        }),
        _ => case.unknown(),
    }
}
