//! Checkers of the kernels on points.

use super::{Checker, Problem, ints, pairs, same, tokens};
use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use robust::{Coord, orient2d};

pub(super) type Point = [f64; 2];

pub(super) fn points(file: &str) -> Result<Vec<Point>> {
    pairs(tokens(file, "pbbs_sequencePoint2d")?)
}

pub(super) fn sorted(points: &[Point]) -> Vec<Point> {
    let mut sorted = points.to_vec();
    sorted.par_sort_unstable_by(|p, q| p.partial_cmp(q).unwrap_or(std::cmp::Ordering::Equal));
    sorted
}

/// One half of Andrew's monotone chain, without its last point, by an exact orientation test.
fn clockwise_chain<'a>(points: impl Iterator<Item = &'a Point>) -> Vec<Point> {
    let coord = |[x, y]: Point| Coord { x, y };
    let mut chain = Vec::new();
    for &point in points {
        while matches!(chain[..], [.., a, b] if orient2d(coord(a), coord(b), coord(point)) >= 0.0) {
            chain.pop();
        }
        chain.push(point);
    }
    chain.pop();
    chain
}

pub fn convex_hull(problem: Problem) -> Result<Checker> {
    let points = points(&problem.input)?;
    let mut distinct = sorted(&points);
    distinct.dedup();
    let expected = match distinct.len() {
        0 | 1 => distinct,
        _ => [clockwise_chain(distinct.iter()), clockwise_chain(distinct.iter().rev())].concat(),
    };
    Ok(Box::new(move |output| {
        let corner = |i: usize| points.get(i).copied().with_context(|| format!("there is no point {i}"));
        same(&ints(output)?.into_iter().map(corner).collect::<Result<Vec<_>>>()?, &expected)
    }))
}

fn squared_distance(p: Point, q: Point) -> f64 {
    (p[0] - q[0]).powi(2) + (p[1] - q[1]).powi(2)
}

/// Arranges a k-d tree in place, with each range's median in its middle.
fn arrange(tree: &mut [(Point, usize)], axis: usize) {
    if tree.len() > 1 {
        let (low, _, high) =
            tree.select_nth_unstable_by(tree.len() / 2, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        arrange(low, 1 - axis);
        arrange(high, 1 - axis);
    }
}

fn least_distance(tree: &[(Point, usize)], axis: usize, from: (Point, usize), mut least: f64) -> f64 {
    let (low, rest) = tree.split_at(tree.len() / 2);
    let Some((&(median, index), high)) = rest.split_first() else { return least };
    if index != from.1 {
        least = least.min(squared_distance(median, from.0));
    }
    let gap = from.0[axis] - median[axis];
    let (near, far) = if gap < 0.0 { (low, high) } else { (high, low) };
    least = least_distance(near, 1 - axis, from, least);
    if gap * gap < least { least_distance(far, 1 - axis, from, least) } else { least }
}

pub fn nearest_neighbors(problem: Problem) -> Result<Checker> {
    let points = points(&problem.input)?;
    let mut tree: Vec<_> = points.iter().copied().zip(0..).collect();
    arrange(&mut tree, 0);
    let least: Vec<_> =
        tree.par_iter().map(|&from| (from.1, least_distance(&tree, 0, from, f64::INFINITY))).collect();
    Ok(Box::new(move |output| {
        let answers: Vec<i64> = ints(output)?;
        ensure!(answers.len() == points.len(), "{} answers for {} points", answers.len(), points.len());
        for &(i, distance) in &least {
            let right = match usize::try_from(answers[i]) {
                Ok(j) => j != i && points.get(j).is_some_and(|&q| squared_distance(points[i], q) == distance),
                Err(_) => answers == [-1],
            };
            ensure!(right, "point {} is not the nearest to point {i}", answers[i]);
        }
        Ok(())
    }))
}
