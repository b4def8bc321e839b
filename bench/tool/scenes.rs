//! Triangles and rays for `ray_cast`. Every scene fills about the same cube, so any rays suit any scene.

use fastrand::Rng;
use std::array::from_fn;
use std::f64::consts::TAU;
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scene {
    /// A closed surface, as a scanner gives: a rippled tube that is tied in a trefoil.
    Knot,
    /// Another, with a waist and bumps. Its triangles shrink to slivers at both ends.
    Gourd,
    /// Small loose triangles all through the cube.
    Scattered,
}

type Vector = [f64; 3];

const HALF_SIDE: f64 = 100.0;

fn in_cube(rng: &mut Rng) -> Vector {
    from_fn(|_| HALF_SIDE * (2.0 * rng.f64() - 1.0))
}

fn on_knot(along: f64, around: f64) -> Vector {
    let thickness = 0.17 + 0.02 * (31.0 * along).sin() * (5.0 * around).cos();
    let radius = 0.57 + 0.24 * (3.0 * along).cos() + thickness * around.cos();
    let height = 0.8 * (3.0 * along).sin() + thickness * around.sin();
    [radius * (2.0 * along).cos(), radius * (2.0 * along).sin(), height]
}

fn on_gourd(along: f64, around: f64) -> Vector {
    let latitude = 0.5 * along;
    let bumps =
        0.12 * (9.0 * latitude).sin() * (7.0 * around).cos() + 0.03 * (40.0 * latitude + 23.0 * around).sin();
    let radius = latitude.sin() * (0.65 + 0.2 * (4.0 * latitude).cos() + bumps);
    [latitude.cos(), radius * around.cos(), radius * around.sin()]
}

/// A tube of about `stretch` times as many rings as each has points. `place` takes two angles, along the tube and
/// around it, which each run once round.
fn surface(size: usize, stretch: usize, place: fn(f64, f64) -> Vector) -> (Vec<Vector>, Vec<[usize; 3]>) {
    let ring = (size / 2 / stretch).isqrt().max(3);
    let rings = size.div_ceil(2 * ring).max(1);
    let angle = |step: usize, steps: usize| TAU * step as f64 / steps as f64;
    let point = |i: usize| place(angle(i / ring, rings), angle(i % ring, ring)).map(|unit| HALF_SIDE * unit);
    let triangle = |t: usize| {
        let corner = |ahead, aside| (t / 2 / ring + ahead) * ring + (t / 2 + aside) % ring;
        [corner(0, 0), corner(1, 1), corner(t % 2, 1 - t % 2)]
    };
    ((0..(rings + 1) * ring).map(point).collect(), (0..size).map(triangle).collect())
}

fn scattered(size: usize, rng: &mut Rng) -> (Vec<Vector>, Vec<[usize; 3]>) {
    let reach = 2.0 / (size as f64).sqrt();
    let corners = |_| {
        let centre = in_cube(rng);
        [(); 3].map(|()| in_cube(rng)).map(|offset| from_fn(|axis| centre[axis] + reach * offset[axis]))
    };
    ((0..size).flat_map(corners).collect(), (0..size).map(|t| from_fn(|k| 3 * t + k)).collect())
}

fn write_points(out: &mut impl Write, points: &[Vector]) -> io::Result<()> {
    points.iter().try_for_each(|[x, y, z]| writeln!(out, "{x:.11e} {y:.11e} {z:.11e}"))
}

pub fn write_triangles(scene: Scene, size: usize, rng: &mut Rng, out: impl Write) -> io::Result<()> {
    let (points, triangles) = match scene {
        Scene::Knot => surface(size, 12, on_knot),
        Scene::Gourd => surface(size, 1, on_gourd),
        Scene::Scattered => scattered(size, rng),
    };
    let mut out = io::BufWriter::new(out);
    writeln!(out, "pbbs_triangles\n{}\n{size}", points.len())?;
    write_points(&mut out, &points)?;
    triangles.iter().try_for_each(|[a, b, c]| writeln!(out, "{} {} {}", a + 1, b + 1, c + 1))?;
    out.flush()
}

/// As in PBBS, each ray runs from a random point of the cube's floor to one of its ceiling.
pub fn write_rays(size: usize, rng: &mut Rng, out: impl Write) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    writeln!(out, "pbbs_sequencePoint3d")?;
    for _ in 0..size {
        let ([x, y, _], [to_x, to_y, _]) = (in_cube(rng), in_cube(rng));
        write_points(&mut out, &[[x, y, -HALF_SIDE], [to_x - x, to_y - y, 2.0 * HALF_SIDE]])?;
    }
    out.flush()
}
