//! What each command and option does with good input.

use serde_json::{Value, json};

use crate::{ENTANGLED, Folder, HELLO};

#[test]
fn help_and_version() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.run("dlc --version").succeeds(), format!("dlc {}\n", env!("CARGO_PKG_VERSION")));
    let help = folder.run("dlc --help").succeeds();
    for command in ["build", "run", "check", "interp", "lsp", "doc", "completions"] {
        assert!(help.contains(&format!("\n  {command} ")), "{help}");
    }
}

#[test]
fn bash_completes_commands_and_options() {
    let folder = Folder::with(&[(
        "try",
        "source <(dlc completions bash)\nCOMP_WORDS=(\"$@\"); COMP_CWORD=$(($# - 1))\n\
         _dlc dlc \"${COMP_WORDS[-1]}\" \"${COMP_WORDS[-2]}\"; echo \"${COMPREPLY[@]}\"",
    )]);
    assert_eq!(folder.run("bash try dlc bu").succeeds(), "build\n");
    assert_eq!(folder.run("bash try dlc build --gc gl").succeeds(), "global\n");
    assert!(!folder.run("dlc completions bash").succeeds().contains("internal"));
    assert!(folder.run("dlc completions zsh").succeeds().starts_with("#compdef dlc"));
    assert_eq!(folder.run("dlc completions dos").status, Some(2));
}

#[test]
fn build_names_the_executable_after_the_program() {
    let folder = Folder::with(&[("src/hello.dl", HELLO)]);
    assert_eq!(folder.run("dlc build src/hello.dl && ./hello").succeeds(), "hello\n");
    assert_eq!(folder.listing(), ["hello", "src"]);
}

#[test]
fn run_passes_on_arguments_input_and_status() {
    let echo = "let () = Array.iteri (fun i s -> if i > 0 then print_endline s) Sys.argv; print_string (read_line ()); exit 7";
    let folder = Folder::with(&[("echo.dl", echo)]);
    let run = folder.run("echo typed | dlc run echo.dl -- --help 'a b'");
    assert_eq!((run.status, &*run.stdout), (Some(7), "--help\na b\ntyped"), "{run:?}");
    assert_eq!(folder.run("echo | dlc run echo.dl a --gc global b -- -c").stdout, "a\nb\n-c\n");
    assert_eq!(folder.listing(), ["echo.dl"]);
}

#[test]
fn a_script_runs_by_its_first_line() {
    let echo = "#!/usr/bin/env -S dlc run --\nArray.iter print_endline Sys.argv";
    let folder = Folder::with(&[("script", echo)]);
    let printed = folder.run("cp script tool && chmod +x tool && ./tool a --help --").succeeds();
    assert_eq!(printed, "tool\na\n--help\n--\n");
}

#[test]
fn modules_are_found_beside_the_file_and_then_in_each_folder() {
    let folder = Folder::with(&[
        ("app/main.dl", "let () = print_string (Near.s ^ Far.s ^ List.s)"),
        ("app/near.dl", "let s = \"beside \""),
        ("app/list.dl", "let s = List.hd [\"hides\"]"),
        ("one/near.dl", "let s = \"wrong \""),
        ("one/far.dl", "let s = \"first \""),
        ("two/far.dl", "let s = \"wrong \""),
    ]);
    assert_eq!(folder.run("dlc run app/main.dl -I one -I two").succeeds(), "beside first hides");
    folder.run("dlc check app/main.dl").fails(1, "Far");
}

#[test]
fn entanglement_is_allowed_only_with_the_global_collector() {
    let folder = Folder::with(&[("e.dl", ENTANGLED), ("ill.dl", "let x = 1 + true")]);
    folder.run("dlc build e.dl --gc global").fails(1, "error[entanglement]");
    folder.run("dlc run e.dl --allow-entanglement").fails(2, "needs --gc global");
    folder.run("dlc check ill.dl --allow-entanglement").fails(1, "bool");
    folder.run("dlc check e.dl --allow-entanglement").succeeds();
    assert_eq!(folder.run("dlc run e.dl --allow-entanglement --gc global").succeeds(), "1\n");
}

#[test]
fn each_form_can_be_emitted() {
    let folder = Folder::with(&[("hello.dl", HELLO)]);
    assert_eq!(
        folder.run("dlc build hello.dl --emit core -o a.dlcore && dlc run a.dlcore").succeeds(),
        "hello\n"
    );
    assert!(folder.run("dlc build hello.dl --emit ir").succeeds().contains("hello"));
    assert!(folder.run("dlc build hello.dl --emit clif").succeeds().contains("block0"));
    folder.run("dlc build hello.dl --emit obj").succeeds();
    assert!(folder.read("hello.o").starts_with(b"\x7FELF"));
}

#[test]
fn json_messages_are_one_to_a_line() {
    let folder = Folder::with(&[("a \"b\".dl", "let s = \"é\" ^ )\nlet t = ]\n")]);
    let errors = folder.run("dlc check 'a \"b\".dl' --message-format json").fails(1, "{");
    let errors: Vec<Value> = errors.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(errors.len(), 2);
    assert_eq!((&errors[0]["severity"], &errors[0]["code"]), (&json!("error"), &json!("syntax")));
    let label = json!({
        "file": "a \"b\".dl", "line": 1, "column": 15, "end_line": 1, "end_column": 16,
        "message": "expected an expression",
    });
    assert_eq!(errors[0]["labels"], json!([label]));
}

#[test]
fn colour_is_for_terminals_unless_asked_for() {
    let folder = Folder::with(&[("bad.dl", "let = 1")]);
    let is_coloured = |line: &str| folder.run(&format!("{line} 2>&1")).stdout.contains("\x1B[");
    let on_terminal = |line: &str| is_coloured(&format!("TERM=xterm script -qec '{line}' /dev/null"));
    assert!(!is_coloured("dlc check bad.dl"));
    assert!(is_coloured("NO_COLOR=1 dlc check bad.dl --color always"));
    assert!(on_terminal("dlc check bad.dl"));
    assert!(!on_terminal("dlc check bad.dl --color never"));
    assert!(!on_terminal("NO_COLOR=1 dlc check bad.dl"));
}

#[test]
fn a_warning_does_not_fail_the_build() {
    let folder = Folder::with(&[("w.dl", "let f = function Some x -> x\nlet () = print_int (f (Some 1))")]);
    folder.run("dlc build w.dl").fails(0, "warning[");
    assert_eq!(folder.run("./w").succeeds(), "1");
}

#[test]
fn doc_prints_signatures_with_their_comments() {
    let folder = Folder::with(&[("shapes.dl", "(** The area of a square. *)\nlet area side = side *. side")]);
    assert!(folder.run("dlc doc").succeeds().contains("\nHashtbl "));
    assert!(folder.run("dlc doc List").succeeds().contains("val map : ('a -> 'b) -> 'a list -> 'b list\n"));
    assert_eq!(
        folder.run("dlc doc Shapes.area").succeeds(),
        "val area : float -> float\n  The area of a square.\n"
    );
    folder.run("echo 'let x = (' > broken.dl; dlc doc Broken").fails(1, "error[syntax]");
    folder.run("dlc doc Lisp").fails(1, "`List`");
}

#[test]
fn markdown_tells_code_from_plain_brackets() {
    let folder = Folder::with(&[("unit.dl", r"(** [l.[0] * 2] is in \[0, 1), and [x] < 1. *) let x = 0")]);
    let markdown = folder.run("dlc doc --markdown Unit.x").succeeds();
    assert_eq!(markdown.lines().last(), Some(r"  `l.[0] * 2` is in \[0, 1), and `x` \< 1."));
}
