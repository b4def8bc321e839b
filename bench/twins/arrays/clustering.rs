//! Lloyd's k-means on points of eight dimensions, each a vector.

use crate::shared::setup::random;
use rayon::prelude::*;

const DIMENSIONS: usize = 8;
const CLUSTERS: usize = 16;

fn closest(centres: &[Vec<f64>], point: &[f64]) -> usize {
    let distance = |centre: &Vec<f64>| centre.iter().zip(point).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
    let nearer = |best: (usize, f64), next: (usize, f64)| if next.1 < best.1 { next } else { best };
    centres.iter().map(distance).enumerate().fold((0, f64::INFINITY), nearer).0
}

fn centre_of(points: &[Vec<f64>], labels: &[usize], cluster: usize) -> Vec<f64> {
    let (mut sum, mut members) = (vec![0.0; DIMENSIONS], 0);
    for (point, _) in points.iter().zip(labels).filter(|&(_, &label)| label == cluster) {
        members += 1;
        sum.iter_mut().zip(point).for_each(|(total, x)| *total += x);
    }
    sum.iter().map(|total| total / f64::from(members.max(1))).collect()
}

pub fn main(n: usize) {
    let point =
        |i: usize| (0..DIMENSIONS).map(|d| (random((i * DIMENSIONS + d) as u64) % 1000) as f64).collect();
    let points: Vec<Vec<f64>> = (0..n).into_par_iter().map(point).collect();
    let mut centres: Vec<Vec<f64>> = (0..CLUSTERS).map(point).collect();
    for _ in 0..20 {
        let labels: Vec<usize> = points.par_iter().map(|point| closest(&centres, point)).collect();
        centres = (0..CLUSTERS).into_par_iter().map(|cluster| centre_of(&points, &labels, cluster)).collect();
    }
    println!("{:.3}", centres.iter().flatten().sum::<f64>());
}
