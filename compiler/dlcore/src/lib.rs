//! `.dlcore`, the written form of Core: its printer and its parser. `docs/core.md` gives the syntax.

mod parse;
mod print;
mod words;

use std::rc::Rc;

use dislang_core::{StampVar, TypeVar};
use rustc_hash::FxHashMap;

pub use parse::{library_names, parse};
pub use print::{TypePrinter, print_program};

/// How a program's author spelt its timestamp and type variables; the latter without their quote.
#[derive(Default)]
pub struct Spellings {
    pub stamps: FxHashMap<StampVar, Rc<str>>,
    pub types: FxHashMap<TypeVar, Rc<str>>,
}
