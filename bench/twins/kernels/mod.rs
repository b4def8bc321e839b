//! Twins of `bench/kernels`.

pub mod bfs;
pub mod convex_hull;
pub mod fib;
pub mod histogram;
pub mod independent_set;
pub mod integer_sort;
pub mod nearest_neighbors;
pub mod nqueens;
pub mod primes;
pub mod remove_duplicates;
pub mod sort;
pub mod spanning_forest;
pub mod suffix_array;
pub mod word_counts;
