//! Types as OCaml writes them.

use rustc_hash::FxHashMap;

use super::{Head, LEAVES, Node, Table, Ty};
use crate::names::Definitions;

/// Beyond this many bytes, the rest of a type is left out.
const LONGEST: usize = 400;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Position {
    Anywhere,
    LeftOfArrow,
    Operand,
}

/// Gives a variable the same name in all the types that it prints.
pub struct Printer<'p, 'a> {
    table: &'p Table<'a>,
    defs: &'p Definitions<'a>,
    names: FxHashMap<Ty, usize>,
    expands: bool,
    text: String,
}

impl<'p, 'a> Printer<'p, 'a> {
    pub fn new(table: &'p Table<'a>, defs: &'p Definitions<'a>) -> Self {
        Printer { table, defs, names: FxHashMap::default(), expands: false, text: String::new() }
    }

    pub fn show(&mut self, ty: Ty) -> String {
        self.write(ty, Position::Anywhere);
        std::mem::take(&mut self.text)
    }

    /// Without abbreviations.
    pub fn show_expanded(&mut self, ty: Ty) -> String {
        self.expands = true;
        let text = self.show(ty);
        self.expands = false;
        text
    }

    /// `a * b`, as the arguments of a constructor.
    pub fn show_product(&mut self, parts: &[Ty]) -> String {
        self.separated(parts, " * ", Position::Operand);
        std::mem::take(&mut self.text)
    }

    /// `(a, b) name`
    pub fn show_applied(&mut self, args: &[Ty], name: &str) -> String {
        self.applied(args, name);
        std::mem::take(&mut self.text)
    }

    fn write(&mut self, ty: Ty, position: Position) {
        if self.text.len() > LONGEST {
            return self.text.push('…');
        }
        let ty = self.table.resolve(ty);
        match self.table.nodes[ty].get() {
            Node::Alias { name, args, .. } if !self.expands => self.applied(args, name),
            Node::Link(ty) | Node::Fixed { ty, .. } | Node::Alias { ty, .. } => self.write(ty, position),
            Node::Error => self.text.push('_'),
            Node::Unknown(unknown) => self.variable(ty, if unknown.level == 0 { "'_" } else { "'" }),
            Node::Generic { .. } => self.variable(ty, "'"),
            Node::Shape(Head::Arrow | Head::Labelled(_), parts) => {
                self.enclosed(position > Position::Anywhere, |printer| {
                    let mut param = parts[0];
                    if let Some(label) = printer.table.label_of(ty) {
                        let inside = printer.table.parts(param).first().filter(|_| label.is_optional);
                        param = inside.copied().unwrap_or(param);
                        printer.text.extend([
                            if label.is_optional { "?" } else { "" },
                            printer.table.label_text(label),
                            ":",
                        ]);
                    }
                    printer.write(param, Position::LeftOfArrow);
                    printer.text.push_str(" -> ");
                    printer.write(parts[1], Position::Anywhere);
                })
            }
            Node::Shape(Head::Tuple, parts) => self.enclosed(position == Position::Operand, |printer| {
                printer.separated(parts, " * ", Position::Operand);
            }),
            Node::Shape(Head::Data(data), args) => {
                let datatype = &self.defs.datatypes[data];
                self.applied(&args[..datatype.arity], &datatype.name.text);
            }
            Node::Shape(Head::Array, args) => self.applied(args, "array"),
            Node::Shape(Head::Format, args) => {
                match [3, 4, 5].map(|at| self.table.root(args[at]) == self.table.root(args[2])) {
                    [true, true, true] => self.applied(&args[..3], "format"),
                    [true, true, false] => self.applied(&[args[0], args[1], args[2], args[5]], "format4"),
                    _ => self.applied(args, "format6"),
                }
            }
            Node::Shape(head, _) => {
                self.text.extend(LEAVES.iter().find(|leaf| leaf.1 == head).map(|leaf| leaf.0));
            }
        }
    }

    fn variable(&mut self, ty: Ty, quote: &str) {
        let next = self.names.len();
        let number = *self.names.entry(ty).or_insert(next);
        self.text.push_str(quote);
        self.text.push(char::from(b'a' + (number % 26) as u8));
        if number >= 26 {
            self.text.push_str(&(number / 26).to_string());
        }
    }

    fn applied(&mut self, args: &[Ty], name: &str) {
        match args {
            [] => return self.text.push_str(name),
            [only] => self.write(*only, Position::Operand),
            _ => self.enclosed(true, |printer| printer.separated(args, ", ", Position::Anywhere)),
        }
        self.text.push(' ');
        self.text.push_str(name);
    }

    fn separated(&mut self, parts: &[Ty], separator: &str, position: Position) {
        for (index, &part) in parts.iter().enumerate() {
            self.text.push_str(if index == 0 { "" } else { separator });
            let is_cut = self.text.len() > LONGEST;
            self.write(part, position);
            if is_cut {
                break;
            }
        }
    }

    fn enclosed(&mut self, needed: bool, inside: impl FnOnce(&mut Self)) {
        self.text.push_str(if needed { "(" } else { "" });
        inside(self);
        self.text.push_str(if needed { ")" } else { "" });
    }
}
