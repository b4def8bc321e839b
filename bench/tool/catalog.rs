//! The benchmark programs, with their sizes, inputs and checkers.

use crate::check::{Prepare, geometry, graphs, numbers, sequences, text, triangles};
use crate::generate::Cloud::{Clustered, Collinear, InCircle, InSquare, Kuzmin, Lattice, OnCircle};
use crate::generate::Input::{self, *};
use crate::generate::Keys::{AlmostSorted, Equal, Exponential, Few, Uniform};
use crate::generate::Shape::{Grid, Path, RandomLocal, Rmat, SparseLocal, SparseRmat, Star};
use crate::scenes::Scene::{Gourd, Knot, Scattered};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    Kernels,
    Arrays,
    Workloads,
    Library,
    Probes,
}

impl Group {
    pub fn folder(self) -> &'static str {
        match self {
            Group::Kernels => "kernels",
            Group::Arrays => "arrays",
            Group::Workloads => "workloads",
            Group::Library => "library",
            Group::Probes => "probes",
        }
    }
}

/// A program's full size, by how its work grows with that number.
#[derive(Clone, Copy)]
enum Size {
    Linear(usize),
    Quadratic(usize),
    /// One more multiplies the work by the given factor.
    Exponent(usize, f64),
}

pub struct Benchmark {
    pub name: &'static str,
    pub group: Group,
    size: Size,
    /// The first is timed by default, and the first two beside PBBS's C++. A program with none takes its size as its argument.
    pub inputs: &'static [Input],
    /// A program without one prints its answer, and all builds of it must agree.
    pub check: Option<Prepare>,
    /// For a workload, a heap limit below what it takes when it has none.
    pub tight_heap: Option<&'static str>,
    /// A kernel with none is compared with PBBS's C++ alone.
    pub has_twin: bool,
}

impl Benchmark {
    pub fn source(&self) -> PathBuf {
        self.source_in(&bench_folder())
    }

    pub fn source_in(&self, bench: &std::path::Path) -> PathBuf {
        bench.join(self.group.folder()).join(self.name).with_extension("dl")
    }

    /// The size at which the program does about `scale` times its full work.
    pub fn size(&self, scale: f64) -> usize {
        let size = match self.size {
            Size::Linear(full) => full as f64 * scale,
            Size::Quadratic(full) => full as f64 * scale.sqrt(),
            Size::Exponent(full, factor) => full as f64 + scale.log(factor),
        };
        size.round().max(1.0) as usize
    }

    /// The timed input, or every one. A program that takes a number has the one input `None`.
    pub fn chosen_inputs(&self, every_input: bool) -> impl Iterator<Item = Option<Input>> {
        let count = if every_input { self.inputs.len().max(1) } else { 1 };
        (0..count).map(|i| self.inputs.get(i).copied())
    }

    /// A filter selects the programs whose names contain it, or a whole folder.
    pub fn is_selected(&self, filters: &[String]) -> bool {
        filters.is_empty()
            || filters.iter().any(|filter| self.name.contains(filter) || self.group.folder() == filter)
    }
}

pub fn bench_folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR"))
}

pub fn named(name: &str) -> &'static Benchmark {
    BENCHMARKS.iter().find(|benchmark| benchmark.name == name).expect("a name from the catalog")
}

const fn kernel(name: &'static str, size: usize, check: Prepare, inputs: &'static [Input]) -> Benchmark {
    Benchmark {
        name,
        group: Group::Kernels,
        size: Size::Linear(size),
        inputs,
        check: Some(check),
        tight_heap: None,
        has_twin: true,
    }
}

const fn irregular(name: &'static str, size: usize, check: Prepare, inputs: &'static [Input]) -> Benchmark {
    Benchmark { has_twin: false, ..kernel(name, size, check, inputs) }
}

const fn program(group: Group, name: &'static str, size: Size) -> Benchmark {
    Benchmark { name, group, size, inputs: &[], check: None, tight_heap: None, has_twin: true }
}

const fn workload(name: &'static str, size: Size, tight_heap: &'static str) -> Benchmark {
    Benchmark { tight_heap: Some(tight_heap), ..program(Group::Workloads, name, size) }
}

const MILLION: usize = 1_000_000;
const GRAPHS: &[Input] = &[Graph(Rmat), Graph(RandomLocal), Graph(Grid), Graph(Path), Graph(Star)];
const EDGES: &[Input] = &[Edges(Rmat), Edges(RandomLocal), Edges(Grid), Edges(Path), Edges(Star)];
const CLOUDS: &[Input] =
    &[Points(InCircle), Points(Kuzmin), Points(OnCircle), Points(Clustered), Points(Collinear)];
const KEYS: &[Input] = &[Ints(Uniform), Ints(Exponential), Ints(AlmostSorted), Ints(Equal), Ints(Few)];

