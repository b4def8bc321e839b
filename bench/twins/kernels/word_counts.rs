//! Each block of the text tallies its words; the tallies are grouped by hash and tallied again.

use crate::shared::{command::Command, input::Pair, radix};
use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

const EXACT_LETTERS: usize = 13;
const GROUPS: usize = 256;

#[derive(Clone, Copy, Default)]
struct Word<'a> {
    code: u64,
    letters: &'a [u8],
    count: u64,
}

impl Word<'_> {
    fn hash(&self) -> usize {
        FxBuildHasher.hash_one(self.code) as usize
    }

    fn same(&self, other: &Word) -> bool {
        self.code == other.code
            && self.letters.len() == other.letters.len()
            && (self.letters.len() <= EXACT_LETTERS || self.letters.eq_ignore_ascii_case(other.letters))
    }
}

fn tally<'a>(most: usize, all: impl Iterator<Item = Word<'a>>) -> Vec<Word<'a>> {
    let mut slots = vec![u32::MAX; radix::table_size(most)];
    let mask = slots.len() - 1;
    let mut words: Vec<Word> = Vec::new();
    for word in all {
        let mut slot = word.hash() & mask;
        loop {
            match words.get_mut(slots[slot] as usize) {
                Some(known) if known.same(&word) => break known.count += word.count,
                Some(_) => slot = (slot + 1) & mask,
                None => {
                    slots[slot] = words.len() as u32;
                    break words.push(word);
                }
            }
        }
    }
    words
}

/// The words that start in `lo..hi`.
fn scan(text: &[u8], lo: usize, hi: usize) -> impl Iterator<Item = Word<'_>> {
    let mut at = lo;
    while at > 0 && at < hi && text[at - 1].is_ascii_alphabetic() {
        at += 1;
    }
    std::iter::from_fn(move || {
        let start = at + text.get(at..hi)?.iter().position(u8::is_ascii_alphabetic)?;
        let mut code = 0u64;
        at = start;
        while let Some(letter) = text.get(at).filter(|byte| byte.is_ascii_alphabetic()) {
            code = code.wrapping_mul(27).wrapping_add(u64::from(letter & 31));
            at += 1;
        }
        Some(Word { code, letters: &text[start..at], count: 1 })
    })
}

fn word_counts(text: &[u8]) -> Vec<Pair<String, u64>> {
    let tally_block = |lo: usize| {
        let words = tally(radix::BLOCK / 2, scan(text, lo, text.len().min(lo + radix::BLOCK)));
        let mut grouped = words.clone();
        let sizes = radix::distribute(GROUPS, |word| (word.hash() >> 22) % GROUPS, &words, &mut grouped);
        (grouped, sizes)
    };
    let mut blocks: Vec<_> = (0..text.len()).into_par_iter().step_by(radix::BLOCK).map(tally_block).collect();
    let pieces: Vec<Vec<_>> =
        blocks.iter_mut().map(|(words, sizes)| radix::split(words, sizes).collect()).collect();
    let spell = |word: Word| Pair(String::from_utf8_lossy(word.letters).to_ascii_lowercase(), word.count);
    let merge = |group: usize| {
        let most = pieces.iter().map(|block| block[group].len()).sum();
        tally(most, pieces.iter().flat_map(|block| block[group].iter().copied())).into_iter().map(spell)
    };
    (0..GROUPS).into_par_iter().flat_map_iter(merge).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let text = std::fs::read(&command.operand)?;
    command.write(None, &command.timed(|| word_counts(&text))?)
}
