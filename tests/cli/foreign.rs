//! Calling C: the flag, the types, linking, calls that last, and how each of them fails.

use crate::{Folder, repository};

const TWICE: &str = "external twice : int -> int = \"twice\"\nlet () = print_int (twice 21)\n";
const TWICE_IN_C: &str = "long twice(long n) { return 2 * n; }\n";

/// A folder that also has the programs of `tests/foreign`, as `foreign/NAME`.
fn folder(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(files);
    std::os::unix::fs::symlink(repository().join("tests/foreign"), folder.path("foreign")).unwrap();
    folder
}

fn passes_under_both_collectors(program: &str, linked: &str, workers: &[usize]) {
    let folder = folder(&[]);
    for gc in ["local", "global"] {
        let build =
            format!("dlc build --allow-external --gc {gc} foreign/{program}.dl foreign/functions.c {linked}");
        folder.run(&build).succeeds();
        for workers in workers {
            for stress in ["", "DL_GC_STRESS=1"] {
                assert_eq!(
                    folder.run(&format!("DL_WORKERS={workers} {stress} ./{program} # {gc}")).succeeds(),
                    "done\n"
                );
            }
        }
    }
}

#[track_caller]
fn is_one_error_at(errors: String, place: &str) {
    assert!(errors.matches("error[").count() == 1 && errors.contains(&format!("--> {place}:")), "{errors}");
}

#[test]
fn each_type_crosses() {
    passes_under_both_collectors("types", "", &[1, 3]);
}

#[test]
fn a_call_that_waits_holds_up_no_steal_and_no_collection() {
    passes_under_both_collectors("waiting", "", &[4]);
}

#[test]
fn calls_may_end_as_they_are_set_aside() {
    passes_under_both_collectors("racing", "", &[2, 8]);
}

#[test]
fn calls_hold_nothing_up_where_membarrier_is_refused() {
    passes_under_both_collectors("waiting", "foreign/without_membarrier.c", &[4]);
}

#[test]
fn every_command_needs_the_flag_and_so_does_core() {
    let folder = folder(&[("a.dl", TWICE), ("twice.c", TWICE_IN_C), ("user.dl", "let _ = A.twice")]);
    folder
        .run("dlc check --allow-external a.dl && dlc build --allow-external --emit core a.dl -o a.dlcore")
        .succeeds();
    for command in ["build", "run", "check", "interp", "check --allow-entanglement"] {
        for program in ["a.dl", "user.dl"] {
            is_one_error_at(
                folder.run(&format!("dlc {command} {program}")).fails(1, "`--allow-external`"),
                "a.dl:1",
            );
        }
        folder.run(&format!("dlc {command} a.dlcore")).fails(1, "calling C needs `--allow-external`");
    }
    for linked in ["twice.c", "--link twice.c", "-lm", "-L ."] {
        folder.run(&format!("dlc build a.dl {linked}")).fails(2, "--allow-external");
    }
    assert_eq!(folder.run("dlc run --allow-external --link twice.c a.dlcore").succeeds(), "42");
}

#[test]
fn a_type_that_cannot_cross_is_one_error() {
    let refused = [
        ("int list -> int", "`int list` cannot be passed"),
        ("(int -> int) -> int", "`int -> int` cannot be passed"),
        ("string array -> int", "`string array` cannot be passed"),
        ("'a array -> int", "`'a array` cannot be passed"),
        ("unit array -> int", "`unit array` cannot be passed"),
        ("int * int -> int", "`int * int` cannot be passed"),
        ("int ref -> int", "`int ref` cannot be passed"),
        ("handle -> int", "`handle` cannot be passed"),
        ("point array -> int", "`point array` cannot be passed"),
        ("?n:int -> unit -> int", "`int option` cannot be passed"),
        ("out_channel -> int", "cannot be passed"),
        ("int -> string", "cannot return a value of type `string`"),
        ("int -> 'a", "cannot return a value of type `'a`"),
        ("int", "must be a function"),
        ("missing -> int", "unknown type"),
    ];
    let folder = folder(&[]);
    for (ty, message) in refused {
        let types = "type handle and point = { x : float } [@@flat]";
        folder.write("a.dl", format!("{types}\nexternal f : {ty} = \"f\"\nlet g () = f"));
        is_one_error_at(folder.run("dlc check --allow-external a.dl").fails(1, message), "a.dl:2");
    }
    for (name, message) in [("", "not the name"), ("a b", "not the name"), ("errno", "`unit -> int`")] {
        folder.write("a.dl", format!("external f : int -> int = \"{name}\""));
        is_one_error_at(folder.run("dlc check --allow-external a.dl").fails(1, message), "a.dl:1");
    }
}

