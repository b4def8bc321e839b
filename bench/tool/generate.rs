//! Seeded inputs in PBBS's formats. A kind, a size and a seed fix every byte.
//!
//! Keys, graphs and points have the distributions of the suite's own generators, where it has one of their kind.

use crate::scenes::{self, Scene};
use fastrand::Rng;
use rayon::prelude::*;
use std::f64::consts::TAU;
use std::io::{self, Write};

/// Part of the name of the folder that keeps inputs: raise it when a generator changes.
pub const VERSION: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keys {
    Uniform,
    /// The `k`th commonest key has a frequency of about `1 / k`.
    Exponential,
    AlmostSorted,
    Equal,
    /// Uniform below 256.
    Few,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Power-law degrees. The hubs have the low numbers, and the vertices are a power of two.
    Rmat,
    /// Ten edges from each vertex, mostly to those with numbers near its own.
    RandomLocal,
    /// Like those two, with five edges for each vertex, and numbered at random.
    SparseRmat,
    SparseLocal,
    /// Three-dimensional.
    Grid,
    Path,
    Star,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cloud {
    InCircle,
    InSquare,
    /// As the stars of a flat galaxy: dense in the middle, with a few very far out.
    Kuzmin,
    OnCircle,
    /// Ever denser towards the origin, over twelve orders of magnitude.
    Clustered,
    /// On one line, with many duplicates.
    Collinear,
    /// On a square grid, with gaps and duplicates, so that many lie on one circle.
    Lattice,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Ints(Keys),
    Doubles(Keys),
    IntPairs(Keys),
    DoublePairs(Keys),
    Words,
    /// Words in which each letter depends on the two before it.
    Trigrams,
    /// Sentences, from a vocabulary with Zipf's frequencies.
    Text,
    /// Four letters, with many stretches that are altered copies of earlier ones.
    Dna,
    /// One short phrase, over and over.
    RepeatedText,
    /// Sentences in documents, of 400 characters on average.
    Summaries,
    /// The same, of 8,000.
    Articles,
    Graph(Shape),
    Edges(Shape),
    /// The weights of a random graph are uniform. Those of the others have sixteen values, some negative.
    WeightedEdges(Shape),
    Points(Cloud),
    Triangles(Scene),
    Rays,
}

impl Input {
    pub fn all() -> Vec<Input> {
        let keys = [Keys::Uniform, Keys::Exponential, Keys::AlmostSorted, Keys::Equal, Keys::Few];
        let shapes = [
            Shape::Rmat,
            Shape::RandomLocal,
            Shape::SparseRmat,
            Shape::SparseLocal,
            Shape::Grid,
            Shape::Path,
            Shape::Star,
        ];
        let clouds = [
            Cloud::InCircle,
            Cloud::InSquare,
            Cloud::Kuzmin,
            Cloud::OnCircle,
            Cloud::Clustered,
            Cloud::Collinear,
            Cloud::Lattice,
        ];
        let mut all = vec![Input::Words, Input::Trigrams, Input::Text, Input::Dna, Input::RepeatedText];
        all.extend(
            [Input::Ints, Input::Doubles, Input::IntPairs, Input::DoublePairs]
                .iter()
                .flat_map(|of| keys.map(of)),
        );
        all.extend([Input::Graph, Input::Edges, Input::WeightedEdges].iter().flat_map(|of| shapes.map(of)));
        all.extend(clouds.map(Input::Points));
        all.extend([Scene::Knot, Scene::Gourd, Scene::Scattered].map(Input::Triangles));
        all.extend([Input::Rays, Input::Summaries, Input::Articles]);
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

    /// `size` counts items, characters, vertices, points, triangles or rays.
    pub fn write(self, size: usize, seed: u64, out: &mut impl Write) -> io::Result<()> {
        let rng = &mut Rng::with_seed(seed);
        let real = |key: usize| key as f64 / 7.0;
        match self {
            Input::Ints(kind) => lines(out, "sequenceInt", &keys(kind, size, rng), usize::to_string),
            Input::Doubles(Keys::Uniform) => {
                let reals: Vec<_> = (0..size).map(|_| rng.f64()).collect();
                lines(out, "sequenceDouble", &reals, |real| format!("{real:.11e}"))
            }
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
            Input::Words => lines(
                out,
                "sequenceChar",
                &(0..size).map(|_| trigram_word(rng)).collect::<Vec<_>>(),
                String::clone,
            ),
            Input::Trigrams => {
                let words = std::iter::repeat_with(|| (trigram_word(rng) + " ").into_bytes());
                out.write_all(&words.flatten().take(size).collect::<Vec<_>>())
            }
            Input::Dna => out.write_all(&dna(size, rng)),
            Input::Text => out.write_all(&text(size, rng)),
            Input::RepeatedText => {
                out.write_all(&b"so it is, ".iter().copied().cycle().take(size).collect::<Vec<_>>())
            }
            Input::Graph(shape) => {
                let is_ordered = !matches!(shape, Shape::SparseRmat | Shape::SparseLocal);
                let edges =
                    if is_ordered { ordered_edges(shape, size, rng) } else { edges(shape, size, rng) };
                lines(out, "AdjacencyGraph", &adjacency(vertices(shape, size), &edges), u32::to_string)
            }
            Input::Edges(shape) => {
                lines(out, "EdgeArray", &edges(shape, size, rng), |(u, v)| format!("{u} {v}"))
            }
            Input::WeightedEdges(shape) => {
                let has_ties = matches!(shape, Shape::Grid | Shape::Path | Shape::Star);
                let edges = edges(shape, size, rng).into_iter();
                let mut weight = || if has_ties { f32::from(rng.i8(-4..12)) } else { rng.f32() };
                let edges: Vec<_> = edges.map(|(u, v)| (u, v, weight())).collect();
                lines(out, "WeightedEdgeArray", &edges, |(u, v, weight)| format!("{u} {v} {weight}"))
            }
            Input::Summaries => out.write_all(&documents(size, 400, rng)),
            Input::Articles => out.write_all(&documents(size, 8000, rng)),
            Input::Triangles(scene) => scenes::write_triangles(scene, size, rng, out),
            Input::Rays => scenes::write_rays(size, rng, out),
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
        Keys::Exponential => {
            let octave = 1 << rng.u32(..=size.next_power_of_two().ilog2());
            Rng::with_seed(octave + rng.u64(..octave)).usize(..size)
        }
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

/// Each two letters rank the possible next ones in an order of their own. The two rates give about the mean length and
/// the share of distinct words that the suite's table of English trigrams does.
fn trigram_word(rng: &mut Rng) -> String {
    const ENDING: f64 = 0.234;
    const NEXT_RANK: f64 = 0.62;
    let (mut word, mut context) = (String::new(), 0);
    while word.is_empty() || rng.f64() > ENDING {
        let rank = (1.0 - rng.f64()).log(NEXT_RANK) as u64;
        let letter = Rng::with_seed(context << 16 | rank).u8(b'a'..=b'z');
        word.push(char::from(letter));
        context = (context << 8 | u64::from(letter)) & 0xffff;
    }
    word
}

fn dna(size: usize, rng: &mut Rng) -> Vec<u8> {
    let mut bases = Vec::new();
    while bases.len() < size {
        let copied = (!bases.is_empty() && rng.u8(..4) == 0).then(|| rng.usize(..bases.len()));
        for i in 0..rng.usize(100..1000) {
            let kept = copied.filter(|_| rng.u8(..50) > 0).map(|start| bases[start + i]);
            bases.push(kept.unwrap_or_else(|| b"ACGT"[rng.usize(..4)]));
        }
    }
    bases.truncate(size);
    bases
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

fn documents(size: usize, mean_length: usize, rng: &mut Rng) -> Vec<u8> {
    let mut all = Vec::new();
    while all.len() < size {
        all.extend(format!("<doc id=\"{}\" title=\"{}\">\n", all.len(), word(rng)).bytes());
        all.extend(text(rng.usize(..2 * mean_length), rng));
        all.extend(b"\n</doc>\n");
    }
    all.truncate(size);
    all
}

fn vertices(shape: Shape, size: usize) -> usize {
    match shape {
        Shape::Rmat if size > 0 => (size + size / 8).next_power_of_two(),
        Shape::SparseRmat if size > 0 => size.next_power_of_two(),
        _ => size,
    }
}

/// A random graph's edges come in random order, between vertices that are numbered at random.
fn edges(shape: Shape, size: usize, rng: &mut Rng) -> Vec<(u32, u32)> {
    let mut edges = ordered_edges(shape, size, rng);
    if !matches!(shape, Shape::Path | Shape::Star | Shape::Grid) {
        let mut names: Vec<_> = (0..vertices(shape, size) as u32).collect();
        rng.shuffle(&mut names);
        rng.shuffle(&mut edges);
        edges.iter_mut().for_each(|(u, v)| (*u, *v) = (names[*u as usize], names[*v as usize]));
    }
    edges
}

/// Each edge picks a quadrant of the adjacency matrix, again and again. The odds are in fortieths: `first` for
/// the first quadrant, and `beside` for each of the next two.
fn rmat(vertices: u32, count: usize, [first, beside]: [u8; 2], rng: &mut Rng) -> Vec<(u32, u32)> {
    let quadrant = |(u, v): (u32, u32), draw: u8| {
        let is_lower = draw >= first + beside;
        let is_right = draw >= first + if is_lower { 2 * beside } else { 0 };
        (2 * u + u32::from(is_lower), 2 * v + u32::from(is_right))
    };
    (0..count).map(|_| (0..vertices.ilog2()).map(|_| rng.u8(..40)).fold((0, 0), quadrant)).collect()
}

/// An edge reaches up to 32 vertices on, or with half the odds 8 times as far, and so on.
fn random_local(vertices: u32, degree: usize, rng: &mut Rng) -> Vec<(u32, u32)> {
    let edge = |u: u32| {
        let reach = 1 << (5 + 3 * rng.u32(..).trailing_ones().min(19));
        (u, ((u64::from(u) + rng.u64(1..reach)) % u64::from(vertices)) as u32)
    };
    (0..vertices).flat_map(|u| std::iter::repeat_n(u, degree)).map(edge).collect()
}

fn ordered_edges(shape: Shape, size: usize, rng: &mut Rng) -> Vec<(u32, u32)> {
    let n = vertices(shape, size) as u32;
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
        Shape::Rmat => rmat(n, 12 * (size + size / 8), [22, 5], rng),
        Shape::SparseRmat => rmat(n, 5 * size, [20, 4], rng),
        Shape::RandomLocal => random_local(n, 10, rng),
        Shape::SparseLocal => random_local(n, 5, rng),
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
        Cloud::InSquare => return (2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0),
        Cloud::Kuzmin => ((1.0 - rng.f64()).powi(-2) - 1.0).sqrt(),
        Cloud::OnCircle => 1.0,
        Cloud::Clustered => 1e-12f64.powf(rng.f64()),
        Cloud::Lattice => return (rng.usize(..=size.isqrt()) as f64, rng.usize(..=size.isqrt()) as f64),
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
