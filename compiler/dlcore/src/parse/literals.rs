//! Parses numbers, characters, strings and booleans.

use dislang_core::Const;

use super::tokens::{Kind, Token};
use super::{Parsed, Parser, syntax_error};

impl Parser<'_> {
    pub(super) fn constant(&mut self) -> Parsed<Option<Const>> {
        let start = self.peek().span;
        let is_negative = matches!(self.peek_at(1).kind, Kind::Integer | Kind::Float) && self.eat("-");
        let Token { kind, text, .. } = self.peek();
        let sign = if is_negative { "-" } else { "" };
        let mut number = || format!("{sign}{}", self.advance().text.replace(['_', 'l', 'L'], ""));
        let constant = match kind {
            Kind::Integer if text.ends_with('l') => number().parse().ok().map(Const::Int32),
            Kind::Integer if text.ends_with('L') => number().parse().ok().map(Const::Int64),
            Kind::Integer => number().parse().ok().map(Const::Int),
            Kind::Float => number().parse().ok().map(|float: f64| Const::Float(float.to_bits())),
            Kind::String => Some(Const::String(self.quoted()?.into())),
            Kind::Char => <[u8; 1]>::try_from(self.quoted()?).ok().map(|[byte]| Const::Char(byte)),
            _ if self.eat("true") => Some(Const::Bool(true)),
            _ if self.eat("false") => Some(Const::Bool(false)),
            _ => return Ok(None),
        };
        constant
            .map(Some)
            .ok_or_else(|| syntax_error(self.since(start), "this literal does not fit its type".into()))
    }

    pub(super) fn quoted(&mut self) -> Parsed<Vec<u8>> {
        let token = self.advance();
        unquote(token.text).ok_or_else(|| syntax_error(token.span, "this literal has a bad escape".into()))
    }
}

/// The bytes between the quotes of a string or character, if its escapes are good.
fn unquote(literal: &str) -> Option<Vec<u8>> {
    let (mut rest, mut bytes) = (&literal.as_bytes()[1..literal.len() - 1], Vec::new());
    let number = |digits: &[u8], radix| {
        let digits = str::from_utf8(digits).ok().filter(|digits| !digits.starts_with('+'))?;
        u8::from_str_radix(digits, radix).ok()
    };
    while !rest.is_empty() {
        let (byte, length) = match *rest {
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', byte @ (b'\\' | b'\'' | b'"'), ..] => (byte, 2),
            [b'\\', b'x', ..] => (number(rest.get(2..4)?, 16)?, 4),
            [b'\\', ..] => (number(rest.get(1..4)?, 10)?, 4),
            _ => (rest[0], 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    Some(bytes)
}
