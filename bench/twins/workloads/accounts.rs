//! Batches of new entries, computed in parallel and stored into a large table.

use crate::shared::setup::random;
use rayon::prelude::*;

struct Account {
    balance: u64,
    latest: Vec<(u64, u64)>,
}

fn post(account: &Account, batch: u64, amount: u64) -> Account {
    let kept = account.latest.iter().copied().take(2);
    Account { balance: account.balance + amount, latest: [(batch, amount)].into_iter().chain(kept).collect() }
}

pub fn main(n: usize) {
    let open = |i: usize| Account { balance: i as u64, latest: vec![(0, i as u64)] };
    // The `.dl` program frees nothing at exit either.
    let accounts = (0..n).into_par_iter().map(open).collect::<Vec<_>>().leak();
    let width = (n / 20).max(1);
    for batch in 1..=400 {
        let first = if batch % 8 == 0 { random(batch) as usize % (n - width + 1) } else { 0 };
        let touched = &mut accounts[first..first + width];
        let entry = |(i, account)| post(account, batch, random(batch + i as u64) % 100);
        let posted: Vec<Account> = touched.par_iter().enumerate().map(entry).collect();
        touched.par_iter_mut().zip(posted).for_each(|(place, account)| *place = account);
    }
    println!(
        "{}",
        accounts.par_iter().map(|account| account.balance + account.latest.len() as u64).sum::<u64>()
    );
}
