//! The open documents, and what the front end has found out about each.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use dislang_base::{Diagnostic, Discards, FileId, Span};
use dislang_driver::{Checked, Files, Leave, LibraryModule, internal_error};
use dislang_typing::{Index, Occurrence};
use serde_json::{Value, json};

use crate::capabilities::Client;
use crate::diagnostics;
use crate::places::{Locator, Spellings, is_library_copy, path_of};

/// One document, checked as the main file of a program.
pub struct Analysis<'a> {
    pub files: Files<'a>,
    pub main: FileId,
    pub checked: Checked,
    /// Empty until a request needs it, since diagnostics do not.
    pub index: Index,
    is_indexed: bool,
    pub locator: Locator,
}

impl Analysis<'_> {
    pub fn offset(&self, position: &Value) -> Option<u32> {
        self.locator.offset(&self.files, self.main, position)
    }

    pub fn range(&self, span: Span) -> Value {
        self.locator.range(&self.files, span)
    }

    pub fn location(&self, span: Span) -> Option<Value> {
        self.locator.location(&self.files, span)
    }

    pub fn occurrence(&self, position: &Value) -> Option<&Occurrence> {
        self.index.at(self.main, self.offset(position)?)
    }
}

pub struct Workspace<'a> {
    library: &'a [LibraryModule],
    /// Those given with `-I`.
    pub folders: &'a [PathBuf],
    documents: BTreeMap<PathBuf, Rc<str>>,
    spellings: Spellings,
    /// An error here is about a document that could not be analysed at all.
    analyses: BTreeMap<PathBuf, Result<Analysis<'a>, Diagnostic>>,
    /// Analyses that have been replaced, and the tables that made new ones. Freeing those takes long enough to wait
    /// until the editor has its answer.
    retired: (Vec<Analysis<'a>>, Discards),
    /// The documents whose analysis an edit has made out of date.
    stale: BTreeSet<PathBuf>,
    /// The diagnostics that the editor is showing.
    published: BTreeMap<PathBuf, Vec<Value>>,
    is_published: bool,
}

impl<'a> Workspace<'a> {
    pub fn new(library: &'a [LibraryModule], folders: &'a [PathBuf]) -> Self {
        let (documents, spellings, analyses, retired, stale, published) = Default::default();
        Workspace {
            library,
            folders,
            documents,
            spellings,
            analyses,
            retired,
            stale,
            published,
            is_published: true,
        }
    }

    pub fn text(&self, uri: &str) -> &str {
        self.documents.get(&path_of(uri)).map_or("", |text| text)
    }

    pub fn set_text(&mut self, uri: &str, text: &str) {
        let path = path_of(uri);
        // As a user's file, a copy of the library would be full of errors.
        if is_library_copy(&path) {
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

    pub fn analysis(&self, uri: &str) -> Option<&Analysis<'a>> {
        self.analyses.get(&path_of(uri))?.as_ref().ok()
    }

    pub fn indexed(&mut self, uri: &str) -> Option<&mut Analysis<'a>> {
        let analysis = self.analyses.get_mut(&path_of(uri))?.as_mut().ok()?;
        if !std::mem::replace(&mut analysis.is_indexed, true) {
            analysis.index = dislang_driver::index(&mut analysis.files, analysis.main);
        }
        Some(analysis)
    }

    pub fn free_retired(&mut self) {
        self.retired = Default::default();
    }

    /// Brings the analyses up to date, and gives the `publishDiagnostics` that are due.
    pub fn refresh(&mut self, client: &Client) -> Vec<Value> {
        if std::mem::replace(&mut self.is_published, true) {
            return Vec::new();
        }
        let stale = std::mem::take(&mut self.stale);
        let mut discards = Discards::default();
        for path in &stale {
            let old = self.analyses.insert(path.clone(), discards.keep(|| self.analyse(path)));
            self.retired.0.extend(old.and_then(Result::ok));
        }
        self.retired.1 = discards;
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

    /// The user's files as the editor has them.
    pub fn files(&self) -> Files<'a> {
        let mut files = Files::new(self.library, self.folders);
        for (path, text) in &self.documents {
            files.set_unsaved(path, text.clone());
        }
        files
    }

    pub fn locator(&self) -> Locator {
        Locator::new(self.spellings.clone())
    }

    pub fn open_paths(&self) -> impl Iterator<Item = &Path> {
        self.documents.keys().map(PathBuf::as_path)
    }

    fn analyse(&self, path: &Path) -> Result<Analysis<'a>, Diagnostic> {
        let mut files = self.files();
        let main = files.open(path)?;
        let check = || dislang_driver::check(&mut files, main, Leave::IN_EDITOR);
        let checked = panic::catch_unwind(AssertUnwindSafe(check))
            .map_err(|_| internal_error("the compiler stopped; see the server's log"))?;
        Ok(Analysis {
            files,
            main,
            checked,
            index: Index::default(),
            is_indexed: false,
            locator: self.locator(),
        })
    }
}
