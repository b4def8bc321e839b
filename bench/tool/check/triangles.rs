//! Checkers of the kernels that give or take triangles. Both decide by exact signs of determinants.

use super::geometry::{Point, points, sorted};
use super::{Checker, NEXT_FILE, Problem, ints, same, tokens};
use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use robust::{Coord, Coord3D, incircle, orient2d, orient3d};
use std::array::from_fn;

/// The points, and the triangles' corners from 0.
type Mesh<const AXES: usize> = (Vec<[f64; AXES]>, Vec<[usize; 3]>);

/// The file numbers its points from `first`.
fn mesh<const AXES: usize>(file: &str, first: usize) -> Result<Mesh<AXES>> {
    let numbers: Vec<f64> = tokens(file, "pbbs_triangles")?;
    let (&[n, m], rest) = numbers.split_first_chunk().context("the counts are missing")?;
    ensure!(rest.len() as f64 == AXES as f64 * n + 3.0 * m, "the counts {n} and {m} are wrong");
    let (coordinates, corners) = rest.split_at(AXES * n as usize);
    let is_point = |&corner: &f64| corner.fract() == 0.0 && (0.0..n).contains(&(corner - first as f64));
    ensure!(corners.iter().all(is_point), "a corner is not one of the points");
    let triangles = corners.as_chunks().0.iter().map(|triangle| triangle.map(|i| i as usize - first));
    Ok((coordinates.as_chunks().0.to_vec(), triangles.collect()))
}

fn coord([x, y]: Point) -> Coord<f64> {
    Coord { x, y }
}

fn turn(a: Point, b: Point, c: Point) -> f64 {
    orient2d(coord(a), coord(b), coord(c))
}

/// The steps of a counterclockwise walk through every point on the hull, in the middle of a side too.
fn hull_steps(distinct: &[Point]) -> Vec<[Point; 2]> {
    let half = |points: &mut dyn Iterator<Item = &Point>| {
        let mut chain = Vec::new();
        for &point in points {
            while matches!(chain[..], [.., a, b] if turn(a, b, point) < 0.0) {
                chain.pop();
            }
            chain.push(point);
        }
        chain.windows(2).map(|step| [step[0], step[1]]).collect::<Vec<_>>()
    };
    [half(&mut distinct.iter()), half(&mut distinct.iter().rev())].concat()
}

/// Counterclockwise triangles whose unpaired edges are those of the hull cover it exactly once. They are
/// then Delaunay if every pair of neighbours is.
fn check_triangulation(points: &[Point], mut triangles: Vec<[usize; 3]>) -> Result<()> {
    let mut distinct = sorted(points);
    distinct.dedup();
    if distinct.iter().skip(2).all(|&p| turn(distinct[0], distinct[1], p) == 0.0) {
        return same(&triangles, &[]);
    }
    let (mut edges, mut is_corner) = (Vec::new(), vec![false; points.len()]);
    for triangle in &mut triangles {
        let area = turn(points[triangle[0]], points[triangle[1]], points[triangle[2]]);
        ensure!(area != 0.0, "the triangle {triangle:?} has no area");
        if area < 0.0 {
            triangle.reverse();
        }
        edges.extend((0..3).map(|k| from_fn::<_, 3, _>(|i| triangle[(k + i) % 3] as u32)));
        triangle.iter().for_each(|&corner| is_corner[corner] = true);
    }
    let corners: Vec<_> = (0..points.len()).filter(|&i| is_corner[i]).map(|i| points[i]).collect();
    same(&sorted(&corners), &distinct).context("the corners, sorted, are not the distinct points")?;

    // Each is an edge's two ends, and the corner to its left. Sorting puts its two directions together.
    let ends = |&[a, b, _]: &[u32; 3]| (a.min(b), a.max(b));
    edges.par_sort_unstable_by_key(ends);
    let mut boundary = Vec::new();
    for sides in edges.chunk_by(|e, f| ends(e) == ends(f)) {
        let [a, b, c] = sides[0].map(|i| points[i as usize]);
        if let [_, [start, _, beyond], rest @ ..] = sides {
            ensure!(rest.is_empty() && *start == sides[0][1], "triangles overlap: {sides:?}");
            let depth = incircle(coord(a), coord(b), coord(c), coord(points[*beyond as usize]));
            ensure!(depth <= 0.0, "point {beyond} is inside the circle of {:?}", sides[0]);
        } else {
            boundary.push([a, b]);
        }
    }
    let mut hull = hull_steps(&distinct);
    for steps in [&mut boundary, &mut hull] {
        steps.sort_unstable_by(|s, t| s.partial_cmp(t).unwrap_or(std::cmp::Ordering::Equal));
    }
    same(&boundary, &hull).context("the outer edges, sorted, are not those of the hull")
}

