//! Conway's game of life, on a square grid whose edges wrap round.

use crate::shared::setup::random;
use rayon::prelude::*;

/// The first and last cells of a row are done apart, so that the loop over the others is vectorised.
fn step(grid: &[Vec<bool>]) -> Vec<Vec<bool>> {
    let n = grid.len();
    let row = |i: usize| {
        let (above, here, below) = (&grid[(i + n - 1) % n][..n], &grid[i][..n], &grid[(i + 1) % n][..n]);
        let count = |three: &[bool]| u8::from(three[0]) + u8::from(three[1]) + u8::from(three[2]);
        let cell = |above: &[bool], here: &[bool], below: &[bool]| {
            let live = count(above) + count(here) + count(below);
            (live == 3) | ((live == 4) & here[1])
        };
        let mut row = vec![false; n];
        let windows = above.windows(3).zip(here.windows(3)).zip(below.windows(3));
        for (next, ((above, here), below)) in row[1..].iter_mut().zip(windows) {
            *next = cell(above, here, below);
        }
        for j in [0, n - 1] {
            let around = |row: &[bool]| [row[(j + n - 1) % n], row[j], row[(j + 1) % n]];
            row[j] = cell(&around(above), &around(here), &around(below));
        }
        row
    };
    (0..n).into_par_iter().map(row).collect()
}

pub fn main(n: usize) {
    let row = |i: usize| (0..n).map(|j| random((i * n + j) as u64).is_multiple_of(3)).collect();
    let mut grid: Vec<Vec<bool>> = (0..n).into_par_iter().map(row).collect();
    rayon::scope(|_| {
        for _ in 0..200 {
            grid = step(&grid);
        }
    });
    println!("{}", grid.iter().flatten().filter(|&&cell| cell).count());
}
