//! The text of `Printexc.to_string`.

use dislang_core::{ExnId, Scalar, StandardExn, Type};
use dislang_services::literals::{float_text, quoted};

use crate::machine::{Machine, Step};
use crate::value::Value;

impl Machine<'_> {
    pub fn exception_text(&mut self, exception: &Value) -> Step<Vec<u8>> {
        let exn = ExnId::from_u32(exception.tag()? as u32);
        let declaration = &self.program.exceptions[exn];
        let mut fields = Vec::new();
        let (name, shown) = declaration.printed();
        for index in 0..shown {
            fields.push(self.load(exception.block()?, index)?);
        }
        let text = if exn == StandardExn::MatchFailure.id() {
            self.failure_at(&fields, "match", "Pattern matching")?
        } else if exn == StandardExn::AssertFailure.id() {
            self.failure_at(&fields, "assert", "Assertion")?
        } else if fields.is_empty() {
            match name {
                name @ ("Out_of_memory" | "Stack_overflow") => name.replace('_', " "),
                name => name.into(),
            }
        } else {
            let fields = fields.iter().zip(&declaration.fields).map(|(value, ty)| field_text(value, ty));
            format!("{name}({})", fields.collect::<Vec<_>>().join(", "))
        };
        Ok(text.into_bytes())
    }

    fn failure_at(&mut self, fields: &[Value], keyword: &str, what: &str) -> Step<String> {
        let place = fields[0].block()?;
        let (file, line, column) =
            (self.load(place, 0)?, self.load(place, 1)?.int()?, self.load(place, 2)?.int()?);
        let file = String::from_utf8_lossy(&file.block()?.bytes()?.borrow()).into_owned();
        let end = column.wrapping_add(keyword.len() as i64);
        Ok(format!("File \"{file}\", line {line}, characters {column}-{end}: {what} failed"))
    }
}

/// As in OCaml, only what is an integer, a float or a string to the machine is shown.
fn field_text(value: &Value, ty: &Type) -> String {
    match (value, ty) {
        (_, Type::Scalar(Scalar::Int32 | Scalar::Int64) | Type::Rec(..)) => "_".into(),
        (Value::Int(int), _) => int.to_string(),
        (Value::Float(float), _) => float_text(*float),
        (Value::Location(block), _) if let Ok(bytes) = block.bytes() => quoted(&bytes.borrow()),
        _ => "_".into(),
    }
}
