//! The protocol's URIs and positions, which count lines from 0 and columns in UTF-16 units.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{env, fs};

use dislang_base::{SourceFile, Sources, Span};
use dislang_driver::Files;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A buffer that has no file, such as `untitled:1`, gets a path that names none.
pub fn path_of(uri: &str) -> PathBuf {
    let path = uri.strip_prefix("file://").and_then(|rest| Some(&rest[rest.find('/')?..])).unwrap_or(uri);
    OsString::from_vec(percent_decode_str(path).collect()).into()
}

pub fn uri_of(path: &Path) -> String {
    format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED))
}

/// A position past the end of its line, or of the file, is taken as that end.
pub fn offset(source: &SourceFile, position: &Value) -> Option<u32> {
    let line = source.line(u32::try_from(position["line"].as_u64()?).ok()?.saturating_add(1));
    let mut units = position["character"].as_u64()?;
    for (at, character) in source.text[line.clone()].char_indices() {
        match units.checked_sub(character.len_utf16() as u64) {
            Some(rest) => units = rest,
            None => return Some((line.start + at) as u32),
        }
    }
    Some(line.end as u32)
}

pub fn range(sources: &Sources, span: Span) -> Value {
    let position = |offset| {
        let (line, before) = sources[span.file].line_up_to(offset);
        json!({ "line": line - 1, "character": before.encode_utf16().count() })
    };
    json!({ "start": position(span.start), "end": position(span.end) })
}

pub fn location(files: &Files, span: Span) -> Option<Value> {
    let path =
        files.path(span.file).map(Path::to_owned).or_else(|| library_copy(&files.sources[span.file]))?;
    Some(json!({ "uri": uri_of(&path), "range": range(&files.sources, span) }))
}

/// Where library modules are put for an editor to open, since `dlc` carries them inside itself.
pub fn library_folder() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let cache = chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?;
    Some(cache.join("dlc").join(env!("CARGO_PKG_VERSION")))
}

fn library_copy(source: &SourceFile) -> Option<PathBuf> {
    let folder = library_folder()?;
    let path = folder.join(Path::new(&source.name).file_name()?);
    if !fs::read_to_string(&path).is_ok_and(|text| text == source.text) {
        fs::create_dir_all(folder).and_then(|()| fs::write(&path, &source.text)).ok()?;
    }
    Some(path)
}
