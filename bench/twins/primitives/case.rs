//! The inputs and checksums of `case.dl`.

use crate::shared::command::Command;
use anyhow::{Result, bail};
use rayon::prelude::*;

pub type Pair = (i64, i64);

pub struct Case<'a> {
    pub name: &'a str,
    pub n: usize,
    draw: fn(i64, i64) -> i64,
    command: &'a Command,
}

pub fn scramble(i: i64) -> i64 {
    let x = (i.wrapping_add(1) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((x ^ (x >> 31)) >> 2) as i64
}

impl Case<'_> {
    pub fn new(command: &Command) -> Result<Case<'_>> {
        let draw: fn(i64, i64) -> i64 = match command.flag::<String>("-k")?.as_deref() {
            None | Some("uniform") => |i, n| scramble(i) % n,
            Some("skewed") => |i, n| (scramble(i) % n) >> (scramble(-i) % 20),
            Some("equal") => |_, n| n / 2,
            Some(other) => bail!("there are no keys called `{other}`"),
        };
        let n = command.flag("-n")?.map_or(1000, std::num::NonZeroUsize::get);
        Ok(Case { name: &command.operand, n, draw, command })
    }

    pub fn unknown(&self) -> Result<()> {
        bail!("there is no case called `{}`", self.name)
    }

    pub fn key(&self, i: usize) -> i64 {
        (self.draw)(i as i64, self.n as i64)
    }

    pub fn keys(&self) -> Vec<i64> {
        init(self.n, |i| self.key(i))
    }

    pub fn words(&self) -> Vec<String> {
        init(self.n, |i| format!("w{}", self.key(i)))
    }

    pub fn pairs(&self) -> Vec<Pair> {
        init(self.n, |i| (self.key(i), i as i64))
    }

    pub fn run_on<T, R>(
        &self,
        prepare: impl Fn() -> T,
        compute: impl Fn(T) -> R,
        checksum: impl FnOnce(&R) -> i64,
    ) -> Result<()> {
        let result = self.command.timed_on(prepare, compute)?;
        println!("result: {}", checksum(&result));
        // The process is about to end, and some results are slow to drop.
        std::mem::forget(result);
        Ok(())
    }

    pub fn run<R>(&self, compute: impl Fn() -> R, checksum: impl FnOnce(&R) -> i64) -> Result<()> {
        self.run_on(|| (), |()| compute(), checksum)
    }

    pub fn run_for_int(&self, compute: impl Fn() -> i64) -> Result<()> {
        self.run(compute, |&result| result)
    }

    pub fn run_for_ints(&self, compute: impl Fn() -> Vec<i64>) -> Result<()> {
        self.run(compute, |result| ints(result))
    }
}

pub fn init<T: Send>(n: usize, item: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    (0..n).into_par_iter().map(item).collect()
}

pub fn is_even(x: &i64) -> bool {
    x & 1 == 0
}

pub fn both(a: i64, b: i64) -> i64 {
    scramble(a).wrapping_add(b)
}

pub fn of_word(word: &str) -> i64 {
    word.bytes().fold(0, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()))
}

pub fn sum(count: usize, term: impl Fn(usize) -> i64 + Send + Sync) -> i64 {
    (0..count).into_par_iter().map(term).reduce(|| 0, i64::wrapping_add)
}

pub fn in_order<T: Sync>(items: &[T], code: impl Fn(&T) -> i64 + Sync) -> i64 {
    sum(items.len(), |i| scramble(both(i as i64, code(&items[i]))))
}

pub fn in_any_order<T: Sync>(items: &[T], code: impl Fn(&T) -> i64 + Sync) -> i64 {
    sum(items.len(), |i| scramble(code(&items[i])))
}

pub fn ints(items: &[i64]) -> i64 {
    in_order(items, |&x| x)
}

pub fn of_pair(&(key, value): &Pair) -> i64 {
    both(key, value)
}
