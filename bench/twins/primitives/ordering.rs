//! Rayon's sorts, unstable where no answer shows it. It offers no merge, radix sort or shuffle.

use super::case::{Case, Pair, in_any_order, in_order, init, of_pair, of_word, scramble, sum};
use crate::shared::radix::{self, blank, distribute, split};
use anyhow::Result;
use fastrand::Rng;
use rayon::prelude::*;

fn merge(left: &[i64], right: &[i64], target: &mut [i64]) {
    if target.len() > 8192 {
        let (long, short) = if left.len() < right.len() { (right, left) } else { (left, right) };
        let (i, j) = (long.len() / 2, short.partition_point(|&x| x < long[long.len() / 2]));
        let (low, high) = target.split_at_mut(i + j);
        rayon::join(|| merge(&long[..i], &short[..j], low), || merge(&long[i..], &short[j..], high));
        return;
    }
    let (mut i, mut j) = (0, 0);
    while i < left.len() && j < right.len() {
        let takes_right = right[j] < left[i];
        target[i + j] = left[i].min(right[j]);
        (i, j) = (i + usize::from(!takes_right), j + usize::from(takes_right));
    }
    target[i + j..].copy_from_slice(if i < left.len() { &left[i..] } else { &right[j..] });
}

/// The items are distinct, so their hashes deal them into buckets at random.
fn shuffle(items: &[i64]) -> Vec<i64> {
    let mut shuffled = blank(items.len());
    let sizes = distribute(256, |&x| scramble(x) as usize & 255, items, &mut shuffled);
    let buckets: Vec<_> = split(&mut shuffled, &sizes).collect();
    buckets.into_par_iter().enumerate().for_each(|(i, bucket)| Rng::with_seed(i as u64).shuffle(bucket));
    shuffled
}

fn sorted<T: Copy + Ord + Send + Sync>(items: &[T]) -> Vec<T> {
    let mut copy: Vec<T> = items.par_iter().copied().collect();
    copy.par_sort_unstable();
    copy
}

pub fn main(case: &Case) -> Result<()> {
    let n = case.n;
    let of_pairs = |pairs: &Vec<Pair>| in_order(pairs, of_pair);
    match case.name {
        "merge" => {
            let keys = case.keys();
            let [front, back] = [&keys[..n / 2], &keys[n / 2..]].map(|half| radix::sort(|&x| x as u64, half));
            case.run_for_ints(|| {
                let mut merged = blank(n);
                merge(&front, &back, &mut merged);
                merged
            })
        }
        "sort" => {
            let keys = case.keys();
            case.run_for_ints(|| sorted(&keys))
        }
        "sort_in_place" => {
            let pairs = case.pairs();
            let sort = |mut copy: Vec<Pair>| {
                copy.par_sort_by_key(|pair| pair.0);
                copy
            };
            case.run_on(|| pairs.clone(), sort, of_pairs)
        }
        "sort_strings" => {
            let owned = case.words();
            let words: Vec<_> = owned.iter().map(String::as_str).collect();
            case.run(|| sorted(&words), |sorted| in_order(sorted, |word| of_word(word)))
        }
        "sort_by_key" => {
            let pairs = case.pairs();
            case.run(|| radix::sort(|pair| pair.0 as u64, &pairs), of_pairs)
        }
        "shuffle" => {
            let items = init(n, |i| i as i64);
            let far = |all: &[i64]| sum(n, |i| ((all[i] - i as i64).abs() > n as i64 / 8).into());
            let is_mixed = |all: &[i64]| 2 * far(all) > n as i64;
            case.run(|| shuffle(&items), |all| in_any_order(all, |&x| x).wrapping_add(is_mixed(all).into()))
        }
        "random" => {
            let draw = |i| Rng::with_seed(scramble(i as i64) as u64).i64(0..1000);
            case.run(|| init(n, draw), |all| all.iter().sum::<i64>() / n as i64 / 200)
        }
        _ => case.unknown(),
    }
}
