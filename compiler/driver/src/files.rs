//! Finds and reads the files of a program: the user's on disk or in an editor, and the library's.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use dislang_base::{Diagnostic, FileId, LibraryModule, MAX_SOURCE_BYTES, Sources, decode};
use dislang_typing::Loader;

/// Ours and OCaml's, each before that of its interface.
pub const SOURCE_EXTENSIONS: [&str; 4] = ["dl", "dli", "ml", "mli"];

/// The files of one compilation, each read when it is first needed.
pub struct Files<'a> {
    pub sources: Sources,
    library: &'a [LibraryModule],
    /// The folders given with `-I`.
    folders: &'a [PathBuf],
    /// An editor's text, by the file's identity, which stands in for what is on disk; `None` if the file is to be taken for gone.
    unsaved: HashMap<PathBuf, Option<Rc<str>>>,
    by_identity: HashMap<PathBuf, FileId>,
    paths: HashMap<FileId, PathBuf>,
    loaded_library: HashMap<&'static str, FileId>,
}

impl<'a> Files<'a> {
    pub fn new(library: &'a [LibraryModule], folders: &'a [PathBuf]) -> Self {
        let (sources, unsaved, by_identity, paths, loaded_library) = Default::default();
        Files { sources, library, folders, unsaved, by_identity, paths, loaded_library }
    }

    pub fn set_unsaved(&mut self, path: &Path, text: Rc<str>) {
        self.unsaved.insert(identity(path), Some(text));
    }

    /// No module is found at `path` from now on.
    pub fn set_absent(&mut self, path: &Path) {
        self.unsaved.insert(identity(path), None);
    }

    pub fn open(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        let identity = identity(path);
        if let Some(&file) = self.by_identity.get(&identity) {
            return Ok(file);
        }
        let name = path.display().to_string();
        let unreadable = |cause: String| Diagnostic::error("input", format!("cannot read `{name}`: {cause}"));
        let text = match self.unsaved.get(&identity).and_then(Option::as_ref) {
            Some(text) => decode(text.as_bytes()),
            None => decode(&read(path).map_err(|error| unreadable(describe_io_error(&error)))?),
        };
        let text = text.map_err(|error| unreadable(error.to_string()))?;
        let file = self.sources.add(name, text, false);
        self.by_identity.insert(identity, file);
        self.paths.insert(file, path.to_owned());
        Ok(file)
    }

    /// Where one of the user's files is.
    pub fn path(&self, file: FileId) -> Option<&Path> {
        self.paths.get(&file).map(PathBuf::as_path)
    }

    pub fn exists(&self, path: &Path) -> bool {
        let unsaved = if self.unsaved.is_empty() { None } else { self.unsaved.get(&identity(path)) };
        unsaved.map_or_else(|| path.is_file(), Option::is_some)
    }

    fn search_path(&self, from: FileId) -> Vec<PathBuf> {
        let beside = self.path(from).and_then(Path::parent).map(Path::to_owned);
        beside.into_iter().chain(self.folders.iter().cloned()).collect()
    }

    /// The names of the user's modules that `from` could use.
    pub fn modules_near(&self, from: FileId) -> Vec<String> {
        let entries = self.search_path(from).into_iter().flat_map(fs::read_dir).flatten().flatten();
        let own = self.path(from).map(|path| path.with_extension(""));
        let others = entries.filter(|entry| Some(entry.path().with_extension("")) != own);
        let names = others.filter_map(|entry| {
            let file = entry.file_name();
            let (stem, _) =
                file.to_str()?.rsplit_once('.').filter(|parts| SOURCE_EXTENSIONS.contains(&parts.1))?;
            let mut name = stem.to_owned();
            name.get_mut(..1)?.make_ascii_uppercase();
            name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_').then_some(name)
        });
        names.collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn has_read(&self, path: &Path) -> bool {
        self.read_from(path).is_some()
    }

    pub fn read_from(&self, path: &Path) -> Option<FileId> {
        self.by_identity.get(&identity(path)).copied()
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.paths.values().map(PathBuf::as_path)
    }
}

impl Loader for Files<'_> {
    fn sources(&self) -> &Sources {
        &self.sources
    }

    fn user_module(&mut self, name: &str, from: FileId) -> Result<Option<FileId>, Diagnostic> {
        let mut lowered = name.to_owned();
        lowered.get_mut(..1).map(str::make_ascii_lowercase);
        let own = self.path(from).map(Path::to_owned).unwrap_or_default();
        let is_ocaml = own.extension().is_some_and(|extension| extension == "ml" || extension == "mli");
        // An OCaml file that happens to lie beside a `.dl` file hides no module of the library from it.
        let extensions: &[&str] = match is_ocaml {
            true => &["ml", "dl", "mli", "dli"],
            false if self.library.iter().any(|module| module.name == name) => &["dl"],
            false => &["dl", "ml", "dli", "mli"],
        };
        for extension in extensions {
            for folder in self.search_path(from) {
                for path in [&lowered, name].map(|stem| folder.join(format!("{stem}.{extension}"))) {
                    if self.exists(&path) && !is_same_module(&path, &own) {
                        return self.open(&path).map(Some);
                    }
                }
            }
        }
        Ok(None)
    }

    fn interface(&mut self, file: FileId) -> Result<Option<FileId>, Diagnostic> {
        let path = self.path(file).and_then(|path| match path.extension()?.to_str()? {
            "dl" => Some(path.with_extension("dli")),
            "ml" => Some(path.with_extension("mli")),
            _ => None,
        });
        path.filter(|path| self.exists(path)).map(|path| self.open(&path)).transpose()
    }

    fn library_module(&mut self, name: &str) -> Option<FileId> {
        let module = self.library.iter().find(|module| module.name == name)?;
        let add = || self.sources.add(format!("<library>/{}", module.file), module.text.into(), true);
        Some(*self.loaded_library.entry(module.name).or_insert_with(add))
    }

    fn library_modules(&self) -> Vec<String> {
        self.library.iter().map(|module| module.name.into()).collect()
    }
}

/// The same for all the paths that lead to one file.
fn identity(path: &Path) -> PathBuf {
    let not_yet_saved = || Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    fs::canonicalize(path).ok().or_else(not_yet_saved).unwrap_or_else(|| path.to_owned())
}

/// Whether two paths lead to one file, or to files that differ only in their extensions.
fn is_same_module(this: &Path, that: &Path) -> bool {
    identity(this).with_extension("") == identity(that).with_extension("")
}

/// Stops just past the size limit, so that an endless device is refused too.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The system's words for an error, without its number.
pub fn describe_io_error(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}
