//! Twins of `bench/arrays`, with the same data layouts.

pub mod automaton;
pub mod centroids;
pub mod clustering;
pub mod sparse_product;
pub mod stencil;
pub mod union_find;
