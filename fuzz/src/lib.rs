//! What the fuzz targets share. A fault is a panic, a hang, or an internal error.

use std::path::Path;

use dislang_base::{Colour, Diagnostic, Sources};
use dislang_driver::Files;

/// Rendering also tests that every span lies on the text.
pub fn render(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics.iter().take(4) {
        let message = diagnostic.render(sources, Colour::Plain);
        assert_ne!(diagnostic.code, "internal", "{message}");
    }
}

/// Runs the whole front end on `text`, as the language server would for a file of this name.
pub fn check(name: &str, text: &str) {
    let mut files = Files::new(dislang_stdlib::MODULES, &[]);
    files.set_unsaved(Path::new(name), text.into());
    let Ok(main) = files.open(Path::new(name)) else { return };
    dislang_driver::index(&mut files, main);
    let checked = dislang_driver::check(&mut files, main, dislang_driver::Leave::IN_EDITOR);
    render(&checked.diagnostics, &files.sources);
    if let Some(accepted) = checked.accepted {
        let mut printer = accepted.type_printer();
        for ty in accepted.top_level.iter().filter_map(|&var| accepted.type_of(var)) {
            printer.print(ty);
        }
    }
}
