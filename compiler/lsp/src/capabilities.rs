//! What the two sides tell each other in `initialize`.

use std::path::PathBuf;

use dislang_driver::doc_to_markdown;
use serde_json::{Value, json};

use crate::places::path_of;

/// Every client knows the kinds of symbol and of completion up to this number.
const LAST_BASIC_KIND: u8 = 18;

pub fn of_server(client: &Client) -> Value {
    let rename = if client.prepares_rename { json!({ "prepareProvider": true }) } else { true.into() };
    let fixes = if client.takes_fixes { json!({ "codeActionKinds": ["quickfix"] }) } else { false.into() };
    json!({
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": 1, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "documentSymbolProvider": true,
            "completionProvider": { "triggerCharacters": ["."] },
            "signatureHelpProvider": { "triggerCharacters": [" ", "(", "~", "?"] },
            "referencesProvider": true,
            "renameProvider": rename,
            "codeActionProvider": fixes,
        },
        "serverInfo": { "name": "dlc", "version": env!("CARGO_PKG_VERSION") },
    })
}

/// What the editor can show.
pub struct Client {
    pub hover: Markup,
    pub documentation: Markup,
    pub completion_kinds: Kinds,
    pub symbol_kinds: Kinds,
    pub nests_symbols: bool,
    /// Whether it shows a diagnostic's other places, if it says.
    pub shows_related: Option<bool>,
    pub signature_documentation: Markup,
    /// Whether it takes a parameter as a range of the signature, which tells equal ones apart.
    pub takes_parameter_ranges: bool,
    pub takes_fixes: bool,
    pub prepares_rename: bool,
    pub renames_files: bool,
    /// The folders that it has open.
    pub roots: Vec<PathBuf>,
}

impl Client {
    pub fn new(initialize: &Value) -> Self {
        let can = &initialize["capabilities"]["textDocument"];
        let kinds = |kinds: &Value| Kinds { knows_all: kinds["valueSet"].is_array() };
        let signatures = &can["signatureHelp"]["signatureInformation"];
        let operations = &initialize["capabilities"]["workspace"]["workspaceEdit"]["resourceOperations"];
        let folders = initialize["workspaceFolders"].as_array().into_iter().flatten();
        let roots = folders.map(|folder| &folder["uri"]).chain([&initialize["rootUri"]]);
        Client {
            hover: Markup::preferred(&can["hover"]["contentFormat"]),
            documentation: Markup::preferred(&can["completion"]["completionItem"]["documentationFormat"]),
            completion_kinds: kinds(&can["completion"]["completionItemKind"]),
            symbol_kinds: kinds(&can["documentSymbol"]["symbolKind"]),
            nests_symbols: can["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            shows_related: can["publishDiagnostics"]["relatedInformation"].as_bool(),
            signature_documentation: Markup::preferred(&signatures["documentationFormat"]),
            takes_parameter_ranges: signatures["parameterInformation"]["labelOffsetSupport"] == true,
            takes_fixes: can["codeAction"]["codeActionLiteralSupport"].is_object(),
            prepares_rename: can["rename"]["prepareSupport"] == true,
            renames_files: operations.as_array().is_some_and(|known| known.iter().any(|it| it == "rename")),
            roots: roots.filter_map(Value::as_str).map(path_of).collect(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Kinds {
    /// A client that lists its kinds promises to bear with any other.
    knows_all: bool,
}

impl Kinds {
    pub fn choose(self, best: u8, basic: u8) -> u8 {
        if self.knows_all || best <= LAST_BASIC_KIND { best } else { basic }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Markup {
    Plain,
    Markdown,
}

impl Markup {
    fn preferred(formats: &Value) -> Self {
        let mut formats = formats.as_array().into_iter().flatten();
        match formats.find(|&format| format == "markdown" || format == "plaintext") {
            Some(format) if format == "markdown" => Markup::Markdown,
            _ => Markup::Plain,
        }
    }

    pub fn doc_comment(self, doc: &str) -> String {
        match self {
            Markup::Plain => doc.lines().map(str::trim).collect::<Vec<_>>().join("\n"),
            Markup::Markdown => doc_to_markdown(doc),
        }
    }

    pub fn content(self, text: &str) -> Value {
        json!({ "kind": if self == Markup::Markdown { "markdown" } else { "plaintext" }, "value": text })
    }
}
