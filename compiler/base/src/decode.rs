//! From the bytes of a source file, however an editor saved them, to the text that they mean.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const MAX_SOURCE_BYTES: usize = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    Binary,
    Utf32,
    TooLarge,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            DecodeError::Binary => write!(f, "it is a binary file, not source text"),
            DecodeError::Utf32 => write!(f, "it is in UTF-32; save it as UTF-8"),
            DecodeError::TooLarge => {
                write!(f, "it is too large: the limit is {} MiB", MAX_SOURCE_BYTES >> 20)
            }
        }
    }
}

/// The text has `\n` for line breaks, and an empty first line in place of a `#!` line.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err(DecodeError::Utf32);
    }
    let text = characters(bytes);
    if looks_binary(&text) {
        return Err(DecodeError::Binary);
    }
    if bytes.len() > MAX_SOURCE_BYTES {
        return Err(DecodeError::TooLarge);
    }
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    let mut text = if text.contains('\n') { text.replace("\r\n", "\n") } else { text.replace('\r', "\n") };
    if text.starts_with("#!") {
        text.drain(..text.find('\n').unwrap_or(text.len()));
    }
    Ok(text)
}

fn characters(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(encoding) = utf16(bytes) {
        return encoding.decode_without_bom_handling(bytes).0;
    }
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Without a byte-order mark, a program's ASCII gives UTF-16 away: every other byte is zero.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |first| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match bytes {
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        _ if zeros(1) > sample.len() / 8 + zeros(0) => Some(UTF_16LE),
        _ if zeros(0) > sample.len() / 8 + zeros(1) => Some(UTF_16BE),
        _ => None,
    }
}

/// A literal may hold the odd control character, but one in ten of random bytes is one.
fn looks_binary(text: &str) -> bool {
    let is_unusual = |c: char| matches!(c, '\0'..='\x08' | '\x0E'..='\x19' | '\x1C'..='\x1F' | '\u{FFFD}');
    let sample = || text.chars().take(8192);
    let unusual = sample().filter(|&character| is_unusual(character)).count();
    unusual > 1 && unusual > sample().count() / 40
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "let s = \"é€\"\nlet t = 1\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        let marked = format!("\u{FEFF}{TEXT}");
        let windows = b"let s = \"\xE9\x80\"\r\nlet t = 1\r\n\x1A";
        let mut files = vec![marked.clone().into_bytes(), windows.to_vec(), TEXT.replace('\n', "\r").into()];
        for text in [TEXT, &marked] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        for file in files {
            assert_eq!(decode(&file).as_deref(), Ok(TEXT), "{file:?}");
        }
    }

    #[test]
    fn a_script_keeps_its_line_numbers() {
        assert_eq!(decode(b"#!/usr/bin/env -S dlc run\r\nlet x = 1").as_deref(), Ok("\nlet x = 1"));
    }

    #[test]
    fn what_is_not_text_is_refused() {
        assert_eq!(decode(b"\x7FELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0>\0"), Err(DecodeError::Binary));
        assert_eq!(decode(&(0..=255).collect::<Vec<u8>>()), Err(DecodeError::Binary));
        assert_eq!(decode(&[0; 100]), Err(DecodeError::Binary));
        assert_eq!(decode(b"\xFF\xFE\0\0a\0\0\0"), Err(DecodeError::Utf32));
        assert_eq!(decode(&vec![b' '; MAX_SOURCE_BYTES + 1]), Err(DecodeError::TooLarge));
    }
}
