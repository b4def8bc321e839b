//! E-Rec: the table of summaries, and how those of a recursion are found.
//!
//! A call in a situation that is still being run takes the summary so far, which starts empty. The
//! outermost function of the cycle is then run again, with all that relied on it, until a pass
//! confirms every summary that it took.
//!
//! In `let rec last n a b = if n = 0 then a.(0) else last (n - 1) b a`, the first pass finds that
//! `a` is read. Given that, the second finds that `b` is too, and the third finds nothing more.

use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::summary::{Situation, Summary};
use super::{Checked, Effects};
use crate::Premise::RecursionIsClosed;

#[derive(Default)]
pub(super) struct Summaries {
    indices: FxHashMap<Key, usize>,
    entries: Vec<Entry>,
    /// The entries that are `Provisional`, oldest first.
    provisional: Vec<usize>,
    /// Runs are numbered as they start.
    started: usize,
    /// The first of the runs still open whose summary so far the current run has relied on.
    relies_on: Option<usize>,
    /// Whether this pass has taken a summary that then grew.
    is_unconfirmed: bool,
}

/// A situation with its hash, so that the table can grow without reading every situation again.
#[derive(PartialEq, Eq)]
struct Key(u64, Rc<Situation>);

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0);
    }
}

struct Entry {
    summary: Rc<Summary>,
    status: Status,
}

#[derive(Clone, Copy)]
enum Status {
    Stale,
    Open {
        run: usize,
        is_used: bool,
    },
    /// It holds if the pass that this run belongs to is confirmed.
    Provisional {
        run: usize,
    },
    Final,
}

impl Summaries {
    fn rely_on(&mut self, run: usize) {
        self.relies_on = Some(self.relies_on.map_or(run, |first| first.min(run)));
    }

    fn mark_since(&mut self, first: usize, status: Status) {
        self.provisional.drain(first..).for_each(|index| self.entries[index].status = status);
    }
}

impl Effects<'_> {
    pub(super) fn summary(&mut self, situation: Situation) -> Checked<Rc<Summary>> {
        let (table, situation) = (&mut self.summaries, Rc::new(situation));
        let key = Key(FxBuildHasher.hash_one(&situation), situation.clone());
        let index = *table.indices.entry(key).or_insert(table.entries.len());
        if index == table.entries.len() {
            table.entries.push(Entry { summary: Rc::default(), status: Status::Stale });
        }
        match table.entries[index].status {
            Status::Final => {}
            Status::Provisional { run } => table.rely_on(run),
            Status::Open { run, .. } => {
                table.entries[index].status = Status::Open { run, is_used: true };
                table.rely_on(run);
            }
            Status::Stale => self.settle(index, &situation)?,
        }
        Ok(self.summaries.entries[index].summary.clone())
    }

    fn settle(&mut self, index: usize, situation: &Situation) -> Checked {
        let table = &mut self.summaries;
        let (run, first_provisional) = (table.started, table.provisional.len());
        let outer = (table.relies_on.take(), std::mem::take(&mut table.is_unconfirmed));
        table.started += 1;
        loop {
            self.summaries.entries[index].status = Status::Open { run, is_used: false };
            let assumed = self.summaries.entries[index].summary.clone();
            let found = self.summarise(situation, &assumed)?;
            let table = &mut self.summaries;
            let is_used = matches!(table.entries[index].status, Status::Open { is_used: true, .. });
            table.is_unconfirmed |= is_used && !found.says_the_same(&assumed);
            table.entries[index].summary = Rc::new(found);
            table.provisional.push(index);

            if let Some(first) = table.relies_on.filter(|&first| first < run) {
                table.entries[index].status = Status::Provisional { run: first };
                table.is_unconfirmed |= outer.1;
                outer.0.into_iter().for_each(|earlier| table.rely_on(earlier));
                return Ok(());
            }
            if !std::mem::take(&mut table.is_unconfirmed) || !self.premises.include(RecursionIsClosed) {
                table.mark_since(first_provisional, Status::Final);
                (table.relies_on, table.is_unconfirmed) = outer;
                return Ok(());
            }
            table.mark_since(first_provisional, Status::Stale);
        }
    }
}
