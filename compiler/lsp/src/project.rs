//! The files around a document, open or not, checked as far as one question about a name needs.
//!
//! No file lists a program's parts. Another file can depend on a module only if it lies beside that
//! module, or the module is in an `-I` folder; and only if it spells the name of the module, or of one
//! that depends on it.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use dislang_base::{Diagnostic, FileId, Span};
use dislang_driver::{Files, SOURCE_EXTENSIONS};
use dislang_typing::Mention;

use crate::capabilities::Client;
use crate::workspace::Workspace;

/// Besides hidden ones.
const SKIPPED_FOLDERS: [&str; 3] = ["target", "node_modules", "_build"];

/// What checking some programs has found.
pub struct Survey<'a> {
    pub files: Files<'a>,
    /// The main file of each.
    pub programs: Vec<FileId>,
    pub mentions: BTreeSet<Mention>,
    pub errors: Vec<Diagnostic>,
}

impl<'a> Survey<'a> {
    pub fn new(files: Files<'a>) -> Self {
        Survey { files, programs: Vec::new(), mentions: BTreeSet::new(), errors: Vec::new() }
    }

    pub fn check(&mut self, main: FileId) {
        let (mentions, errors) = dislang_driver::mentions(&mut self.files, main);
        self.programs.push(main);
        self.mentions.extend(mentions);
        self.errors.extend(errors);
    }

    /// The name at a span, less the parentheses of an operator.
    pub fn spelling(&self, span: Span) -> &str {
        self.files.sources.text(span).trim_matches(['(', ')', ' '])
    }

    /// `graph.dl:12`
    pub fn describe(&self, file: FileId, offset: u32) -> String {
        let source = &self.files.sources[file];
        let name = source.name.rsplit('/').next().unwrap_or_default();
        format!("{name}:{}", source.line_and_column(offset).0)
    }
}

pub struct Project<'w, 'a> {
    pub survey: Survey<'a>,
    workspace: &'w Workspace<'a>,
    client: &'w Client,
    /// The files that are part of a program of the survey.
    checked: BTreeSet<FileId>,
    /// The files that can find a module in each folder.
    finders: HashMap<PathBuf, Vec<FileId>>,
}

impl<'w, 'a> Project<'w, 'a> {
    pub fn new(workspace: &'w Workspace<'a>, client: &'w Client) -> Self {
        let (checked, finders) = Default::default();
        Project { survey: Survey::new(workspace.files()), workspace, client, checked, finders }
    }

    /// Checks those of `files` that have not been, and says whether there were any. The last are taken
    /// first, since they tend to load the others.
    pub fn check(&mut self, files: &[FileId]) -> bool {
        let before = self.survey.programs.len();
        for &file in files.iter().rev() {
            if self.checked.insert(file) {
                let main = self.implementation(file).unwrap_or(file);
                self.survey.check(main);
                self.checked.extend(self.survey.mentions.iter().map(|mention| mention.span.file));
            }
        }
        self.survey.programs.len() > before
    }

    /// An interface is tied to its implementation only when that is checked.
    fn implementation(&mut self, interface: FileId) -> Option<FileId> {
        let path = self.survey.files.path(interface)?;
        let path = path.with_extension(path.extension()?.to_str()?.strip_suffix('i')?);
        self.survey.files.open(&path).ok()
    }

    /// The user's files among `files`, and then all that may depend on them, the nearest first.
    pub fn dependents(&mut self, files: impl IntoIterator<Item = FileId>) -> Vec<FileId> {
        let mut seen: BTreeSet<_> =
            files.into_iter().filter(|&it| self.survey.files.path(it).is_some()).collect();
        let mut found: Vec<_> = seen.iter().copied().collect();
        let mut next = 0;
        while let Some(&file) = found.get(next) {
            let module = self.module_name(file);
            let finders = self.finders(file);
            let depends = |&other: &FileId| self.spells(other, &module) || self.module_name(other) == module;
            found.extend(finders.into_iter().filter(depends).filter(|&other| seen.insert(other)));
            next += 1;
        }
        found
    }

    fn module_name(&self, file: FileId) -> String {
        let stem = self.survey.files.path(file).and_then(Path::file_stem).unwrap_or_default();
        let mut name = stem.to_string_lossy().into_owned();
        name.get_mut(..1).map(str::make_ascii_uppercase);
        name
    }

    /// Whether the text of a file has the name, if only in a comment.
    pub fn spells(&self, file: FileId, name: &str) -> bool {
        let (text, is_letter) =
            (&self.survey.files.sources[file].text, |c: char| c.is_alphanumeric() || c == '_');
        let stands_alone =
            |at: usize| !text[..at].ends_with(is_letter) && !text[at + name.len()..].starts_with(is_letter);
        text.match_indices(name).any(|(at, _)| !name.starts_with(is_letter) || stands_alone(at))
    }

    /// The files that could find this one as a module.
    pub fn finders(&mut self, file: FileId) -> Vec<FileId> {
        let folder =
            self.survey.files.path(file).and_then(Path::parent).map(Path::to_owned).unwrap_or_default();
        if !self.finders.contains_key(&folder) {
            let is_searched =
                folder.canonicalize().is_ok_and(|folder| self.workspace.folders.contains(&folder));
            let finders = if is_searched { self.all_files() } else { self.files_in(&[&folder], &[]) };
            self.finders.insert(folder.clone(), finders);
        }
        self.finders[&folder].clone()
    }

    pub fn all_files(&mut self) -> Vec<FileId> {
        let (workspace, client) = (self.workspace, self.client);
        let searched = workspace.folders.iter().map(PathBuf::as_path);
        let folders: Vec<_> = workspace.open_paths().filter_map(Path::parent).chain(searched).collect();
        self.files_in(&folders, &client.roots)
    }

    /// The sources directly in `folders`, and those at any depth in `trees`.
    fn files_in(&mut self, folders: &[&Path], trees: &[PathBuf]) -> Vec<FileId> {
        let is_inside = |path: &&Path| path.parent().is_some_and(|parent| folders.contains(&parent));
        let mut paths: Vec<_> = self.workspace.open_paths().filter(is_inside).map(Path::to_owned).collect();
        folders.iter().for_each(|folder| list_sources(folder, false, &mut paths));
        trees.iter().for_each(|tree| list_sources(tree, true, &mut paths));
        let files: BTreeSet<_> = paths.iter().filter_map(|path| self.survey.files.open(path).ok()).collect();
        files.into_iter().collect()
    }
}

fn list_sources(folder: &Path, descends: bool, paths: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (path, name) = (entry.path(), entry.file_name());
        let is_skipped =
            name.as_encoded_bytes().starts_with(b".") || SKIPPED_FOLDERS.iter().any(|&it| name == it);
        if descends && !is_skipped && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            list_sources(&path, true, paths);
        } else if path.extension().is_some_and(|it| SOURCE_EXTENSIONS.iter().any(|&ours| it == ours))
            && path.is_file()
        {
            paths.push(path);
        }
    }
}
