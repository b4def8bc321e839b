//! The entanglement error: an allocation, a fork and a store, and the repairs that fit them.

use dislang_base::{Diagnostic, Sources, Span};
use dislang_core::Representation;
use dislang_ml::{Program, Type};

use crate::blame::{Blame, Event, Site, Sites};

struct Path<'a> {
    alloc: Option<Site>,
    fork: Option<Site>,
    store: Option<Site>,
    program: &'a Program,
    sources: &'a Sources,
}

pub(super) fn explain(
    blame: Blame,
    item: Span,
    sites: &Sites,
    program: &Program,
    sources: &Sources,
) -> Diagnostic {
    let path = Path {
        alloc: sites.get(blame.alloc),
        fork: sites.get(blame.fork),
        store: sites.get(blame.store),
        program,
        sources,
    };
    let mut error = Diagnostic::error("entanglement", path.title());
    let meeting = sites.get(blame.meeting).filter(|_| path.store.is_none());
    let labels = [
        meeting.map(|site| (site, "the cells here hold blocks that are older than the task".to_owned())),
        path.store.map(|site| (site, path.store_label(site))),
        path.alloc.map(|site| (site, path.alloc_label(site))),
        path.fork.map(|site| (site, path.fork_label(site))),
        sites
            .get(blame.call)
            .map(|site| (site, format!("through this call of {}", path.callee(site).unwrap_or_default()))),
    ];
    for (site, text) in labels.into_iter().flatten() {
        let span = path.place(site).unwrap_or(item);
        if error.labels.iter().all(|label| label.span != span) {
            error = error.label(span, text);
        }
    }
    if error.labels.is_empty() {
        error = error.label(item, "in this definition");
    }
    error = error.note(match path.store {
        Some(_) => "another task could read the older block, and so reach one that is private to this task",
        None => "cells that flow to one place must hold blocks of one age, since a store could reach either",
    });
    if path.alloc.is_none() && path.store.is_some_and(|site| site.event != Event::Constraint) {
        error = error
            .note("a function that is kept in a record, variant or exception must accept new blocks too");
    }
    error.hints = path.repairs();
    error.hint("or give up task-local collection: `--gc global --allow-entanglement`")
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_'.".contains(c)
}

