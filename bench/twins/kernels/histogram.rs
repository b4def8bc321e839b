//! Private counters for few buckets; for many, keys grouped by their high bits.

use crate::shared::{command::Command, input::Input, radix};
use anyhow::Result;
use rayon::prelude::*;

fn by_blocks(buckets: usize, keys: &[u32]) -> Vec<u32> {
    let add = |mut sums: Vec<u32>, counts: Vec<u32>| {
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        sums
    };
    keys.par_chunks(radix::BLOCK.max(8 * buckets))
        .map(|block| radix::count(buckets, |&key| key as usize, block))
        .reduce_with(add)
        .unwrap_or_else(|| vec![0; buckets])
}

fn by_ranges(buckets: usize, keys: &[u32]) -> Vec<u32> {
    let shift = radix::width(buckets as u64 - 1) - 9;
    let (mut counts, mut grouped) = (vec![0; buckets], vec![0; keys.len()]);
    let sizes = radix::distribute(512, |key| (key >> shift) as usize, keys, &mut grouped);
    let groups: Vec<_> = radix::split(&mut grouped, &sizes).collect();
    counts.par_chunks_mut(1 << shift).zip(groups).for_each(|(counts, group)| {
        group.iter().for_each(|key| counts[(key & ((1 << shift) - 1)) as usize] += 1);
    });
    counts
}

pub fn main(command: &Command) -> Result<()> {
    let keys: Vec<u32> = Input::read(&command.operand)?.items()?;
    let reach = || keys.par_iter().max().map_or(0, |&key| key as usize + 1);
    let buckets = command.flag("-b")?.unwrap_or_else(reach);
    let histogram = if buckets <= 1 << 18 { by_blocks } else { by_ranges };
    command.write_ints(&command.timed(|| histogram(buckets, &keys))?)
}
