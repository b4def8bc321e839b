//! `dlc interp`, and the random test of compiled programs against it.

use std::fs;
use std::path::Path;

use dislang_random_tests::{campaign, native};

use crate::{DLC, Folder, programs_in, repository};

/// These take the interpreter from seconds to minutes.
pub const LONG: &[&str] = &["allocation", "comparison", "list_library", "tail_calls", "tail_calls_wide"];

const LOST_UPDATE: &str = "let n = ref 0
let add () = let before = !n in n := before + 1
let _ = par add add
let () = Printf.printf \"%d\\n\" !n
";

/// The right task reads the block only if it runs between the left one's two stores.
const BRIEFLY_ENTANGLED: &str = "let r = ref \"\"
let _ = par (fun () -> r := string_of_int 1; r := \"\") (fun () -> String.length !r)
";

#[test]
fn conformance_programs_print_their_output_under_any_schedule() {
    let folder = Folder::with(&[]);
    for (part, schedule) in [("run", ""), ("accept", ""), ("accept", "--seed 1")] {
        for program in programs_in(&format!("tests/conformance/{part}"), LONG) {
            let output = folder.run(&format!("dlc interp {schedule} {}", program.display())).succeeds();
            assert_eq!(output, fs::read_to_string(program.with_extension("out")).unwrap(), "{program:?}");
        }
    }
}

#[test]
fn an_entangled_run_names_both_tasks_and_both_places() {
    let paper = repository().join("tests/conformance/reject/paper_entangled.dl");
    let folder = Folder::with(&[("paper.dl", &fs::read_to_string(paper).unwrap())]);
    folder.run("dlc interp paper.dl").fails(1, "one task reads another's new block");
    let message = folder.run("dlc interp --allow-entanglement --graph run.dot paper.dl");
    let message = message.fails(1, "this run is entangled: task t2 acquired a block that task t1 allocated");
    for words in ["paper.dl:4:17", "task t2 acquired the block here", "task t1 allocated it here", "1234"] {
        assert!(message.contains(words), "{message}");
    }
    assert!(folder.run("grep red run.dot").succeeds().starts_with("  t1 -> t2 [label=\"entangled\""));
}

#[test]
fn the_graph_has_an_edge_for_each_fork_and_join() {
    let folder = Folder::with(&[("a.dl", "let _ = par ignore (fun () -> par ignore ignore)")]);
    let edges = folder.run("dlc interp --graph a.dot a.dl && grep -o 't. -> t.' a.dot | xargs").succeeds();
    assert_eq!(edges, "t0 -> t1 t1 -> t0 t0 -> t2 t2 -> t0 t2 -> t3 t3 -> t2 t2 -> t4 t4 -> t2\n");
    folder.run("dlc interp --graph a.dl a.dl").fails(1, "it is a source file");
}

#[test]
fn a_seed_fixes_the_schedule() {
    let folder = Folder::with(&[("a.dl", "let () = parfor 0 9 print_int")]);
    let order = |flags: &str| folder.run(&format!("dlc interp {flags} a.dl")).succeeds();
    assert_eq!(order(""), "012345678");
    assert_eq!(order("--seed 1"), order("--seed 1"));
    assert_ne!(order("--seed 1"), order("--seed 2"));
}

#[test]
fn exploring_finds_every_outcome() {
    let folder = Folder::with(&[("lost.dl", LOST_UPDATE), ("brief.dl", BRIEFLY_ENTANGLED)]);
    let explored = folder.run("dlc interp --explore lost.dl");
    assert!(explored.stderr.contains("6 interleavings, 2 outcomes, none entangled"), "{explored:?}");
    assert_eq!(explored.succeeds(), "2\n1\n");

    folder.run("dlc interp --allow-entanglement brief.dl").succeeds();
    folder.run("dlc interp --allow-entanglement --explore brief.dl").fails(1, "this run is entangled");
}

#[test]
fn exploring_says_whether_it_finished() {
    let apart = "let a = alloc 500 0\nlet () = parfor 0 500 (fun i -> a.(i) <- i)";
    let folder = Folder::with(&[("apart.dl", apart), ("racy.dl", "let () = parfor 0 20 print_int")]);
    folder.run("dlc interp --explore apart.dl").fails(0, "1 interleaving, 1 outcome");
    folder
        .run("dlc interp --explore --budget 5000 racy.dl")
        .fails(0, "not finished within the budget of 5000");
}

#[test]
fn a_program_has_its_arguments_input_and_exit_status() {
    let echo = "let () = print_string (Sys.argv.(1) ^ read_line ()); exit 7";
    let folder = Folder::with(&[("echo.dl", echo), ("fail.dl", "let () = print_int 1\nlet _ = List.hd []")]);
    assert_eq!(folder.run("echo b | dlc interp echo.dl -- a; echo $?").succeeds(), "ab7\n");
    let message = folder.run("dlc interp fail.dl").fails(2, "Failure(\"hd\")");
    assert_eq!(message, folder.run("dlc run fail.dl").fails(2, "fail.dl:2"));
}

#[test]
fn a_block_too_large_for_memory_is_an_error() {
    let folder = Folder::with(&[("a.dl", "let _ = alloc 100_000_000_000 0")]);
    folder.run("dlc interp a.dl").fails(2, "out of memory");
}

#[test]
fn hashes_are_those_of_compiled_code() {
    let program = "type t = A | B of t * float | C of string array\ntype p = { x : char; y : unit } [@@flat]
        let show x = Printf.printf \"%d\\n\" (Hashtbl.hash x)
        let () = show (-1, true, ()); show [ A; B (A, -0.); C [| \"\"; \"nine long\" |] ]; show { x = 'x'; y = () };
          show (List.init 100 Option.some); show (Array.make 100 (ref nan)); show (succ, 7l)";
    let folder = Folder::with(&[("a.dl", program)]);
    assert_eq!(folder.run("dlc interp a.dl").succeeds(), folder.run("dlc run a.dl").succeeds());
}

#[test]
fn random_programs_print_the_same_when_compiled() {
    let test = |text: &str, _, counts: &mut _| native::test(Path::new(DLC), text, counts);
    let report = dislang_driver::on_large_stack(|| campaign(0..60, 1, test)).unwrap();
    assert!(report.findings.is_empty() && report.counts.get(native::COMPARED) > 20, "{report}");
}
