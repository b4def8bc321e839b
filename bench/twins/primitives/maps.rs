//! No crate has parallel operations on persistent trees, so these use `tree.rs`.

use super::case::{Case, Pair, both, init, ints};
use super::tree::{self, Tree, Value, combine};
use crate::shared::radix::blank;
use anyhow::Result;
use rayon::prelude::*;

fn to_vec<V: Value>(tree: &Tree<V>, item: impl Fn((i64, V)) -> i64 + Sync) -> Vec<i64> {
    let mut all = blank(tree::size(tree));
    tree::write(tree, &item, &mut all);
    all
}

fn build<V: Value>(mut entries: Vec<(i64, V)>, add: impl Fn(V, V) -> V + Sync) -> Tree<V> {
    entries.par_sort_unstable_by_key(|entry| entry.0);
    let total = |run: &[(i64, V)]| (run[0].0, run[1..].iter().fold(run[0].1, |sum, entry| add(sum, entry.1)));
    tree::of_sorted(&entries.par_chunk_by(|a, b| a.0 == b.0).map(total).collect::<Vec<_>>())
}

pub fn main(case: &Case) -> Result<()> {
    let n = case.n;
    let set = |first: usize, count| build(init(count, |i| (case.key(first + i), ())), |(), ()| ());
    let map_of = |pairs: Vec<Pair>| build(pairs, |a, b| a + b);
    let elements = |set: &Tree<()>| to_vec(set, |(x, ())| x);
    let of_map = |map: &Tree<i64>| ints(&to_vec(map, |(key, value)| both(key, value)));
    let on_sets = |count, operation: fn(&Tree<()>, Tree<()>) -> Tree<()>| {
        let (a, b) = (set(0, n), set(n, count));
        case.run(|| operation(&a, b.clone()), |set| ints(&elements(set)))
    };
    match case.name {
        "set_union" => on_sets(n, combine::<true, true, true>),
        "set_union_small" => on_sets(n / 50, combine::<true, true, true>),
        "set_inter" => on_sets(n, combine::<false, true, false>),
        "set_diff" => on_sets(n, combine::<true, false, false>),
        "set_to_array" => {
            let set = set(0, n);
            case.run_for_ints(|| elements(&set))
        }
        "map_build" => {
            let pairs = case.pairs();
            case.run(|| map_of(pairs.par_iter().copied().collect()), of_map)
        }
        name => {
            let map = map_of(case.pairs());
            match name {
                "map_filter" => case.run(|| tree::filter(&map, &|entry| entry.1 & 1 == 0), of_map),
                "map_map" => case.run(|| tree::map(&map, &|value| value + 1), of_map),
                "map_reduce" => case.run_for_int(|| tree::sum(&map, &|(key, value)| key + value)),
                _ => case.unknown(),
            }
        }
    }
}
