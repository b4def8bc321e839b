//! Writes, rewrites and indexes comma-separated records.

use crate::shared::setup::{mix, random};
use rayon::prelude::*;

const SYLLABLES: [&str; 8] = ["ka", "lo", "mi", "ren", "tu", "sha", "vor", "e"];

fn field(seed: u64) -> String {
    let r = random(seed);
    if r.is_multiple_of(4) {
        (r / 4 % 100_000).to_string()
    } else {
        (0..=r / 4 % 4).map(|k| SYLLABLES[(r >> (8 + 3 * k)) as usize & 7]).collect()
    }
}

fn record(seed: u64) -> String {
    (0..8).map(|k| field(8 * seed + k)).collect::<Vec<_>>().join(",")
}

fn rewrite(line: &str) -> String {
    let restyle = |field: &str| {
        if field.starts_with(|c: char| c.is_ascii_digit()) {
            return ["#", field].concat();
        }
        let mut capitalised = field.to_owned();
        capitalised[..1].make_ascii_uppercase();
        capitalised
    };
    let mut fields: Vec<String> = line.split(',').filter(|field| field.len() > 2).map(restyle).collect();
    fields.sort_unstable();
    fields.join(" ")
}

fn digest(line: &str) -> u64 {
    line.bytes().map(u64::from).fold(0, mix)
}

pub fn main(size: usize) {
    let checksum = (0..6).fold(0, |checksum, batch| {
        let seeds = (batch * size..(batch + 1) * size).into_par_iter();
        let records: Vec<String> = seeds.map(|seed| record(seed as u64)).collect();
        let rewritten = records.into_par_iter().map(|line| rewrite(&line));
        let mut index: Vec<String> = rewritten.filter(|line| digest(line).is_multiple_of(8)).collect();
        index.par_sort_unstable();
        mix(checksum, index.par_iter().enumerate().map(|(i, line)| i as u64 ^ digest(line)).sum())
    });
    println!("{checksum}");
}
