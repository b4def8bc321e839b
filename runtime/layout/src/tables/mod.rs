//! What the runtime is told about a program: its call sites, its exceptions and how to start it.
//!
//! The code generator fills a [`Builder`], and puts the words that it gives in read-only data, aligned
//! to four bytes. They need no relocation and no work at start-up; the runtime reads them as [`Tables`].
//!
//! The words begin with a preamble, and refer to each other by index. A hash table with linear
//! probing leads from a return address to its site.

mod read;
mod write;

pub use read::{ExceptionView, SiteView, Tables};
pub use write::Builder;

use crate::fork;

/// A place in the generated code, as its distance from the address given to `START`.
pub type CodeOffset = u32;
/// A place in a frame, as its distance from the frame pointer: usually negative.
pub type FrameOffset = i32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collector {
    Local,
    Global,
}

/// A call that is a safepoint.
#[derive(Clone, Copy, Debug)]
pub struct Site<'a> {
    pub return_address: CodeOffset,
    /// The slots that hold live pointers.
    pub roots: &'a [FrameOffset],
    /// The forks open in this frame, outermost first.
    pub forks: &'a [Fork],
    pub handler: Option<Handler>,
    pub place: Place<'a>,
    /// The inlined calls that the place is in, innermost first.
    pub inlined_at: &'a [Place<'a>],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fork {
    pub record: FrameOffset,
    pub task: CodeOffset,
    pub shape: fork::Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handler {
    pub code: CodeOffset,
    /// The frame pointer less the stack pointer that the handler expects.
    pub frame_bytes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place<'a> {
    /// Empty in code that a backtrace leaves out, such as a fork's task.
    pub function: &'a str,
    pub file: &'a str,
    pub line: u32,
    /// False in the library.
    pub is_users: bool,
}

impl Place<'_> {
    pub const HIDDEN: Self = Place { function: "", file: "", line: 0, is_users: false };
}

/// An argument of an exception, with its offset in the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shown {
    /// Unsigned if it has one byte or two, and signed if four or eight.
    Int {
        offset: u32,
        bytes: u32,
    },
    Float {
        offset: u32,
    },
    String {
        offset: u32,
    },
    /// The block that `Match_failure` and `Assert_failure` hold, and the offsets in it of a string and two words.
    Location {
        offset: u32,
        file: u32,
        line: u32,
        column: u32,
    },
    Hidden,
}

/// The words of the preamble.
mod preamble {
    pub const LENGTH: usize = 0;
    pub const COLLECTOR: usize = 1;
    pub const MAIN: usize = 2;
    pub const CPU_FEATURES: usize = 3;
    pub const EXCEPTIONS: usize = 4;
    pub const BUCKETS: usize = 5;
    pub const BUCKET_BITS: usize = 6;
    pub const WORDS: usize = 7;
}

/// The fixed words of a site. Its roots follow, then its forks, and then the number of its inlined
/// calls and their places.
mod site {
    pub const ROOTS: usize = 0;
    pub const FORKS: usize = 1;
    /// Zero if there is none: no handler is at the very start of the code.
    pub const HANDLER: usize = 2;
    pub const FRAME_BYTES: usize = 3;
    pub const PLACE: usize = 4;
    pub const WORDS: usize = 5;
}

const FORK_WORDS: usize = 4;
const SHOWN_WORDS: usize = 5;

#[inline]
fn first_bucket(return_address: CodeOffset, bits: u32) -> usize {
    (return_address.wrapping_mul(0x9e37_79b1) >> (32 - bits)) as usize
}

impl Shown {
    fn encode(self) -> [u32; SHOWN_WORDS] {
        match self {
            Shown::Int { offset, bytes } => [0, offset, bytes, 0, 0],
            Shown::Float { offset } => [1, offset, 0, 0, 0],
            Shown::String { offset } => [2, offset, 0, 0, 0],
            Shown::Location { offset, file, line, column } => [3, offset, file, line, column],
            Shown::Hidden => [4, 0, 0, 0, 0],
        }
    }

    fn decode(words: [u32; SHOWN_WORDS]) -> Shown {
        match words {
            [0, offset, bytes, ..] => Shown::Int { offset, bytes },
            [1, offset, ..] => Shown::Float { offset },
            [2, offset, ..] => Shown::String { offset },
            [3, offset, file, line, column] => Shown::Location { offset, file, line, column },
            _ => Shown::Hidden,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLACE: Place = Place { function: "fib", file: "né.dl", line: 3, is_users: true };

    #[test]
    fn every_site_is_found_by_its_return_address() {
        let shape = fork::Shape { pointer_arguments: 2, pointer_results: 1 };
        let forks = [Fork { record: -64, task: 900, shape }];
        let handler = |n: u32| n.is_multiple_of(2).then_some(Handler { code: n, frame_bytes: 48 });
        let mut builder = Builder::default();
        for n in 1..1000 {
            let roots = &[-8, -48, -100 - n as i32];
            builder.site(Site {
                return_address: n * 5,
                roots,
                forks: &forks,
                handler: handler(n),
                place: PLACE,
                inlined_at: &[Place { line: n, ..PLACE }],
            });
        }
        let words = builder.finish(16, Collector::Global, &["avx2", "bmi1"]);
        let tables = Tables::new(&words);
        assert_eq!(Tables::length(words[0]), words.len());
        assert_eq!((tables.main(), tables.collector()), (16, Collector::Global));
        assert_eq!(tables.cpu_features(), ["avx2", "bmi1"]);
        for n in 1..1000 {
            let site = tables.site(n * 5).unwrap();
            assert!(site.roots().eq([-100 - n as i32, -56, -48, -8]) && site.forks().eq(forks));
            assert_eq!(site.handler(), handler(n));
            assert_eq!(tables.place(site.place()), ("fib".into(), "né.dl".into(), 3));
            assert!(site.inlined_at().iter().map(|&place| tables.place(place).2).eq([n]));
            assert!(tables.is_users(site.place()) && tables.site(n * 5 + 1).is_none());
        }
    }

    #[test]
    fn exceptions_are_found_by_their_tags() {
        let arguments = vec![Shown::Int { offset: 8, bytes: 1 }, Shown::Hidden, Shown::String { offset: 16 }];
        let mut builder = Builder::default();
        builder.exception("Not_found", &[]);
        builder.exception("Graph.Bad", &arguments);
        let words = builder.finish(0, Collector::Local, &[]);
        let tables = Tables::new(&words);
        assert_eq!(tables.exception(0), ExceptionView { name: "Not_found".into(), arguments: vec![] });
        assert_eq!(tables.exception(1), ExceptionView { name: "Graph.Bad".into(), arguments });
    }
}
