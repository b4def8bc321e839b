//! Bounds on the depth of the tree, so that no stage overflows its stack in walking it.

use dislang_base::Diagnostic;

use super::Parser;

/// Brackets, `begin … end`, loops and modules inside one another.
const MAX_BRACKETS: u32 = 5_000;
/// Nodes inside one another, as in a chain of `let … in`, `else if` or operators.
const MAX_DEPTH: u32 = 50_000;
/// The elements of a list, a sequence, a match and the like, with the earlier ones of those around it.
/// They lie side by side here, but each is inside the one before it in later stages.
const MAX_LENGTH: u32 = 200_000;

const TOO_DEEP: &str = "this is nested too deeply";

#[derive(Default)]
pub struct Nesting {
    brackets: u32,
    /// Nodes above the one being parsed.
    depth: u32,
    /// Nodes below it so far, on the longest path.
    height: u32,
    /// Elements before it, in all the runs that it is part of.
    length: u32,
    pub exceeded: Option<Diagnostic>,
}

impl Parser<'_> {
    /// Parses a child node. Every recursion in the grammar goes through here.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let siblings = std::mem::take(&mut self.nesting.height);
        self.nesting.depth += 1;
        self.check_depth();
        let node = parse(self);
        self.nesting.depth -= 1;
        self.nesting.height = siblings.max(self.nesting.height + 1);
        node
    }

    /// Notes that a loop is putting what it has parsed so far under a new node.
    pub(super) fn deepen(&mut self) {
        self.nesting.height += 1;
        self.check_depth();
    }

    pub(super) fn inside_brackets<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.nesting.brackets += 1;
        if self.nesting.brackets > MAX_BRACKETS {
            self.give_up(TOO_DEEP, format!("the limit is {MAX_BRACKETS} levels of brackets"));
        }
        let node = parse(self);
        self.nesting.brackets -= 1;
        node
    }

    /// `first`, and then elements for as long as `next` finds one.
    pub(super) fn run<T>(
        &mut self,
        first: Option<T>,
        mut next: impl FnMut(&mut Self) -> Option<T>,
    ) -> Vec<T> {
        let (outer, mut elements) = (self.nesting.length, Vec::from_iter(first));
        loop {
            self.nesting.length = outer + elements.len() as u32;
            if self.nesting.length > MAX_LENGTH {
                self.give_up(
                    "this is too long",
                    format!("the limit is {MAX_LENGTH} elements, steps or cases"),
                );
            }
            let Some(element) = next(self) else { break };
            elements.push(element);
        }
        self.nesting.length = outer;
        elements
    }

    fn check_depth(&mut self) {
        if self.nesting.depth + self.nesting.height > MAX_DEPTH {
            self.give_up(
                TOO_DEEP,
                format!("the limit is {MAX_DEPTH} levels, and each `let` or operator is one"),
            );
        }
    }

    #[cold]
    fn give_up(&mut self, title: &str, limit: String) {
        let error = Diagnostic::error("limit", title).label(self.span(), limit);
        self.nesting.exceeded.get_or_insert(error.hint("split it into several definitions"));
        self.skip_to_end_of_file();
    }
}
