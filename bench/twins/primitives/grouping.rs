//! Rayon does not group. Dealing the items by hash, and then giving each bucket a table that fits in the
//! cache, is several times quicker than one concurrent table or than merging a table from each thread.

use super::case::{Case, both, in_any_order, init, of_pair, of_word};
use crate::shared::radix::{BLOCK, Item, blank, distribute, split, width};
use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::{BuildHasher, Hash};

fn tally<T: Item, K: Hash + Eq + Send, V: Default + Send>(
    items: &[T],
    key: impl Fn(&T) -> K + Sync,
    add: impl Fn(&mut V, &T) + Sync,
) -> Vec<(K, V)> {
    let (buckets, mut dealt) = (1 << (width(items.len() as u64).clamp(14, 24) - 14), blank(items.len()));
    // The tables use the lowest and the highest bits of a hash.
    let bucket_of = |item: &T| (FxBuildHasher.hash_one(key(item)) >> 16) as usize & (buckets - 1);
    let sizes = distribute(buckets, bucket_of, items, &mut dealt);
    let table_of = |bucket: &mut [T]| {
        let mut table = FxHashMap::with_capacity_and_hasher(bucket.len().min(BLOCK), FxBuildHasher);
        bucket.iter().for_each(|item| add(table.entry(key(item)).or_default(), item));
        table
    };
    split(&mut dealt, &sizes).collect::<Vec<_>>().into_par_iter().flat_map_iter(table_of).collect()
}

/// The keys are dealt by their high bits, so each range of counters fits in the cache.
fn count_many(buckets: usize, keys: &[i64]) -> Vec<i64> {
    let (shift, mut dealt, mut counts) = (15, blank(keys.len()), blank(buckets));
    let sizes = distribute(buckets.div_ceil(1 << shift), |&key| key as usize >> shift, keys, &mut dealt);
    let ranges: Vec<_> = split(&mut dealt, &sizes).collect();
    counts.par_chunks_mut(1 << shift).zip(ranges).for_each(|(counts, keys)| {
        keys.iter().for_each(|&key| counts[key as usize & ((1 << shift) - 1)] += 1);
    });
    counts
}

fn count_few(buckets: usize, keys: &[i64]) -> Vec<i64> {
    let count = |block: &[i64]| {
        let mut counts = vec![0; buckets];
        block.iter().for_each(|&key| counts[key as usize] += 1);
        counts
    };
    let add = |a: Vec<i64>, b: Vec<i64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    keys.par_chunks(BLOCK).map(count).reduce(|| vec![0; buckets], add)
}

pub fn main(case: &Case) -> Result<()> {
    match case.name {
        "reduce_by_key" => {
            let pairs = case.pairs();
            let totals = || tally(&pairs, |pair| pair.0, |total, pair| *total += pair.1);
            case.run(totals, |totals| in_any_order(totals, of_pair))
        }
        "histogram_strings" => {
            let owned = case.words();
            let words: Vec<_> = owned.iter().map(String::as_str).collect();
            let counts = || tally(&words, |&word| word, |count, _| *count += 1);
            case.run(counts, |counts| in_any_order(counts, |&(word, count)| both(of_word(word), count)))
        }
        "histogram_by_index" => {
            let keys = case.keys();
            case.run_for_ints(|| count_many(case.n, &keys))
        }
        "histogram_of_bytes" => {
            let keys = init(case.n, |i| case.key(i) & 255);
            case.run_for_ints(|| count_few(256, &keys))
        }
        "remove_duplicates" => {
            let keys = case.keys();
            case.run(|| tally(&keys, |&x| x, |(), _| {}), |all| in_any_order(all, |&(x, ())| x))
        }
        "group_by" => {
            let keys = case.keys();
            let groups = || tally(&keys, |x| x >> 4, |members: &mut Vec<i64>, &x| members.push(x));
            case.run(groups, |groups| in_any_order(groups, |(key, members)| both(*key, members.iter().sum())))
        }
        _ => case.unknown(),
    }
}
