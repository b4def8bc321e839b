//! The language server. It runs the compiler's own front end on each open document after each edit.

mod capabilities;
mod completion;
mod diagnostics;
mod hover;
mod lines;
mod places;
mod project;
mod references;
mod rename;
mod signatures;
mod symbols;
mod transport;
mod workspace;

use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::{io, thread};

use dislang_base::Diagnostic;
use dislang_driver::LibraryModule;
use serde_json::Value;

use crate::capabilities::Client;
use crate::transport::{Code, Error, Message};
use crate::workspace::{Analysis, Workspace};

/// Where the conversation is in the protocol's life cycle.
enum Phase {
    Uninitialized,
    Serving(Client),
    ShutDown,
}

/// Serves one editor on standard input and output, until it asks for an exit.
pub fn serve(library: &[LibraryModule], folders: &[PathBuf]) -> Result<(), Diagnostic> {
    // A module's path becomes a URI, which cannot be relative.
    let absolute = |folder: &PathBuf| folder.canonicalize().unwrap_or_else(|_| folder.clone());
    let folders: Vec<_> = folders.iter().map(absolute).collect();
    let (sender, messages) = mpsc::channel();
    // Nobody joins this thread: an editor may keep the input open after `exit`.
    let read = move || transport::read_all(io::stdin().lock(), |message| _ = sender.send(message));
    let outcome = thread::Builder::new()
        .spawn(read)
        .and_then(|_| converse(&messages, Workspace::new(library, &folders)));
    outcome.map_err(|error| Diagnostic::error("input", format!("the language server stopped: {error}")))
}

fn converse(messages: &Receiver<Message>, mut workspace: Workspace) -> io::Result<()> {
    let mut phase = Phase::Uninitialized;
    loop {
        let waiting = messages.try_recv().ok();
        // A burst of edits is analysed once.
        if let (Phase::Serving(client), None | Some(Message::Request { .. })) = (&phase, &waiting) {
            for params in workspace.refresh(client) {
                transport::notify("textDocument/publishDiagnostics", params)?;
            }
            workspace.free_retired();
        }
        match waiting.or_else(|| messages.recv().ok()) {
            None => break,
            Some(Message::Notification { method, .. }) if method == "exit" => break,
            Some(Message::Notification { method, params }) => {
                if let Phase::Serving(_) = phase {
                    notice(&mut workspace, &method, &params);
                }
            }
            Some(Message::Request { id, method, params }) => {
                transport::respond(id, respond(&mut phase, &mut workspace, &method, &params))?;
            }
            Some(Message::Faulty { id, error }) => transport::respond(id, Err(error))?,
        }
    }
    match phase {
        Phase::ShutDown => Ok(()),
        _ => Err(io::Error::other("the editor left without `shutdown`")),
    }
}

fn notice(workspace: &mut Workspace, method: &str, params: &Value) -> Option<()> {
    let document = &params["textDocument"];
    let uri = document["uri"].as_str();
    match method {
        "textDocument/didOpen" => workspace.set_text(uri?, document["text"].as_str()?),
        "textDocument/didChange" => {
            let mut changes = params["contentChanges"].as_array()?.iter();
            let text = changes.try_fold(workspace.text(uri?).to_owned(), lines::changed)?;
            workspace.set_text(uri?, &text);
        }
        "textDocument/didClose" => workspace.close(uri?),
        "textDocument/didSave" | "workspace/didChangeWatchedFiles" => workspace.forget_analyses(),
        _ => {}
    }
    Some(())
}

fn respond(
    phase: &mut Phase,
    workspace: &mut Workspace,
    method: &str,
    params: &Value,
) -> Result<Value, Error> {
    match (&*phase, method) {
        (Phase::Uninitialized, "initialize") => {
            let client = Client::new(params);
            let offer = capabilities::of_server(&client);
            *phase = Phase::Serving(client);
            Ok(offer)
        }
        (Phase::Uninitialized, _) => Err(Code::NotInitialized.because("`initialize` must come first")),
        (Phase::Serving(_), "initialize") => {
            Err(Code::InvalidRequest.because("`initialize` comes only once"))
        }
        (Phase::Serving(_), "shutdown") => {
            *phase = Phase::ShutDown;
            Ok(Value::Null)
        }
        (Phase::Serving(client), _) => query(workspace, client, method, params),
        (Phase::ShutDown, _) => Err(Code::InvalidRequest.because("only `exit` may follow `shutdown`")),
    }
}

fn query(workspace: &mut Workspace, client: &Client, method: &str, params: &Value) -> Result<Value, Error> {
    enum Answer {
        /// From the index of one document.
        Indexed(fn(&mut Analysis, &Client, &Value) -> Option<Value>),
        /// From any files. An error is the reason for a refusal.
        Whole(fn(&Workspace, &Client, &str, &Value) -> Result<Value, String>),
    }
    let (answer, positions): (_, &[&str]) = match method.strip_prefix("textDocument/") {
        Some("hover") => (Answer::Indexed(hover::hover), &["/position"]),
        Some("definition") => (Answer::Indexed(symbols::definition), &["/position"]),
        Some("documentSymbol") => (Answer::Indexed(symbols::outline), &[]),
        Some("completion") => (Answer::Indexed(completion::complete), &["/position"]),
        Some("signatureHelp") => (Answer::Indexed(signatures::help), &["/position"]),
        Some("references") => (Answer::Whole(references::find), &["/position"]),
        Some("prepareRename") => (Answer::Whole(rename::prepare), &["/position"]),
        Some("rename") => (Answer::Whole(rename::rename), &["/position"]),
        Some("codeAction") => (Answer::Whole(diagnostics::fixes), &["/range/start", "/range/end"]),
        _ => return Err(Code::MethodNotFound.because(format!("{method} is not supported"))),
    };
    let uri = params["textDocument"]["uri"].as_str();
    let uri = uri.ok_or_else(|| Code::InvalidParams.because("no document is named"))?;
    let is_position = |position: &Value| position["line"].is_u64() && position["character"].is_u64();
    if !positions.iter().all(|place| params.pointer(place).is_some_and(is_position)) {
        return Err(Code::InvalidParams.because("no position is given"));
    }
    let answer = || match answer {
        Answer::Indexed(answer) => {
            let answered = workspace.indexed(uri).and_then(|it| answer(it, client, &params["position"]));
            Ok(answered.unwrap_or_default())
        }
        Answer::Whole(answer) => {
            answer(workspace, client, uri, params).map_err(|why| Code::RequestFailed.because(why))
        }
    };
    panic::catch_unwind(AssertUnwindSafe(answer))
        .map_err(|_| Code::Internal.because("internal error in dlc"))?
}
