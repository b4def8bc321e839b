//! The text of `Printexc.to_string`.

use dislang_core::{Block, ExnId, Representation, Scalar, StandardExn, Type};
use dislang_services::compute::format_float;

use crate::machine::{Machine, Step};
use crate::value::Value;

impl Machine<'_> {
    pub fn exception_text(&mut self, exception: &Value) -> Step<Vec<u8>> {
        let exn = ExnId::from_u32(exception.tag()? as u32);
        let declaration = &self.program.exceptions[exn];
        let mut fields = Vec::new();
        for index in 0..declaration.fields.len() {
            fields.push(self.load(exception.block()?, index)?);
        }
        let text = if exn == StandardExn::MatchFailure.id() {
            self.failure_at(&fields, "match", "Pattern matching")?
        } else if exn == StandardExn::AssertFailure.id() {
            self.failure_at(&fields, "assert", "Assertion")?
        } else if fields.is_empty() {
            declaration.name.text.to_string()
        } else {
            let fields = fields.iter().zip(&declaration.fields).map(|(value, ty)| self.field_text(value, ty));
            format!("{}({})", declaration.name.text, fields.collect::<Step<Vec<_>>>()?.join(", "))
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

    /// As in OCaml, only what is an integer, a float or a string to the machine is shown.
    fn field_text(&self, value: &Value, ty: &Type) -> Step<String> {
        Ok(match (value, ty) {
            (_, Type::Scalar(Scalar::Int32 | Scalar::Int64)) => "_".into(),
            (_, Type::Unboxed(named))
                if self.program.datatypes[named.data].representation == Representation::Flat =>
            {
                "_".into()
            }
            (_, Type::At(block, _)) if **block == Block::Exn => "_".into(),
            (Value::Int(tag), Type::At(block, _)) if let Block::Named(named) = &**block => {
                let earlier = &self.program.datatypes[named.data].constructors[..*tag as usize];
                earlier.iter().filter(|constructor| constructor.fields.is_empty()).count().to_string()
            }
            (Value::Int(int), _) => int.to_string(),
            (Value::Float(float), _) => float_text(*float),
            (Value::Location(block), _) if let Ok(bytes) = block.bytes() => {
                format!("\"{}\"", bytes.borrow().iter().map(|&byte| escaped(byte)).collect::<String>())
            }
            _ => "_".into(),
        })
    }
}

fn float_text(float: f64) -> String {
    let mut room = [0; 32];
    let length = format_float(b'g'.into(), 12, float, &mut room) as usize;
    let text = String::from_utf8_lossy(&room[..length]);
    let looks_whole = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    format!("{text}{}", if looks_whole { "." } else { "" })
}

fn escaped(byte: u8) -> String {
    match byte {
        b'"' | b'\\' | b'\n' | b'\t' | b'\r' => byte.escape_ascii().to_string(),
        8 => "\\b".into(),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03}"),
    }
}
