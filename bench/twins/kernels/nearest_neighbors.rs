//! A tree of bounding boxes over the points in Z-order, searched from each point's own leaf upwards.

use crate::shared::input::{Input, Pair};
use crate::shared::{command::Command, radix};
use anyhow::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

const LEAF_SIZE: usize = 16;
const CUTOFF: usize = 2048;

#[derive(Clone, Copy, Default)]
struct Site {
    x: f64,
    y: f64,
    index: i32,
    cell: u32,
}

/// The least and greatest x, then y.
#[derive(Clone, Copy)]
struct Bounds([f64; 2], [f64; 2]);

struct Tree<'a> {
    bounds: Bounds,
    sites: &'a [Site],
    halves: Option<Box<[Tree<'a>; 2]>>,
}

/// An index and its squared distance.
type Best = (i32, f64);

impl Bounds {
    fn of(sites: &[Site]) -> Bounds {
        let around = |site: &Site| Bounds([site.x; 2], [site.y; 2]);
        let all = match sites.len() < CUTOFF {
            true => sites.iter().map(around).reduce(Bounds::union),
            false => sites.par_iter().map(around).reduce_with(Bounds::union),
        };
        all.unwrap_or(Bounds([0.0; 2], [0.0; 2]))
    }

    fn union(self, other: Bounds) -> Bounds {
        let widen = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        Bounds(widen(self.0, other.0), widen(self.1, other.1))
    }

    fn distance(&self, site: &Site) -> f64 {
        let gap = |range: [f64; 2], at: f64| (range[0] - at).max(at - range[1]).max(0.0).powi(2);
        gap(self.0, site.x) + gap(self.1, site.y)
    }

    fn clearance(&self, site: &Site) -> f64 {
        let room = |range: [f64; 2], at: f64| (at - range[0]).min(range[1] - at);
        room(self.0, site.x).min(room(self.1, site.y)).powi(2)
    }
}

/// Sorts the sites along a grid over their own bounds, unless they all coincide.
fn z_order(sites: &mut [Site]) {
    let Bounds([left, right], [bottom, top]) = Bounds::of(sites);
    let side = (right - left).max(top - bottom);
    if side == 0.0 {
        return;
    }
    let step = |offset: f64| {
        let masks = [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)];
        masks.iter().fold((offset / side * 65535.0) as u32, |n, (shift, mask)| (n | (n << shift)) & mask)
    };
    sites.par_iter_mut().for_each(|site| site.cell = 2 * step(site.x - left) + step(site.y - bottom));
    let sorted = radix::sort(|site| site.cell.into(), sites);
    sites.par_iter_mut().zip(sorted).for_each(|(slot, site)| *slot = site);
}

fn build(sites: &mut [Site]) -> Tree<'_> {
    let n = sites.len();
    if n <= LEAF_SIZE {
        return Tree { bounds: Bounds::of(sites), sites, halves: None };
    }
    if sites[0].cell == sites[n - 1].cell {
        z_order(sites);
    }
    let (first, last) = (sites[0].cell, sites[n - 1].cell);
    let mid = if first == last {
        n / 2
    } else {
        sites.partition_point(|site| site.cell ^ first < site.cell ^ last)
    };
    let (low, high) = sites.split_at_mut(mid);
    let (low, high) =
        if n < CUTOFF { (build(low), build(high)) } else { rayon::join(|| build(low), || build(high)) };
    Tree { bounds: low.bounds.union(high.bounds), sites: &[], halves: Some(Box::new([low, high])) }
}

fn search(site: &Site, tree: &Tree, best: &mut Best) {
    let Some(halves) = &tree.halves else {
        for other in tree.sites {
            let distance = (other.x - site.x).powi(2) + (other.y - site.y).powi(2);
            if distance < best.1 && other.index != site.index {
                *best = (other.index, distance);
            }
        }
        return;
    };
    let [low, high] = halves.each_ref().map(|half| (half, half.bounds.distance(site)));
    for (half, distance) in if low.1 <= high.1 { [low, high] } else { [high, low] } {
        if distance < best.1 {
            search(site, half, best);
        }
    }
}

/// A step on the way to the root.
struct Path<'a> {
    searched: &'a Tree<'a>,
    sibling: &'a Tree<'a>,
    above: Option<&'a Path<'a>>,
}

fn answer(tree: &Tree, path: Option<&Path>, depth: u32, answers: &[AtomicI32]) {
    if let Some([low, high]) = tree.halves.as_deref() {
        let descend = |searched, sibling| {
            answer(searched, Some(&Path { searched, sibling, above: path }), depth + 1, answers)
        };
        if depth < 10 {
            rayon::join(|| descend(low, high), || descend(high, low));
        } else {
            descend(low, high);
            descend(high, low);
        }
    }
    for site in tree.sites {
        let (mut best, mut rest) = ((-1, f64::INFINITY), path);
        search(site, tree, &mut best);
        while let Some(step) = rest.filter(|step| step.searched.bounds.clearance(site) < best.1) {
            if step.sibling.bounds.distance(site) < best.1 {
                search(site, step.sibling, &mut best);
            }
            rest = step.above;
        }
        answers[site.index as usize].store(best.0, Relaxed);
    }
}

fn nearest_neighbors(points: &[Pair<f64>]) -> Vec<i32> {
    let site = |(i, &Pair(x, y)): (usize, &Pair<f64>)| Site { x, y, index: i as i32, cell: 0 };
    let mut sites: Vec<Site> = points.par_iter().enumerate().map(site).collect();
    let answers: Vec<_> = points.par_iter().map(|_| AtomicI32::new(-1)).collect();
    answer(&build(&mut sites), None, 0, &answers);
    answers.into_iter().map(AtomicI32::into_inner).collect()
}

pub fn main(command: &Command) -> Result<()> {
    let points = Input::read(&command.operand)?.pairs()?;
    command.write_ints(&command.timed(|| nearest_neighbors(&points))?)
}
