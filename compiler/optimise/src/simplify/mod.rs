//! The clean-up of one function, which follows every rewrite that may expose more to do.

mod algebra;
mod dead_code;
mod evaluate;
mod facts;
mod fold;
mod induction;
mod promote;
mod range;
mod thread;

use dislang_ir::Function;

use crate::Unit;
use crate::edit::tidy;
pub use evaluate::{evaluate, taken};
pub use facts::negation;
pub use range::Range;
pub use thread::skip_tests;

/// Each round is linear, and few functions change after the third.
const MAX_ROUNDS: usize = 8;

pub fn simplify(unit: &mut Unit, function: &mut Function) {
    tidy(function);
    for round in 1..=MAX_ROUNDS {
        let reshaped = fold::fold(unit, function);
        if reshaped {
            tidy(function);
        }
        dead_code::remove(unit, function);
        if round == MAX_ROUNDS || !(promote::promote(function) | thread::thread(unit, function) | reshaped) {
            break;
        }
    }
}
