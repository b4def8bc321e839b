//! `.dlcore` files: emitting them, reading them back, and what they may name of the library.

use std::fs;

use crate::interp::LONG;
use crate::{Folder, programs_in};

#[test]
fn emitted_core_checks_and_prints_the_same() {
    let folder = Folder::with(&[]);
    for (part, flags) in [("run", ""), ("accept", ""), ("reject", "--allow-entanglement --gc global")] {
        for program in programs_in(&format!("tests/conformance/{part}"), &[]) {
            let emit = format!("dlc build {flags} --emit core");
            let twice =
                format!("{emit} -o a.dlcore {} && {emit} a.dlcore | cmp - a.dlcore", program.display());
            folder.run(&twice).succeeds();
            if part == "reject" {
                folder.run("dlc check a.dlcore").fails(1, "error[");
            } else if !LONG.iter().any(|name| program.file_stem().unwrap() == *name) {
                let expected = fs::read_to_string(program.with_extension("out")).unwrap();
                assert_eq!(folder.run("dlc interp a.dlcore").succeeds(), expected, "{program:?}");
            }
        }
    }
}

#[test]
fn names_that_clash_or_are_not_words_survive() {
    let program =
        "type list = Case of int\nmodule M = struct type int = I | J  exception Not_found of string end
        let ( +! ) par flat = par + flat
        let join = [ Case (1 +! 2) ]
        let () = try raise (M.Not_found \"\\000\\\"\") with e -> print_string (Printexc.to_string e)
        let () = Printf.printf \" %g %d %b\" (1e400 ** 1.) (List.length (join @ join)) (M.I < M.J)";
    let folder = Folder::with(&[("a.dl", program)]);
    let output = folder.run("dlc build --emit core -o b.dlcore a.dl && dlc run b.dlcore").succeeds();
    assert_eq!(output, "A.M.Not_found(\"\\000\\\"\") inf 2 true");
}

#[test]
fn check_prints_the_types_of_a_written_program() {
    let folder = Folder::with(&[(
        "a.dlcore",
        "let first = tfun 'x -> fun now old (p : ('x * int)@old) -[now]-> 'x = p.1",
    )]);
    let types = folder.run("dlc check --types a.dlcore").succeeds();
    assert_eq!(types, "val first : forall 'a. forall d a. ('a * int)@a -[d]-> 'a\n");
}

#[test]
fn the_unsafe_parts_of_the_library_are_out_of_reach() {
    let refused = |program: &str, message: &str| {
        Folder::with(&[("a.dlcore", program)]).run("dlc check a.dlcore").fails(1, message);
    };
    refused("let _ = Stdlib.end_program", "unknown library value `Stdlib.end_program`");
    refused("let _ = Printf.widen", "unknown library value `Printf.widen`");
    refused("let _ = %bytes_create(1)", "only the library may name this primitive");
    refused("let _ = Stdlib.stdout#1", "only the library may look inside an abstract type");
    refused("let _ = new{out_channel}#1(5)", "only the library may look inside an abstract type");
}

#[test]
fn a_fault_in_the_text_is_named_and_placed() {
    let aliases: String = (0..30).map(|n| format!("alias t{} = (t{n} * t{n})@root\n", n + 1)).collect();
    let faults = [
        ("let x = y", "1:9", "unknown variable `y`"),
        ("let x = Lost.map", "1:9", "unknown library value `Lost.map`"),
        ("let x = array{string@d}()", "1:22", "unknown timestamp `d`"),
        ("let x = array{string}()", "1:15", "this type is a block, so it needs a timestamp"),
        ("let f = fun (x : int) -> x", "1:23", "expected an arrow that says when the function runs"),
        ("let x = (1, 2).0", "1:15", "counted from 1"),
        ("let x = 9223372036854775808", "1:9", "this literal does not fit its type"),
        ("let x = \"\\q\"", "1:9", "this literal has a bad escape"),
        ("let x = 1 (* (* *)", "1:11", "this comment never ends"),
        ("let x = \u{3bb}", "1:9", "unexpected character"),
        ("let x = (1,", "1:12", "expected an expression, found the end of the file"),
        ("type t = | A\ntype t = | B", "2:6", "the type `t` is declared twice"),
        (&format!("alias t0 = int\n{aliases}"), "12:7", "this alias stands for more than"),
        (&format!("let x = {}", "(".repeat(1_000_000)), "1:", "nested more than"),
    ];
    for (program, place, message) in faults {
        let error = Folder::with(&[("a.dlcore", program)]).run("dlc check a.dlcore").fails(1, message);
        assert!(error.contains(&format!("a.dlcore:{place}")), "{error}");
    }
}

#[test]
fn a_type_that_keeps_doubling_is_refused() {
    let sixty = |line: &dyn Fn(usize, usize) -> String| (0..60).map(|n| line(n, n + 1)).collect::<String>();
    let pairs = sixty(&|n, next| format!("let x{next} = (x{n}, x{n})\n"));
    let flat = sixty(&|n, next| format!("flat type t{next}[+c] = | T(t{n}[c], t{n}[c])\n"));
    let nested = "type ('a) t@own = | T(('a * 'a)@root t@own)\nlet f = fun d (x0 : int t@d) -[d]-> unit =";
    let arms = sixty(&|n, next| format!("match{{unit}} x{n} with | #1(x{next}) -> "));
    let wide = format!("({}'f@root)@root", "'f@root * ".repeat(9_000));
    for program in [
        format!("let x0 = 1\n{pairs}"),
        format!("{nested} x0{}; ()", "#1".repeat(60)),
        format!("{nested} {arms} () {}", "end ".repeat(60)),
        format!("flat type t0[+c] = | T(string@c)\n{flat}let f = fun d (x : t60[root]) -[d]-> t60[d] = x"),
        format!(
            "let x = (tfun ('f : timed) -> array{{{wide}}}()){{fun d -> ({}int)@d}}",
            "int * ".repeat(9_000)
        ),
        format!("let x = array{{int{}}}()", " array@root".repeat(20_000)),
    ] {
        let folder = Folder::with(&[("a.dlcore", &program)]);
        for flags in ["--types", "--allow-entanglement"] {
            let run = folder.run(&format!("ulimit -v 4000000; dlc check {flags} a.dlcore"));
            assert!(run.fails(1, "error[limit]: a type is too large").contains("a.dlcore:"));
        }
    }
}

#[test]
fn written_programs_print_the_same_in_the_interpreter() {
    for program in programs_in("tests/core", &[]) {
        let command = format!("dlc interp {}", program.with_extension("dlcore").display());
        let expected = fs::read_to_string(program.with_extension("out")).unwrap();
        assert_eq!(Folder::with(&[]).run(&command).succeeds(), expected, "{program:?}");
    }
}
