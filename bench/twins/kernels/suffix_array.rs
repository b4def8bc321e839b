//! Prefix doubling over the suffixes that still tie.

use crate::shared::{command::Command, radix};
use anyhow::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const BLOCK: usize = 16384;

#[derive(Clone, Copy, Default)]
struct Suffix {
    key: u64,
    start: u32,
}

fn by_first_characters(text: &[u8]) -> (Vec<Suffix>, usize) {
    let occurring = |block: &[u8]| radix::count(256, |&byte| byte.into(), block);
    let counts: Vec<_> = text.par_chunks(radix::BLOCK).map(occurring).collect();
    let mut size = 0;
    let codes: [u64; 256] = std::array::from_fn(|byte| {
        size += u64::from(counts.iter().any(|row| row[byte] > 0));
        size
    });
    let bits = radix::width(size).max(1) as usize;
    let known = 62 / bits;
    let code = |i: usize| text.get(i).map_or(0, |&byte| codes[usize::from(byte)]);
    let push = |key: u64, i: usize| (key >> bits) | (code(i) << (bits * (known - 1)));
    let mut suffixes = radix::blank(text.len());
    suffixes.par_chunks_mut(BLOCK).enumerate().for_each(|(b, block)| {
        let (lo, hi) = (b * BLOCK, b * BLOCK + block.len());
        let mut key = (hi..hi + known).rev().fold(0, push);
        for (i, suffix) in (lo..hi).zip(block).rev() {
            key = push(key, i);
            *suffix = Suffix { key, start: i as u32 };
        }
    });
    (suffixes, known)
}

fn suffix_array(text: &[u8]) -> Vec<u32> {
    let n = text.len();
    let zeros = || (0..n).into_par_iter().map(|_| AtomicU32::new(0)).collect::<Vec<_>>();
    let (order, ranks) = (zeros(), zeros());
    let rank = |start: usize| u64::from(ranks[start].load(Relaxed));
    let (mut pending, mut known) = by_first_characters(text);
    let mut places: Vec<u32> = (0..n as u32).into_par_iter().collect();
    while !pending.is_empty() {
        let sorted = radix::sort(|suffix| suffix.key, &std::mem::take(&mut pending));
        let ties_previous = |i: usize| 0 < i && i < sorted.len() && sorted[i - 1].key == sorted[i].key;
        sorted.par_chunks(BLOCK).enumerate().for_each(|(b, block)| {
            let mut first = sorted.partition_point(|suffix| suffix.key < block[0].key);
            for (i, suffix) in (b * BLOCK..).zip(block) {
                if !ties_previous(i) {
                    first = i;
                }
                order[places[i] as usize].store(suffix.start, Relaxed);
                ranks[suffix.start as usize].store(places[first], Relaxed);
            }
        });
        let is_tied = |&i: &usize| ties_previous(i) || ties_previous(i + 1);
        let tied: Vec<usize> = (0..sorted.len()).into_par_iter().filter(is_tied).collect();
        let extend = |&i: &usize| {
            let start = sorted[i].start as usize;
            let further = if start + known < n { rank(start + known) + 1 } else { 0 };
            (Suffix { key: rank(start) * (n as u64 + 1) + further, ..sorted[i] }, places[i])
        };
        (pending, places) = tied.par_iter().map(extend).unzip();
        known *= 2;
    }
    order.into_iter().map(AtomicU32::into_inner).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let text = std::fs::read(&command.operand)?;
    command.write_ints(&command.timed(|| suffix_array(&text))?)
}
