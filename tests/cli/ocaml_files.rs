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
