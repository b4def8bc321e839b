//! The passes over the whole program, in the order in which they run.

mod direct_calls;
mod equalities;
mod finish;
mod flat_data;
mod forward_lists;
mod fuse;
mod inline;
mod last_match;
mod leaves;
mod meld;
mod parallel_loops;
mod prune;
mod recursion;
mod returned_raises;
mod selects;
mod sink;
mod specialise;
mod switches;
mod tail_cons;
mod tree_walks;
mod unbox;

use crate::{Unit, loops};

type Pass = fn(&mut Unit);

/// Inlining shows more closures to specialise to, and unboxing makes more functions small enough to
/// inline, so those three run twice.
pub const PIPELINE: &[(&str, Pass)] = &[
    ("prune", prune::run),
    ("specialise", specialise::run),
    ("fuse", fuse::run),
    ("separate last matches", last_match::run),
    ("inline", inline::run),
    ("unbox", unbox::run),
    ("specialise", specialise::run),
    ("call directly", direct_calls::run),
    ("flatten data", flat_data::run),
    ("inline", inline::run),
    ("unbox", unbox::run),
    ("prefetch in tree walks", tree_walks::run),
    ("tail recursion modulo cons", tail_cons::run),
    ("inline recursion", recursion::run),
    ("switches", switches::run),
    ("selects", selects::run),
    ("meld arms", meld::run),
    ("build lists forwards", forward_lists::run),
    ("rotate loops", loops::rotate),
    ("keep scores", loops::keep_scores),
    ("selects", selects::run),
    ("guess lengths", loops::guess_lengths),
    ("flatten loops", loops::flatten),
    ("expand parallel loops", parallel_loops::run),
    ("segment loops", loops::segment),
    ("version loops", loops::version),
    ("cache fields", loops::cache),
    ("prefetch", loops::prefetch),
    ("vectorise and unroll", loops::unroll),
    ("hoist", loops::hoist),
    ("strip-mine", loops::strip),
    ("join equalities", equalities::run),
    ("return exceptions", returned_raises::run),
    ("sink", sink::run),
    ("pack leaves", leaves::run),
    ("finish", finish::run),
];
