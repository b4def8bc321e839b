//! A lock-free hash set with linear probing. It holds integers themselves, and words by their index.

use crate::shared::{command::Command, input::Input, radix::table_size};
use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

/// `vacant` is one of the entries; `item` gives what an entry stands for.
fn distinct<T: Hash + Eq>(
    entries: impl IndexedParallelIterator<Item = i64>,
    vacant: i64,
    item: impl Fn(i64) -> T + Sync,
) -> Vec<i64> {
    let mask = table_size(entries.len()) - 1;
    let table: Vec<_> = (0..mask + 1).into_par_iter().map(|_| AtomicI64::new(vacant)).collect();
    entries.filter(|&entry| item(entry) != item(vacant)).for_each(|entry| {
        let mut slot = FxBuildHasher.hash_one(item(entry)) as usize & mask;
        loop {
            let held = table[slot].load(Relaxed);
            if held == vacant {
                if table[slot].compare_exchange(vacant, entry, Relaxed, Relaxed).is_ok() {
                    break;
                }
            } else if item(held) == item(entry) {
                break;
            } else {
                slot = (slot + 1) & mask;
            }
        }
    });
    table.par_iter().map(|held| held.load(Relaxed)).filter(|&held| held != vacant).chain([vacant]).collect()
}

fn distinct_ints(items: &[i64]) -> Vec<i64> {
    items.first().map_or(Vec::new(), |&first| distinct(items.par_iter().copied(), first, |entry| entry))
}

fn distinct_words(words: &[String]) -> Vec<&str> {
    if words.is_empty() {
        return Vec::new();
    }
    let word = |entry: i64| words[entry as usize].as_str();
    distinct((0..words.len()).into_par_iter().map(|i| i as i64), 0, word).into_par_iter().map(word).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let input = Input::read(&command.operand)?;
    let header = input.header().to_owned();
    if header == "sequenceInt" {
        let items = input.items()?;
        command.write_ints(&command.timed(|| distinct_ints(&items))?)
    } else {
        let words = input.items()?;
        command.write(Some(&header), &command.timed(|| distinct_words(&words))?)
    }
}
