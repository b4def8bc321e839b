//! Errors and warnings as data. Each stage keeps its own wording beside its code.

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

/// An edit that carries out a hint: `text` takes the place of `span`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    pub span: Span,
    pub text: String,
}

impl Fix {
    pub fn replace(title: impl Into<String>, span: Span, text: impl Into<String>) -> Self {
        Fix { title: title.into(), span, text: text.into() }
    }

    pub fn insert_before(title: impl Into<String>, span: Span, text: impl Into<String>) -> Self {
        Self::replace(title, Span { end: span.start, ..span }, text)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// The kind of fault, as in `error[entanglement]`.
    pub code: &'static str,
    pub title: String,
    /// The first label is the fault itself; the rest are related places.
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    /// Ways to repair the fault.
    pub hints: Vec<String>,
    /// Alternatives, for an editor to offer.
    pub fixes: Vec<Fix>,
}

impl Diagnostic {
    pub fn error(code: &'static str, title: impl Into<String>) -> Self {
        let (labels, notes, hints, fixes) = Default::default();
        Diagnostic { severity: Severity::Error, code, title: title.into(), labels, notes, hints, fixes }
    }

    pub fn warning(code: &'static str, title: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Warning, ..Self::error(code, title) }
    }

    pub fn label(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.hints.push(text.into());
        self
    }

    pub fn fix(mut self, fix: impl Into<Option<Fix>>) -> Self {
        self.fixes.extend(fix.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}
