//! The entanglement error: a store, a read, the fork that they are under, and the repairs that fit them.
//!
//! The check knows what may happen and not what does, so that is what each sentence says.

use dislang_base::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use super::sites::{Made, Origin, Site, Stored, first_word};
use super::steps::{Field, Shape};
use super::{BASE_WORK, Effects, MAX_CALL_DEPTH, WORK_PER_STEP};

const GIVE_UP: &str = "or give up task-local collection: `--gc global --allow-entanglement`";

/// A cell that one branch of a fork fills, and another reads.
pub(super) struct Conflict {
    field: Field,
    stored: Stored,
    read: Site,
    fork: Site,
    is_loop: bool,
    /// The name in the call of the function that forks.
    call: Option<Span>,
}

impl Effects<'_> {
    pub(super) fn refuse(&mut self, field: Field, stored: Stored, read: Site, fork: Site, is_loop: bool) {
        let seen = |site: Site| self.in_user_code(site.through(Site { name: None, ..fork }, self.sources)).0;
        let (stored, read) = (stored.map_sites(seen), seen(read));
        let (fork, outer) = self.in_user_code(fork);
        let call =
            outer.iter().rev().find_map(|call| call.name).filter(|&name| !self.sources.in_library(name));
        self.conflicts.push(Conflict { field, stored, read, fork, is_loop, call });
    }

    /// Where a site of the current function is to its user, with the calls that lead there.
    fn in_user_code(&self, site: Site) -> (Site, &[Site]) {
        let is_users = |site: &Site| !self.sources.in_library(site.span);
        match self.calls.iter().rposition(is_users) {
            Some(call) if !is_users(&site) => {
                (Site { is_inside: true, ..self.calls[call] }, &self.calls[..call])
            }
            _ => (site, &self.calls),
        }
    }

    /// One cause fails in many ways: a store under each fork around it, and a read against each store.
    pub(super) fn errors(&self) -> Vec<Diagnostic> {
        let mut conflicts: Vec<_> = self.conflicts.iter().collect();
        conflicts.sort_by_key(|conflict| conflict.stored.site.span);
        let (mut stores, mut reads) = (FxHashSet::default(), FxHashSet::default());
        conflicts.retain(|conflict| {
            stores.insert(conflict.stored.site.span) & reads.insert((conflict.read.span, conflict.fork.span))
        });
        conflicts.into_iter().map(|conflict| self.explain(conflict)).collect()
    }

    pub(super) fn limit_error(&self) -> Diagnostic {
        let error = Diagnostic::error("limit", "checking this program's effects takes too much work")
            .note(format!("the check may take {BASE_WORK} units of work, {WORK_PER_STEP} more for each operation on pointers, and {MAX_CALL_DEPTH} nested calls"))
            .hint("have the tasks return their blocks, and store them after the join: timestamps can prove that")
            .hint(GIVE_UP);
        let call = self.calls.iter().find(|call| call.name.is_some()).or(self.calls.first());
        call.into_iter().fold(error, |error, call| {
            error.label(call.name.unwrap_or(call.span), "the limit is reached in here")
        })
    }

    fn explain(&self, conflict: &Conflict) -> Diagnostic {
        let Conflict { stored, read, fork, call, .. } = *conflict;
        let origin = stored.made.map(|made| made.origin);
        let named = |words: &str, name: Span| (name, format!("{words} `{}`", self.sources.text(name)));
        let labels = [
            Some((stored.site.span, self.store_label(conflict))),
            Some((read.span, self.read_label(read))),
            origin.map(|origin| (origin.site.span, self.origin_label(origin))),
            Some(self.fork_label(fork)),
            stored.site.via.map(|name| named("the store is reached through", name)),
            read.via.map(|name| named("the read is reached through", name)),
            call.map(|name| named("in this call of", name)),
        ];
        let mut error =
            Diagnostic::error("entanglement", "cannot rule out that one task reads another's new block");
        for (span, words) in labels.into_iter().flatten() {
            if error.labels.iter().all(|label| label.span != span) {
                error = error.label(span, words);
            }
        }
        // The driver takes these away, and by them names the library's value that the tasks share.
        if self.sources.in_library(stored.code) {
            error = error.label(stored.code, "the library's store is here");
            let caller = stored.caller.filter(|&caller| self.sources.in_library(caller));
            error = caller.into_iter().fold(error, |error, caller| error.label(caller, "in this call"));
        }
        error.hints = self.repairs(conflict);
        error.hint(GIVE_UP).note(match conflict.field {
            Field::Element => {
                "an array counts as one cell whatever the index, and so do arrays that may flow to one place"
            }
            _ => "a field counts as one cell in all the blocks that may flow to one place",
        })
    }

    /// The library function inside which something happens.
    fn function(&self, site: Site) -> Option<String> {
        let name = site.name.map(|name| format!("`{}`", self.sources.text(name)));
        site.is_inside.then(|| name.unwrap_or("this call".into()))
    }

    fn store_label(&self, conflict: &Conflict) -> String {
        let store = match self.function(conflict.stored.site) {
            Some(function) if grows_container(conflict.stored) => {
                format!("{function} may allocate a block, and store it")
            }
            Some(function) => format!("{function} may store a task's new block"),
            None => "this may store a task's new block".into(),
        };
        let is_read = conflict.read.span == conflict.stored.site.span;
        let read = if is_read { "; in another task it reads what may be the same cell" } else { "" };
        format!("{store} in a cell that is older than the fork{read}")
    }

    fn read_label(&self, read: Site) -> String {
        format!(
            "in another task, {} reads what may be the same cell",
            self.function(read).unwrap_or("this".into())
        )
    }

    fn origin_label(&self, Origin { site, shape, tag }: Origin) -> String {
        if let Some(function) = self.function(site) {
            return format!("{function} may allocate the block");
        }
        let what = match shape {
            Shape::Tuple(_) => "this tuple".into(),
            Shape::Closure(_) | Shape::Placed(_) => "a closure for this, with the values that it uses".into(),
            Shape::Exception(_) | Shape::Leaf => return "this may be a block that the task allocated".into(),
            Shape::Array => "this array".into(),
            Shape::Named(data) if &*self.program.datatypes[data].name.text == "ref" => "this `ref`".into(),
            Shape::Named(data) => match &self.program.datatypes[data].constructors[tag] {
                record if record.fields.iter().any(|field| field.name.is_some()) => "this record".into(),
                cons if &*cons.name == "::" => "this list cell".into(),
                constructor => format!("a block for this `{}`", constructor.name),
            },
        };
        format!("the task allocates {what}")
    }

    /// A fork holds the other sites, so only its function's name is marked.
    fn fork_label(&self, fork: Site) -> (Span, String) {
        let is_fork = |&word: &Span| matches!(self.sources.text(word), "par" | "parfor" | "Par.init");
        match fork.name.or(first_word(fork.span, self.sources).filter(is_fork)) {
            Some(name) => (name, format!("`{}` forks the tasks", self.sources.text(name))),
            None => (fork.span, "the tasks are forked here".into()),
        }
    }

    fn repairs(&self, conflict: &Conflict) -> Vec<String> {
        let Conflict { field, stored, is_loop, .. } = *conflict;
        if grows_container(stored) {
            return vec![
                "give each task a container of its own, return it, and merge them after the join".into(),
            ];
        }
        let mut repairs = vec![match is_loop {
            true => "have the tasks return their blocks, with `Par.init` or `Par.map`, and store them after the loop".into(),
            false => "return the block from the task, and store it after the join".into(),
        }];
        repairs.push(match field {
            Field::Element => {
                "or store into another array, which no task reads: `Par.scatter` makes one".into()
            }
            _ => "or read the cell before the fork, or after the join".into(),
        });
        let flat = stored.made.filter(|_| !stored.is_swap).and_then(|made| self.flattening(made));
        repairs.extend(flat.map(|how| {
            format!("or {how}, which is not a block; but a read that races with a write, or two racing writes, may then mix their fields")
        }));
        repairs
    }

    /// How to do without the block, where that is possible.
    fn flattening(&self, Made { origin, holds_pointers }: Made) -> Option<String> {
        match origin.shape {
            _ if holds_pointers || origin.site.is_inside => None,
            Shape::Tuple(2..) => Some("replace the tuple by a `[@@flat]` record".into()),
            Shape::Named(data) => {
                let datatype = &self.program.datatypes[data];
                let [record] = &datatype.constructors[..] else { return None };
                let is_plain = record.fields.iter().all(|field| field.name.is_some() && !field.mutable);
                (is_plain
                    && !self.recurrence.is_recursive(data)
                    && !self.sources.in_library(datatype.name.span))
                .then(|| format!("make `{}` a `[@@flat]` record", datatype.name.text))
            }
            _ => None,
        }
    }
}

/// Whether one library function both allocates and stores.
fn grows_container(stored: Stored) -> bool {
    stored.site.is_inside && stored.made.is_some_and(|made| made.origin.site.span == stored.site.span)
}
