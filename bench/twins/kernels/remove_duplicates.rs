//! A lock-free hash set with linear probing. It holds integers themselves, and words by their index.

use crate::shared::{command::Command, input::Input, radix::table_size};
use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash};
use std::hint::black_box;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

const BATCH: usize = 256;

/// The first entry marks a vacant slot; `item` gives what an entry stands for.
fn distinct<T: Hash + Eq>(entries: &[i64], item: impl Fn(i64) -> T + Sync) -> Vec<i64> {
    let Some(&vacant) = entries.first() else { return Vec::new() };
    let mask = table_size(entries.len()) - 1;
    let table: Vec<_> = (0..mask + 1).into_par_iter().map(|_| AtomicI64::new(vacant)).collect();
    let insert = |entry: i64, mut slot: usize| loop {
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
    };
    entries.par_chunks(BATCH).for_each(|batch| {
        let homes: Vec<_> =
            batch.iter().map(|&entry| FxBuildHasher.hash_one(item(entry)) as usize & mask).collect();
        // Plain reads overlap their cache misses, which the exchanges would not.
        black_box(homes.iter().fold(0, |seen, &home| seen ^ table[home].load(Relaxed)));
        let others = batch.iter().zip(homes).filter(|&(&entry, _)| item(entry) != item(vacant));
        others.for_each(|(&entry, home)| insert(entry, home));
    });
    table.par_iter().map(|held| held.load(Relaxed)).filter(|&held| held != vacant).chain([vacant]).collect()
}

fn distinct_words(words: &[String]) -> Vec<&str> {
    let word = |entry: i64| words[entry as usize].as_str();
    let indices: Vec<_> = (0..words.len()).into_par_iter().map(|i| i as i64).collect();
    distinct(&indices, word).into_par_iter().map(word).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let input = Input::read(&command.operand)?;
    let header = input.header().to_owned();
    if header == "sequenceInt" {
        let items: Vec<i64> = input.items()?;
        command.write_ints(&command.timed(|| distinct(&items, |entry| entry))?)
    } else {
        let words = input.items()?;
        command.write(Some(&header), &command.timed(|| distinct_words(&words))?)
    }
}
