//! Why a program is refused, and how that is put to its author.

use std::rc::Rc;

use dislang_base::{Diagnostic, Span};
use dislang_core::{Precedes, Type};
use dislang_dlcore::{Spellings, TypePrinter};

use crate::Premise;
use crate::context::Checker;
use crate::limits::is_small;

pub(crate) type Judged<T = ()> = Result<T, Box<Refusal>>;

pub(crate) struct Refusal {
    code: &'static str,
    rule: &'static str,
    premise: &'static str,
    span: Option<Span>,
    underivable: Option<Precedes>,
    /// Each with the words that introduce it.
    types: Vec<(&'static str, Type)>,
}

impl Refusal {
    pub fn new(rule: &'static str, premise: &'static str) -> Box<Refusal> {
        let (span, underivable, types) = Default::default();
        Box::new(Refusal { code: "kernel", rule, premise, span, underivable, types })
    }

    pub fn of(premise: Premise, underivable: Option<Precedes>) -> Box<Refusal> {
        Box::new(Refusal {
            code: "entanglement",
            underivable,
            ..*Refusal::new(premise.rule(), premise.text())
        })
    }

    /// Of a call of C, in a program that may have none.
    pub fn external() -> Box<Refusal> {
        Box::new(Refusal {
            code: "external",
            ..*Refusal::new("T-External", "calling C needs `--allow-external`")
        })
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
        if let Some(error) = checker.variables.limits.error() {
            return self
                .span
                .into_iter()
                .fold(error, |error, span| error.label(span, "the limit is reached here"));
        }
        if self.code == "external" {
            let error = Diagnostic::error(self.code, self.premise).note(
                "nothing checks the C code or its declared type, so the program may break memory safety",
            );
            return self.span.into_iter().fold(error, |error, span| error.label(span, "this calls C"));
        }
        let spellings = respell(checker, written);
        let mut printer = TypePrinter::spelling(checker.program, &spellings);
        let mut diagnostic = Diagnostic::error(self.code, format!("{}: {}", self.rule, self.premise));
        for (words, ty) in self.types.iter().filter(|(_, ty)| is_small(ty)) {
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