#[test]
fn the_kernel_checks_the_types_of_a_call() {
    let refused = [
        "%external{int} \"f\"((1, 2))",
        "%external{int} \"f\"(array{string@root}(\"a\"))",
        "%external{string@root} \"f\"(1)",
        "%external{int} \"f g\"(1)",
        "%external{float} \"errno\"(())",
    ];
    for call in refused {
        let folder = folder(&[("a.dlcore", &format!("let x = {call}"))]);
        folder.run("dlc check --allow-external a.dlcore").fails(1, "T-External");
    }
}

#[test]
fn objects_archives_and_shared_libraries_are_linked_as_cc_links_them() {
    let folder = folder(&[("a.dl", TWICE), ("twice.c", TWICE_IN_C)]);
    let make = "mkdir static shared && cc -fPIC -c twice.c && ar rc static/libtwice.a twice.o \
                && cc -shared twice.o -o shared/libtwice.so";
    folder.run(make).succeeds();
    for linked in ["twice.o", "static/libtwice.a", "-Lstatic -ltwice", "-l twice -L shared"] {
        let line = format!("dlc build --allow-external a.dl {linked} && LD_LIBRARY_PATH=shared ./a");
        assert_eq!(folder.run(&line).succeeds(), "42");
    }
    for linked in ["--link twice.o", "--link shared/libtwice.so", "-Lshared -ltwice"] {
        assert_eq!(folder.run(&format!("dlc run --allow-external {linked} a.dl")).succeeds(), "42");
    }
    folder.run("dlc build --allow-external a.dl twice.c -o twice.c").fails(1, "it is a source file");
    folder.run("dlc build --allow-external a.dl absent.o").fails(1, "cannot read `absent.o`");
}

#[test]
fn a_missing_function_or_library_is_one_error_with_every_linker() {
    let program = format!("external twi : float -> float = \"cbrt\"\n{TWICE}let () = print_float (twi 8.)");
    for linker in ["bfd", "gold", "lld", "mold"] {
        let cc = format!("#!/bin/sh\nPATH=${{PATH#bin:}} exec cc -fuse-ld={linker} \"$@\"");
        let folder = folder(&[("a.dl", &program), ("twice.c", TWICE_IN_C), ("bin/cc", &cc)]);
        if folder.run(&format!("cc -fuse-ld={linker} -Wl,--version")).status != Some(0) {
            continue;
        }
        let build = |linked: &str| {
            folder.run(&format!("chmod +x bin/cc; PATH=bin:$PATH; dlc build --allow-external a.dl {linked}"))
        };
        is_one_error_at(build("").fails(1, "cannot find the C function `twice`"), "a.dl:2");
        is_one_error_at(build("-lm -lmissing").fails(1, "cannot find the library `-lmissing`"), "a.dl:2");
        assert!(!folder.path("a").exists());
        build("twice.c -lm && ./a").succeeds();
    }
}

#[test]
fn the_interpreter_says_that_it_cannot_make_the_call() {
    let folder = folder(&[("a.dl", &format!("let () = print_string \"before\"\n{TWICE}"))]);
    for options in ["", "--explore"] {
        let run = folder.run(&format!("dlc interp --allow-external {options} a.dl"));
        assert!(run.stdout == "before" || !options.is_empty());
        is_one_error_at(run.fails(1, "the interpreter cannot call the C function `twice`"), "a.dl:2");
    }
}

