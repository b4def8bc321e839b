//! The language server, driven over its real protocol.

use std::collections::HashMap;
use std::io::BufReader;
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::{Message, Notification, Request, Response};
use serde_json::{Value, json};

use crate::{DLC, ENTANGLED, Folder};

pub struct Client {
    pub folder: Folder,
    server: Child,
    replies: BufReader<ChildStdout>,
    /// The latest for each URI.
    diagnostics: HashMap<String, Value>,
}

impl Client {
    pub fn start(files: &[(&str, &str)]) -> Self {
        let folder = Folder::with(files);
        folder.write("lib/far.dl", "let away = 1");
        let mut command = folder.command(DLC);
        command.args(["lsp", "-I", "lib"]).env("XDG_CACHE_HOME", folder.path("cache"));
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut client = Client { folder, server, replies, diagnostics: HashMap::new() };
        let can = json!({ "textDocument": {
            "hover": { "contentFormat": ["markdown", "plaintext"] },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "publishDiagnostics": { "relatedInformation": true },
            "signatureHelp": { "signatureInformation": { "parameterInformation": { "labelOffsetSupport": true } } },
            "codeAction": { "codeActionLiteralSupport": {} },
        }, "workspace": { "workspaceEdit": { "resourceOperations": ["rename"] } } });
        let capabilities = client
            .request("initialize", json!({ "capabilities": can, "rootUri": client.uri("") }))
            .response_result
            .unwrap();
        assert_eq!(capabilities["capabilities"]["hoverProvider"], true);
        client.notify("initialized", json!({}));
        client
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path(name).display()).replace(' ', "%20")
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params));
    }

    pub fn request(&mut self, method: &str, params: Value) -> Response {
        self.send(Request::new(1.into(), method.into(), params));
        loop {
            match Message::read(&mut self.replies).unwrap().expect("the server is running") {
                Message::Response(response) => return response,
                Message::Notification(Notification { params, .. }) => {
                    self.diagnostics
                        .insert(params["uri"].as_str().unwrap().into(), params["diagnostics"].clone());
                }
                Message::Request(request) => panic!("unexpected {request:?}"),
            }
        }
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "languageId": "dislang", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn change(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "version": 2 });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
        );
    }

    pub fn ask(&mut self, method: &str, name: &str, line: u32, character: u32) -> Value {
        let position = json!({ "line": line, "character": character });
        let params = json!({ "textDocument": { "uri": self.uri(name) }, "position": position });
        self.request(&format!("textDocument/{method}"), params).response_result.unwrap()
    }

    /// The server publishes what is due before it answers a request.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.ask("hover", name, 0, 0);
        self.diagnostics[&self.uri(name)].as_array().unwrap().clone()
    }

    fn completions(&mut self, name: &str, line: u32, character: u32) -> Vec<String> {
        let items = self.ask("completion", name, line, character);
        items.as_array().unwrap().iter().map(|item| item["label"].as_str().unwrap().into()).collect()
    }

    pub fn stop(mut self) {
        self.request("shutdown", Value::Null).response_result.unwrap();
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

#[test]
fn diagnostics_follow_unsaved_text_with_utf16_positions() {
    let mut client = Client::start(&[]);
    client.open("new file.dl", "let n = 1\r\nlet s = \"é😀\" ^ oops\r\n");
    let errors = client.diagnostics("new file.dl");
    assert_eq!(
        (errors.len(), &errors[0]["range"], &errors[0]["severity"]),
        (1, &range(1, 16, 20), &json!(1))
    );
    client.change("new file.dl", "let s = (");
    assert_eq!(client.diagnostics("new file.dl")[0]["code"], "syntax");
    client.change("new file.dl", "let s = ()");
    assert!(client.diagnostics("new file.dl").is_empty());
    client.stop();
}

#[test]
fn a_program_that_calls_c_needs_no_flag() {
    let mut client = Client::start(&[]);
    client.open("c.dl", "external gamma : float -> float = \"tgamma\"\nlet x = gamma 5.");
    assert!(client.diagnostics("c.dl").is_empty());
    client.change("c.dl", "external gamma : float list -> float = \"tgamma\"");
    assert_eq!(client.diagnostics("c.dl")[0]["code"], "external");
    client.stop();
}

#[test]
fn an_entanglement_links_its_places() {
    let mut client = Client::start(&[]);
    client.open("e.dl", ENTANGLED);
    let error = &client.diagnostics("e.dl")[0];
    assert_eq!((&error["code"], &error["range"]["start"]["line"]), (&json!("entanglement"), &json!(1)));
    let related = error["relatedInformation"].as_array().unwrap();
    let lines: Vec<_> =
        related.iter().map(|place| place["location"]["range"]["start"]["line"].as_u64()).collect();
    assert!(lines.contains(&Some(1)) && lines.contains(&Some(2)), "{error:#}");
    client.stop();
}

#[test]
fn hover_shows_both_types_and_the_doc_comment() {
    let mut client = Client::start(&[]);
    client.open("a.dl", "(** Twice over. *)\nlet double s = s ^ s\nlet t = (\"😀\", double \"a\")");
    let hover = client.ask("hover", "a.dl", 2, 16);
    assert_eq!(hover["range"], range(2, 15, 21));
    for part in ["```ocaml\n", "double : string -> string", "string@", "Twice over."] {
        assert!(hover["contents"]["value"].as_str().unwrap().contains(part), "{hover:#}");
    }
    assert_eq!(client.ask("hover", "a.dl", 99, 99), Value::Null);
    client.stop();
}

#[test]
fn hover_gives_no_timestamps_to_a_program_proved_by_its_effects() {
    let mut client = Client::start(&[]);
    let text = "let cell = ref \"\"\nlet fill () = cell := string_of_int 1\n";
    for (last, has_timestamps) in [("let () = fill ()", true), ("let _ = par fill ignore", false)] {
        client.open("a.dl", &format!("{text}{last}"));
        assert!(client.diagnostics("a.dl").is_empty());
        let hover = client.ask("hover", "a.dl", 0, 5)["contents"]["value"].to_string();
        assert!(
            hover.contains("cell : string ref") && hover.contains("TypeDis") == has_timestamps,
            "{hover}"
        );
    }
    client.stop();
}

#[test]
fn signature_help_follows_the_argument_being_typed() {
    let mut client = Client::start(&[]);
    let before = "(** Scales. *)\nlet scale ?(by = 2) ~offset (f : int -> int) x = f (x * by) + offset\n";
    for (typed, parameter) in [
        ("let y = scale ", Some("(int -> int)")),
        ("let y = scale su", Some("(int -> int)")),
        ("let y = scale succ ", Some("int")),
        ("let y = scale succ 1 ", Some("offset:int")),
        ("let y = scale ~of", Some("offset:int")),
        ("let y = scale succ ~by:", Some("?by:int")),
        ("let y = scale ~offset:(1 + 2) ~by:!r (fun x -> x + ", Some("(int -> int)")),
        ("let y = scale (fun x -> x) a.(1).b", Some("int")),
        ("let y = scale succ (String.sub \"a (\" ", Some("int")),
        ("let y = 1 + List.fold_left ( + ) 0 [ 1; ", Some("'b list")),
        ("let y = if true then print_string ", Some("string")),
        ("let y = scale ~offset:1 succ 1 ", None),
        ("let twice x ", None),
        ("let y = 1 + ", None),
    ] {
        client.open("a.dl", &format!("{before}{typed}\nlet last = 0"));
        let help = client.ask("signatureHelp", "a.dl", 2, typed.len() as u32);
        let signature = &help["signatures"][0];
        let shown = help["activeParameter"].as_u64().map(|active| {
            let [start, end] = [0, 1].map(|side| {
                signature["parameters"][active as usize]["label"][side].as_u64().unwrap() as usize
            });
            &signature["label"].as_str().unwrap()[start..end]
        });
        assert_eq!(shown, parameter, "{typed}: {help}");
    }
    client.open("a.dl", &format!("{before}let y = scale "));
    assert_eq!(
        client.ask("signatureHelp", "a.dl", 2, 14)["signatures"][0]["documentation"]["value"],
        "Scales."
    );
    client.stop();
}

#[test]
fn definitions_and_edits_cross_files() {
    let mut client = Client::start(&[("graph.dl", "\nlet degree = 1")]);
    client.open("main.dl", "let n = Graph.degree + List.length []");
    let definition = client.ask("definition", "main.dl", 0, 15);
    assert_eq!(definition, json!({ "uri": client.uri("graph.dl"), "range": range(1, 4, 10) }));

    let definition = client.ask("definition", "main.dl", 0, 30);
    let library = std::fs::read_to_string(&definition["uri"].as_str().unwrap()["file://".len()..]).unwrap();
    let line = definition["range"]["start"]["line"].as_u64().unwrap();
    assert!(library.lines().nth(line as usize).unwrap().contains(" length "));

    client.open("graph.dl", "let degree = \"unsaved\"");
    assert_eq!(client.diagnostics("main.dl").len(), 1);
    client.notify("textDocument/didClose", json!({ "textDocument": { "uri": client.uri("graph.dl") } }));
    assert!(client.diagnostics("main.dl").is_empty());
    client.stop();
}

#[test]
fn a_module_in_a_relative_folder_has_an_absolute_uri() {
    let mut client = Client::start(&[]);
    client.open("main.dl", "let n = Far.away");
    assert_eq!(client.ask("definition", "main.dl", 0, 13)["uri"], client.uri("lib/far.dl"));
    client.stop();
}

#[test]
fn an_unreadable_document_keeps_its_error_while_another_is_edited() {
    let mut client = Client::start(&[]);
    client.open("binary.dl", "\0\0\0\0");
    client.open("a.dl", "");
    assert_eq!(client.diagnostics("binary.dl").len(), 1);
    client.change("a.dl", "let x = 1");
    assert_eq!(client.diagnostics("binary.dl").len(), 1);
    client.stop();
}

#[test]
fn completion_and_symbols_work_on_broken_text() {
    let mut client = Client::start(&[]);
    let text = "type p = { weight : int }\nmodule M = struct let inner = 1 end\n\
                let f apple = (app\nlet g = List.\nlet h r = r.\nlet i = M.in";
    client.open("a.dl", text);
    let has = |names: &[String], name: &str| names.iter().any(|found| found == name);
    let names = client.completions("a.dl", 2, 18);
    assert!(
        ["apple", "print_int", "Hashtbl", "match"].iter().all(|name| has(&names, name)) && !has(&names, "g")
    );
    let names = client.completions("a.dl", 3, 13);
    assert!(has(&names, "fold_left") && !has(&names, "print_int"), "{names:?}");
    let names = client.completions("a.dl", 4, 12);
    assert!(has(&names, "weight") && !has(&names, "f"), "{names:?}");
    assert_eq!(client.completions("a.dl", 5, 12), ["inner"]);

    let symbols = client.ask("documentSymbol", "a.dl", 0, 0);
    let names: Vec<_> =
        symbols.as_array().unwrap().iter().map(|symbol| symbol["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["p", "M", "f", "g", "h", "i"]);
    assert_eq!(symbols[1]["children"][0]["name"], "inner");
    client.stop();
}

#[test]
fn bad_requests_are_answered_and_survived() {
    let mut client = Client::start(&[]);
    assert_eq!(client.request("textDocument/moniker", json!({})).response_result.unwrap_err().code, -32601);
    assert_eq!(client.request("textDocument/hover", json!([1])).response_result.unwrap_err().code, -32602);
    client.notify("textDocument/didChange", json!({}));
    assert_eq!(client.ask("hover", "never opened.dl", 0, 0), Value::Null);
    client.stop();
}
