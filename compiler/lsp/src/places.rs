//! The protocol's URIs and ranges, and the files and spans that they name.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{env, fs};

use dislang_base::{FileId, SourceFile, Span};
use dislang_driver::Files;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};

use crate::lines::Lines;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// `file:/a`, `file:///a` and `file://localhost/a` are one file. A buffer that has none, such as
/// `untitled:1`, gets a path that names none.
pub fn path_of(uri: &str) -> PathBuf {
    match uri.split_once(':') {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => {
            let after_host = rest.strip_prefix("//").and_then(|rest| Some(&rest[rest.find('/')?..]));
            OsString::from_vec(percent_decode_str(after_host.unwrap_or(rest)).collect()).into()
        }
        _ => uri.into(),
    }
}

/// The editor's own URI for each file that it has opened, since it may know no other.
#[derive(Clone, Default)]
pub struct Spellings(HashMap<PathBuf, String>);

impl Spellings {
    pub fn learn(&mut self, uri: &str) {
        self.0.insert(path_of(uri), uri.to_owned());
    }

    pub fn uri_of(&self, path: &Path) -> String {
        let usual = || format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED));
        self.0.get(path).cloned().unwrap_or_else(usual)
    }
}

/// Converts the places in one set of files.
pub struct Locator {
    pub spellings: Spellings,
    lines: RefCell<HashMap<FileId, Lines>>,
}

impl Locator {
    pub fn new(spellings: Spellings) -> Self {
        Locator { spellings, lines: RefCell::default() }
    }

    fn with_lines<T>(&self, files: &Files, file: FileId, answer: impl FnOnce(&Lines, &str) -> T) -> T {
        let text = &files.sources[file].text;
        answer(self.lines.borrow_mut().entry(file).or_insert_with(|| Lines::of_decoded(text)), text)
    }

    pub fn offset(&self, files: &Files, file: FileId, position: &Value) -> Option<u32> {
        self.with_lines(files, file, |lines, text| Some(lines.offset(text, position)? as u32))
    }

    pub fn range(&self, files: &Files, Span { file, start, end }: Span) -> Value {
        self.with_lines(files, file, |lines, text| {
            json!({ "start": lines.position(text, start as usize), "end": lines.position(text, end as usize) })
        })
    }

    pub fn uri(&self, files: &Files, file: FileId) -> Option<String> {
        let path = files.path(file).map(Path::to_owned).or_else(|| library_copy(&files.sources[file]))?;
        Some(self.spellings.uri_of(&path))
    }

    pub fn location(&self, files: &Files, span: Span) -> Option<Value> {
        Some(json!({ "uri": self.uri(files, span.file)?, "range": self.range(files, span) }))
    }
}

/// Where library modules are put for an editor to open, since `dlc` carries them inside itself.
fn library_folder() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let cache = chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?;
    Some(cache.join("dlc").join(env!("CARGO_PKG_VERSION")))
}

pub fn is_library_copy(path: &Path) -> bool {
    library_folder().is_some_and(|folder| path.starts_with(folder))
}

fn library_copy(source: &SourceFile) -> Option<PathBuf> {
    let folder = library_folder()?;
    let path = folder.join(Path::new(&source.name).file_name()?);
    if !fs::read_to_string(&path).is_ok_and(|text| text == source.text) {
        fs::create_dir_all(folder).and_then(|()| fs::write(&path, &source.text)).ok()?;
    }
    Some(path)
}