#[test]
fn c_may_recurse_deeply_and_gets_a_message_if_the_stack_runs_out() {
    let program = "external descend : int -> int = \"descend\"
external leap : int -> int = \"descend_by_megabytes\"
let depth = int_of_string Sys.argv.(1)
let () = print_string \"depth \"
let () = print_int (if depth < 0 then leap (-depth) else fst (par (fun () -> descend depth) (fun () -> descend depth)))";
    let folder = folder(&[("a.dl", program)]);
    folder.run("dlc build --allow-external a.dl foreign/functions.c").succeeds();
    assert_eq!(folder.run("DL_WORKERS=2 ./a 400000").succeeds(), "depth 400001");
    for (depth, place) in [("400000", "descend (a.dl:1)"), ("-100", "leap (a.dl:2)")] {
        let run = folder.run(&format!("DL_WORKERS=2 DL_STACK=16M ./a {depth}"));
        assert_eq!(run.stdout, "depth ");
        let said = run.fails(2, "stack overflow in C: a worker's stack is full at 16M");
        // The place needs the allocator, which `descend` may have left locked.
        assert!(said.contains(place) || depth == "400000", "{said}");
    }
}

#[test]
fn no_output_is_lost_however_c_ends_the_program() {
    let program = "external puts : string -> int32 = \"puts\"
external quit : int32 -> unit = \"exit\"
external scribble : string -> char -> int -> unit = \"memset\"
external give_up : unit -> unit = \"abort\"
let () = print_string \"ours\\n\"
let () = match Sys.argv.(1) with
  | \"return\" -> ignore (puts \"theirs\")
  | \"exit\" -> ignore (par (fun () -> quit 7l) ignore)
  | \"abort\" -> give_up ()
  | _ -> scribble \"literal\" 'x' 1";
    let folder = folder(&[("a.dl", program)]);
    assert_eq!(folder.run("dlc build --allow-external a.dl && ./a return").succeeds(), "ours\ntheirs\n");
    assert_eq!(folder.run("./a exit; echo $?").succeeds(), "ours\n7\n");
    let crash = folder.run("ulimit -c 0; ./a write; exit $?");
    assert_eq!(crash.stdout, "ours\n");
    assert!(crash.fails(139, "C used memory that it may not").contains("scribble (a.dl:3)"));
    let abort = folder.run("ulimit -c 0; ./a abort; exit $?");
    assert_eq!(abort.stdout, "ours\n");
    assert!(abort.fails(134, "C aborted").contains("give_up (a.dl:4)"));
}

#[test]
fn an_external_gets_the_c_librarys_function_and_not_the_runtimes() {
    let program =
        "external fmod : float -> float -> float = \"fmod\" external errno : unit -> int = \"errno\"
        let () = ignore (fmod 1. 0.); print_int (errno ())";
    assert_eq!(folder(&[("a.dl", program)]).run("dlc run --allow-external a.dl").succeeds(), "33");
}

#[test]
fn a_fold_may_call_c_for_its_effect() {
    let program = "external seed : int -> int -> unit = \"srand\"
        let () = List.init 3 Fun.id |> List.fold_left (fun a b -> seed a b; a) 7 |> print_int";
    assert_eq!(folder(&[("a.dl", program)]).run("dlc run --allow-external a.dl").succeeds(), "7");
}

#[test]
fn the_zlib_example_writes_what_gzip_reads() {
    let folder = folder(&[("empty", ""), ("probe.c", "int main(void) { return 0; }")]);
    let example = repository().join("examples/gzip.dl");
    let example = format!("--allow-external '{}' -lz", example.display());
    folder.run(&format!("dlc check {example}")).succeeds();
    if folder.run("cc probe.c -lz && command -v gzip").status != Some(0) {
        return eprintln!("skipped: this machine lacks zlib or gzip");
    }
    folder.run("seq 300000 > text && head -c 524288 text > blocks && gzip < text > dense").succeeds();
    for gc in ["local", "global"] {
        folder.run(&format!("dlc build --gc {gc} {example} -o pack")).succeeds();
        for file in ["empty", "text", "blocks", "dense"] {
            folder
                .run(&format!(
                    "DL_WORKERS=4 ./pack {file} out.gz && gzip -t out.gz && gzip -dc out.gz | cmp - {file}"
                ))
                .succeeds();
        }
    }
    folder.run("./pack text out.gz").succeeds();
    assert!(folder.read("out.gz").len() < folder.read("text").len() / 2);
    folder.run("./pack absent out.gz").fails(1, "absent");
}
