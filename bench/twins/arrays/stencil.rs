//! A five-point stencil on a vector of rows.

use crate::shared::setup::random;
use rayon::prelude::*;

fn step(source: &[Vec<f64>], target: &mut [Vec<f64>]) {
    source.par_windows(3).zip(&mut target[1..]).for_each(|(rows, row)| {
        let n = row.len();
        let (above, here, below) = (&rows[0][..n], &rows[1][..n], &rows[2][..n]);
        for j in 1..n - 1 {
            row[j] = 0.25 * (above[j] + below[j] + here[j - 1] + here[j + 1]);
        }
    });
}

pub fn main(n: usize) {
    let row = |i: usize| (0..n).map(|j| (random((i * n + j) as u64) % 100) as f64).collect();
    let mut a: Vec<Vec<f64>> = (0..n).into_par_iter().map(row).collect();
    let mut b = a.clone();
    rayon::scope(|_| {
        for _ in 0..200 {
            step(&a, &mut b);
            step(&b, &mut a);
        }
    });
    println!("{:.3}", a.iter().flatten().sum::<f64>());
}
