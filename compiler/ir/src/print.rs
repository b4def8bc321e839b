//! The IR as text, for people and tests. Nothing reads it back.

use std::fmt::{Display, Formatter, Result};

use crate::*;

/// Items with commas between them.
fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The name of a variant, in snake case.
fn word(variant: impl std::fmt::Debug) -> String {
    let mut word = String::new();
    for letter in format!("{variant:?}").chars() {
        if letter.is_ascii_uppercase() && !word.is_empty() {
            word.push('_');
        }
        word.push(letter.to_ascii_lowercase());
    }
    word
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter) -> Result {
        for (id, foreign) in &self.foreign {
            writeln!(out, "{id} = {}", foreign.symbol)?;
        }
        for (id, layout) in &self.layouts {
            let field = |field: &Field| {
                format!("{}{}", if field.mutable { "mutable " } else { "" }, word(field.repr))
            };
            writeln!(out, "{id} = tag {} {{{}}}", layout.tag, list(layout.fields.iter().map(field)))?;
        }
        for (id, value) in &self.statics {
            match value {
                Static::String(text) => writeln!(out, "{id} = \"{}\"", text.escape_ascii())?,
                Static::Record(layout, fields) => writeln!(out, "{id} = {layout} {{{}}}", list(fields))?,
            }
        }
        for (id, code) in self.codes.iter().filter(|code| !code.1.entries.is_empty()) {
            let entries =
                code.entries.iter().map(|entry| entry.map_or("_".into(), |entry| entry.to_string()));
            writeln!(out, "{id} = {} [{}]", code.arrow, list(entries))?;
        }
        self.functions.iter().try_for_each(|(id, function)| write!(out, "\n{id} = {function}"))
    }
}

impl Display for Function {
    fn fmt(&self, out: &mut Formatter) -> Result {
        writeln!(out, "function {:?} -> ({})", self.name, list(self.results.iter().map(word)))?;
        for (id, block) in &self.blocks {
            let params = block.params.iter().map(|&param| format!("{param}: {}", word(self.values[param])));
            let marks = [(block.cold, " cold"), (block.brief, " brief")];
            let marks: String = marks.iter().filter(|mark| mark.0).map(|mark| mark.1).collect();
            writeln!(out, "  {id}({}){marks}:", list(params))?;
            block.insts.iter().try_for_each(|inst| writeln!(out, "    {inst}"))?;
            writeln!(out, "    {}", block.exit)?;
        }
        Ok(())
    }
}

impl Display for Inst {
    fn fmt(&self, out: &mut Formatter) -> Result {
        if !self.results.is_empty() {
            write!(out, "{} = ", list(&self.results))?;
        }
        write!(out, "{}({})", self.op, list(&self.args))
    }
}

impl Display for Op {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match *self {
            Op::Unary(op) => out.write_str(&word(op)),
            Op::Binary(op) => out.write_str(&word(op)),
            Op::Compare(op) => out.write_str(&word(op)),
            Op::Vector(lane, op) => write!(
                out,
                "vector {} {}",
                word(lane),
                word(op).replace("(_", " ").replace('(', " ").replace(')', "")
            ),
            Op::Call(callee) => write!(out, "call {callee}"),
            Op::Service(prim) => write!(out, "service {}", prim.name()),
            // As in `get layout3.1`.
            _ => out.write_str(&word(self).replace('(', " ").replace(", ", ".").replace(')', "")),
        }
    }
}

impl Display for Callee {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Callee::Direct(function) => write!(out, "{function}"),
            Callee::Closure(Application { arrow, count }) => write!(out, "closure {arrow}/{count}"),
            Callee::Each(function) => write!(out, "each {function}"),
        }
    }
}

impl Display for Operand {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match *self {
            Operand::Value(value) => write!(out, "{value}"),
            Operand::Int(value) => write!(out, "{value}"),
            Operand::Float(bits) => write!(out, "{:?}", f64::from_bits(bits)),
            Operand::Packed(bits) => write!(out, "#{bits}"),
            Operand::Immediate(number) => write!(out, "#{number}"),
            Operand::Static(id) => write!(out, "{id}"),
            Operand::Code(id) => write!(out, "{id}"),
        }
    }
}

impl Display for Exit {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Exit::Jump(target, args) => write!(out, "jump {target}({})", list(args)),
            Exit::Branch(condition, [then, otherwise]) => {
                write!(out, "if {condition} then {then} else {otherwise}")
            }
            Exit::Switch { subject, cases, default } => {
                let cases = cases.iter().map(|(value, target)| format!("{value}: {target}"));
                write!(out, "switch {subject} [{}] else {default}", list(cases))
            }
            Exit::Return(results) => write!(out, "return ({})", list(results)),
            Exit::TailCall(callee, args) => write!(out, "tail_call {callee}({})", list(args)),
            Exit::TryCall { callee, args, returned, raised } => {
                write!(out, "try_call {callee}({}) then {returned} raised {raised}", list(args))
            }
            Exit::Raise { exception, again } => {
                write!(out, "{} {exception}", if *again { "reraise" } else { "raise" })
            }
            Exit::Join { kept, stolen } => write!(out, "join kept {kept} stolen {stolen}"),
            Exit::Unreachable => out.write_str("unreachable"),
        }
    }
}
