//! Rayon's iterators.

use super::arrays::{expand, scan};
use super::case::{Case, both, init, ints, is_even};
use anyhow::Result;
use rayon::prelude::*;

pub fn main(case: &Case) -> Result<()> {
    let (n, mut array) = (case.n, case.keys());
    if case.name == "find_first" {
        array[n / 4 * 3] = -1;
        array[n - 1] = -2;
    }
    let items = || array.par_iter().copied();
    match case.name {
        "zip" => {
            let others: Vec<_> = items().map(|x| x & 255).collect();
            case.run_for_int(|| items().zip(&others).map(|(x, y)| x * y).sum())
        }
        "filter_to_array" => case.run_for_ints(|| items().filter(is_even).map(|x| x + 1).collect()),
        "expand" => {
            let write = |x: &i64, part: &mut [i64]| part.iter_mut().zip(*x..).for_each(|(slot, y)| *slot = y);
            case.run_for_ints(|| expand(&array[..n / 8], |x| *x as usize & 15, write))
        }
        "scan_inclusive" => case.run_for_ints(|| scan(&array, true).0),
        "append" => {
            let (front, back) = array.split_at(n / 2);
            case.run_for_ints(|| back.par_iter().chain(front).copied().collect())
        }
        "partition" => {
            let checksum = |(yes, no): &(Vec<i64>, Vec<i64>)| both(ints(yes), ints(no));
            case.run(|| items().partition(is_even), checksum)
        }
        "count" => case.run_for_int(|| items().filter(is_even).count() as i64),
        "min_index" => {
            case.run_for_int(|| items().enumerate().min_by_key(|&(_, x)| x).map_or(-1, |(i, _)| i as i64))
        }
        "find_first" => {
            case.run_for_int(|| items().by_exponential_blocks().find_first(|&x| x < 0).unwrap_or(0))
        }
        "for_all" => case.run_for_int(|| items().all(|x| x >= 0).into()),
        "bisect" => {
            let sorted = init(n, |i| (i - i % 3) as i64);
            case.run_for_ints(|| items().map(|key| sorted.partition_point(|&x| x < key) as i64).collect())
        }
        _ => case.unknown(),
    }
}
