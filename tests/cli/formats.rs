//! `Format`, `Scanf` and `Arg` at the edges of a program, and what a task may not do with them.

use crate::Folder;

#[test]
fn options_are_read_and_held_text_is_written_however_the_program_ends() {
    let source = r#"let mode = ref 0
let () = Arg.parse [ ("-mode", Arg.Set_int mode, " What to do") ] ignore "usage"
let () = Format.printf "@[held %d" !mode
let () = parfor 0 4 (fun i -> if i = 2 && !mode = 1 then exit 3)
let () = if !mode = 2 then Scanf.scanf " %d %s" (Format.printf " %d,%s")"#;
    let folder = Folder::with(&[("tool.dl", source)]);
    folder.run("dlc build tool.dl -o tool").succeeds();
    assert_eq!(folder.run("./tool -mode 1; echo \" $?\"").succeeds(), "held 1 3\n");
    assert_eq!(folder.run("echo 5 words | ./tool -mode=2").succeeds(), "held 2 5,words");
    folder.run("echo five | ./tool -mode 2 >held").fails(2, "character 'f' is not a decimal digit");
    assert_eq!(folder.read("held"), b"held 2");
    folder.run("./tool -mode x").fails(2, "./tool: wrong argument 'x'; option '-mode' expects an integer.");
    assert!(folder.run("./tool --help").succeeds().starts_with("usage\n  -mode  What to do\n"));
}

#[test]
fn sharing_a_stateful_value_is_explained_in_its_own_words() {
    let source = r#"let () = parfor 0 9 (fun i -> Format.printf "%d@." i)
let show ppf n = Format.pp_print_int ppf n
let () = Par.iter (show Format.err_formatter) [| 1; 2 |]
let numbers = Par.init 9 (fun _ -> Scanf.scanf " %d" Fun.id)
let title = lazy (string_of_int 1)
let titles = Par.init 9 (fun _ -> Lazy.force title)"#;
    let errors = Folder::with(&[("prog.dl", source)]).run("dlc check prog.dl").fails(1, "entanglement");
    insta::assert_snapshot!(errors);
}
