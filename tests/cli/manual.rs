//! The manual is true: its programs compile, and its sessions print what they show.
//!
//! A block marked `ocaml` or `dlcore` is a whole program; a part of one is marked `ocaml fragment`. If it
//! opens with `(* NAME.dl *)` it is saved under that name, and otherwise it must pass `dlc check`.
//! The commands of a `console` block are run beside the page's saved programs.

use std::fs;

use crate::{Folder, repository};

#[test]
fn the_library_reference_is_current() {
    let current = Folder::with(&[]).run("dlc doc --markdown").succeeds();
    let written = fs::read_to_string(repository().join("docs/library.md")).unwrap();
    assert!(current == written, "run `cargo run -p dislang -- doc --markdown > docs/library.md`");
}

#[test]
fn programs_and_sessions_work_as_written() {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in docs.chain([repository().join("README.md")]) {
        if page.is_file() && page.extension().is_some_and(|extension| extension == "md") {
            println!("{}", page.display());
            check_page(&fs::read_to_string(page).unwrap());
        }
    }
}

fn check_page(page: &str) {
    let folder = Folder::with(&[]);
    std::os::unix::fs::symlink(repository().join("examples"), folder.path("examples")).unwrap();
    for block in page.split("\n```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap_or((block, ""));
        let name = text.lines().next().and_then(|line| line.strip_prefix("(* ")?.strip_suffix(" *)"));
        match (language, name.filter(|name| name.contains(".dl") && !name.contains(' '))) {
            ("console", _) => check_session(&folder, text),
            ("ocaml" | "dlcore", Some(name)) => folder.write(name, format!("{text}\n")),
            ("ocaml" | "dlcore", None) => {
                let name = if language == "ocaml" { "unnamed.dl" } else { "unnamed.dlcore" };
                folder.write(name, text);
                folder.run(&format!("dlc check {name}")).succeeds();
            }
            _ => {}
        }
    }
}

fn check_session(folder: &Folder, session: &str) {
    for step in format!("\n{session}").split("\n$ ").skip(1) {
        let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
        let printed = folder.run(&format!("exec 2>&1; {command}")).stdout;
        assert!(
            printed.trim_end() == shown.trim_end(),
            "$ {command}\n{printed}\nbut the page shows\n{shown}"
        );
    }
}
