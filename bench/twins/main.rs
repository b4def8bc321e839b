//! The Rust twin of each benchmark program: `twins NAME ARGS` does what `NAME ARGS` does.
//!
//! A twin uses its program's algorithm, or rayon's fastest routine that gives the same answer, and is written as
//! one would write it in safe Rust: with narrow integers, chunks, and sequential cutoffs.

mod arrays;
mod kernels;
mod primitives;
mod shared;
mod workloads;

use anyhow::{Context, Result, bail};
use shared::command::Command;

/// It asks Linux for huge pages and keeps freed memory at hand, as dlc's runtime does.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let name = arguments.next().context("usage: twins NAME [ARGS]")?;
    let command = Command::parse(arguments)?;
    match name.as_str() {
        "sort" => kernels::sort::main(&command)?,
        "integer_sort" => kernels::integer_sort::main(&command)?,
        "remove_duplicates" => kernels::remove_duplicates::main(&command)?,
        "histogram" => kernels::histogram::main(&command)?,
        "word_counts" => kernels::word_counts::main(&command)?,
        "suffix_array" => kernels::suffix_array::main(&command)?,
        "bfs" => kernels::bfs::main(&command)?,
        "independent_set" => kernels::independent_set::main(&command)?,
        "spanning_forest" => kernels::spanning_forest::main(&command)?,
        "convex_hull" => kernels::convex_hull::main(&command)?,
        "nearest_neighbors" => kernels::nearest_neighbors::main(&command)?,
        "primes" => kernels::primes::main(&command)?,
        "nqueens" => kernels::nqueens::main(&command)?,
        "fib" => kernels::fib::main(&command)?,
        "build" => workloads::trees::build_many(command.number()?),
        "selectmap" => workloads::trees::revise(command.number()?),
        "search_trees" => workloads::search_trees::main(command.number()?),
        "rewriter" => workloads::rewriter::main(command.number()?),
        "strings" => workloads::strings::main(command.number()?),
        "lopsided" => workloads::lopsided::main(command.number()?),
        "accounts" => workloads::accounts::main(command.number()?),
        "merging" => workloads::merging::main(command.number()?),
        "searches" => workloads::searches::main(command.number()?),
        "queries_beside_a_table" => workloads::queries_beside_a_table::main(command.number()?),
        "time_steps" => workloads::time_steps::main(command.number()?),
        "tree_versions" => workloads::tree_versions::main(command.number()?),
        "stencil" => arrays::stencil::main(command.number()?),
        "sparse_product" => arrays::sparse_product::main(command.number()?),
        "automaton" => arrays::automaton::main(command.number()?),
        "centroids" => arrays::centroids::main(command.number()?),
        "clustering" => arrays::clustering::main(command.number()?),
        "union_find" => arrays::union_find::main(command.number()?),
        _ if let Some(program) = name.strip_prefix("primitives/") => primitives::main(program, &command)?,
        _ => bail!("there is no twin called `{name}`"),
    }
    Ok(())
}