/// The kernels' sizes are the small ones of PBBS.
#[rustfmt::skip]
pub static BENCHMARKS: &[Benchmark] = &[
    kernel("sort", 10 * MILLION, sequences::sort, &[
        Doubles(Uniform), Doubles(Exponential), Doubles(AlmostSorted), Doubles(Equal),
        Ints(Uniform), IntPairs(Few), DoublePairs(Uniform), Words,
    ]),
    kernel("integer_sort", 10 * MILLION, sequences::sort, &[
        Ints(Uniform), Ints(Exponential), Ints(AlmostSorted), Ints(Equal), IntPairs(Uniform), IntPairs(Few),
    ]),
    kernel("remove_duplicates", 10 * MILLION, sequences::remove_duplicates, &[
        Ints(Uniform), Words, Ints(Exponential), Ints(AlmostSorted), Ints(Equal),
    ]),
    kernel("histogram", 10 * MILLION, sequences::histogram, KEYS),
    kernel("word_counts", 25 * MILLION, text::word_counts, &[Trigrams, Text, RepeatedText]),
    kernel("suffix_array", 10 * MILLION, text::suffix_array, &[Trigrams, Dna, Text, RepeatedText]),
    kernel("bfs", 2 * MILLION, graphs::bfs, GRAPHS),
    kernel("independent_set", 4 * MILLION, graphs::independent_set, &[
        Graph(SparseRmat), Graph(SparseLocal), Graph(Grid), Graph(Path), Graph(Star),
    ]),
    kernel("spanning_forest", 2 * MILLION, graphs::spanning_forest, EDGES),
    kernel("convex_hull", 10 * MILLION, geometry::convex_hull, CLOUDS),
    kernel("nearest_neighbors", MILLION, geometry::nearest_neighbors, &[
        Points(InSquare), Points(Kuzmin), Points(OnCircle), Points(Clustered), Points(Collinear),
    ]),
    irregular("delaunay", MILLION, triangles::delaunay, &[
        Points(InCircle), Points(Kuzmin), Points(OnCircle), Points(Clustered), Points(Collinear), Points(Lattice),
    ]),
    irregular("minimum_spanning_forest", 2 * MILLION, graphs::minimum_spanning_forest, &[
        WeightedEdges(Rmat), WeightedEdges(RandomLocal), WeightedEdges(Grid), WeightedEdges(Path),
    ]),
    irregular("maximal_matching", 2 * MILLION, graphs::maximal_matching, EDGES),
    irregular("inverted_index", 25 * MILLION, text::inverted_index, &[Summaries, Articles]),
    irregular("ray_cast", 500_000, triangles::ray_cast, &[Triangles(Knot), Triangles(Gourd), Triangles(Scattered)]),
    kernel("primes", 100 * MILLION, numbers::primes, &[]),
    Benchmark { size: Size::Exponent(14, 5.5), ..kernel("nqueens", 0, numbers::nqueens, &[]) },
    Benchmark { size: Size::Exponent(40, 1.618), ..kernel("fib", 0, numbers::fib, &[]) },

    program(Group::Arrays, "stencil", Size::Quadratic(1000)),
    program(Group::Arrays, "sparse_product", Size::Linear(200_000)),
    program(Group::Arrays, "clustering", Size::Linear(200_000)),
    program(Group::Arrays, "union_find", Size::Quadratic(1800)),
    program(Group::Arrays, "automaton", Size::Quadratic(1000)),
    program(Group::Arrays, "centroids", Size::Linear(500_000)),

    workload("build", Size::Exponent(21, 2.0), "320M"),
    workload("selectmap", Size::Exponent(20, 2.0), "192M"),
    workload("search_trees", Size::Linear(20_000), "16M"),
    workload("rewriter", Size::Linear(800), "16M"),
    workload("strings", Size::Linear(100_000), "32M"),
    workload("lopsided", Size::Linear(8000), "160M"),
    workload("time_steps", Size::Linear(2500), "24M"),
    workload("queries_beside_a_table", Size::Linear(2 * MILLION), "768M"),
    workload("tree_versions", Size::Exponent(11, 4.0), "320M"),
    workload("accounts", Size::Linear(MILLION), "256M"),
    workload("merging", Size::Linear(200_000), "32M"),
    workload("searches", Size::Exponent(12, 4.0), "16M"),

    program(Group::Library, "maps", Size::Linear(500_000)),
    program(Group::Library, "sets", Size::Linear(500_000)),
    program(Group::Library, "sequences", Size::Linear(40 * MILLION)),
    program(Group::Library, "scanning", Size::Linear(MILLION)),
    program(Group::Library, "formatting", Size::Linear(600)),
    program(Group::Library, "matching", Size::Linear(400)),
    program(Group::Library, "closures", Size::Linear(200_000)),
    program(Group::Library, "exceptions", Size::Linear(4 * MILLION)),

    program(Group::Probes, "fork_cost", Size::Exponent(41, 1.618)),
    program(Group::Probes, "loop_cost", Size::Linear(15_000)),
    program(Group::Probes, "fill_cost", Size::Linear(2 * MILLION)),
    program(Group::Probes, "tuple_cost", Size::Linear(3 * MILLION)),
    program(Group::Probes, "foreign_call", Size::Linear(300 * MILLION)),
    program(Group::Probes, "two_loops", Size::Linear(60 * MILLION)),
    program(Group::Probes, "sequential", Size::Linear(30_000)),
    program(Group::Probes, "deep_recursion", Size::Linear(10 * MILLION)),
    program(Group::Probes, "waiting", Size::Linear(100_000)),
    program(Group::Probes, "light_beside_heavy", Size::Linear(50_000)),
    program(Group::Probes, "warm_up", Size::Linear(100)),
];
