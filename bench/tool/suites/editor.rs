//! How soon `dlc lsp` answers a keystroke in a long program, timed at the editor's end of the pipe.

use crate::report::{Bound::AtMost, Table};
use crate::series::{Spread, show};
use crate::session::Session;
use anyhow::{Context, Result, ensure};
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::io::BufReader;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

const LINES: f64 = 10_000.0;
const KEYSTROKES_PER_RUN: usize = 5;
/// Between keystrokes, as a quick typist leaves.
const PAUSE: Duration = Duration::from_millis(100);

/// One module, which calls the one before it. The program repeats it under new names.
const SECTION: &str = include_str!("editor_section.dl");

/// What is being typed in the middle of the program; a digit follows it at each keystroke.
struct Typing {
    outcome: &'static str,
    line: &'static str,
    /// The error that it must get.
    code: Option<&'static str>,
}

const TYPINGS: &[Typing] = &[
    Typing { outcome: "has a syntax error", line: "let typed = (1", code: Some("syntax") },
    Typing { outcome: "has a type error", line: "let typed = \"a\" ^ 1", code: Some("type") },
    Typing { outcome: "is proved by its types", line: "let typed = 1", code: None },
    Typing {
        outcome: "is proved by its effects",
        line: "let cell = ref \"\" let typed = par (fun () -> cell := string_of_int 1) ignore, 1",
        code: None,
    },
    Typing {
        outcome: "is entangled",
        line: "let cell = ref \"\" let typed = par (fun () -> cell := string_of_int 1) (fun () -> !cell), 1",
        code: Some("entanglement"),
    },
];

fn program(sections: usize, typed: &str) -> String {
    let mut text = "module Part0 = struct let run size = size end\n".to_owned();
    for number in 1..=sections {
        text += &SECTION.replace("NUMBER", &number.to_string()).replace("BEFORE", &(number - 1).to_string());
        if number == sections.div_ceil(2) {
            text += &format!("{typed}\n");
        }
    }
    text + &format!("let () = print_int (Part{sections}.run 1000)\n")
}

struct Server {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Server {
    fn start(session: &Session) -> Result<Server> {
        let mut command = Command::new(session.tools.dlc()?.program);
        let mut process = command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let replies = BufReader::new(process.stdout.take().context("no pipe")?);
        let mut server = Server { process, replies };
        server.exchange(Request::new(0.into(), "initialize".into(), json!({ "capabilities": {} })))?;
        Ok(server)
    }

    fn send(&mut self, message: impl Into<Message>) -> Result<()> {
        Ok(message.into().write(self.process.stdin.as_mut().context("no pipe")?)?)
    }

    /// Gives the parameters of the answer, if that is a notification.
    fn exchange(&mut self, message: impl Into<Message>) -> Result<Value> {
        self.send(message)?;
        Ok(match Message::read(&mut self.replies)?.context("the language server has stopped")? {
            Message::Notification(notification) => notification.params,
            _ => Value::Null,
        })
    }

    fn stop(mut self) -> Result<()> {
        self.exchange(Request::new(1.into(), "shutdown".into(), Value::Null))?;
        self.send(Notification::new("exit".into(), Value::Null))?;
        ensure!(self.process.wait()?.success(), "the language server failed");
        Ok(())
    }
}

pub fn run(session: &mut Session) -> Result<()> {
    let sections = (LINES * session.scale / SECTION.lines().count() as f64).ceil() as usize;
    let uri = format!("file://{}", session.tools.scratch("ledgers.dl").display());
    let mut server = Server::start(session)?;
    let opened = json!({ "textDocument": { "uri": uri, "text": program(sections, "") } });
    server.exchange(Notification::new("textDocument/didOpen".into(), opened))?;

    let mut milliseconds = vec![Vec::new(); TYPINGS.len()];
    for keystroke in 0..session.runs * KEYSTROKES_PER_RUN {
        for (typing, samples) in TYPINGS.iter().zip(&mut milliseconds) {
            let text = program(sections, &format!("{}{keystroke}", typing.line));
            let change = json!({ "textDocument": { "uri": uri }, "contentChanges": [{ "text": text }] });
            std::thread::sleep(PAUSE);
            let pressed = Instant::now();
            let published = server.exchange(Notification::new("textDocument/didChange".into(), change))?;
            samples.push(pressed.elapsed().as_secs_f64() * 1e3);
            let diagnostics = published["diagnostics"].as_array().context("no diagnostics came")?;
            let code = diagnostics.first().and_then(|first| first["code"].as_str());
            ensure!(code == typing.code, "a program that {} got {diagnostics:?}", typing.outcome);
        }
    }
    server.stop()?;

    let heading =
        format!("after the keystroke, the program of {} lines", program(sections, "").lines().count());
    let mut table = Table::new([heading.as_str(), "median ms", "slowest ms"]);
    let spreads: Vec<_> = milliseconds.iter().map(|samples| Spread::of(samples.iter().copied())).collect();
    for ((typing, samples), spread) in TYPINGS.iter().zip(&milliseconds).zip(&spreads) {
        let slowest = samples.iter().copied().fold(0.0, f64::max);
        table.row([typing.outcome.to_owned(), show(spread.median), show(slowest)]);
        session
            .report
            .record(json!({ "task": "keystroke", "contender": typing.outcome, "milliseconds": samples }));
    }
    session.report.section("editor", table, None);
    session.report.target(
        "Milliseconds from a keystroke to its diagnostics (the worst kind)",
        AtMost(200.0),
        Spread::greatest(spreads),
    );
    Ok(())
}
