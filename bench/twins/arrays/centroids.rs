//! Lloyd's k-means on points of the plane, each a pair of floats.

use crate::shared::setup::random;
use rayon::prelude::*;

const CLUSTERS: usize = 16;

type Point = (f64, f64);

fn nearest(centres: &[Point], (x, y): Point) -> usize {
    let distance = |&(u, v): &Point| (u - x) * (u - x) + (v - y) * (v - y);
    let nearer =
        |best: usize, c: usize| if distance(&centres[c]) < distance(&centres[best]) { c } else { best };
    (1..centres.len()).fold(0, nearer)
}

/// The coordinates are whole numbers, so their sums are the same in any order.
fn centre_of(points: &[Point], labels: &[usize], cluster: usize) -> Point {
    let member = |(&point, &label)| if label == cluster { (point, 1) } else { ((0.0, 0.0), 0) };
    let add = |((x, y), m): (Point, usize), ((u, v), n): (Point, usize)| ((x + u, y + v), m + n);
    let ((x, y), members) = points.par_iter().zip(labels).map(member).reduce(|| ((0.0, 0.0), 0), add);
    (x / members.max(1) as f64, y / members.max(1) as f64)
}

pub fn main(n: usize) {
    let coordinate = |k: usize| (random(k as u64) % 10_000) as f64;
    let point = |i: usize| (coordinate(2 * i), coordinate(2 * i + 1));
    let points: Vec<Point> = (0..n).into_par_iter().map(point).collect();
    let mut centres: Vec<Point> = (0..CLUSTERS).map(point).collect();
    for _ in 0..20 {
        let labels: Vec<usize> = points.par_iter().map(|&point| nearest(&centres, point)).collect();
        centres = (0..CLUSTERS).into_par_iter().map(|cluster| centre_of(&points, &labels, cluster)).collect();
    }
    println!("{:.3}", centres.iter().fold(0.0, |sum, (x, y)| sum + x + y));
}
