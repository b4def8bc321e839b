//! The kernels' command line, timed rounds and output.

use anyhow::{Context, Result, anyhow};
use rayon::prelude::*;
use std::collections::HashMap;
use std::fmt::{Display, Write as _};
use std::fs::File;
use std::io::Write as _;
use std::str::FromStr;
use std::time::Instant;

pub struct Command {
    pub operand: String,
    flags: HashMap<String, String>,
}

fn parse_number<T: FromStr>(text: &str) -> Result<T> {
    text.parse().map_err(|_| anyhow!("`{text}` is not a number in range"))
}

impl Command {
    pub fn parse(mut arguments: impl Iterator<Item = String>) -> Result<Command> {
        let (mut operand, mut flags) = (None, HashMap::new());
        while let Some(argument) = arguments.next() {
            if argument.starts_with('-') {
                let value = arguments.next().with_context(|| format!("{argument} needs a value"))?;
                flags.insert(argument, value);
            } else {
                operand = Some(argument);
            }
        }
        Ok(Command { operand: operand.context("the input is missing")?, flags })
    }

    pub fn number<T: FromStr>(&self) -> Result<T> {
        parse_number(&self.operand)
    }

    pub fn flag<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.flags.get(name).map(|text| parse_number(text)).transpose()
    }

    pub fn timed<R>(&self, compute: impl Fn() -> R) -> Result<R> {
        self.timed_on(|| (), |()| compute())
    }

    /// Neither `prepare` nor dropping a round's result is timed.
    pub fn timed_on<T, R>(&self, prepare: impl Fn() -> T, compute: impl Fn(T) -> R) -> Result<R> {
        let round = || {
            let prepared = prepare();
            let start = Instant::now();
            let result = std::hint::black_box(compute(prepared));
            println!("time: {:.6}", start.elapsed().as_secs_f64());
            result
        };
        for _ in 1..self.flag("-r")?.unwrap_or(1u32) {
            round();
        }
        Ok(round())
    }

    /// Writes the header, if any, and a line for each item, formatted in parallel a batch at a time.
    pub fn write<T: Display + Sync>(&self, header: Option<&str>, items: &[T]) -> Result<()> {
        let Some(path) = self.flags.get("-o") else { return Ok(()) };
        let mut file = File::create(path).with_context(|| path.clone())?;
        if let Some(header) = header {
            writeln!(file, "{header}")?;
        }
        for batch in items.chunks(1 << 18) {
            let format = |block: &[T]| {
                let mut text = String::new();
                block.iter().try_for_each(|item| writeln!(text, "{item}")).map(|()| text)
            };
            for text in batch.par_chunks(4096).map(format).collect::<Vec<_>>() {
                file.write_all(text?.as_bytes())?;
            }
        }
        Ok(())
    }

    pub fn write_ints<T: Display + Sync>(&self, items: &[T]) -> Result<()> {
        self.write(Some("sequenceInt"), items)
    }

    pub fn write_number(&self, number: u64) -> Result<()> {
        println!("result: {number}");
        self.write_ints(&[number])
    }
}
