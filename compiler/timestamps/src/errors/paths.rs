//! A path from ⊤ to the timestamp of a block, as an allocation, a fork and a store.

use dislang_base::{Diagnostic, Label, Sources, Span};

use crate::blame::{Blame, Event, Site, Sites};

pub(super) struct Path<'a> {
    alloc: Option<Site>,
    fork: Option<Site>,
    store: Option<Site>,
    item: Span,
    sources: &'a Sources,
}

fn is_written(site: Option<Site>) -> bool {
    site.is_some_and(|site| site.event == Event::Constraint)
}

impl<'a> Path<'a> {
    pub fn new(blame: Blame, item: Span, sites: &Sites, sources: &'a Sources) -> Self {
        let [alloc, fork, store] = [blame.alloc, blame.fork, blame.store].map(|site| sites.get(site));
        Path { alloc, fork, store, item, sources }
    }

    /// The error, if a written timestamp stands for the store or for the fork.
    pub fn against_written_type(&self) -> Option<Diagnostic> {
        let title = match (is_written(self.store), is_written(self.fork)) {
            (true, _) => "a task's block may be younger than its written type allows",
            (_, true) => "timestamps do not let every task call this function, as its written type says",
            _ => return None,
        };
        let error = Diagnostic { labels: self.labels(), ..Diagnostic::error("entanglement", title) };
        Some(error.hint("change the written timestamps, or leave them to inference"))
    }

    pub fn labels(&self) -> Vec<Label> {
        let store = match is_written(self.store) {
            true => "this timestamp may be older than the task",
            false => "timestamps cannot show that a block that gets here is old enough",
        };
        let fork = if is_written(self.fork) {
            "this type lets any task call the function"
        } else {
            "tasks are forked here"
        };
        let mut labels: Vec<Label> = Vec::new();
        for (site, message) in
            [(self.store, store), (self.alloc, "a task may allocate a block here"), (self.fork, fork)]
        {
            let span = site.and_then(|site| self.place(site));
            if let Some(span) = span.filter(|&span| labels.iter().all(|label| label.span != span)) {
                labels.push(Label { span, message: message.into() });
            }
        }
        if labels.is_empty() {
            labels.push(Label {
                span: self.item,
                message: "timestamps cannot be found for this definition".into(),
            });
        }
        labels
    }

    /// A fork holds the other sites, so only its first word is marked.
    fn place(&self, site: Site) -> Option<Span> {
        let whole = site.span?;
        let word = self.sources.text(whole).find(char::is_whitespace).filter(|_| site.event == Event::Fork);
        Some(word.map_or(whole, |length| Span { end: whole.start + length as u32, ..whole }))
    }
}
