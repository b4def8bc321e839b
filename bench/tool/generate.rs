//! Seeded inputs in PBBS's formats. A kind, a size and a seed fix every byte.

use fastrand::Rng;
use rayon::prelude::*;
use std::f64::consts::TAU;
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keys {
    Uniform,
    Exponential,
    AlmostSorted,
    Equal,
    /// Uniform below 256.
    Few,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Power-law degrees, twenty on average.
    Rmat,
    /// Three-dimensional.
    Grid,
    Path,
    Star,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cloud {
    InCircle,
    OnCircle,
    /// Ever denser towards the origin, over twelve orders of magnitude.
    Clustered,
    /// On one line, with many duplicates.
    Collinear,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Ints(Keys),
    Doubles(Keys),
    IntPairs(Keys),
    DoublePairs(Keys),
    Words,
    Text,
    /// One short phrase, over and over.
    RepeatedText,
    Graph(Shape),
    Edges(Shape),
    Points(Cloud),
}

impl Input {
    pub fn all() -> Vec<Input> {
        let keys = [Keys::Uniform, Keys::Exponential, Keys::AlmostSorted, Keys::Equal, Keys::Few];
        let shapes = [Shape::Rmat, Shape::Grid, Shape::Path, Shape::Star];
        let clouds = [Cloud::InCircle, Cloud::OnCircle, Cloud::Clustered, Cloud::Collinear];
        let mut all = vec![Input::Words, Input::Text, Input::RepeatedText];
        all.extend(
            [Input::Ints, Input::Doubles, Input::IntPairs, Input::DoublePairs]
                .iter()
                .flat_map(|of| keys.map(of)),
        );
        all.extend([Input::Graph, Input::Edges].iter().flat_map(|of| shapes.map(of)));
        all.extend(clouds.map(Input::Points));
        all
    }

    /// `IntPairs(AlmostSorted)` is called `int-pairs-almost-sorted`.
    pub fn name(self) -> String {
        let mut name = String::new();
        for letter in format!("{self:?}").chars().filter(char::is_ascii_alphabetic) {
            if letter.is_ascii_uppercase() && !name.is_empty() {
                name.push('-');
            }
            name.push(letter.to_ascii_lowercase());
        }
        name
    }

    /// `size` counts items, characters, vertices or points.
    pub fn write(self, size: usize, seed: u64, out: &mut impl Write) -> io::Result<()> {
        let rng = &mut Rng::with_seed(seed);
        let real = |key: usize| key as f64 / 7.0;
        match self {
            Input::Ints(kind) => lines(out, "sequenceInt", &keys(kind, size, rng), usize::to_string),
            Input::Doubles(kind) => {
                lines(out, "sequenceDouble", &keys(kind, size, rng), |&key| format!("{:.11e}", real(key)))
            }
            Input::IntPairs(kind) => {
                let pairs: Vec<_> = keys(kind, size, rng).into_iter().zip(0..).collect();
                lines(out, "sequenceIntPair", &pairs, |(key, value): &(_, u64)| format!("{key} {value}"))
            }
            Input::DoublePairs(kind) => {
                let pairs: Vec<_> =
                    keys(kind, size, rng).into_iter().map(|key| (real(key), rng.f64())).collect();
                lines(out, "sequenceDoublePair", &pairs, |(key, value)| format!("{key} {value}"))
            }
            Input::Words => {
                lines(out, "sequenceChar", &(0..size).map(|_| word(rng)).collect::<Vec<_>>(), String::clone)
            }
            Input::Text => out.write_all(&text(size, rng)),
            Input::RepeatedText => {
                out.write_all(&b"so it is, ".iter().copied().cycle().take(size).collect::<Vec<_>>())
            }
            Input::Graph(shape) => {
                lines(out, "AdjacencyGraph", &adjacency(size, &edges(shape, size, rng)), u32::to_string)
            }
            Input::Edges(shape) => {
                lines(out, "EdgeArray", &edges(shape, size, rng), |(u, v)| format!("{u} {v}"))
            }
            Input::Points(cloud) => {
                let points: Vec<_> = (0..size).map(|_| point(cloud, size, rng)).collect();
                lines(out, "pbbs_sequencePoint2d", &points, |(x, y)| format!("{x:.11e} {y:.11e}"))
            }
        }
    }
}

fn lines<T: Sync>(
    out: &mut impl Write,
    header: &str,
    items: &[T],
    show: impl Fn(&T) -> String + Sync,
) -> io::Result<()> {
    writeln!(out, "{header}")?;
    let block = |items: &[T]| items.iter().fold(String::new(), |text, item| text + &show(item) + "\n");
    items
        .par_chunks(1 << 14)
        .map(block)
        .collect::<Vec<_>>()
        .iter()
        .try_for_each(|text| out.write_all(text.as_bytes()))
}

/// Every key is below `size`, or below 256.
fn keys(kind: Keys, size: usize, rng: &mut Rng) -> Vec<usize> {
    let mut key = |i| match kind {
        Keys::Uniform => rng.usize(..size),
        Keys::Exponential => (size as f64).powf(rng.f64()) as usize - 1,
        Keys::AlmostSorted => i,
        Keys::Equal => size / 2,
        Keys::Few => rng.usize(..256),
    };
    let mut keys: Vec<_> = (0..size).map(&mut key).collect();
    if kind == Keys::AlmostSorted {
        (0..size.isqrt()).for_each(|_| keys.swap(rng.usize(..size), rng.usize(..size)));
    }
    keys
}

/// A word from a vocabulary of a million, with Zipf's frequencies; the commoner, the shorter.
fn word(rng: &mut Rng) -> String {
    let rank = 1e6f64.powf(rng.f64()) as u64;
    let mut spelling = Rng::with_seed(rank);
    let letters = 1 + rank.ilog2() as usize / 3 + spelling.usize(..4) + 10 * usize::from(rank % 50 == 49);
    let alphabets: [&[u8]; 2] = [b"tttnnnsshhrrddllcmwfgypbvkjxqz", b"eeeeaaaooiiuyst"];
    (0..letters).map(|i| char::from(alphabets[i % 2][spelling.usize(..alphabets[i % 2].len())])).collect()
}

fn text(size: usize, rng: &mut Rng) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < size {
        let start = text.len();
        text.extend((0..rng.usize(3..20)).map(|_| word(rng)).collect::<Vec<_>>().join(" ").bytes());
        text[start].make_ascii_uppercase();
        text.extend(b".\n");
    }
    text.truncate(size);
    text
}

