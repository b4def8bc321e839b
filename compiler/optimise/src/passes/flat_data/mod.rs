//! Replaces tuples, immutable records and options by their fields, wherever they go, as `[@@flat]` does.
//!
//! ```ocaml
//! let edges = Par.init n (fun i -> (i, next i))
//! ```
//!
//! The new pair, the elements of `edges`, and every variable that one is loaded into form one *class*,
//! whose blocks all have one layout. Nothing compares them by address, and no store to an element can
//! race. So each becomes two integers, and the array has sixteen bytes an element.
//!
//! A class is flattened as a whole, so no block is ever made again from its fields, which would make it
//! younger. Comparing and hashing were generated for the blocks, and are rewritten like any other code.

mod choice;
mod classes;
mod facts;
mod offsets;
mod races;
mod rewrite;

use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::prune::prune;
use crate::Unit;
use crate::simplify::simplify;
use choice::Choice;
use classes::Classes;

/// The functions that each application of a closure can run.
type Entries = FxHashMap<Application, Vec<FuncId>>;

fn entries(program: &Program) -> Entries {
    let mut entries = Entries::default();
    for code in program.codes.values() {
        for (entry, count) in code.entries.iter().zip(1..) {
            entries.entry(Application { arrow: code.arrow, count }).or_default().extend(entry);
        }
    }
    entries
}

pub fn run(unit: &mut Unit) {
    let entries = entries(&unit.program);
    let classes = Classes::new(unit, &entries);
    let racy = races::racy_classes(unit, &entries, &classes);
    let choice = Choice::new(unit, &classes, &racy);
    let decided = rewrite::program(unit, &classes, &choice);
    // The inliner counts the calls of each function, so those that a hint has ruled out must go.
    decided.into_iter().for_each(|id| unit.edit(id, simplify));
    prune(unit);
}
