//! The open documents, and what the front end has found out about each.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use dislang_base::{Diagnostic, FileId, Span};
use dislang_driver::{Checked, Files, LibraryModule, internal_error};
use dislang_typing::{Index, Occurrence};
use serde_json::{Value, json};

use crate::capabilities::Client;
use crate::diagnostics;
use crate::lines::Lines;
use crate::places::{Spellings, library_copy, library_folder, path_of};

/// One document, checked as the main file of a program.
pub struct Analysis<'a> {
    pub files: Files<'a>,
    pub main: FileId,
    pub checked: Checked,
    pub index: Index,
    /// Of every file that the analysis read.
    lines: HashMap<FileId, Lines>,
    spellings: Spellings,
}

impl Analysis<'_> {
    pub fn offset(&self, position: &Value) -> Option<u32> {
        Some(self.lines[&self.main].offset(&self.files.sources[self.main].text, position)? as u32)
    }

    pub fn range(&self, Span { file, start, end }: Span) -> Value {
        let position = |offset| self.lines[&file].position(&self.files.sources[file].text, offset as usize);
        json!({ "start": position(start), "end": position(end) })
    }

    pub fn location(&self, span: Span) -> Option<Value> {
        let copy = || library_copy(&self.files.sources[span.file]);
        let path = self.files.path(span.file).map(Path::to_owned).or_else(copy)?;
        Some(json!({ "uri": self.spellings.uri_of(&path), "range": self.range(span) }))
    }

    pub fn occurrence(&self, position: &Value) -> Option<&Occurrence> {
        self.index.at(self.main, self.offset(position)?)
    }
}

pub struct Workspace<'a> {
    library: &'a [LibraryModule],
    folders: &'a [PathBuf],
    documents: BTreeMap<PathBuf, Rc<str>>,
    spellings: Spellings,
    /// An error here is about a document that could not be analysed at all.
    analyses: BTreeMap<PathBuf, Result<Analysis<'a>, Diagnostic>>,
    /// The documents whose analysis an edit has made out of date.
    stale: BTreeSet<PathBuf>,
    /// The diagnostics that the editor is showing.
    published: BTreeMap<PathBuf, Vec<Value>>,
    is_published: bool,
}

impl<'a> Workspace<'a> {
    pub fn new(library: &'a [LibraryModule], folders: &'a [PathBuf]) -> Self {
        let (documents, spellings, analyses, stale, published) = Default::default();
        Workspace { library, folders, documents, spellings, analyses, stale, published, is_published: true }
    }

    pub fn text(&self, uri: &str) -> &str {
        self.documents.get(&path_of(uri)).map_or("", |text| text)
    }

    pub fn set_text(&mut self, uri: &str, text: &str) {
        let path = path_of(uri);
        // As a user's file, a copy of the library would be full of errors.
        if library_folder().is_some_and(|folder| path.starts_with(folder)) {
            return;
        }
        self.spellings.learn(uri);
        match self.documents.insert(path.clone(), text.into()) {
            Some(_) => {
                let readers = self.analyses.iter().filter(|(_, analysis)| {
                    analysis.as_ref().is_ok_and(|analysis| analysis.files.has_read(&path))
                });
                self.stale.extend(readers.map(|(reader, _)| reader.clone()));
                self.stale.insert(path);
                self.is_published = false;
            }
            // A new file may be a module that others have failed to find.
            None => self.forget_analyses(),
        }
    }

    pub fn close(&mut self, uri: &str) {
        self.documents.remove(&path_of(uri));
        self.forget_analyses();
    }

    pub fn forget_analyses(&mut self) {
        self.analyses.clear();
        self.stale = self.documents.keys().cloned().collect();
        self.is_published = false;
    }

    pub fn analysis(&mut self, uri: &str) -> Option<&mut Analysis<'a>> {
        self.analyses.get_mut(&path_of(uri))?.as_mut().ok()
    }

    /// Brings the analyses up to date, and gives the `publishDiagnostics` that are due.
    pub fn refresh(&mut self, client: &Client) -> Vec<Value> {
        if std::mem::replace(&mut self.is_published, true) {
            return Vec::new();
        }
        let stale = std::mem::take(&mut self.stale);
        for path in &stale {
            self.analyses.insert(path.clone(), self.analyse(path));
        }
        let found = self.analyses.iter().flat_map(|(path, analysis)| match analysis {
            Ok(analysis) => diagnostics::placed(analysis, client),
            Err(error) => vec![(path.clone(), diagnostics::unplaced(error))],
        });
        let mut current: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (path, diagnostic) in found {
            // A module's own fault is found again from each document that names it.
            let known = current.entry(path).or_default();
            if !known.contains(&diagnostic) {
                known.push(diagnostic);
            }
        }
        let before = std::mem::replace(&mut self.published, current);
        let changed = before
            .keys()
            .chain(self.published.keys())
            .filter(|path| before.get(*path) != self.published.get(*path));
        let due: BTreeSet<_> = changed.chain(&stale).collect();
        let params = |path: &PathBuf| {
            let uri = self.spellings.uri_of(path);
            json!({ "uri": uri, "diagnostics": self.published.get(path).unwrap_or(&Vec::new()) })
        };
        due.into_iter().map(params).collect()
    }

    fn analyse(&self, path: &Path) -> Result<Analysis<'a>, Diagnostic> {
        let mut files = Files::new(self.library, self.folders);
        for (path, text) in &self.documents {
            files.set_unsaved(path, text.clone());
        }
        let main = files.open(path)?;
        let analysed = panic::catch_unwind(AssertUnwindSafe(|| dislang_driver::analyse(&mut files, main)));
        let (checked, index) =
            analysed.map_err(|_| internal_error("the compiler stopped; see the server's log"))?;
        let lines =
            files.sources.iter().map(|(file, source)| (file, Lines::of_decoded(&source.text))).collect();
        Ok(Analysis { files, main, checked, index, lines, spellings: self.spellings.clone() })
    }
}