impl Path<'_> {
    fn title(&self) -> &'static str {
        match self.store {
            Some(Site { event: Event::Constraint, .. }) => {
                "a task's block is younger than its written type allows"
            }
            Some(_) => "a task stores a block that it allocated into an older block",
            None => "a task's own blocks are used where older ones are expected",
        }
    }

    /// Where to point. A fork or a call holds the other sites, so only its function's name is marked.
    fn place(&self, site: Site) -> Option<Span> {
        let whole = site.span?;
        if !matches!(site.event, Event::Fork | Event::LoopFork | Event::Call) {
            return Some(whole);
        }
        let text = self.sources.text(whole);
        let rest = text.trim_start_matches(|c: char| c == '(' || c.is_whitespace());
        let word = &rest[..rest.find(|c| !is_in_name(c)).unwrap_or(rest.len())];
        let start = whole.start + (text.len() - rest.len()) as u32;
        let primitive = matches!(word, "par" | "parfor" | "Par.init");
        let head = primitive.then_some(Span { start, end: start + word.len() as u32, ..whole });
        site.inside.or(head).or(Some(whole))
    }

    /// As the user spelt it, which may be an alias or a format function.
    fn callee(&self, site: Site) -> Option<String> {
        let written = self.sources.text(site.inside?);
        let name =
            written.split(|c: char| c.is_whitespace() || "()".contains(c)).find(|word| !word.is_empty())?;
        Some(format!("`{name}`"))
    }

    /// Whether one library function does both, as when a container grows.
    fn allocates_and_stores_at_once(&self) -> bool {
        let same_call = |(alloc, store): (Site, Site)| alloc.span == store.span && store.inside.is_some();
        self.alloc.zip(self.store).is_some_and(same_call)
    }

    fn store_label(&self, site: Site) -> String {
        match (site.event, self.callee(site)) {
            (Event::Constraint, _) => "this timestamp is older than the task".into(),
            (_, Some(callee)) if self.allocates_and_stores_at_once() => {
                format!("{callee} allocates a block, and stores it into one that is older than the task")
            }
            (_, Some(callee)) => format!("{callee} stores it into a block that is older than the task"),
            (_, None) => "it is stored here, into a block that is older than the task".into(),
        }
    }

    fn alloc_label(&self, site: Site) -> String {
        if let Some(callee) = self.callee(site) {
            return format!("{callee} allocates a block in the task");
        }
        let what = match site.event {
            Event::Tuple => "this tuple".into(),
            Event::Closure => "a closure for this function and the variables it uses".into(),
            Event::PartialApplication => "a closure for this partial application".into(),
            Event::Exception => return "this exception counts as the task's own block".into(),
            Event::Call => return "this call may give a block that the task allocated".into(),
            Event::Construct(data, tag) => match &self.program.datatypes[data].constructors[tag] {
                record if record.fields.iter().any(|field| field.name.is_some()) => "this record".into(),
                cons if &*cons.name == "::" => "this list cell".into(),
                constructor => format!("a block for this `{}`", constructor.name),
            },
            _ => "this block".into(),
        };
        format!("the task allocates {what}")
    }

    fn fork_label(&self, site: Site) -> String {
        match (site.event, self.callee(site)) {
            (Event::Constraint, _) => "this type lets any task call the function".into(),
            (_, Some(callee)) => format!("{callee} forks the task"),
            (_, None) => "the task is forked here".into(),
        }
    }

    fn repairs(&self) -> Vec<String> {
        let is = |site: Option<Site>, event: Event| site.is_some_and(|site| site.event == event);
        if is(self.store, Event::Constraint) || is(self.fork, Event::Constraint) {
            return vec!["change the written timestamps, or leave them to inference".into()];
        }
        if self.allocates_and_stores_at_once() {
            return vec![
                "give each task a container of its own, return it, and merge them after the join".into(),
            ];
        }
        if self.store.is_none() {
            let copy = "copy the older one inside the task, as with `Array.copy`";
            return vec![copy.into(), "or keep the blocks in immutable data, where ages mix freely".into()];
        }
        let mut repairs = Vec::new();
        if is(self.store, Event::ArrayStore) && is(self.fork, Event::LoopFork) {
            repairs.push(
                "build the array with `Par.init` or `Par.map`, whose function may return new blocks".into(),
            );
        } else if is(self.fork, Event::LoopFork) {
            repairs.push("return the values, with `Par.init`, `Par.filter_map` or `Par.map_reduce`, and store them after the loop".into());
        } else {
            repairs.push("return the value from the task, and store it after the join".into());
        }
        repairs.extend(self.flatten());
        repairs.push("allocate the block before the fork: a task may store older blocks freely".into());
        repairs
    }

    /// The advice to do without the block, where that is possible.
    fn flatten(&self) -> Option<String> {
        let site = self.alloc.filter(|site| site.inside.is_none())?;
        let Event::Construct(data, _) = site.event else {
            return (site.event == Event::Tuple)
                .then(|| "use a `[@@flat]` record in place of the tuple: it is not a block".into());
        };
        let data = &self.program.datatypes[data];
        let is_inline = |ty| match &self.program.types[ty] {
            Type::Named(inner, _) => self.program.datatypes[*inner].representation != Representation::Boxed,
            other => matches!(other, Type::Scalar(_)),
        };
        let mut fields = data.constructors.iter().flat_map(|constructor| &constructor.fields);
        let could_be_flat = fields.all(|field| field.name.is_some() && !field.mutable && is_inline(field.ty));
        could_be_flat
            .then(|| format!("declare `{}` with `[@@flat]`, so that it is not a block", data.name.text))
    }
}
