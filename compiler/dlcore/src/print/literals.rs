//! Prints constants.

use dislang_core::{Const, Prim};

pub(super) fn constant(value: &Const) -> String {
    match value {
        Const::Unit => "()".to_string(),
        Const::Bool(value) => value.to_string(),
        Const::Char(byte) => quoted(&[*byte], '\''),
        Const::Int(value) => value.to_string(),
        Const::Int32(value) => format!("{value}l"),
        Const::Int64(value) => format!("{value}L"),
        Const::Float(bits) if f64::from_bits(*bits).is_finite() => format!("{:?}", f64::from_bits(*bits)),
        Const::Float(bits) => format!("%{}({})", Prim::FloatOfBits.name(), *bits as i64),
        Const::String(bytes) => quoted(bytes, '"'),
    }
}

pub(super) fn quoted(bytes: &[u8], quote: char) -> String {
    format!("{quote}{}{quote}", bytes.escape_ascii())
}
