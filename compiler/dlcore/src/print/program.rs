//! Prints a program's declarations and top-level bindings.

use dislang_base::{Sources, Span};
use dislang_core::{
    Binding, DataId, Datatype, Exception, ExnId, Field, Program, Proof, Representation, StandardExn, Type,
    Variance,
};

use super::TypePrinter;
use super::literals::quoted;
use super::names::{is_word, qualified};
use super::printer::Printer;
use crate::words::KEYWORDS;

/// The text of a `.dlcore` file with the user's part of a program, which refers to the library by
/// name. Without `sources`, the library's part is printed as if it were the user's.
pub fn print_program(program: &Program, sources: Option<&Sources>) -> String {
    let in_library = |span: Span| sources.is_some_and(|sources| sources.in_library(span));
    let mut printer = Printer::new(program, &in_library);
    if program.proof == Proof::Effects {
        printer.text("proof effects");
    }
    for (data, datatype) in program.datatypes.iter().filter(|(_, datatype)| !in_library(datatype.name.span)) {
        printer.datatype(data, datatype);
    }
    for (exn, exception) in program.exceptions.iter().skip(StandardExn::ALL.len()) {
        if !in_library(exception.name.span) {
            printer.exception(exn, exception);
        }
    }
    for item in &program.items {
        let span = match item {
            Binding::Discard(value) => Some(value.span),
            _ => item.vars().next().map(|var| program.vars[var].span),
        };
        if span.is_some_and(in_library) {
            item.vars().for_each(|var| printer.vars[var] = Some(qualified(&program.vars[var].text).into()));
        } else {
            printer.paragraph();
            printer.binding(item);
        }
    }
    printer.types.out + "\n"
}

impl Printer<'_> {
    fn paragraph(&mut self) {
        if !self.types.out.is_empty() {
            self.types.text("\n\n");
        }
    }

    fn datatype(&mut self, data: DataId, datatype: &Datatype) {
        self.paragraph();
        let out = &mut self.types;
        let scope = out.enter();
        out.text(if datatype.representation == Representation::Flat { "flat type " } else { "type " });
        if !datatype.type_params.is_empty() {
            out.text("(");
            out.separated(&datatype.type_params, ", ", |out, &(param, variance)| {
                out.text(sign(variance));
                out.bind_type(param);
            });
            out.text(") ");
        }
        out.datatype_name(data);
        if !datatype.stamp_params.is_empty() {
            out.text("[");
            out.separated(&datatype.stamp_params, ", ", |out, &(var, variance)| {
                out.text(sign(variance));
                out.bind_stamp(var, false);
            });
            out.text("]");
        }
        if datatype.representation == Representation::Boxed {
            out.text("@");
            out.bind_stamp(datatype.own_stamp, false);
        }
        out.text(" =");
        for constructor in &datatype.constructors {
            let name = &constructor.name;
            let is_plain = is_word(name) && name.starts_with(|first: char| first.is_ascii_uppercase());
            out.text("\n  | ");
            out.text(&if is_plain { name.to_string() } else { quoted(name.as_bytes(), '"') });
            if !constructor.fields.is_empty() {
                out.text("(");
                out.separated(&constructor.fields, ", ", field);
                out.text(")");
            }
        }
        out.leave(scope);
    }

    fn exception(&mut self, exn: ExnId, exception: &Exception) {
        self.paragraph();
        let (out, name) =
            (&mut self.types, self.exceptions[exn].as_deref().expect("every exception is named"));
        let scope = out.enter();
        out.text(&format!("exception {name}"));
        if !exception.fields.is_empty() {
            out.text("@");
            out.bind_stamp(exception.own_stamp, false);
            out.text("(");
            out.separated(&exception.fields, ", ", TypePrinter::whole);
            out.text(")");
        }
        if *exception.name.text != *name {
            out.text(&format!(" as {}", quoted(exception.name.text.as_bytes(), '"')));
        }
        out.leave(scope);
    }
}

fn field(out: &mut TypePrinter, field: &Field<Type>) {
    out.text(if field.mutable { "mutable " } else { "" });
    if let Some(name) = &field.name {
        let is_plain = is_word(name) && !KEYWORDS.contains(&&**name);
        out.text(&if is_plain { name.to_string() } else { quoted(name.as_bytes(), '"') });
        out.text(" : ");
    }
    out.whole(&field.ty);
}

fn sign(variance: Variance) -> &'static str {
    match variance {
        Variance::Covariant => "+",
        Variance::UpperBound => "-",
        Variance::FixedBound => "=",
        Variance::Invariant => "",
    }
}
