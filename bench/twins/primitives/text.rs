//! Rayon's parallel strings, the standard parsers, and itoa.

use super::case::{Case, in_order, scramble, sum};
use anyhow::Result;
use rayon::prelude::*;
use std::io::Write;

fn join<T: Sync>(items: &[T], write: impl Fn(&T, &mut Vec<u8>) + Sync) -> Vec<u8> {
    let text_of = |block: &[T]| {
        let mut text = Vec::with_capacity(16 * block.len());
        for item in block {
            write(item, &mut text);
            text.push(b'\n');
        }
        text
    };
    let mut text = items.par_chunks(4096).map(text_of).collect::<Vec<_>>().concat();
    text.pop();
    text
}

fn of_bytes(text: &[u8]) -> i64 {
    sum(text.len(), |i| (i as i64 + 1) * i64::from(text[i]))
}

fn of_pieces(pieces: &[&str]) -> i64 {
    in_order(pieces, |piece| piece.len() as i64)
}

pub fn main(case: &Case) -> Result<()> {
    let pairs = case.pairs();
    let text_of = |line: fn(i64, i64) -> String| {
        String::from_utf8(join(&pairs, |&(key, i), text| text.extend(line(key, i).bytes())))
    };
    let three = |key, i| format!("{key} w{i} end");
    match case.name {
        "text_read" => {
            let mut file = tempfile::NamedTempFile::new()?;
            writeln!(file, "{}", text_of(three)?)?;
            case.run(|| std::fs::read(&file).expect("it was just written"), |text| of_bytes(text))
        }
        "text_lines" => {
            let text = text_of(three)?;
            case.run(|| text.par_lines().collect::<Vec<_>>(), |lines| of_pieces(lines))
        }
        "text_tokens" => {
            let text = text_of(three)?;
            case.run(|| text.par_split_ascii_whitespace().collect::<Vec<_>>(), |tokens| of_pieces(tokens))
        }
        "text_ints" => {
            let text = text_of(|key, _| key.to_string())?;
            let parse = |token: &str| token.parse::<i64>().expect("an integer");
            case.run_for_ints(|| text.par_split_ascii_whitespace().map(parse).collect())
        }
        "text_floats" => {
            let text = text_of(|key, i| format!("{key}.{}", scramble(i) % 1_000_000))?;
            let parse = |token: &str| token.parse::<f64>().expect("a number").to_bits() as i64;
            case.run_for_ints(|| text.par_split_ascii_whitespace().map(parse).collect())
        }
        "text_fields" => {
            let text = text_of(|key, i| format!("w{i},{key},end"))?;
            let second = |row: &str| row.split(',').nth(1).and_then(|field| field.parse::<i64>().ok());
            case.run_for_int(|| text.par_lines().map(|row| second(row).expect("an integer")).sum())
        }
        "text_join" => {
            let keys = case.keys();
            let write =
                |&key: &i64, text: &mut Vec<u8>| text.extend(itoa::Buffer::new().format(key).as_bytes());
            case.run(|| join(&keys, write), |text| of_bytes(text))
        }
        _ => case.unknown(),
    }
}
