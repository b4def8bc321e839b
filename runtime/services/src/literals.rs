//! Floats and strings as OCaml writes them, for the text of an exception.

use crate::compute;

/// As `string_of_float`.
pub fn float_text(x: f64) -> String {
    let mut room = [0; 32];
    let length = compute::format_float(b'g'.into(), 12, x, &mut room) as usize;
    let text = String::from_utf8_lossy(&room[..length]);
    let looks_whole = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    format!("{text}{}", if looks_whole { "." } else { "" })
}

/// As `%S`.
pub fn quoted(bytes: &[u8]) -> String {
    let escaped = bytes.iter().map(|&byte| match byte {
        b'"' | b'\\' | b'\n' | b'\t' | b'\r' => byte.escape_ascii().to_string(),
        b'\x08' => "\\b".into(),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_read_as_ocaml_literals() {
        assert_eq!(quoted(b"a\"'\\\n\x08\xe9\0"), r#""a\"'\\\n\b\233\000""#);
        assert_eq!([-3.0, 0.1, 1e100, f64::INFINITY].map(float_text), ["-3.", "0.1", "1e+100", "inf"]);
    }
}
