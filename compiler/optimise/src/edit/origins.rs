//! The origins that code has once it is inlined.
//!
//! Each inlined call stays a frame for backtraces, but for those of generated code, and of the library
//! under the user's code: these count as the line that called them.

use cranelift_entity::PrimaryMap;
use dislang_base::Sources;
use dislang_ir::*;
use rustc_hash::FxHashMap;

/// The most inlined calls around one instruction. More would only come of a long chain of wrappers.
const MAX_DEPTH: usize = 16;

/// What inlining needs of the program beside its functions.
pub struct History<'a> {
    pub sources: &'a Sources,
    pub inlined: &'a mut PrimaryMap<InlinedId, Inlined>,
}

/// Moves the origins in one callee to one of its calls.
pub struct Mover<'a, 'history> {
    history: &'a mut History<'history>,
    callee: &'a Function,
    call: Origin,
    /// What each inlined call in the callee has become. `None` is the callee itself.
    moved: FxHashMap<Option<InlinedId>, Option<InlinedId>>,
}

impl<'a, 'history> Mover<'a, 'history> {
    pub fn new(
        history: &'a mut History<'history>,
        caller: &Function,
        call: Origin,
        callee: &'a Function,
    ) -> Self {
        let mut moved = FxHashMap::default();
        // A closure's entry has the name of the function that it calls, and one frame will do for both.
        if call.is_generated() && caller.name == callee.name {
            moved.insert(None, None);
        }
        Mover { history, callee, call, moved }
    }

    pub fn origin(&mut self, old: Origin) -> Origin {
        let sources = self.history.sources;
        // Code with no place of its own has that of its function.
        let is_unplaced = old == self.callee.span.into() || sources.in_library(old.span);
        if old.is_generated() || (is_unplaced && !sources.in_library(self.call.span)) {
            return self.call_of(old.inlined);
        }
        Origin { span: old.span, inlined: self.frame(old.inlined) }
    }

    fn call_of(&mut self, old: Option<InlinedId>) -> Origin {
        old.map_or(self.call, |old| self.origin(self.history.inlined[old].call))
    }

    fn frame(&mut self, old: Option<InlinedId>) -> Option<InlinedId> {
        if let Some(&moved) = self.moved.get(&old) {
            return moved;
        }
        let mut call = self.call_of(old);
        let inlined = &mut *self.history.inlined;
        if let Some(outer) = call.inlined
            && call.frames(inlined).count() > MAX_DEPTH
        {
            call = inlined[outer].call;
        }
        let callee = old.map_or(&self.callee.name, |old| &inlined[old].callee).clone();
        let moved = Some(inlined.push(Inlined { callee, call }));
        self.moved.insert(old, moved);
        moved
    }
}
