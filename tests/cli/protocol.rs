//! The language server against the protocol's rules: framing, life cycle, URIs, lines and capabilities.

use serde_json::{Value, json};

use crate::{ENTANGLED, Folder};

fn framed(body: impl ToString) -> String {
    format!("Content-Length: {}\r\n\r\n{}", body.to_string().len(), body.to_string())
}

fn request(id: u32, method: &str, params: Value) -> String {
    framed(json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }))
}

fn notification(method: &str, params: Value) -> String {
    framed(json!({ "jsonrpc": "2.0", "method": method, "params": params }))
}

fn initialize(can: Value) -> String {
    request(0, "initialize", json!({ "capabilities": { "textDocument": can } }))
}

fn open(uri: &str, text: &str) -> String {
    notification("textDocument/didOpen", json!({ "textDocument": { "uri": uri, "text": text } }))
}

fn at(line: u32, character: u32) -> Value {
    json!({ "line": line, "character": character })
}

fn ask(id: u32, method: &str, uri: &str, position: Value) -> String {
    request(
        id,
        &format!("textDocument/{method}"),
        json!({ "textDocument": { "uri": uri }, "position": position }),
    )
}

/// All that the server said to some input, and how it ended.
struct Conversation {
    status: Option<i32>,
    said: Vec<Value>,
}

impl Conversation {
    fn new(folder: &Folder, input: &[String]) -> Self {
        folder.write("input", input.concat());
        let ran = folder.run("dlc lsp < input");
        let said = ran.stdout.split("Content-Length: ").skip(1).map(|message| {
            let (length, body) = message.split_once("\r\n\r\n").unwrap();
            assert_eq!(length.parse(), Ok(body.len()));
            serde_json::from_str(body).unwrap()
        });
        Conversation { status: ran.status, said: said.collect() }
    }

    /// The id and the error's code of each message.
    fn codes(&self) -> Value {
        self.said.iter().map(|message| json!([message["id"], message["error"]["code"]])).collect()
    }

    fn result(&self, id: u32) -> &Value {
        &self.said.iter().find(|message| message["id"] == id).unwrap()["result"]
    }

    fn published(&self) -> &Value {
        &self.said.iter().rfind(|message| message["method"].is_string()).unwrap()["params"]
    }
}

