//! The protocol's positions, which count lines from 0 and columns in UTF-16 units.
//!
//! Its lines are not always the compiler's: a lone CR ends one, even in a file that has LFs.

use std::ops::Range;

use serde_json::{Value, json};

/// The bytes of each line of one text, without its line break.
pub struct Lines(Vec<Range<usize>>);

impl Lines {
    /// Of a source file. Decoding has made each CR LF an LF, so a CR that is left was alone.
    pub fn of_decoded(text: &str) -> Self {
        Self::between(text.match_indices(['\r', '\n']).map(|(at, _)| at..at + 1), text.len())
    }

    /// Of the text as the editor has it.
    fn of_document(text: &str) -> Self {
        let breaks = text.match_indices(['\r', '\n']).filter(|&(at, _)| !text[..=at].ends_with("\r\n"));
        let whole = |(at, _)| at..at + if text[at..].starts_with("\r\n") { 2 } else { 1 };
        Self::between(breaks.map(whole), text.len())
    }

    fn between(breaks: impl Iterator<Item = Range<usize>>, end: usize) -> Self {
        let mut start = 0;
        let line = |gap: Range<usize>| std::mem::replace(&mut start, gap.end)..gap.start;
        Lines(breaks.chain(std::iter::once(end..end)).map(line).collect())
    }

    /// A position past the end of its line, or of the text, is taken as that end.
    pub fn offset(&self, text: &str, position: &Value) -> Option<usize> {
        let mut units = position["character"].as_u64()?;
        let Some(line) = self.0.get(position["line"].as_u64()? as usize) else { return Some(text.len()) };
        for (at, character) in text[line.clone()].char_indices() {
            match units.checked_sub(character.len_utf16() as u64) {
                Some(rest) => units = rest,
                None => return Some(line.start + at),
            }
        }
        Some(line.end)
    }

    pub fn position(&self, text: &str, offset: usize) -> Value {
        let line = self.0.partition_point(|line| line.start <= offset) - 1;
        json!({ "line": line, "character": text[self.0[line].start..offset].encode_utf16().count() })
    }
}

/// The server asks for whole texts, but a change that has a range must not be taken for one.
pub fn changed(mut text: String, change: &Value) -> Option<String> {
    let (new, range) = (change["text"].as_str()?, &change["range"]);
    if range.is_null() {
        return Some(new.to_owned());
    }
    let lines = Lines::of_document(&text);
    let (start, end) = (lines.offset(&text, &range["start"])?, lines.offset(&text, &range["end"])?);
    text.replace_range(start..end.max(start), new);
    Some(text)
}
