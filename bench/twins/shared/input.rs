//! Parallel parsing of PBBS's files, straight into their final vectors.

use anyhow::{Context, Result, anyhow, ensure};
use rayon::prelude::*;
use std::fmt::{self, Display};
use std::str::{FromStr, SplitAsciiWhitespace};

pub struct Input {
    text: String,
    /// Where each block of the text starts, which is never inside a token, and its number of tokens.
    blocks: Vec<(usize, usize)>,
}

#[derive(Clone, Copy, Default)]
pub struct Pair<A, B = A>(pub A, pub B);

impl<A: Display, B: Display> Display for Pair<A, B> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} {}", self.0, self.1)
    }
}

fn next<T: FromStr>(tokens: &mut SplitAsciiWhitespace) -> Result<T> {
    let token = tokens.next().context("the file is truncated")?;
    token.parse().map_err(|_| anyhow!("bad token `{token}`"))
}

impl Input {
    pub fn read(path: &str) -> Result<Input> {
        let text = std::fs::read_to_string(path).with_context(|| path.to_owned())?;
        let gap_after = |at: usize| text.as_bytes()[at..].iter().position(u8::is_ascii_whitespace);
        let mut cuts = vec![0];
        cuts.extend((0..text.len()).step_by(1 << 16).filter_map(|at| Some(at + gap_after(at)?)));
        cuts.push(text.len());
        let count = |cut: &[usize]| (cut[0], text[cut[0]..cut[1]].split_ascii_whitespace().count());
        let blocks = cuts.par_windows(2).map(count).collect();
        Ok(Input { text, blocks })
    }

    pub fn header(&self) -> &str {
        self.text.split_ascii_whitespace().next().unwrap_or("")
    }

    fn tokens(&self) -> usize {
        self.blocks.iter().map(|block| block.1).sum()
    }

    /// Parses `count` items of `width` tokens each, from token number `first`.
    fn parse<T: Default + Clone + Send>(
        &self,
        (first, count, width): (usize, usize, usize),
        parse: impl Fn(&mut SplitAsciiWhitespace) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        ensure!(first + count * width <= self.tokens(), "the file is truncated");
        let mut items = vec![T::default(); count];
        let (mut rest, mut token, mut wanted, mut jobs) = (&mut items[..], 0, first, Vec::new());
        for &(start, tokens) in &self.blocks {
            let here = (token + tokens).saturating_sub(wanted).div_ceil(width).min(rest.len());
            if here > 0 {
                jobs.push((start, wanted - token, rest.split_off_mut(..here).expect("within the rest")));
            }
            token += tokens;
            wanted += here * width;
        }
        jobs.into_par_iter().try_for_each(|(start, skipped, slots)| {
            let mut tokens = self.text[start..].split_ascii_whitespace();
            tokens.by_ref().take(skipped).for_each(drop);
            slots.iter_mut().try_for_each(|slot| parse(&mut tokens).map(|item| *slot = item))
        })?;
        Ok(items)
    }

    pub fn slice<T: FromStr + Default + Clone + Send>(&self, first: usize, count: usize) -> Result<Vec<T>> {
        self.parse((first, count, 1), next)
    }

    pub fn items<T: FromStr + Default + Clone + Send>(self) -> Result<Vec<T>> {
        self.slice(1, self.tokens().saturating_sub(1))
    }

    pub fn pairs<T: FromStr + Default + Clone + Send>(self) -> Result<Vec<Pair<T>>> {
        self.parse((1, self.tokens() / 2, 2), |tokens| Ok(Pair(next(tokens)?, next(tokens)?)))
    }
}
