//! Writes a value that a match misses, as a pattern.

use rustc_hash::{FxHashMap, FxHashSet};

use super::tree::{Decision, Occurrence, Occurrences};
use super::{Case, Step};
use crate::declare::predefined::{CONS, Predefined};
use crate::names::Definitions;
use crate::types::{Head, Table};

/// What may stand without parentheses, from the most to the least.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Position {
    Anywhere,
    LeftOfCons,
    Argument,
}

pub fn show<'a>(
    types: &Table<'a>,
    defs: &Definitions<'a>,
    occurrences: &Occurrences<'a>,
    path: &[(Occurrence, Decision<'a>)],
) -> String {
    let mut example =
        Example { types, defs, occurrences, cases: FxHashMap::default(), matters: FxHashSet::default() };
    for (occurrence, decision) in path {
        let case = match decision {
            Decision::Is(case) => Some(*case),
            Decision::IsNoneOf(listed) => other_case(listed),
        };
        example.cases.extend(case.map(|case| (*occurrence, case)));
        let mut next = Some(*occurrence);
        while let Some(occurrence) = next.filter(|&occurrence| example.matters.insert(occurrence)) {
            next = occurrences.parts[occurrence].within.map(|within| within.0);
        }
    }
    example.show(Some(Occurrences::WHOLE), Position::Anywhere)
}

/// A plain case of the same type that is not listed, if one can be named.
fn other_case<'a>(listed: &[Case<'a>]) -> Option<Case<'a>> {
    let candidate = |n: usize| match listed[0] {
        Case::Tag(data, _) => Some(Case::Tag(data, n)),
        Case::Exception(_) | Case::Token(_) | Case::Ticket { .. } => None,
        Case::Bool(_) => Some(Case::Bool(n == 1)),
        Case::Char(_) => Some(Case::Char(b'a'.wrapping_add(n as u8))),
        Case::Int(_) => Some(Case::Int(n as i64)),
        Case::Int32(_) => Some(Case::Int32(n as i32)),
        Case::Int64(_) => Some(Case::Int64(n as i64)),
        Case::Float(_) => Some(Case::Float((n as f64).to_bits())),
        Case::String(_) => b"********".get(..n).map(Case::String),
        Case::Length(_) => Some(Case::Length(n)),
    };
    let listed: FxHashSet<_> = listed.iter().collect();
    (0..).map_while(candidate).find(|case| !listed.contains(case))
}

struct Example<'e, 'a> {
    types: &'e Table<'a>,
    defs: &'e Definitions<'a>,
    occurrences: &'e Occurrences<'a>,
    cases: FxHashMap<Occurrence, Case<'a>>,
    /// The parts that are tested, and those that hold them.
    matters: FxHashSet<Occurrence>,
}

impl<'a> Example<'_, 'a> {
    fn show(&self, occurrence: Option<Occurrence>, position: Position) -> String {
        let Some(occurrence) = occurrence.filter(|occurrence| self.matters.contains(occurrence)) else {
            return "_".into();
        };
        let ty = self.occurrences.parts[occurrence].ty;
        let part = |step| self.show(self.occurrences.existing(occurrence, step), Position::Anywhere);
        match (self.cases.get(&occurrence), self.types.head(ty)) {
            (Some(&case), _) => self.case(occurrence, case, position),
            (None, _) if let forced @ Some(_) = self.occurrences.existing(occurrence, Step::Force) => {
                format!("(lazy {})", self.show(forced, Position::Argument))
            }
            (None, Some(Head::Tuple)) => {
                let parts: Vec<_> =
                    (0..self.types.parts(ty).len()).map(|at| part(Step::Component(at))).collect();
                format!("({})", parts.join(", "))
            }
            (None, Some(Head::Data(data))) => {
                let fields = self.defs.datatypes[data].fields();
                let all = fields
                    .iter()
                    .enumerate()
                    .map(|(at, field)| (field.name.text, part(Step::Field(data, at))));
                let shown: Vec<_> = all
                    .filter(|field| field.1 != "_")
                    .map(|(name, value)| format!("{name} = {value}"))
                    .collect();
                match shown.len() {
                    0 => "_".into(),
                    count => {
                        format!("{{ {}{} }}", shown.join("; "), if count < fields.len() { "; _" } else { "" })
                    }
                }
            }
            (None, _) => "_".into(),
        }
    }

    fn case(&self, occurrence: Occurrence, case: Case<'a>, position: Position) -> String {
        let argument = |at, position| {
            self.show(self.occurrences.existing(occurrence, Step::Argument(case, at)), position)
        };
        let arguments = |separator| {
            let all: Vec<_> = (0..case.arity(self.defs)).map(|at| argument(at, Position::Anywhere)).collect();
            all.join(separator)
        };
        let enclosed = |text: String, loosest| if position > loosest { format!("({text})") } else { text };
        let name = match case {
            Case::Tag(data, CONS) if data == Predefined::List.id() => {
                let text =
                    format!("{} :: {}", argument(0, Position::LeftOfCons), argument(1, Position::Anywhere));
                return enclosed(text, Position::Anywhere);
            }
            Case::Tag(data, tag) => self.defs.datatypes[data].constructors[tag].name.text,
            Case::Exception(exn) => self.defs.exceptions[exn].constructor.name.text,
            Case::Token(_) | Case::Ticket { .. } => return "_".into(),
            Case::Bool(value) => return value.to_string(),
            Case::Char(byte @ (b' '..=b'~' | b'\n' | b'\t')) => return format!("{:?}", char::from(byte)),
            Case::Char(byte) => return format!("'\\{byte:03}'"),
            Case::Int(value) => return value.to_string(),
            Case::Int32(value) => return format!("{value}l"),
            Case::Int64(value) => return format!("{value}L"),
            Case::Float(bits) => return format!("{:?}", f64::from_bits(bits)),
            Case::String(text) => return format!("{:?}", String::from_utf8_lossy(text)),
            Case::Length(0) => return "[||]".into(),
            Case::Length(_) => return format!("[| {} |]", arguments("; ")),
        };
        match case.arity(self.defs) {
            0 => name.into(),
            1 => enclosed(format!("{name} {}", argument(0, Position::Argument)), Position::LeftOfCons),
            _ => enclosed(format!("{name} ({})", arguments(", ")), Position::LeftOfCons),
        }
    }
}
