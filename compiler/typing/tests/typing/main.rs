//! Tests of the checker, on programs held in memory and the real library.

mod evaluate;
mod index;
mod messages;
mod module_messages;
mod patterns;
mod trees;
mod types;

use std::collections::HashMap;

use dislang_base::{Colour, Diagnostic, FileId, Sources};
use dislang_ml::Program;
use dislang_typing::Loader;

/// Starts a further file in the text of a test, as in `--- Graph`, or `--- Graph.dli` for its interface.
const NEXT_FILE: &str = "\n--- ";

#[derive(Default)]
struct Files {
    sources: Sources,
    user: HashMap<String, FileId>,
    library: HashMap<String, FileId>,
}

impl Files {
    fn new(text: &str) -> (Files, FileId) {
        let mut files = Files::default();
        for part in format!("Main\n{text}").split(NEXT_FILE) {
            let (module, text) = part.split_once('\n').unwrap();
            let extension = if module.contains('.') { "" } else { ".dl" };
            let file = files.sources.add(module.to_lowercase() + extension, text.into(), false);
            files.user.insert(module.into(), file);
        }
        let main = files.user["Main"];
        (files, main)
    }

    fn render(&self, diagnostics: &[Diagnostic]) -> String {
        diagnostics.iter().map(|diagnostic| diagnostic.render(&self.sources, Colour::Plain)).collect()
    }
}

impl Loader for Files {
    fn sources(&self) -> &Sources {
        &self.sources
    }

    fn user_module(&mut self, name: &str, from: FileId) -> Result<Option<FileId>, Diagnostic> {
        let file = self.user.get(name).or(self.user.get(&format!("{name}.dli")));
        Ok(file.copied().filter(|&file| file != from))
    }

    fn interface(&mut self, file: FileId) -> Result<Option<FileId>, Diagnostic> {
        let name = self.user.iter().find(|entry| *entry.1 == file).map(|entry| format!("{}.dli", entry.0));
        Ok(name.and_then(|name| self.user.get(&name).copied()))
    }

    fn library_module(&mut self, name: &str) -> Option<FileId> {
        let module = dislang_stdlib::module(name)?;
        let add = || self.sources.add(module.file.into(), module.text.into(), true);
        Some(*self.library.entry(name.into()).or_insert_with(add))
    }

    fn library_modules(&self) -> Vec<String> {
        dislang_stdlib::MODULES.iter().map(|module| module.name.into()).collect()
    }
}

/// The program of a text that has no error.
fn program(text: &str) -> Program {
    let (mut files, main) = Files::new(text);
    let checked = dislang_typing::check(&mut files, main);
    checked.program.unwrap_or_else(|| panic!("{}", files.render(&checked.diagnostics)))
}

#[test]
fn the_library_has_no_error_or_warning() {
    let mut files = Files::default();
    let checked = dislang_typing::whole_library(&mut files);
    assert_eq!(files.render(&checked.diagnostics), "");
    assert!(checked.program.is_some());
}
