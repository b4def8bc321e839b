//! Programs that only their effects can prove, and the errors for those that nothing can.

use std::fs;

use crate::{Folder, programs_in};

fn refusal(source: &str) -> String {
    Folder::with(&[("prog.dl", source)]).run("dlc check prog.dl").fails(1, "error[entanglement]")
}

#[test]
fn each_refused_program_is_explained() {
    let parts = ["tests/conformance/reject", "tests/conformance/beyond_reach"];
    for program in parts.iter().flat_map(|part| programs_in(part, &[])) {
        let (folder, name) = (program.parent().unwrap(), program.file_stem().unwrap().to_str().unwrap());
        let line = format!("cd {} && dlc check {name}.dl", folder.display());
        insta::assert_snapshot!(name, Folder::with(&[]).run(&line).fails(1, "error[entanglement]"));
    }
}

#[test]
fn the_programs_that_are_called_entangled_are() {
    let folder = Folder::with(&[]);
    let parts = ["tests/conformance/reject", "tests/refused"];
    for program in parts.iter().flat_map(|part| programs_in(part, &["put_kept_beside_a_reader"])) {
        let line = format!("dlc interp --allow-entanglement --explore {}", program.display());
        folder.run(&line).fails(1, "this run is entangled");
    }
}

#[test]
fn the_verdict_is_right_at_the_edges() {
    for case in include_str!("effects.txt").split("\n=== ").skip(1) {
        let (heading, source) = case.split_once('\n').unwrap();
        println!("{heading}");
        let folder =
            Folder::with(&[("prog.dl", &source.replace("LONG", &"ignore (ref (ref r));".repeat(200)))]);
        if heading.starts_with("safe") {
            folder.run("dlc interp --explore prog.dl").succeeds();
        } else {
            folder.run("dlc check prog.dl").fails(1, "error[entanglement]");
            folder.run("dlc interp --allow-entanglement --explore prog.dl").fails(1, "this run is entangled");
        }
    }
}

