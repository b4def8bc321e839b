//! Power iteration on a sparse matrix in compressed rows.

use crate::shared::setup::random;
use rayon::prelude::*;

pub fn main(n: usize) {
    let mut starts = vec![0];
    for row in 0..n {
        starts.push(starts[row] + 4 + random(row as u64) as usize % 24);
    }
    let entries = || (0..starts[n]).into_par_iter();
    let columns: Vec<usize> = entries().map(|k| random((n + k) as u64) as usize % n).collect();
    let values: Vec<f64> = entries().map(|k| (1 + k % 7) as f64).collect();
    let (mut vector, mut eigenvalue) = (vec![1.0; n], 0.0);
    for _ in 0..80 {
        let dot = |row: &[usize]| {
            let entries = values[row[0]..row[1]].iter().zip(&columns[row[0]..row[1]]);
            entries.map(|(value, &column)| value * vector[column]).sum()
        };
        let product: Vec<f64> = starts.par_windows(2).map(dot).collect();
        eigenvalue = product.par_iter().copied().reduce(|| 0.0, f64::max);
        product.par_iter().map(|x| x / eigenvalue).collect_into_vec(&mut vector);
    }
    println!("{eigenvalue:.6}");
}
