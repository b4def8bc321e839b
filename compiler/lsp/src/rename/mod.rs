//! Renaming. The edits are tried on a copy of the files first, and refused unless every name there
//! means what it meant.

mod edits;
mod trial;

use std::collections::BTreeMap;
use std::path::PathBuf;

use dislang_base::{Diagnostic, FileId};
use dislang_syntax::{TokenKind, tokens};
use dislang_typing::{Loader, Sort};
use serde_json::{Map, Value, json};

use crate::capabilities::Client;
use crate::places::{is_library_copy, path_of};
use crate::project::{Project, Survey};
use crate::references::Name;
use crate::workspace::Workspace;

/// All that a rename does.
struct Plan {
    /// Those of each file are in order.
    edits: BTreeMap<FileId, Vec<edits::Edit>>,
    /// The new path of each file that moves.
    moves: BTreeMap<FileId, PathBuf>,
}

pub fn prepare(workspace: &Workspace, client: &Client, uri: &str, params: &Value) -> Result<Value, String> {
    let mut project = Project::new(workspace, client);
    let name = renamable(&mut project, workspace, uri, params)?;
    Ok(workspace.locator().range(&project.survey.files, name.span))
}

pub fn rename(workspace: &Workspace, client: &Client, uri: &str, params: &Value) -> Result<Value, String> {
    let new = params["newName"].as_str().ok_or("no new name is given")?;
    let mut project = Project::new(workspace, client);
    let mut name = renamable(&mut project, workspace, uri, params)?;
    require_valid(&name, new)?;
    if new == name.text {
        return Ok(json!({ "changes": {} }));
    }
    let searched = name.search(&mut project);
    require_own(&name, &project.survey)?;
    require_no_error(&project, &name, &searched)?;
    let moves = moves(&mut project, &name, new)?;
    if !moves.is_empty() && !client.renames_files {
        return Err(format!("`{}` is the name of a file, and this editor does not rename files", name.text));
    }
    let plan = Plan { edits: edits::of(&project.survey, &name, new), moves };
    trial::run(workspace, &mut project.survey, &plan, &name, new)?;
    Ok(workspace_edit(workspace, &project.survey, &plan))
}

fn renamable(
    project: &mut Project,
    workspace: &Workspace,
    uri: &str,
    params: &Value,
) -> Result<Name, String> {
    if is_library_copy(&path_of(uri)) {
        return Err("this file is a copy of the library, which cannot be changed".into());
    }
    let name =
        Name::at(project, workspace, uri, &params["position"]).ok_or("there is no name here to rename")?;
    require_own(&name, &project.survey)?;
    match kind_of(name.span.file, &name.text) {
        Some(TokenKind::Lowercase | TokenKind::Uppercase) => Ok(name),
        _ => Err(format!("`{}` is an operator, and its spelling decides how its uses are read", name.text)),
    }
}

/// If the text is one token, with nothing around it.
fn kind_of(file: FileId, text: &str) -> Option<TokenKind> {
    match tokens(file, text)[..] {
        [only] if (only.end - only.start) as usize == text.len() => Some(only.kind),
        _ => None,
    }
}

fn require_valid(name: &Name, new: &str) -> Result<(), String> {
    let (noun, is_capital) = match name.sort {
        Sort::Value => ("value", false),
        Sort::Field => ("field", false),
        Sort::Type => ("type", false),
        Sort::Label => ("label", false),
        Sort::Constructor => ("constructor", true),
        Sort::Module => ("module", true),
        Sort::Signature => ("signature", true),
    };
    let rule = match (kind_of(name.span.file, new), is_capital) {
        (Some(TokenKind::Lowercase), false) | (Some(TokenKind::Uppercase), true) => return Ok(()),
        (Some(TokenKind::Lowercase), true) if name.sort == Sort::Signature => return Ok(()),
        (Some(TokenKind::Lowercase), true) => "it must start with a capital letter",
        (Some(TokenKind::Uppercase), false) => "it must start with a small letter or `_`",
        (Some(_), _) if new.chars().all(|c| c.is_ascii_lowercase() || c == '_') => "it is a keyword",
        _ => "a name is a letter or `_`, and then ASCII letters, digits, `_` and `'`",
    };
    Err(format!("`{new}` is not a valid name for a {noun}: {rule}"))
}

fn require_own(name: &Name, survey: &Survey) -> Result<(), String> {
    match name.in_library(survey) {
        true => Err(format!("`{}` is a name that the library defines or asks for", name.text)),
        false => Ok(()),
    }
}

/// The checker may have passed over a use in broken code.
fn require_no_error(project: &Project, name: &Name, searched: &[FileId]) -> Result<(), String> {
    let could_hide_use = |error: &Diagnostic| {
        let mut spans = error.labels.iter().map(|label| label.span);
        spans.find(|span| searched.contains(&span.file) && project.spells(span.file, &name.text))
    };
    match project.survey.errors.iter().find_map(|error| Some((error, could_hide_use(error)?))) {
        Some((error, span)) => Err(format!(
            "the error at {} may hide a use of `{}`, so mend it first: {}",
            project.survey.describe(span.file, span.start),
            name.text,
            error.title
        )),
        None => Ok(()),
    }
}

/// A module that is a file takes its interface with it.
fn moves(project: &mut Project, name: &Name, new: &str) -> Result<BTreeMap<FileId, PathBuf>, String> {
    let mut moves = BTreeMap::new();
    for module in name.module_files() {
        // The file would hide any other module of its new name from these.
        let mut finders = project.finders(module);
        finders.retain(|&file| project.spells(file, new));
        project.check(&finders);
        let files = &mut project.survey.files;
        let interface = files.interface(module).map_err(|error| error.title)?;
        for file in [module].into_iter().chain(interface) {
            let old = files.path(file).expect("the library's names are refused");
            let lowered = new[..1].to_lowercase() + &new[1..];
            let named =
                |stem: &str| old.with_file_name(stem).with_extension(old.extension().unwrap_or_default());
            if let Some(taken) = [named(&lowered), named(new)].iter().find(|path| files.exists(path)) {
                return Err(format!("`{}` exists already", taken.display()));
            }
            let is_capital = old.file_stem().is_some_and(|stem| *stem == *name.text);
            moves.insert(file, named(if is_capital { new } else { &lowered }));
        }
    }
    Ok(moves)
}

fn workspace_edit(workspace: &Workspace, survey: &Survey, plan: &Plan) -> Value {
    let (files, locator) = (&survey.files, workspace.locator());
    let text_edit =
        |edit: &edits::Edit| json!({ "range": locator.range(files, edit.span), "newText": edit.text });
    let changes = plan.edits.iter().filter_map(|(&file, edits)| {
        Some((locator.uri(files, file)?, edits.iter().map(text_edit).collect::<Value>()))
    });
    if plan.moves.is_empty() {
        return json!({ "changes": changes.collect::<Map<_, _>>() });
    }
    let changes = changes
        .map(|(uri, edits)| json!({ "textDocument": { "uri": uri, "version": null }, "edits": edits }));
    let moves = plan.moves.iter().map(|(&file, path)| {
        json!({ "kind": "rename", "oldUri": locator.uri(files, file), "newUri": locator.spellings.uri_of(path) })
    });
    json!({ "documentChanges": changes.chain(moves).collect::<Value>() })
}
