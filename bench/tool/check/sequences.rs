//! Checkers of the kernels on sequences: each compares with the answer of the standard library.

use super::{Checker, Problem, exactly, ints, pairs, same, split_header, tokens};
use anyhow::{Context, Result};
use rayon::prelude::*;
use std::cmp::Ordering;
use std::fmt::Debug;

trait Item: PartialOrd + Debug + Send + 'static {}
impl<T: PartialOrd + Debug + Send + 'static> Item for T {}

fn ascending<T: PartialOrd>(a: &T, b: &T) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

fn sorted_by<T: Item>(
    input: &str,
    parse: fn(&str, &str) -> Result<Vec<T>>,
    order: fn(&T, &T) -> Ordering,
) -> Result<Checker> {
    let header = split_header(input).0.to_owned();
    let mut expected = parse(input, &header)?;
    expected.par_sort_by(order);
    Ok(Box::new(move |output| same(&parse(output, &header)?, &expected)))
}

/// Pairs with equal keys must keep their order.
pub fn sort(Problem { input, .. }: Problem) -> Result<Checker> {
    fn by_key<T: Item + Copy + std::str::FromStr>(input: &str) -> Result<Checker> {
        sorted_by(input, |file, header| pairs(tokens::<T>(file, header)?), |a, b| ascending(&a[0], &b[0]))
    }
    match split_header(&input).0 {
        "sequenceInt" => sorted_by(&input, tokens::<i64>, ascending),
        "sequenceDouble" => sorted_by(&input, tokens::<f64>, ascending),
        "sequenceIntPair" => by_key::<i64>(&input),
        "sequenceDoublePair" => by_key::<f64>(&input),
        _ => sorted_by(&input, tokens::<String>, ascending),
    }
}

pub fn remove_duplicates(Problem { input, .. }: Problem) -> Result<Checker> {
    fn distinct<T: Item + Ord + std::str::FromStr>(input: &str, header: String) -> Result<Checker> {
        let sorted = move |file: &str| {
            let mut items = tokens::<T>(file, &header)?;
            items.par_sort_unstable();
            anyhow::Ok(items)
        };
        let mut expected = sorted(input)?;
        expected.dedup();
        Ok(Box::new(move |output| same(&sorted(output)?, &expected)))
    }
    match split_header(&input).0.to_owned() {
        header if header == "sequenceInt" => distinct::<i64>(&input, header),
        header => distinct::<String>(&input, header),
    }
}

pub fn histogram(problem: Problem) -> Result<Checker> {
    let keys: Vec<usize> = ints(&problem.input)?;
    let mut counts = vec![0; problem.parameter.unwrap_or(keys.iter().max().map_or(0, |key| key + 1))];
    for key in keys {
        *counts.get_mut(key).context("a key is out of range")? += 1;
    }
    exactly(counts)
}
