//! `dlc doc`: signatures and doc comments, as text or as the Markdown of the library reference.

use std::path::Path;

use dislang_base::Diagnostic;
use dislang_driver::{Files, doc_to_markdown};
use dislang_typing::{Loader, Symbol, SymbolKind, describe, did_you_mean};

use crate::arguments::Doc;
use crate::output;
use crate::session::{Failure, Outcome};

const REFERENCE_HEADING: &str = "# The library

This page is the output of `dlc doc --markdown`. The names of `Stdlib` are in scope in every file.

| module | |
| --- | --- |
";

pub fn print(files: &mut Files, options: &Doc) -> Outcome {
    let text = match (&options.name, options.markdown) {
        (Some(name), false) => find(files, name)?.iter().map(text).collect::<Vec<_>>().join("\n"),
        (Some(name), true) => find(files, name)?.iter().map(|symbol| markdown(symbol, "")).collect(),
        (None, false) => {
            library(files).iter().map(|module| format!("{:13}{}\n", module.name, summary(module))).collect()
        }
        (None, true) => reference(&library(files)),
    };
    Ok(output::print(text.as_bytes())?)
}

/// A module that shows no member serves the library alone.
fn library(files: &mut Files) -> Vec<Symbol> {
    let modules = files.library_modules().into_iter().filter_map(|name| describe(files, &name, None));
    modules.filter(|module| !module.members.is_empty()).collect()
}

/// A path can name both a type and a value.
fn find(files: &mut Files, path: &str) -> Outcome<Vec<Symbol>> {
    // Modules are looked for as from a file in the current folder.
    files.set_unsaved(Path::new("-"), "".into());
    let here = files.open(Path::new("-"))?;
    let first = path.split('.').next().unwrap_or(path);
    if let Some(file) = files.user_module(first, here)? {
        let checked = dislang_typing::check(files, file);
        checked.program.ok_or(Failure(checked.diagnostics))?;
    }
    let (mut found, mut rest) = match describe(files, first, Some(here)) {
        Some(module) => (vec![module], path[first.len()..].strip_prefix('.')),
        None => (Vec::from_iter(describe(files, "Stdlib", None)), Some(path)),
    };
    while let Some(inner) = rest {
        // The dot of `+.` is part of its name.
        let (name, after) = inner.split_once('.').filter(|_| inner.starts_with(char::is_uppercase)).unzip();
        let name = name.unwrap_or(inner);
        let members: Vec<_> = found.iter().flat_map(|outer| outer.members.iter()).cloned().collect();
        found = members.iter().filter(|member| *member.name == *name).cloned().collect();
        if found.is_empty() {
            let modules = if inner == path { files.library_modules() } else { Vec::new() };
            let known = modules.iter().map(String::as_str).chain(members.iter().map(|member| &*member.name));
            Err(unknown(path, name, known))?;
        }
        rest = after;
    }
    Ok(found)
}

fn unknown<'a>(path: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let hint = did_you_mean(name, known).unwrap_or_else(|| "`dlc doc` lists the modules".into());
    Diagnostic::error("input", format!("nothing is called `{path}`")).hint(hint)
}

/// The first sentence of a symbol's doc comment.
fn summary(symbol: &Symbol) -> String {
    let doc = symbol.doc.as_deref().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
    doc.split_inclusive(". ").next().unwrap_or_default().trim_end().into()
}

/// A module's members, less the constructors and fields that their types show.
fn entries(symbol: &Symbol) -> impl Iterator<Item = &Symbol> {
    let is_shown = |member: &&Symbol| !matches!(member.kind, SymbolKind::Constructor | SymbolKind::Field);
    symbol.members.iter().filter(is_shown)
}

fn text(symbol: &Symbol) -> String {
    let comment = symbol.doc.iter().flat_map(|doc| doc.lines()).map(|line| format!("  {}", line.trim()));
    let lines = [symbol.signature.to_string()].into_iter().chain(comment);
    let own: String = lines.map(|line| format!("{}\n", line.trim_end())).collect();
    entries(symbol).fold(own, |all, member| {
        let member_text = text(member);
        match member.kind {
            SymbolKind::Module | SymbolKind::Functor | SymbolKind::Signature => {
                all + "\n" + &member_text + "\nend\n"
            }
            _ => all + "\n" + &member_text,
        }
    })
}

fn reference(modules: &[Symbol]) -> String {
    let row = |module: &Symbol| {
        let summary = doc_to_markdown(&summary(module));
        format!("| [`{}`](#{}) | {summary} |\n", module.name, module.name.to_lowercase())
    };
    let sections = modules.iter().map(|module| format!("\n{}", markdown(module, "")));
    [REFERENCE_HEADING.into()].into_iter().chain(modules.iter().map(row)).chain(sections).collect()
}

/// A functor has none: the signature of its result describes its members.
fn has_section(symbol: &Symbol) -> bool {
    matches!(symbol.kind, SymbolKind::Module | SymbolKind::Signature)
}

fn markdown(symbol: &Symbol, outer: &str) -> String {
    let doc = doc_to_markdown(symbol.doc.as_deref().unwrap_or_default());
    if !has_section(symbol) {
        let one_line = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let separator = if doc.is_empty() { "" } else { "\\\n  " };
        return format!("- `{}`{separator}{}\n", one_line(&symbol.signature), one_line(&doc));
    }
    let path = format!("{outer}{}", symbol.name);
    // What a module takes from another file is described there.
    let file = |symbol: &Symbol| symbol.definition.map(|span| span.file);
    let is_own = |member: &&Symbol| &*symbol.name == "Stdlib" || file(member) == file(symbol);
    let (modules, others): (Vec<_>, Vec<_>) =
        entries(symbol).filter(is_own).partition(|member| has_section(member));
    let others: String = others.iter().map(|member| markdown(member, "")).collect();
    let modules: String =
        modules.iter().map(|inner| format!("\n{}", markdown(inner, &format!("{path}.")))).collect();
    format!("## {path}\n\n{doc}\n\n{others}{modules}")
}
