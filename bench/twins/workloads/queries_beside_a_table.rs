//! Queries that each price every sale of a large table.

use rayon::prelude::*;

struct Sale {
    shop: String,
    items: Vec<(usize, usize)>,
}

pub fn main(n: usize) {
    let sale = |i: usize| Sale { shop: format!("s{}", i % 977), items: vec![(i, 2), (i / 3, 5)] };
    // The `.dl` program frees nothing at exit either.
    let sales = (0..n).into_par_iter().map(sale).collect::<Vec<_>>().leak();
    for query in 1..=10 {
        let prices =
            |sale: &Sale| sale.items.iter().map(|(item, count)| count * ((item + query) % 90)).collect();
        let priced: Vec<(&str, Vec<usize>)> =
            sales.par_iter().map(|sale| (&sale.shop[..], prices(sale))).collect();
        let large: Vec<_> =
            priced.par_iter().filter(|(_, prices)| prices.iter().sum::<usize>() > 400).collect();
        println!("{} {}", large.len(), priced[query % n].0);
        priced.into_par_iter().for_each(drop);
    }
}
