//! The base protocol: JSON-RPC messages, each after a header that gives its length.
//!
//! Nothing that is read ends the conversation. A fault is answered, and reading goes on from the next
//! `Content-Length`.

use std::io::{self, BufRead, Read, Write};

use serde_json::{Value, json};

/// Room for the largest source file, with every character escaped.
const MOST_BYTES: u64 = 8 * dislang_base::MAX_SOURCE_BYTES as u64;

pub enum Message {
    Request {
        id: Value,
        method: String,
        params: Value,
    },
    Notification {
        method: String,
        params: Value,
    },
    /// The id is null if none can be found.
    Faulty {
        id: Value,
        error: Error,
    },
}

pub struct Error {
    code: Code,
    message: String,
}

#[derive(Clone, Copy)]
pub enum Code {
    Parse = -32700,
    InvalidRequest = -32600,
    MethodNotFound = -32601,
    InvalidParams = -32602,
    Internal = -32603,
    NotInitialized = -32002,
    RequestFailed = -32803,
}

impl Code {
    pub fn because(self, message: impl Into<String>) -> Error {
        Error { code: self, message: message.into() }
    }
}

pub fn respond(id: Value, outcome: Result<Value, Error>) -> io::Result<()> {
    write(&match outcome {
        Ok(result) => json!({ "jsonrpc": "2.0", "id": id, "result": result }),
        Err(Error { code, message }) => {
            json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code as i32, "message": message } })
        }
    })
}

pub fn notify(method: &str, params: Value) -> io::Result<()> {
    write(&json!({ "jsonrpc": "2.0", "method": method, "params": params }))
}

fn write(message: &Value) -> io::Result<()> {
    let (text, mut output) = (message.to_string(), io::stdout().lock());
    write!(output, "Content-Length: {}\r\n\r\n{text}", text.len())?;
    output.flush()
}

/// Hands over each message, until the input ends or fails.
pub fn read_all(mut input: impl BufRead, mut deliver: impl FnMut(Message)) -> Option<()> {
    loop {
        let Header { length, is_utf8 } = header(&mut input, &mut deliver)?;
        let mut body = Vec::new();
        (&mut input).take(length).read_to_end(&mut body).ok().filter(|&read| read as u64 == length)?;
        let fault = match serde_json::from_slice(&body) {
            Ok(message) if is_utf8 => {
                classify(message).into_iter().for_each(&mut deliver);
                continue;
            }
            Ok(_) => "the only charset is utf-8".to_owned(),
            Err(error) => format!("the message is not valid JSON in UTF-8: {error}"),
        };
        // If only a character is at fault, the error can name its request, and an edit need not be lost.
        let error = Code::Parse.because(fault);
        match serde_json::from_str(&with_valid_characters(&body)).ok().and_then(classify) {
            Some(Message::Request { id, .. }) => deliver(Message::Faulty { id, error }),
            mended => {
                deliver(Message::Faulty { id: Value::Null, error });
                mended.filter(|message| matches!(message, Message::Notification { .. })).map(&mut deliver);
            }
        }
    }
}

struct Header {
    length: u64,
    is_utf8: bool,
}

/// All that comes before the next good header is one fault.
fn header(input: &mut impl BufRead, deliver: &mut impl FnMut(Message)) -> Option<Header> {
    let (mut length, mut is_utf8, mut has_complained) = (None, true, false);
    loop {
        let mut line = Vec::new();
        input.take(MOST_BYTES).read_until(b'\n', &mut line).ok().filter(|&read| read > 0)?;
        let line = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        let is_name = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        // A body of unknown length runs into the next header, with no line break between.
        let fault = if let Some((before, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().ok().filter(|&length| length <= MOST_BYTES);
            match (length, before) {
                (None, _) => "Content-Length is not a number, or is too large",
                (_, "") => continue,
                _ => "there is text between two messages",
            }
        } else if let Some((name, value)) = line.split_once(':').filter(|(name, _)| is_name(name)) {
            if let ("content-type", Some((_, charset))) = (name, value.split_once("charset=")) {
                is_utf8 = ["utf-8", "utf8"].iter().any(|name| charset.trim_matches('"').starts_with(name));
            }
            continue;
        } else if !line.is_empty() {
            "a line of the header is not `Name: value`"
        } else if let Some(length) = length {
            return Some(Header { length, is_utf8 });
        } else {
            is_utf8 = true;
            "the header has no Content-Length"
        };
        if !std::mem::replace(&mut has_complained, true) {
            deliver(Message::Faulty { id: Value::Null, error: Code::Parse.because(fault) });
        }
    }
}

/// A response is nothing to us, since the server makes no requests.
fn classify(mut message: Value) -> Option<Message> {
    let mut take = |field| message.get_mut(field).map(Value::take);
    let (id, method, params) = (take("id"), take("method"), take("params").unwrap_or_default());
    let is_id = |id: &Value| id.is_number() || id.is_string();
    Some(match (id, method) {
        (Some(id), Some(Value::String(method))) if is_id(&id) => Message::Request { id, method, params },
        (None, Some(Value::String(method))) => Message::Notification { method, params },
        (_, None) if take("result").or_else(|| take("error")).is_some() => return None,
        (id, _) => Message::Faulty {
            id: id.filter(is_id).unwrap_or_default(),
            error: Code::InvalidRequest.because("the message is no request, notification or response"),
        },
    })
}

/// U+FFFD takes the place of bad UTF-8, and of an escaped surrogate with no partner, which is as wide.
fn with_valid_characters(json: &[u8]) -> String {
    let mut text = String::from_utf8_lossy(json).into_owned();
    let unit =
        |text: &str, at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let mut at = 0;
    while at < text.len() {
        at += match (unit(&text, at), unit(&text, at + 6)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => 12,
            (Some(0xD800..0xE000), _) => {
                text.replace_range(at..at + 6, "\\uFFFD");
                6
            }
            _ if text.as_bytes()[at] == b'\\' => 2,
            _ => 1,
        };
    }
    text
}
