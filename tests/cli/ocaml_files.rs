//! OCaml's files as modules and programs.

use crate::Folder;

#[test]
fn ocaml_files_are_modules_and_programs() {
    let folder = Folder::with(&[
        ("main.ml", "let () = print_int (Stack.size + Ours.size); print_int (Ast.size Leaf)"),
        ("stack.ml", "let size = 40 let hidden = 1"),
        ("stack.mli", "val size : int"),
        ("ours.dl", "let size = 2"),
        ("lib/ast.ml", "type t = Shape.t let size Shape.Leaf = 0"),
        ("lib/shape.mli", "type t = Leaf"),
        ("peek.ml", "let a = Stack.hidden"),
    ]);
    assert_eq!(folder.run("dlc interp -I lib main.ml").succeeds(), "420");
    folder.run("dlc check peek.ml").fails(1, "module `Stack` has no value `hidden`");
    folder.run("dlc check stack.mli").succeeds();
    folder.run("dlc build stack.mli").fails(1, "is an interface, not a program");
    for output in ["stack.mli", "peek.ml", "new.dli"] {
        folder.run(&format!("dlc build ours.dl -o {output}")).fails(1, "a source file");
    }
}

#[test]
fn what_lies_beside_a_dl_file_does_not_change_its_meaning() {
    let folder = Folder::with(&[
        ("main.dl", "let () = print_int (List.length [ Map.size; Seq.size ] + Map.size)"),
        ("map.dl", "let size = 40"),
        ("seq.dl", "let size = 0"),
        ("map.ml", "let size = 0"),
        ("map.mli", "val other : int"),
        ("list.ml", "let length _ = 0"),
    ]);
    assert_eq!(folder.run("dlc interp main.dl").succeeds(), "42");
}

#[test]
fn one_run_lists_all_that_a_program_lacks() {
    let text = "class c = object method m = Marshal.to_string end
        let f x = match x with `A -> Domain.spawn (fun () -> x#m) | `B -> Zarith.one
        type _ t = I : int t
        let g (module M : Set.S) = Effect.perform
        module rec M : sig end = struct end";
    let errors = Folder::with(&[("a.ml", text)]).run("dlc check a.ml").fails(1, "error[unsupported]");
    let features = [
        "objects",
        "polymorphic variants",
        "`Domain",
        "`Zarith`",
        "GADTs",
        "first-class",
        "`Effect`",
        "recursive modules",
    ];
    let titles: Vec<_> = errors.lines().filter(|line| line.starts_with("error")).collect();
    assert_eq!(titles.len(), features.len(), "{errors}");
    assert!(titles.iter().zip(features).all(|(title, feature)| title.contains(feature)), "{errors}");
}

#[test]
fn doc_sees_through_functors_and_interfaces() {
    let folder = Folder::with(&[
        ("pair.ml", "let hidden = 1 module Make (X : sig type t end) = struct let both x = (x, x) end"),
        (
            "pair.mli",
            "module Make (X : sig type t end) : sig\n(** Twice. *)\nval both : X.t -> X.t * X.t end",
        ),
    ]);
    let text = folder.run("dlc doc Pair").succeeds();
    assert!(text.contains("module Pair.Make (X : sig type t end)\n") && !text.contains("hidden"), "{text}");
    assert_eq!(folder.run("dlc doc Pair.Make.both").succeeds(), "val both : X.t -> X.t * X.t\n  Twice.\n");
}

/// Each line of the file is a program, and after `==>` what OCaml prints for it, or that it refuses it.
#[test]
fn small_programs_agree_with_ocaml() {
    let folder = Folder::with(&[]);
    for line in include_str!("small_programs.txt").lines() {
        let (program, expected) = line.split_once(" ==> ").unwrap();
        folder.write("a.ml", program);
        let run = folder.run("dlc interp a.ml");
        let is_refused = run.status == Some(1) && !run.stderr.contains("error[internal]");
        assert_eq!(if is_refused { "refused" } else { &run.stdout }, expected, "{program}\n{}", run.stderr);
    }
}