#[test]
fn each_cause_gives_one_error() {
    insta::assert_snapshot!(refusal(
        "type point = { x : float; y : float }
let () =
  let points = Array.make 4 { x = 0.; y = 0. } and thunks = Array.make 4 (fun () -> 0) in
  parfor 0 2 (fun _ -> parfor 0 4 (fun i -> points.(i) <- { x = points.(0).y; y = points.(1).x }));
  (fun keep -> Par.iteri (fun i _ -> keep i (fun () -> i); ignore (thunks.(0) ())) points) (Array.set thunks)
let last = ref Exit and table = Hashtbl.create 4
let _ = par (fun () -> try failwith \"x\" with e -> last := e) (fun () -> !last)
let () = parfor 0 9 (fun i -> Hashtbl.replace table i (string_of_int i))"
    ));
}

/// A program, one of its hints by its place and its words, and the edits that follow that hint.
type Repair = (&'static str, usize, &'static str, &'static [(&'static str, &'static str)]);

const ROTATE: &str = "let a = Array.make 4 (0, 1)
let () = parfor 0 4 (fun i -> a.(i) <- (i, fst a.(3 - i)))";
const LEAK: &str = "let r = ref \"\"
let _ = par (fun () -> r := string_of_int 1) (fun () -> String.length !r)";
const ATOMIC: &str = "let a = Atomic.make None let () = parfor 0 2 (fun i -> Atomic.set a (Some i))";

const REPAIRS: &[Repair] = &[
    (
        ROTATE,
        0,
        "have the tasks return their blocks",
        &[(
            "parfor 0 4 (fun i -> a.(i) <- (i, fst a.(3 - i)))",
            "Array.blit (Par.init 4 (fun i -> (i, fst a.(3 - i)))) 0 a 0 4",
        )],
    ),
    (
        ROTATE,
        1,
        "`Par.scatter`",
        &[("() = parfor", "b = Par.scatter 4 (0, 1) @@ fun put -> parfor"), ("a.(i) <-", "put i")],
    ),
    (
        ROTATE,
        2,
        "`[@@flat]` record, which is not a block; but a read that races with a write",
        &[
            ("let a", "type t = { x : int; y : int } [@@flat] let a"),
            ("(0, 1)", "{ x = 0; y = 1 }"),
            ("(i, fst a.(3 - i))", "{ x = i; y = a.(3 - i).x }"),
        ],
    ),
    (
        LEAK,
        0,
        "return the block from the task",
        &[("_ = par (fun () -> r := ", "() = r := fst @@ par (fun () -> ")],
    ),
    (
        LEAK,
        1,
        "read the cell before the fork",
        &[("let _", "let before = !r let _"), ("length !r", "length before")],
    ),
    (
        "type t = { mutable name : string }
let all = Array.init 4 (fun _ -> { name = \"\" })
let () = Par.iter (fun t -> t.name <- t.name ^ \"!\") all",
        0,
        "have the tasks return their blocks",
        &[(
            "Par.iter (fun t -> t.name <- ",
            "Array.iter2 (fun t name -> t.name <- name) all @@ Par.map (fun t -> ",
        )],
    ),
    (
        "let b = Buffer.create 1
let () = parfor 0 4 (fun i -> Buffer.add_string b (string_of_int i))",
        0,
        "give each task a container of its own",
        &[
            (
                "parfor 0 4 (fun i -> ",
                "Array.iter (Buffer.add_buffer b) @@ Par.init 4 (fun i -> let b = Buffer.create 1 in ",
            ),
            ("(string_of_int i)", "(string_of_int i); b"),
        ],
    ),
    (
        "let () = parfor 0 2 (fun i -> Format.printf \"%d\" i)",
        0,
        "build the text with `Format.asprintf`",
        &[("Format.printf", "print_string @@ Format.asprintf")],
    ),
    (
        "let input = Scanf.Scanning.from_channel stdin
let () = parfor 0 2 (fun i -> Scanf.bscanf input \"%s\" ignore)",
        0,
        "give each to `Scanf.sscanf`",
        &[("Scanf.Scanning.from_channel stdin", "[| \"a\"; \"b\" |]"), ("bscanf input", "sscanf input.(i)")],
    ),
    (
        "let l = lazy 1 let _ = Par.init 2 (fun _ -> Lazy.force l)",
        0,
        "force it before the fork",
        &[("Lazy.force l", "n"), ("let _", "let n = Lazy.force l let _")],
    ),
    (
        "let s = Seq.memoize (Seq.return 1) let _ = Par.init 2 (fun _ -> Seq.length s)",
        0,
        "without `Seq.memoize`",
        &[("Seq.memoize", "")],
    ),
    (ATOMIC, 0, "store a number", &[("None", "0"), ("(Some i)", "i")]),
    (
        ATOMIC,
        1,
        "`Atomic.compare_and_set` alone",
        &[("Atomic.set a", "ignore @@ Atomic.compare_and_set a None")],
    ),
    (
        "let () = parfor 0 2 (fun _ -> at_exit ignore)",
        0,
        "before the fork",
        &[("parfor 0 2 (fun _ -> at_exit ignore)", "at_exit ignore; parfor 0 2 ignore")],
    ),
];

#[test]
fn following_a_hint_makes_the_program_pass() {
    for &(source, place, words, edits) in REPAIRS {
        let error = refusal(source);
        let hint = error.lines().filter(|line| line.contains("= help:")).nth(place);
        assert!(hint.is_some_and(|hint| hint.contains(words)), "{error}");
        let repaired = edits.iter().fold(source.to_owned(), |text, (old, new)| text.replace(old, new));
        Folder::with(&[("prog.dl", &repaired)]).run("dlc interp --explore prog.dl").succeeds();
    }
}

#[test]
fn emitted_core_names_its_proof_and_is_checked_by_it() {
    let folder = Folder::with(&[]);
    for program in programs_in("tests/conformance/reach", &[]) {
        let emit = format!("dlc build --emit core -o a.dlcore {}", program.display());
        folder.run(&format!("{emit} && dlc build --emit core a.dlcore | cmp - a.dlcore")).succeeds();
        let expected = fs::read_to_string(program.with_extension("out")).unwrap();
        assert_eq!(folder.run("dlc interp --seed 1 a.dlcore").succeeds(), expected, "{program:?}");
        folder.run("grep -vx 'proof effects' a.dlcore > b.dlcore; dlc check b.dlcore").fails(1, "error[");
    }
    for program in programs_in("tests/conformance/reject", &[]) {
        let emit = format!("dlc build --emit core --allow-entanglement --gc global {}", program.display());
        let line = format!("(echo proof effects; {emit}) > a.dlcore && dlc check a.dlcore");
        folder.run(&line).fails(1, "error[entanglement]: cannot rule out");
    }
}

/// So a loop that needs effects does not make the rest of its program fail.
#[test]
fn effects_prove_what_timestamps_do() {
    let filling = "\n;; let () = let a = [| []; [] |] in parfor 0 2 (fun i -> Stdlib.Array.set a i [ i ])";
    let parts = ["tests/conformance/accept", "tests/inference", "tests/programs/parallel"];
    for program in parts.iter().flat_map(|part| programs_in(part, &[])) {
        println!("{program:?}");
        let source = fs::read_to_string(&program).unwrap() + filling;
        let emit = format!("dlc build --emit core -I {} prog.dl", program.parent().unwrap().display());
        let core = Folder::with(&[("prog.dl", &source)]).run(&emit).succeeds();
        assert!(core.lines().any(|line| line == "proof effects"));
    }
}

const FILL: &str = "let fill0 out f = parfor 0 (Array.length out) (fun i -> out.(i) <- f i)\n";

#[test]
fn types_are_shown_without_timestamps_that_prove_nothing() {
    let folder = Folder::with(&[("prog.dl", &format!("{FILL}let () = fill0 [| \"\" |] string_of_int"))]);
    let types = folder.run("dlc check --types prog.dl").succeeds();
    assert_eq!(types, "val fill0 : forall 'a. 'a array -> (int -> 'a) -> unit\n");
}

#[test]
fn calls_that_double_are_checked_once_unless_each_is_given_another_closure() {
    let doubling = |argument: &str| {
        let call = |level: usize| format!("fill{} out {argument}", level - 1);
        let levels: String = (1..60).map(|n| format!("let fill{n} out f = {0}; {0}\n", call(n))).collect();
        let source = format!("{FILL}{levels}let () = fill59 [| \"\" |] string_of_int");
        Folder::with(&[("prog.dl", &source)]).run("dlc check prog.dl")
    };
    doubling("f").succeeds();
    let error = doubling("(fun i -> f (i + 1))").fails(1, "error[limit]: checking this program's effects");
    assert!(error.contains("timestamps cannot show"), "{error}");
}
