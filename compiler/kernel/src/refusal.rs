//! Why a program is refused, and how that is put to its author.

use std::rc::Rc;

use dislang_base::{Diagnostic, Span};
use dislang_core::{Precedes, Type};
use dislang_dlcore::{Spellings, TypePrinter};

use crate::context::Checker;
use crate::{FLAT_CAS, Premise};

pub(crate) type Judged<T = ()> = Result<T, Box<Refusal>>;

pub(crate) struct Refusal {
    code: &'static str,
    rule: &'static str,
    premise: &'static str,
    span: Option<Span>,
    underivable: Option<Precedes>,
    /// Each with the words that introduce it.
    types: Vec<(&'static str, Type)>,
    /// Set if the fault is `cas` on a flat record: where the `cas` is.
    cas: Option<Span>,
}

impl Refusal {
    pub fn new(rule: &'static str, premise: &'static str) -> Box<Refusal> {
        let (span, underivable, types, cas) = Default::default();
        Box::new(Refusal { code: "kernel", rule, premise, span, underivable, types, cas })
    }

    pub fn of(premise: Premise, underivable: Option<Precedes>) -> Box<Refusal> {
        Box::new(Refusal {
            code: "entanglement",
            underivable,
            ..*Refusal::new(premise.rule(), premise.text())
        })
    }

    pub fn flat_cas(cas: Span) -> Box<Refusal> {
        let refusal = Refusal::new("T-Cas", "a flat record cannot be compared and swapped");
        Box::new(Refusal { cas: Some(cas), ..*refusal })
    }

    /// Keeps the innermost place.
    pub fn at(mut self: Box<Self>, span: Span) -> Box<Refusal> {
        self.span.get_or_insert(span);
        self
    }

    pub fn showing(mut self: Box<Self>, words: &'static str, ty: &Type) -> Box<Refusal> {
        self.types.push((words, ty.clone()));
        self
    }

    pub fn diagnostic(self, checker: &Checker, written: &Spellings) -> Diagnostic {
        if let (Some(cas), Some(span)) = (self.cas, self.span) {
            return flat_cas(checker, span, cas);
        }
        let spellings = respell(checker, written);
        let mut printer = TypePrinter::spelling(checker.program, &spellings);
        let mut diagnostic = Diagnostic::error(self.code, format!("{}: {}", self.rule, self.premise));
        for (words, ty) in &self.types {
            diagnostic = diagnostic.note(format!("{words} {}", printer.print(ty)));
        }
        let label = match self.underivable {
            Some(edge) => format!("cannot derive `{}` here", printer.print_edge(edge)),
            None => format!("refused by {}", self.rule),
        };
        match self.span {
            Some(span) => diagnostic.label(span, label),
            None => diagnostic,
        }
    }
}

/// A premise that is not about timestamps.
pub(crate) fn ensure(holds: bool, rule: &'static str, premise: &'static str) -> Judged {
    if holds { Ok(()) } else { Err(Refusal::new(rule, premise)) }
}

fn flat_cas(checker: &Checker, span: Span, cas: Span) -> Diagnostic {
    let mut diagnostic = Diagnostic::error(FLAT_CAS, "a flat record cannot be compared and swapped")
        .label(span, "used at a flat record here")
        .note("a flat record is several values, which no instruction can replace at once")
        .hint("remove `[@@flat]` from the type, or swap an index into an array of the records");
    if cas != span && !checker.sources.in_library(cas) {
        diagnostic = diagnostic.label(cas, "the compare-and-swap");
    }
    diagnostic
}

/// Gives each of the kernel's variables the spelling of the written one that it stands for.
fn respell(checker: &Checker, written: &Spellings) -> Spellings {
    let stamps = checker.variables.stamps.iter();
    let types = checker.variables.types.iter();
    Spellings {
        stamps: stamps
            .filter_map(|(var, origin)| Some((var, Rc::clone(written.stamps.get(&(*origin)?)?))))
            .collect(),
        types: types
            .filter_map(|(var, info)| Some((var, Rc::clone(written.types.get(&info.origin)?))))
            .collect(),
    }
}
