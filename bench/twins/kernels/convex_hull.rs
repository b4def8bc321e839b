//! Quickhull over vectors of indices, sequential below a cutoff.

use crate::shared::command::Command;
use crate::shared::input::{Input, Pair};
use anyhow::Result;
use rayon::prelude::*;

type Point = Pair<f64>;

const CUTOFF: usize = 4096;

fn area(a: Point, b: Point, p: Point) -> f64 {
    (b.0 - a.0) * (p.1 - a.1) - (b.1 - a.1) * (p.0 - a.0)
}

fn precedes(p: Point, q: Point) -> bool {
    (p.0, p.1) < (q.0, q.1)
}

/// Appends the corners between `a` and `b`, given the points to the left of that line.
fn corners(points: &[Point], a: Point, b: Point, outside: &[u32], hull: &mut Vec<u32>) {
    if outside.len() <= 1 {
        return hull.extend(outside);
    }
    let at = |i: u32| points[i as usize];
    let measure = |&i: &u32| (i, area(a, b, at(i)));
    let higher = |c: (u32, f64), d: (u32, f64)| {
        if d.1 > c.1 || (d.1 == c.1 && precedes(at(d.0), at(c.0))) { d } else { c }
    };
    let (small, lowest) = (outside.len() < CUTOFF, (0, f64::NEG_INFINITY));
    let (apex, _) = match small {
        true => outside.iter().map(measure).fold(lowest, higher),
        false => outside.par_iter().map(measure).reduce(|| lowest, higher),
    };
    let beyond = |a: Point, b: Point, hull: &mut Vec<u32>| {
        let is_outside = |&i: &u32| area(a, b, at(i)) > 0.0;
        let kept: Vec<u32> = match small {
            true => outside.iter().copied().filter(is_outside).collect(),
            false => outside.par_iter().copied().filter(is_outside).collect(),
        };
        corners(points, a, b, &kept, hull);
    };
    if small {
        beyond(a, at(apex), hull);
        hull.push(apex);
        beyond(at(apex), b, hull);
    } else {
        let mut after = vec![apex];
        rayon::join(|| beyond(a, at(apex), hull), || beyond(at(apex), b, &mut after));
        hull.append(&mut after);
    }
}

fn convex_hull(points: &[Point]) -> Vec<u32> {
    let at = |i: u32| points[i as usize];
    let all = || (0..points.len() as u32).into_par_iter();
    let widen = |e: (u32, u32), f: (u32, u32)| {
        (
            if precedes(at(f.0), at(e.0)) { f.0 } else { e.0 },
            if precedes(at(e.1), at(f.1)) { f.1 } else { e.1 },
        )
    };
    let Some((least, greatest)) = all().map(|i| (i, i)).reduce_with(widen) else { return Vec::new() };
    if !precedes(at(least), at(greatest)) {
        return vec![least];
    }
    let half = |from: u32, to: u32| {
        let (a, b, mut hull) = (at(from), at(to), vec![from]);
        let outside: Vec<u32> = all().filter(|&i| area(a, b, at(i)) > 0.0).collect();
        corners(points, a, b, &outside, &mut hull);
        hull
    };
    let (upper, lower) = rayon::join(|| half(least, greatest), || half(greatest, least));
    [upper, lower].concat()
}

pub fn main(command: &Command) -> Result<()> {
    let points = Input::read(&command.operand)?.pairs()?;
    command.write_ints(&command.timed(|| convex_hull(&points))?)
}