#[test]
fn each_fault_in_the_input_is_answered_and_the_next_request_too() {
    let shutdown = request(9, "shutdown", Value::Null);
    for (fault, id, code) in [
        (framed("{\"id\": 1, "), Value::Null, -32700),
        (framed(""), Value::Null, -32700),
        (framed("[".repeat(100_000)), Value::Null, -32700),
        (framed(r#"{"id": "a", "method": "m", "params": ["\ud83d"]}"#), json!("a"), -32700),
        (framed("[]"), Value::Null, -32600),
        (framed(r#"{"id": 4, "method": 5}"#), json!(4), -32600),
        (framed(r#"{"id": {}, "method": "shutdown"}"#), Value::Null, -32600),
        ("Content-Length: many\r\n\r\n{}".into(), Value::Null, -32700),
        ("Content-Length: 99999999999999\r\n\r\n{}".into(), Value::Null, -32700),
        ("Content-Type: text\r\n\r\n{\"a\":\n1}".into(), Value::Null, -32700),
        ("nonsense\r\n".into(), Value::Null, -32700),
        (
            format!("Content-Type: a/b; charset=latin1\r\n{}", request(3, "shutdown", Value::Null)),
            json!(3),
            -32700,
        ),
        (ask(5, "hover", "file:///a.dl", at(0, 0)).replace("line", "lino"), json!(5), -32602),
    ] {
        let talk =
            Conversation::new(&Folder::with(&[]), &[initialize(json!({})), fault.clone(), shutdown.clone()]);
        assert_eq!(
            (talk.codes(), talk.status),
            (json!([[0, null], [id, code], [9, null]]), Some(0)),
            "{fault}"
        );
    }
}

#[test]
fn a_document_with_a_lone_surrogate_is_still_checked() {
    let text = open("untitled:1", "let s = \"LONE__PAIR________\\\\ud800\" ^ oops");
    let text = text.replace("LONE__", r"\udc00").replace("PAIR________", r"\ud83d\ude00");
    let talk = Conversation::new(
        &Folder::with(&[]),
        &[initialize(json!({})), text, request(1, "shutdown", Value::Null)],
    );
    assert_eq!(talk.said[1]["error"]["code"], -32700);
    assert_eq!(talk.published()["diagnostics"][0]["range"]["start"], at(0, 23));
}

#[test]
fn only_what_comes_between_initialize_and_shutdown_is_served() {
    let folder = Folder::with(&[]);
    let (edit, hover) = (open("untitled:1", "let"), |id| ask(id, "hover", "untitled:1", at(0, 0)));
    let (start, exit) = (initialize(json!({})), notification("exit", Value::Null));
    let [shutdown, again] = [3, 5].map(|id| request(id, "shutdown", Value::Null));
    let input = [
        edit.clone(),
        hover(1),
        start.clone(),
        start.clone(),
        hover(2),
        shutdown,
        edit,
        hover(4),
        again,
        exit.clone(),
        hover(6),
    ];
    let talk = Conversation::new(&folder, &input);
    let codes = json!([[1, -32002], [0, null], [0, -32600], [2, null], [3, null], [4, -32600], [5, -32600]]);
    assert_eq!((talk.codes(), talk.status), (codes, Some(0)));
    for input in [vec![exit.clone()], vec![start.clone(), exit], vec![start]] {
        assert_eq!(Conversation::new(&folder, &input).status, Some(1));
    }
}

#[test]
fn every_spelling_of_a_uri_finds_the_modules_beside_it_and_is_kept() {
    let folder = Folder::with(&[("é b/near.dl", "let x = 1")]);
    let path = folder.path("%c3%A9%20b/main.dl");
    for scheme in ["file:", "file://", "FILE://localhost"] {
        let uri = format!("{scheme}{}", path.display());
        let input = [
            initialize(json!({})),
            open(&uri, "let y = Near.x\nlet z = y"),
            ask(1, "definition", &uri, at(1, 8)),
        ];
        let talk = Conversation::new(&folder, &input);
        assert_eq!(talk.published(), &json!({ "uri": uri, "diagnostics": [] }));
        assert_eq!(talk.result(1)["uri"], uri);
    }
}

#[test]
fn cr_lf_and_both_each_end_a_line() {
    let uri = "untitled:1";
    let change = json!({ "range": { "start": at(4, 12), "end": at(4, 13) }, "text": "oops" });
    let input = [
        initialize(json!({})),
        open(uri, "let a = 1\nlet b = 2\r\r\nlet c = 3\rlet d = c + 4"),
        notification(
            "textDocument/didChange",
            json!({ "textDocument": { "uri": uri }, "contentChanges": [change] }),
        ),
        ask(1, "definition", uri, at(4, 8)),
    ];
    let talk = Conversation::new(&Folder::with(&[]), &input);
    assert_eq!(talk.result(1), &json!({ "uri": uri, "range": { "start": at(3, 4), "end": at(3, 5) } }));
    assert_eq!(talk.published()["diagnostics"][0]["range"], json!({ "start": at(4, 12), "end": at(4, 16) }));
}

#[test]
fn a_plain_client_gets_only_what_it_can_show() {
    let uri = "untitled:1";
    let can = json!({
        "hover": { "contentFormat": ["plaintext", "markdown"] },
        "publishDiagnostics": { "relatedInformation": false },
    });
    let input = [
        initialize(can),
        open(uri, "module M = struct type t = A\n(** Is [1] * 1. *)\nlet x = 1 end\nlet y = M.x"),
        ask(1, "hover", uri, at(3, 10)),
        ask(2, "completion", uri, at(3, 10)),
        ask(3, "documentSymbol", uri, Value::Null),
        open(uri, ENTANGLED),
        request(4, "shutdown", Value::Null),
    ];
    let talk = Conversation::new(&Folder::with(&[]), &input);
    let (hover, items) = (&talk.result(1)["contents"], talk.result(2).as_array().unwrap());
    let text = hover["value"].as_str().unwrap();
    assert!(hover["kind"] == "plaintext" && text.ends_with("Is [1] * 1.") && !text.contains('`'), "{hover}");
    assert!(items.iter().any(|item| item["documentation"]["kind"] == "plaintext"), "{items:?}");
    assert!(items.iter().all(|item| item["kind"].as_u64() <= Some(18)), "{items:?}");
    let symbols = talk.result(3).as_array().unwrap().iter();
    let symbols = symbols
        .map(|each| json!([each["name"], each["kind"], each["containerName"], each["location"]["uri"]]));
    let flat = json!([
        ["M", 2, null, uri],
        ["t", 5, "M", uri],
        ["A", 9, "t", uri],
        ["x", 13, "M", uri],
        ["y", 13, null, uri]
    ]);
    assert_eq!(symbols.collect::<Value>(), flat);
    let error = &talk.published()["diagnostics"][0];
    assert!(error["relatedInformation"].is_null(), "{error}");
    assert!(error["message"].as_str().unwrap().contains("\nuntitled:1:3: "), "{error}");
}
