//! The protocol's URIs, and the files that they name.

use std::collections::HashMap;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{env, fs};

use dislang_base::SourceFile;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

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

/// Where library modules are put for an editor to open, since `dlc` carries them inside itself.
pub fn library_folder() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let cache = chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?;
    Some(cache.join("dlc").join(env!("CARGO_PKG_VERSION")))
}

pub fn library_copy(source: &SourceFile) -> Option<PathBuf> {
    let folder = library_folder()?;
    let path = folder.join(Path::new(&source.name).file_name()?);
    if !fs::read_to_string(&path).is_ok_and(|text| text == source.text) {
        fs::create_dir_all(folder).and_then(|()| fs::write(&path, &source.text)).ok()?;
    }
    Some(path)
}
