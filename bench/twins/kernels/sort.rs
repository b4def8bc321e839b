//! Rayon's sorts: the stable one only for pairs, where the answer shows it. They work in place,
//! and the copy that each round needs is not timed.

use crate::shared::command::Command;
use crate::shared::input::Input;
use anyhow::{Result, bail};
use rayon::prelude::*;
use std::cmp::Ordering;
use std::fmt::Display;

fn sort<T: Clone + Display + Send + Sync>(
    command: &Command,
    header: &str,
    items: Vec<T>,
    sort: impl Fn(&mut [T]),
) -> Result<()> {
    let sort = |mut copy: Vec<T>| {
        sort(&mut copy);
        copy
    };
    command.write(Some(header), &command.timed_on(|| items.clone(), sort)?)
}

fn by_value(a: &f64, b: &f64) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

pub fn main(command: &Command) -> Result<()> {
    let input = Input::read(&command.operand)?;
    let header = &input.header().to_owned();
    match header.as_str() {
        "sequenceInt" => sort(command, header, input.items()?, <[i64]>::par_sort_unstable),
        "sequenceDouble" => {
            sort(command, header, input.items()?, |items| items.par_sort_unstable_by(by_value))
        }
        "sequenceString" | "sequenceChar" => {
            let words: Vec<String> = input.items()?;
            sort(command, header, words.iter().map(String::as_str).collect(), <[&str]>::par_sort_unstable)
        }
        "sequenceIntPair" => {
            sort(command, header, input.pairs::<i64>()?, |pairs| pairs.par_sort_by_key(|pair| pair.0))
        }
        "sequenceDoublePair" => {
            sort(command, header, input.pairs()?, |pairs| pairs.par_sort_by(|a, b| by_value(&a.0, &b.0)))
        }
        _ => bail!("unknown header `{header}`"),
    }
}
