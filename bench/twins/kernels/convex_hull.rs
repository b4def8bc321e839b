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

/// Whether the area is positive by more than its rounding error.
fn is_left(a: Point, b: Point, p: Point) -> bool {
    area(a, b, p) > 7e-16 * ((b.0 - a.0) * (p.1 - a.1)).abs()
}

fn precedes(p: Point, q: Point) -> bool {
    (p.0, p.1) < (q.0, q.1)
}

/// Those of the `n` given indices that satisfy `keep`, found without a branch on it.
fn select(n: usize, index: impl Fn(usize) -> u32 + Sync, keep: impl Fn(u32) -> bool + Sync) -> Vec<u32> {
    let block = |lo: usize| {
        let indices = (lo..n.min(lo + CUTOFF)).map(&index);
        let passed: Vec<bool> = indices.clone().map(&keep).collect();
        let (mut kept, mut used) = ([0; CUTOFF], 0);
        for (i, passed) in indices.zip(passed) {
            kept[used] = i;
            used += usize::from(passed);
        }
        kept[..used].to_vec()
    };
    (0..n).into_par_iter().step_by(CUTOFF).map(block).collect::<Vec<_>>().concat()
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
        let is_outside = |&i: &u32| is_left(a, b, at(i));
        let kept: Vec<u32> = match small {
            true => outside.iter().copied().filter(is_outside).collect(),
            false => select(outside.len(), |k| outside[k], |i| is_outside(&i)),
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
    // Left, top, right and bottom are each the first point once the plane is turned.
    let turned = |Pair(x, y): Point, side: usize| [Pair(x, y), Pair(-y, x), Pair(-x, -y), Pair(y, -x)][side];
    let widen = |e: [u32; 4], f: [u32; 4]| {
        std::array::from_fn(|k| if precedes(turned(at(f[k]), k), turned(at(e[k]), k)) { f[k] } else { e[k] })
    };
    let Some([left, top, right, bottom]) = all().map(|i| [i; 4]).reduce_with(widen) else {
        return Vec::new();
    };
    if left == right {
        return vec![left];
    }
    let quarter = |(first, last): (u32, u32)| {
        let (a, b, mut hull) = (at(first), at(last), vec![first]);
        corners(points, a, b, &select(points.len(), |k| k as u32, |i| is_left(a, b, at(i))), &mut hull);
        hull
    };
    let sides = [(left, top), (top, right), (right, bottom), (bottom, left)];
    sides.into_par_iter().filter(|(first, last)| first != last).flat_map_iter(quarter).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let points = Input::read(&command.operand)?.pairs()?;
    command.write_ints(&command.timed(|| convex_hull(&points))?)
}