fn edges(shape: Shape, vertices: usize, rng: &mut Rng) -> Vec<(u32, u32)> {
    let n = vertices as u32;
    match shape {
        Shape::Path => (1..n).map(|v| (v - 1, v)).collect(),
        Shape::Star => (1..n).rev().map(|v| (n - 1, v - 1)).collect(),
        Shape::Grid => {
            let side = f64::from(n).cbrt().ceil() as u32;
            let lower = |v: u32| {
                [1, side, side * side].into_iter().filter(move |step| !(v / step).is_multiple_of(side))
            };
            (0..n).flat_map(|v| lower(v).map(move |step| (v - step, v))).collect()
        }
        Shape::Rmat => {
            // Vertex 0, the default source of a search, stays the largest hub.
            let mut names: Vec<u32> = (0..n).collect();
            rng.shuffle(names.get_mut(1..).unwrap_or_default());
            let quadrant = |(u, v): (usize, usize), draw| match draw {
                0..5 => (2 * u, 2 * v),
                5 => (2 * u, 2 * v + 1),
                6 => (2 * u + 1, 2 * v),
                _ => (2 * u + 1, 2 * v + 1),
            };
            let levels = n.next_power_of_two().ilog2();
            let edge = |_| (0..levels).map(|_| rng.u8(..10)).fold((0, 0), quadrant);
            (0..10 * vertices).map(edge).map(|(u, v)| (names[u % vertices], names[v % vertices])).collect()
        }
    }
}

/// The tokens of the symmetric graph with these edges, without loops or repeats.
fn adjacency(vertices: usize, edges: &[(u32, u32)]) -> Vec<u32> {
    let mut arcs: Vec<_> =
        edges.iter().filter(|(u, v)| u != v).flat_map(|&(u, v)| [(u, v), (v, u)]).collect();
    arcs.par_sort_unstable();
    arcs.dedup();
    let mut tokens = vec![vertices as u32, arcs.len() as u32];
    tokens.extend((0..vertices as u32).map(|v| arcs.partition_point(|arc| arc.0 < v) as u32));
    tokens.extend(arcs.iter().map(|arc| arc.1));
    tokens
}

fn point(cloud: Cloud, size: usize, rng: &mut Rng) -> (f64, f64) {
    let radius = match cloud {
        Cloud::InCircle => rng.f64().sqrt(),
        Cloud::OnCircle => 1.0,
        Cloud::Clustered => 1e-12f64.powf(rng.f64()),
        Cloud::Collinear => {
            let step = rng.usize(..=size / 4) as f64;
            return (3.0 * step, 5.0 - 2.0 * step);
        }
    };
    let (sine, cosine) = (TAU * rng.f64()).sin_cos();
    (radius * cosine, radius * sine)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn generated(input: Input, size: usize, seed: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        input.write(size, seed, &mut bytes).unwrap();
        bytes
    }

    #[test]
    fn the_seed_fixes_the_input() {
        for input in Input::all() {
            for size in [0, 1, 300] {
                assert_eq!(generated(input, size, 1), generated(input, size, 1), "{}", input.name());
            }
        }
        assert_ne!(generated(Input::Text, 300, 1), generated(Input::Text, 300, 2));
    }

    #[test]
    fn a_path_is_written_in_both_directions() {
        assert_eq!(
            generated(Input::Graph(Shape::Path), 3, 1),
            b"AdjacencyGraph\n3\n4\n0\n1\n3\n1\n0\n2\n1\n"
        );
    }
}