/// PBBS lets a solver add points after the given ones, and turn its triangles either way.
pub fn delaunay(problem: Problem) -> Result<Checker> {
    let given = points(&problem.input)?;
    Ok(Box::new(move |output| {
        let (points, triangles) = mesh::<2>(output, 0)?;
        same(&points[..given.len().min(points.len())], &given)?;
        // The exact tests allow for no overflow or underflow, and a power of two changes no sign.
        let largest = points.iter().flatten().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        let scale = 2f64.powi(-largest.log2() as i32);
        check_triangulation(&points.iter().map(|p| p.map(|x| x * scale)).collect::<Vec<_>>(), triangles)
    }))
}

type Vector = [f64; 3];
/// An origin and a direction.
type Ray = [Vector; 2];

/// After how many times its direction a ray meets a triangle, edges included.
fn meeting(&[origin, direction]: &Ray, corners: &[Vector; 3]) -> Option<f64> {
    let coord = |[x, y, z]: Vector| Coord3D { x, y, z };
    let (from, to) = (coord(origin), coord(from_fn(|axis| origin[axis] + direction[axis])));
    let [a, b, c] = corners.map(coord);
    let sides = [orient3d(from, to, a, b), orient3d(from, to, b, c), orient3d(from, to, c, a)];
    if sides.iter().any(|&side| side < 0.0) == sides.iter().any(|&side| side > 0.0) {
        return None;
    }
    let height = orient3d(a, b, c, from);
    Some(height / (height - orient3d(a, b, c, to))).filter(|&time| time > 0.0)
}

/// The meetings of these rays, by number, with these triangles. It halves the triangles again and again,
/// and keeps the rays whose lines pass through a sphere around them.
fn meetings(triangles: &mut [[Vector; 3]], rays: &[(usize, Ray)]) -> Vec<(usize, f64)> {
    if triangles.len() <= 4 || rays.is_empty() {
        let first = |ray| triangles.iter().filter_map(|corners| meeting(ray, corners)).reduce(f64::min);
        return rays.iter().filter_map(|(number, ray)| Some((*number, first(ray)?))).collect();
    }
    let along = |axis: usize| triangles.iter().flatten().map(move |corner| corner[axis]);
    let low: Vector = from_fn(|axis| along(axis).fold(f64::INFINITY, f64::min));
    let size: Vector = from_fn(|axis| along(axis).fold(f64::NEG_INFINITY, f64::max) - low[axis]);
    let dot = |u: Vector, v: Vector| u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
    let passes = |&(_, [origin, direction]): &(usize, Ray)| {
        let centre: Vector = from_fn(|axis| low[axis] + size[axis] / 2.0 - origin[axis]);
        let squared_miss = dot(centre, centre) - dot(centre, direction).powi(2) / dot(direction, direction);
        squared_miss <= dot(size, size) / 4.0 + 1e-12 * dot(centre, centre)
    };
    let rays: Vec<_> = rays.iter().copied().filter(passes).collect();
    let axis = (0..3).max_by(|&i, &j| size[i].total_cmp(&size[j])).unwrap_or(0);
    let half = triangles.len() / 2;
    triangles.select_nth_unstable_by(half, |s, t| s[0][axis].total_cmp(&t[0][axis]));
    let (below, above) = triangles.split_at_mut(half);
    let (below, above) = rayon::join(|| meetings(below, &rays), || meetings(above, &rays));
    [below, above].concat()
}

/// Any triangle will do that is met within rounding error of the first.
pub fn ray_cast(problem: Problem) -> Result<Checker> {
    let (scene, rays) = problem.input.split_once(NEXT_FILE).context("the rays are missing")?;
    let (points, triangles) = mesh::<3>(scene, 1)?;
    let triangles: Vec<_> = triangles.iter().map(|corners| corners.map(|i| points[i])).collect();
    let rays = tokens::<f64>(rays, "pbbs_sequencePoint3d")?.as_chunks().0.as_chunks().0.to_vec();
    let mut first = vec![f64::INFINITY; rays.len()];
    for (ray, time) in meetings(&mut triangles.clone(), &(0..).zip(rays.clone()).collect::<Vec<_>>()) {
        first[ray] = first[ray].min(time);
    }
    Ok(Box::new(move |output| {
        let answers: Vec<i64> = ints(output)?;
        ensure!(answers.len() == rays.len(), "{} answers for {} rays", answers.len(), rays.len());
        for (i, (answer, ray)) in answers.into_iter().zip(&rays).enumerate() {
            let time = match usize::try_from(answer) {
                Ok(triangle) => triangles.get(triangle).and_then(|corners| meeting(ray, corners)),
                Err(_) => (answer == -1).then_some(f64::INFINITY),
            };
            ensure!(time.is_some_and(|time| time <= first[i] * (1.0 + 1e-9)), "ray {i} cannot have {answer}");
        }
        Ok(())
    }))
}
