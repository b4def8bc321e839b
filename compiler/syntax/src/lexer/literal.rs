//! The values of number, character and string tokens.

use dislang_base::{Diagnostic, Fix, Span};

use crate::ast::Literal;

/// As in OCaml, the magnitude of the least integer is in range, and means that integer. Unless it
/// comes `after_minus`, that earns a warning.
pub fn number(
    text: &str,
    span: Span,
    after_minus: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Literal<'static>, Box<Diagnostic>> {
    let invalid = || Diagnostic::error("syntax", "this is not a valid number").label(span, "not a number");
    let plain = text.replace('_', "");
    let (radix, digits) = match text.get(..2) {
        Some("0x" | "0X") => (16, &plain[2..]),
        Some("0o" | "0O") => (8, &plain[2..]),
        Some("0b" | "0B") => (2, &plain[2..]),
        _ => (10, &plain[..]),
    };
    if radix == 10 && digits.contains(['.', 'e', 'E']) {
        return Ok(Literal::Float(digits.parse().map_err(|_| invalid())?));
    }
    if radix == 16 && digits.contains(['.', 'p', 'P']) {
        return Ok(Literal::Float(hexadecimal_float(digits).ok_or_else(invalid)?));
    }
    let (digits, suffix) = digits.split_at(digits.find(|c: char| !c.is_digit(radix)).unwrap_or(digits.len()));
    let (name, bits) = match suffix {
        _ if digits.is_empty() => return Err(invalid().into()),
        "" => ("int", 64),
        "l" => ("int32", 32),
        "L" => ("int64", 64),
        "n" => {
            let error = Diagnostic::error("unsupported", "`nativeint` literals are not supported");
            let error = error.fix(Fix::replace("Drop the `n`", Span { start: span.end - 1, ..span }, ""));
            return Err(error.label(span, "a `nativeint`").hint("drop the `n`: `int` has 64 bits").into());
        }
        _ => return Err(invalid().into()),
    };
    let greatest = u64::MAX >> (65 - bits);
    // In the other bases a literal may set the sign bit.
    let limit = if radix == 10 { greatest + 1 } else { 2 * greatest + 1 };
    let bound = || format!("the greatest `{name}` is {greatest}");
    let value = u64::from_str_radix(digits, radix).ok().filter(|&value| value <= limit).ok_or_else(|| {
        Diagnostic::error("syntax", format!("this number is out of range for `{name}`")).label(span, bound())
    })?;
    if radix == 10 && value > greatest && !after_minus {
        let title = format!("this number wraps round to -{value}");
        warnings.push(Diagnostic::warning("overflow", title).label(span, bound()));
    }
    Ok(match suffix {
        "l" => Literal::Int32(value as i32),
        "L" => Literal::Int64(value as i64),
        _ => Literal::Int(value as i64),
    })
}

/// `1.8p3`, rounded to the nearest double, with ties to even.
fn hexadecimal_float(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut exponent = i64::from(exponent.parse::<i32>().ok()?) - 4 * fraction.len() as i64;
    let mut mantissa = 0u128;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u128::from(digit.to_digit(16)?);
        if mantissa >> 64 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // Further digits matter only to break a tie.
            mantissa |= u128::from(digit != 0);
            exponent += 4;
        }
    }
    if mantissa == 0 {
        return Some(0.0);
    }
    let last_place = (exponent + i64::from(mantissa.ilog2()) - 52).max(-1074);
    let rounded = match (last_place - exponent).min(100) {
        dropped @ ..=0 => mantissa << -dropped,
        dropped => (mantissa + (1 << (dropped - 1)) - 1 + (mantissa >> dropped & 1)) >> dropped,
    };
    // The leading bit of a normal number carries into the exponent field.
    let bits = (((last_place + 1074) as u128) << 52) + rounded;
    Some(f64::from_bits(bits.min(f64::INFINITY.to_bits().into()) as u64))
}

/// The bytes of a quoted string or character at `span`.
pub fn unescape(quoted: &str, span: Span, diagnostics: &mut Vec<Diagnostic>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(quoted.len());
    let mut rest = &quoted[1..quoted.len() - 1];
    let mut is_reported = false;
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let length = decode_escape(escape, &mut bytes).unwrap_or_else(|fault| {
            let start = span.end - escape.len() as u32 - 2;
            if !std::mem::replace(&mut is_reported, true) {
                diagnostics.push(fault.diagnostic(escape, Span { start, ..span }));
            }
            bytes.push(b'\\');
            0
        });
        rest = &escape[length..];
    }
    bytes.extend(rest.bytes());
    bytes
}

enum BadEscape {
    Unknown,
    OutOfRange { length: usize },
}

impl BadEscape {
    fn diagnostic(self, escape: &str, from: Span) -> Diagnostic {
        let span = |length: usize| Span { end: from.start + 1 + length as u32, ..from };
        match self {
            BadEscape::Unknown => Diagnostic::warning("escape", "unknown escape sequence")
                .label(span(escape.chars().next().map_or(0, char::len_utf8)), "the backslash is kept")
                .hint("write `\\\\` for a backslash")
                .fix(Fix::insert_before("Double the backslash", from, "\\")),
            BadEscape::OutOfRange { length } => Diagnostic::error("syntax", "this escape is out of range")
                .label(span(length), "there is no such character"),
        }
    }
}

/// Decodes what follows a backslash, and gives its length.
fn decode_escape(text: &str, bytes: &mut Vec<u8>) -> Result<usize, BadEscape> {
    let code = |from: usize, to: usize, radix: u32| {
        let digits = text.get(from..to).filter(|digits| digits.chars().all(|c| c.is_digit(radix)));
        digits.and_then(|digits| u32::from_str_radix(digits, radix).ok()).ok_or(BadEscape::Unknown)
    };
    let (code, length) = match *text.as_bytes() {
        [same @ (b'\\' | b'"' | b'\'' | b' '), ..] => (same.into(), 1),
        [b'n', ..] => (10, 1),
        [b't', ..] => (9, 1),
        [b'b', ..] => (8, 1),
        [b'r', ..] => (13, 1),
        [b'0'..=b'9', ..] => (code(0, 3, 10)?, 3),
        [b'o', ..] => (code(1, 4, 8)?, 4),
        [b'x', ..] => (code(1, 3, 16)?, 3),
        [b'\n', ..] => return Ok(text.len() - text[1..].trim_start_matches([' ', '\t']).len()),
        [b'u', b'{', ..] => {
            let length = 1 + text.bytes().take(11).position(|byte| byte == b'}').ok_or(BadEscape::Unknown)?;
            let scalar = char::from_u32(code(2, length - 1, 16)?).ok_or(BadEscape::OutOfRange { length })?;
            bytes.extend(scalar.encode_utf8(&mut [0; 4]).bytes());
            return Ok(length);
        }
        _ => return Err(BadEscape::Unknown),
    };
    bytes.push(u8::try_from(code).map_err(|_| BadEscape::OutOfRange { length })?);
    Ok(length)
}
