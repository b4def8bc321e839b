//! The language server. It runs the compiler's own front end on each open document after each edit.

mod completion;
mod diagnostics;
mod hover;
mod places;
mod symbols;
mod workspace;

use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;

use dislang_base::Diagnostic;
use dislang_driver::LibraryModule;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use crate::workspace::{Analysis, Workspace};

/// Serves one editor on standard input and output, until it asks for an exit.
pub fn serve(library: &[LibraryModule], folders: &[PathBuf]) -> Result<(), Diagnostic> {
    // A module's path becomes a URI, which cannot be relative.
    let absolute = |folder: &PathBuf| folder.canonicalize().unwrap_or_else(|_| folder.clone());
    let folders: Vec<_> = folders.iter().map(absolute).collect();
    let (connection, threads) = Connection::stdio();
    let outcome = converse(&connection, Workspace::new(library, &folders));
    drop(connection);
    // After a fault, the thread that reads may wait for ever.
    let outcome = outcome.and_then(|()| Ok(threads.join()?));
    outcome.map_err(|error| Diagnostic::error("input", format!("the language server stopped: {error}")))
}

fn converse(connection: &Connection, mut workspace: Workspace) -> Result<(), Box<dyn std::error::Error>> {
    let (id, _) = connection.initialize_start()?;
    let capabilities = json!({
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "documentSymbolProvider": true,
        "completionProvider": { "triggerCharacters": ["."] },
    });
    let info = json!({ "name": "dlc", "version": env!("CARGO_PKG_VERSION") });
    connection
        .sender
        .send(Response::new_ok(id, json!({ "capabilities": capabilities, "serverInfo": info })).into())?;

    let mut is_shut_down = false;
    for message in &connection.receiver {
        let request = match message {
            Message::Notification(Notification { method, .. }) if method == "exit" => break,
            Message::Notification(notification) => {
                notice(&mut workspace, &notification);
                None
            }
            Message::Request(request) => Some(request),
            Message::Response(_) => None,
        };
        // A burst of edits is analysed once.
        if request.is_some() || connection.receiver.is_empty() {
            for params in workspace.refresh() {
                connection
                    .sender
                    .send(Notification::new("textDocument/publishDiagnostics".into(), params).into())?;
            }
        }
        if let Some(request) = request {
            is_shut_down |= request.method == "shutdown";
            connection.sender.send(respond(&mut workspace, request).into())?;
        }
    }
    if is_shut_down { Ok(()) } else { Err("the editor left without `shutdown`".into()) }
}

fn notice(workspace: &mut Workspace, Notification { method, params }: &Notification) -> Option<()> {
    let document = &params["textDocument"];
    let uri = document["uri"].as_str();
    match method.as_str() {
        "textDocument/didOpen" => workspace.set_text(uri?, document["text"].as_str()?),
        "textDocument/didChange" => {
            workspace.set_text(uri?, params["contentChanges"].as_array()?.last()?["text"].as_str()?);
        }
        "textDocument/didClose" => workspace.close(uri?),
        "textDocument/didSave" | "workspace/didChangeWatchedFiles" => workspace.forget_analyses(),
        _ => {}
    }
    Some(())
}

fn respond(workspace: &mut Workspace, Request { id, method, params }: Request) -> Response {
    let answer: fn(&mut Analysis, &Value) -> Option<Value> = match method.as_str() {
        "shutdown" => return Response::new_ok(id, Value::Null),
        "textDocument/hover" => hover::hover,
        "textDocument/definition" => symbols::definition,
        "textDocument/documentSymbol" => symbols::outline,
        "textDocument/completion" => completion::complete,
        _ => {
            return Response::new_err(
                id,
                ErrorCode::MethodNotFound as i32,
                format!("{method} is not supported"),
            );
        }
    };
    let Some(uri) = params["textDocument"]["uri"].as_str() else {
        return Response::new_err(id, ErrorCode::InvalidParams as i32, "no document is named".into());
    };
    match panic::catch_unwind(AssertUnwindSafe(|| answer(workspace.analysis(uri)?, &params["position"]))) {
        Ok(result) => Response::new_ok(id, result),
        Err(_) => Response::new_err(id, ErrorCode::InternalError as i32, "internal error in dlc".into()),
    }
}
