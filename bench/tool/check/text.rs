//! Checkers of the kernels on text.

use super::{Checker, Problem, ints, same};
use anyhow::{Result, ensure};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub fn word_counts(problem: Problem) -> Result<Checker> {
    let text = problem.input.to_ascii_lowercase();
    let mut counts = FxHashMap::<&str, usize>::default();
    for word in text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty()) {
        *counts.entry(word).or_default() += 1;
    }
    let mut expected: Vec<_> = counts.iter().map(|(word, count)| format!("{word} {count}")).collect();
    expected.par_sort_unstable();
    Ok(Box::new(move |output| {
        let mut found: Vec<_> = output.lines().map(str::to_owned).collect();
        found.par_sort_unstable();
        same(&found, &expected)
    }))
}

/// A permutation is the suffix array exactly if it ascends by first character, and then by the place
/// that it gives the rest of the suffix.
pub fn suffix_array(problem: Problem) -> Result<Checker> {
    let text = problem.input.into_bytes();
    Ok(Box::new(move |output| {
        let order: Vec<usize> = ints(output)?;
        ensure!(order.len() == text.len(), "{} suffixes for {} characters", order.len(), text.len());
        let mut places = vec![0u32; text.len() + 1];
        for (place, &start) in (1..).zip(&order) {
            ensure!(start < text.len() && places[start] == 0, "suffix {start} is out of range or repeated");
            places[start] = place;
        }
        let key = |start: usize| (text[start], places[start + 1]);
        let misplaced = order.par_windows(2).find_first(|pair| key(pair[0]) > key(pair[1]));
        ensure!(misplaced.is_none(), "suffixes {misplaced:?} are out of order");
        Ok(())
    }))
}

pub fn inverted_index(problem: Problem) -> Result<Checker> {
    let documents: Vec<_> = problem.input.split("<doc").skip(1).map(str::to_ascii_lowercase).collect();
    let mut mentions = Vec::new();
    for (number, document) in documents.iter().enumerate() {
        let words = document.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty());
        mentions.extend(words.map(|word| (word, number)));
    }
    mentions.par_sort_unstable();
    mentions.dedup();
    let line = |same_word: &[(&str, usize)]| {
        same_word.iter().fold(same_word[0].0.to_owned(), |line, (_, number)| line + &format!(" {number}"))
            + "\n"
    };
    let expected: Vec<_> = mentions.chunk_by(|a, b| a.0 == b.0).map(line).collect();
    Ok(Box::new(move |output| {
        same(&output.split_inclusive('\n').map(str::to_owned).collect::<Vec<_>>(), &expected)
    }))
}
