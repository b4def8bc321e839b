//! Where an effect happens, as the program's author would say it. No verdict depends on these.

use dislang_base::{Sources, Span};
use dislang_core::{Expr, ExprKind, Program};

use super::steps::Shape;

#[derive(Clone, Copy)]
pub(super) struct Site {
    pub span: Span,
    /// The function that is called at `span`, if it is called by a name.
    pub name: Option<Span>,
    /// Whether it happens in the library, inside the call at `span`.
    pub is_inside: bool,
    /// The name in the outermost call so far that leads to `span` from elsewhere.
    pub via: Option<Span>,
}

/// Where a block was made.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub site: Site,
    pub shape: Shape,
    pub tag: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub site: Site,
    /// Where the store is written, and the call of the function that has it, even in the library.
    pub code: Span,
    pub caller: Option<Span>,
    pub is_swap: bool,
    /// Known once the store is seen from a call to which the block is new.
    pub made: Option<Made>,
}

#[derive(Clone, Copy)]
pub(super) struct Made {
    pub origin: Origin,
    pub holds_pointers: bool,
}

impl Site {
    pub fn at(span: Span) -> Site {
        Site { span, name: None, is_inside: false, via: None }
    }

    /// As the caller sees it: what happens in the library happens at the call.
    pub fn through(self, call: Site, sources: &Sources) -> Site {
        if sources.in_library(self.span) {
            return Site { is_inside: true, ..call };
        }
        let leads_here = |_: &Span| !sources.in_library(call.span) && !call.span.contains(self.span);
        Site { via: call.name.filter(leads_here).or(self.via), ..self }
    }
}

impl Origin {
    pub fn map_site(self, change: impl Fn(Site) -> Site) -> Origin {
        Origin { site: change(self.site), ..self }
    }
}

impl Stored {
    pub fn at(site: Site, is_swap: bool) -> Stored {
        Stored { site, code: site.span, caller: None, is_swap, made: None }
    }

    pub fn map_sites(self, change: impl Fn(Site) -> Site + Copy) -> Stored {
        let made = self.made.map(|made| Made { origin: made.origin.map_site(change), ..made });
        Stored { site: change(self.site), made, ..self }
    }
}

/// The first word of some code, if that is a name or an operator.
pub(super) fn first_word(span: Span, sources: &Sources) -> Option<Span> {
    let text = sources.text(span);
    let rest = text.trim_start_matches(|letter: char| letter == '(' || letter.is_whitespace());
    let in_name = |letter: char| letter.is_alphanumeric() || "_'.".contains(letter);
    let in_operator = |letter: char| "!$%&*+-./:<=>?@^|~".contains(letter);
    let is_name = rest.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let length = rest.find(|letter| !if is_name { in_name(letter) } else { in_operator(letter) });
    let start = span.start + (text.len() - rest.len()) as u32;
    Some(Span { start, end: start + length.unwrap_or(rest.len()) as u32, ..span })
        .filter(|word| word.end > start)
}

/// As the author spelt it, which for the library's may be an alias or a format function.
pub(super) fn callee_name(callee: &Expr, program: &Program, sources: &Sources) -> Option<Span> {
    match &callee.kind {
        ExprKind::TypeApp { value, .. } => callee_name(value, program, sources),
        ExprKind::Var(var) => {
            let (declared, word) = (&program.vars[*var], first_word(callee.span, sources)?);
            // The front end gives a temporary the span of the expression that it holds.
            let is_spelt = sources.text(word).rsplit('.').next() == declared.text.rsplit('.').next();
            (is_spelt || sources.in_library(declared.span)).then_some(word)
        }
        _ => None,
    }
}
