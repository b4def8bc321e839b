//! Backtracking searches in iterator chains, over a path that is shared as a list on the stack.

use rayon::prelude::*;

type Place = (i64, i64);

struct Path<'a> {
    last: Place,
    before: Option<&'a Path<'a>>,
}

impl Path<'_> {
    fn places(&self) -> impl Iterator<Item = Place> {
        std::iter::successors(Some(self), |path| path.before).map(|path| path.last)
    }

    fn then(&self, last: Place) -> Path<'_> {
        Path { last, before: Some(self) }
    }

    fn extensions(&self) -> impl Iterator<Item = Path<'_>> {
        let (x, y) = self.last;
        let places = [(1, 0), (0, 1), (-1, 0), (0, -1)].into_iter().map(move |(dx, dy)| (x + dx, y + dy));
        places.filter(|&place| self.places().all(|each| each != place)).map(|place| self.then(place))
    }
}

fn queens(size: i64, row: i64, placed: &Path) -> u64 {
    if row == size {
        return 1;
    }
    (0..size)
        .map(|column| (row, column))
        .filter(|&(row, column)| placed.places().all(|(r, c)| c != column && (c - column).abs() != row - r))
        .map(|queen| queens(size, row + 1, &placed.then(queen)))
        .sum()
}

fn walks(steps: i64, path: &Path) -> u64 {
    if steps == 0 { 1 } else { path.extensions().map(|longer| walks(steps - 1, &longer)).sum() }
}

pub fn main(size: u64) {
    let size = size as i64;
    let first_queens = (0..size).into_par_iter().map(|column| Path { last: (0, column), before: None });
    let boards: u64 = first_queens.map(|first| queens(size, 1, &first)).sum();
    let origin = Path { last: (0, 0), before: None };
    let firsts: Vec<Path> = origin.extensions().collect();
    let starts: Vec<Path> = firsts.iter().flat_map(Path::extensions).collect();
    println!("{boards} {}", starts.par_iter().map(|start| walks(size + 1, start)).sum::<u64>());
}
