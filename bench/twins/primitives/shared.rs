//! The standard atomics, and dashmap.

use super::case::{Case, both, in_order, init, scramble, sum};
use anyhow::Result;
use dashmap::DashMap;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

type Table = DashMap<i64, i64, FxBuildHasher>;

fn table_of(keys: &[i64], add: impl Fn(&Table, i64) + Sync) -> Table {
    // The default of four shards for each thread makes threads meet often.
    let table = Table::with_capacity_and_hasher_and_shard_amount(keys.len(), FxBuildHasher, 256);
    keys.par_iter().for_each(|&key| add(&table, key));
    table
}

fn of_table(table: &Table) -> i64 {
    table.iter().map(|entry| scramble(both(*entry.key(), *entry.value()))).fold(0, i64::wrapping_add)
}

pub fn main(case: &Case) -> Result<()> {
    let (n, keys) = (case.n, case.keys());
    let filled = || table_of(&keys, |table, key| _ = table.entry(key).or_insert(3 * key));
    match case.name {
        "atomic_min" => {
            let lower = |cells: Vec<AtomicI64>| {
                keys.par_iter().enumerate().for_each(|(i, &key)| {
                    let offer = scramble(i as i64);
                    let lowered = |held| (offer < held).then_some(offer);
                    _ = cells[key as usize >> 3].fetch_update(Relaxed, Relaxed, lowered);
                });
                cells
            };
            let cells = || init((n >> 3) + 1, |_| AtomicI64::new(i64::MAX));
            case.run_on(cells, lower, |cells| in_order(cells, |cell| cell.load(Relaxed)))
        }
        "table_add" => case.run(filled, of_table),
        "table_update" => {
            case.run(|| table_of(&keys, |table, key| *table.entry(key).or_insert(0) += 1), of_table)
        }
        "table_find" => {
            let table = filled();
            case.run_for_int(|| sum(n, |i| table.get(&(i as i64)).map_or(1, |value| *value)))
        }
        _ => case.unknown(),
    }
}
