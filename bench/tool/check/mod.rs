//! A checker for each kernel. None shares code or an algorithm with the kernel or its twin.

pub mod geometry;
pub mod graphs;
pub mod numbers;
pub mod sequences;
pub mod text;
pub mod triangles;

use anyhow::{Result, anyhow, bail, ensure};
use rayon::prelude::*;
use std::fmt::Debug;
use std::str::FromStr;

/// Stands between the texts of two input files.
pub const NEXT_FILE: &str = "\x0c";

/// What a kernel was asked.
pub struct Problem {
    /// The input files' text, or the number given in place of a file.
    pub input: String,
    /// The value of the kernel's own flag: histogram's `-b` or bfs's `-src`.
    pub parameter: Option<usize>,
}

/// Judges the text of an output file.
pub type Checker = Box<dyn Fn(&str) -> Result<()>>;

/// Does the work that depends on the input alone, once for all the outputs to be judged.
pub type Prepare = fn(Problem) -> Result<Checker>;

fn split_header(file: &str) -> (&str, &str) {
    let file = file.trim_start();
    file.split_once(char::is_whitespace).unwrap_or((file, ""))
}

fn tokens<T: FromStr + Send>(file: &str, header: &str) -> Result<Vec<T>> {
    let (found, body) = split_header(file);
    ensure!(found == header, "the header is `{found}`, not `{header}`");
    body.par_split_ascii_whitespace()
        .map(|token| token.parse().map_err(|_| anyhow!("bad token `{token}`")))
        .collect()
}

fn ints<T: FromStr + Send>(file: &str) -> Result<Vec<T>> {
    tokens(file, "sequenceInt")
}

fn pairs<T: Copy>(tokens: Vec<T>) -> Result<Vec<[T; 2]>> {
    let (pairs, rest) = tokens.as_chunks();
    ensure!(rest.is_empty(), "half a pair is left over");
    Ok(pairs.to_vec())
}

fn same<T: PartialEq + Debug>(found: &[T], expected: &[T]) -> Result<()> {
    match (0..found.len().max(expected.len())).find(|&i| found.get(i) != expected.get(i)) {
        Some(i) => bail!("item {i} is {:?}, and should be {:?}", found.get(i), expected.get(i)),
        None => Ok(()),
    }
}

fn exactly(expected: Vec<usize>) -> Result<Checker> {
    Ok(Box::new(move |output| same(&ints(output)?, &expected)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first output is right, and each of the others is wrong in one way.
    fn judge(prepare: Prepare, input: &str, header: &str, outputs: &[&str]) {
        let checker = prepare(Problem { input: input.to_owned(), parameter: None }).unwrap();
        checker(&format!("{header}{}", outputs[0])).unwrap();
        for wrong in &outputs[1..] {
            assert!(checker(&format!("{header}{wrong}")).is_err(), "`{wrong}` passes for `{input}`");
        }
    }

    #[test]
    fn checkers_refuse_wrong_answers() {
        let ints = "sequenceInt\n";
        judge(sequences::sort, "sequenceInt 3 1 3", ints, &["1 3 3", "3 1 3", "1 3", "1 1 3"]);
        judge(sequences::sort, "sequenceDouble 0.1 -2", "sequenceDouble ", &["-2 1e-1", "-2 0.10000000001"]);
        judge(sequences::sort, "sequenceIntPair 1 9 1 8", "sequenceIntPair ", &["1 9 1 8", "1 8 1 9"]);
        judge(sequences::remove_duplicates, "sequenceInt 3 1 3", ints, &["3 1", "3 1 3", "3"]);
        judge(sequences::histogram, "sequenceInt 2 0 2", ints, &["1 0 2", "1 0 1", "1 0 2 0"]);
        judge(text::word_counts, "A b, a", "", &["b 1\na 2\n", "a 1\na 1\nb 1\n", "a 2\n", "A 2\nb 1\n"]);
        judge(text::suffix_array, "abab", ints, &["2 0 3 1", "0 2 3 1", "2 2 3 1", "2 0 3", "2 0 3 4"]);
        let triangle_and_loner = "AdjacencyGraph 4 6 0 2 4 6 1 2 0 2 0 1";
        judge(
            graphs::bfs,
            triangle_and_loner,
            ints,
            &["0 0 0 -1", "0 0 1 -1", "0 0 -1 -1", "0 0 0 0", "1 0 0 -1"],
        );
        judge(
            graphs::independent_set,
            triangle_and_loner,
            ints,
            &["0 1 0 1", "1 1 0 1", "0 1 0 0", "0 2 0 1"],
        );
        judge(
            graphs::spanning_forest,
            "EdgeArray 0 1 1 2 2 0 3 4",
            ints,
            &["3 0 2", "0 1 2", "0 1", "0 1 4"],
        );
        let points = "pbbs_sequencePoint2d 0 0 4 0 0 5 1 0";
        judge(geometry::convex_hull, points, ints, &["0 2 1", "0 1 2", "2 1 0", "0 2 1 3", "0 2"]);
        judge(geometry::nearest_neighbors, points, ints, &["3 3 0 0", "3 0 0 0", "0 3 0 0", "3 3 0 -1"]);
        let weighted = "WeightedEdgeArray 0 1 2 1 2 2 2 0 -1 3 4 9 3 3 0";
        judge(graphs::minimum_spanning_forest, weighted, ints, &["3 1 2", "0 1 3", "1 2", "1 2 2", "1 2 4"]);
        let path = "EdgeArray 0 1 1 2 2 3 4 4";
        judge(graphs::maximal_matching, path, ints, &["1", "0", "0 1", "1 1", "1 3", "1 4"]);
        let indexes = ["a 0 1\nb 1\n", "b 1\na 0 1\n", "a 1 0\nb 1\n", "a 0 0 1\nb 1\n", "a 0 1\nb 1\nc\n"];
        judge(text::inverted_index, "c <doc A a<docb a", "", &indexes);
        judge(
            triangles::delaunay,
            "pbbs_sequencePoint2d 0 0 4 -1 8 0 4 1",
            "pbbs_triangles 4 ",
            &[
                "2  0 0 4 -1 8 0 4 1  0 1 3 1 2 3",
                "2  0 0 4 -1 8 0 4 1  0 1 2 0 2 3",
                "2  0 0 4 -1 8 0 4 2  0 1 3 1 2 3",
                "2  0 0 4 -1 8 0 4 1  0 1 3 0 2 3",
                "1  0 0 4 -1 8 0 4 1  0 1 3",
                "0  0 0 4 -1 8 0 4 1",
                "4  0 0 4 -1 8 0 4 1  0 1 3 1 2 3 0 1 2 0 2 3",
            ],
        );
        let floors = "pbbs_triangles 6 2  0 0 2 4 0 2 0 4 2  0 0 1 4 0 1 0 4 1  1 2 3 4 5 6";
        let rays = "pbbs_sequencePoint3d 1 1 0 0 0 1  1 1 0 0 0 -1";
        judge(
            triangles::ray_cast,
            &[floors, rays].join(NEXT_FILE),
            ints,
            &["1 -1", "0 -1", "-1 -1", "1 1", "1"],
        );
        judge(numbers::primes, "11", ints, &["2 3 5 7 11", "2 3 5 7", "2 3 5 7 9 11"]);
        judge(numbers::nqueens, "6", ints, &["4", "5"]);
        judge(numbers::fib, "10", ints, &["55", "89"]);
    }
}
