//! The last match of `Str`, which belongs to the task that made it.
//!
//! A task never leaves its thread, and the tasks of one thread nest. So each thread has a stack of
//! matches, and generated code enters a new one around each branch that can reach these services.

use std::cell::RefCell;

use crate::Services;

const NO_SUCH_GROUP: i64 = -2;

#[derive(Default)]
pub struct LastMatch {
    /// The start and end of each group. Those before `base` belong to the enclosing tasks.
    bounds: Vec<i64>,
    base: usize,
}

impl LastMatch {
    /// Drops this group and the later ones, and then adds it.
    pub fn keep(&mut self, group: i64, start: i64, end: i64) -> i64 {
        self.bounds.truncate(self.base + 2 * group as usize);
        self.bounds.extend([start, end]);
        0
    }

    pub fn forget(&mut self) -> i64 {
        self.bounds.truncate(self.base);
        0
    }

    pub fn bound(&self, index: i64) -> i64 {
        self.bounds[self.base..].get(index as usize).copied().unwrap_or(NO_SUCH_GROUP)
    }
}

thread_local! {
    static LAST_MATCH: RefCell<LastMatch> = const { RefCell::new(LastMatch { bounds: Vec::new(), base: 0 }) };
}

impl Services {
    pub fn match_keep(&self, group: i64, start: i64, end: i64) -> i64 {
        LAST_MATCH.with_borrow_mut(|last| last.keep(group, start, end))
    }

    pub fn match_forget(&self) -> i64 {
        LAST_MATCH.with_borrow_mut(LastMatch::forget)
    }

    pub fn match_bound(&self, index: i64) -> i64 {
        LAST_MATCH.with_borrow(|last| last.bound(index))
    }

    /// Sets the last match aside, and gives what `match_leave` needs to bring it back.
    pub fn match_enter(&self) -> i64 {
        LAST_MATCH.with_borrow_mut(|last| std::mem::replace(&mut last.base, last.bounds.len()) as i64)
    }

    pub fn match_leave(&self, outer: i64) -> i64 {
        LAST_MATCH.with_borrow_mut(|last| {
            last.forget();
            last.base = outer as usize;
            0
        })
    }
}
