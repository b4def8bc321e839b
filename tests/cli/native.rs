//! Executables work with the system's tools, and say where they failed.

use std::io::{self, Write};
use std::{env, process::Command};

use crate::{Folder, HELLO};

const DEPTH: &str = "let rec depth n =
  if n = 0 then begin
    print_endline \"bottom\";
    0
  end
  else 1 + Sys.opaque_identity depth (n - 1)

let () = print_int (depth 3)
";

/// Without the tool a test is skipped and says so, except where `CI` is set.
fn lacks(tool: &str) -> bool {
    let is_missing = Command::new(tool).arg("--version").output().is_err();
    if is_missing {
        assert!(env::var_os("CI").is_none(), "this test needs `{tool}`");
        // Unlike `eprintln!`, this is shown for a test that passes.
        let _ = writeln!(io::stderr(), "skipped a test that needs `{tool}`");
    }
    is_missing
}

/// The lines of gdb's backtrace that are in `prog.dl`.
fn frames_in_program(session: &str) -> Vec<&str> {
    session.lines().filter(|line| line.starts_with('#') && line.contains("prog.dl:")).collect()
}

#[test]
fn gdb_breaks_at_a_line_and_walks_the_stack() {
    if lacks("gdb") {
        return;
    }
    let folder = Folder::with(&[("prog.dl", DEPTH)]);
    let session = folder
        .run("dlc build prog.dl && gdb -nx -batch -ex 'break prog.dl:3' -ex run -ex bt ./prog")
        .succeeds();
    assert!(session.contains("3\t    print_endline \"bottom\";"), "{session}");
    let frames = frames_in_program(&session);
    assert!(frames[0].contains("depth") && frames[0].ends_with("prog.dl:3"), "{session}");
    assert!(frames[1].contains("depth") && frames[1].ends_with("prog.dl:6"), "{session}");
    assert!(frames[frames.len() - 1].ends_with("prog.dl:8"), "{session}");
}

const INLINED: &str = "let check x =
  if x < 0 then begin
    print_endline \"negative\";
    raise Exit
  end
let double x =
  check x;
  2 * x
let total list = List.fold_left (fun sum x -> sum + double x) 0 list
let () = print_int (1 + Sys.opaque_identity total [ 1; -2 ])
";

/// The frames of `INLINED` that lead from the top level to `check`.
const CALLERS: [(&str, u32); 3] = [("double", 7), ("total.fun", 9), ("total", 9)];

#[test]
fn a_backtrace_shows_inlined_calls() {
    let folder = Folder::with(&[("prog.dl", INLINED)]);
    assert!(!folder.run("dlc build --emit ir prog.dl").succeeds().contains("\"double\""));
    let trace = folder.run("DL_BACKTRACE=1 dlc run prog.dl").fails(2, "in check (prog.dl:4)");
    let expected = CALLERS.map(|(name, line)| format!("  in {name} (prog.dl:{line})"));
    assert!(trace.ends_with(&format!("{}\n  in top level (prog.dl:10)\n", expected.join("\n"))), "{trace}");
}

#[test]
fn gdb_shows_inlined_calls_and_finds_the_end_of_the_stack() {
    if lacks("gdb") {
        return;
    }
    let folder = Folder::with(&[("prog.dl", INLINED)]);
    let commands = "-ex 'break prog.dl:3' -ex run -ex bt";
    let session = folder.run(&format!("dlc build prog.dl && gdb -nx -batch {commands} ./prog")).succeeds();
    let frames = frames_in_program(&session);
    assert_eq!(frames.len(), CALLERS.len() + 2, "{session}");
    for (frame, (name, line)) in frames.iter().zip([("check", 3)].iter().chain(&CALLERS)) {
        assert!(frame.ends_with(&format!(" {name} () at prog.dl:{line}")), "{session}");
    }
    assert!(!session.contains("??"), "{session}");
}

#[test]
fn gdb_finds_the_program_from_inside_the_c_library() {
    if lacks("gdb") {
        return;
    }
    let folder = Folder::with(&[("prog.dl", DEPTH)]);
    let commands = "-ex 'set breakpoint pending on' -ex 'break -qualified write' -ex run -ex bt";
    let session = folder.run(&format!("dlc build prog.dl && gdb -nx -batch {commands} ./prog")).succeeds();
    assert!(
        frames_in_program(&session).last().is_some_and(|frame| frame.ends_with("prog.dl:8")),
        "{session}"
    );
}

#[test]
fn a_breakpoint_in_one_arm_does_not_stop_in_another() {
    if lacks("gdb") {
        return;
    }
    let program = "let rec count = function
  | [] -> print_endline \"end\"
  | x :: rest -> print_endline x; count rest

let () = count (Sys.opaque_identity [ \"first\" ])
";
    let commands = "-ex 'break prog.dl:2' -ex run";
    let folder = Folder::with(&[("prog.dl", program)]);
    let session = folder.run(&format!("dlc build prog.dl && gdb -nx -batch {commands} ./prog")).succeeds();
    assert!(
        session.contains("first\n") && session.contains("2\t  | []") && !session.contains("end\n"),
        "{session}"
    );
}

/// The instructions of the object's functions of this name.
#[cfg(target_arch = "x86_64")]
fn instructions(program: &str, function: &str) -> Vec<String> {
    let folder = Folder::with(&[("prog.dl", program)]);
    let line = format!(
        "dlc build --emit obj prog.dl && objdump -Mintel --no-show-raw-insn --disassemble={function} prog.o"
    );
    folder
        .run(&line)
        .succeeds()
        .lines()
        .filter_map(|line| Some(line.split_once(":\t")?.1.to_owned()))
        .collect()
}

#[test]
#[cfg(target_arch = "x86_64")]
fn blocks_made_together_share_a_heap_check_and_need_no_barrier() {
    if lacks("objdump") {
        return;
    }
    let program = "type t = Leaf | Node of (int * t ref)
let rec build n rest = if n = 0 then rest else build (n - 1) (Node (n, ref rest))
let _ = Sys.opaque_identity (Sys.opaque_identity build 3 Leaf)
";
    let code = instructions(program, "build");
    let count = |text: &str| code.iter().filter(|line| line.contains(text)).count();
    assert!(count("[r15+0x8]") == 1 && count("shr") == 0 && count(",r15") == 0, "{code:#?}");
}

#[test]
fn functions_keep_their_names_even_those_of_c() {
    if lacks("nm") {
        return;
    }
    let program = "let rec main n = if n = 0 then 1 else memmove (n - 1) + Sys.opaque_identity main (n - 1)
and memmove n = if n = 0 then 2 else main (n - 1) * Sys.opaque_identity memmove (n - 1)
let () = print_endline (String.sub (string_of_int (main 4)) 0 (main 0 + 1))
";
    let folder = Folder::with(&[("prog.dl", program)]);
    assert_eq!(folder.run("dlc build prog.dl && ./prog").succeeds(), "41\n");
    let symbols = folder.run("nm prog").succeeds();
    assert!(symbols.lines().any(|line| line.contains(" t ") && line.contains("memmove")), "{symbols}");
}

#[test]
fn an_uncaught_exception_names_the_line_of_a_tail_call_into_the_library() {
    let program = "let parse text =
  int_of_string text

let () = print_int (1 + Sys.opaque_identity parse \"seven\")
";
    Folder::with(&[("prog.dl", program)]).run("dlc run prog.dl").fails(2, "prog.dl:2");
}

#[test]
fn a_backtrace_names_the_line_of_a_call_whose_base_case_was_inlined() {
    let program = "let check x =
  if x < 0 then failwith \"negative\" else x
let rec total = function
  | [] -> 0
  | x :: rest ->
    let first = check x in
    first - total rest
let () = print_int (total (Sys.opaque_identity [ 1; 2; -3 ]))
";
    let trace =
        Folder::with(&[("prog.dl", program)]).run("DL_BACKTRACE=1 dlc run prog.dl").fails(2, "prog.dl:2");
    assert!(trace.contains("in total (prog.dl:7), 2 times"), "{trace}");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn an_executable_says_what_the_processor_lacks() {
    let folder = Folder::with(&[("prog.dl", HELLO)]);
    folder.run("dlc build prog.dl").succeeds();
    // No processor has this feature.
    folder
        .run("LC_ALL=C sed -i 's/sse4.2 popcnt/sse9.9 popcnt/' prog && ./prog")
        .fails(2, "with sse9.9, which this one lacks");
}

#[test]
fn a_backtrace_leads_from_a_stolen_task_to_its_fork() {
    // The left branch lasts until the right one has begun, which it can only do on another worker.
    let program = "let begun = [| 0 |]
let fail () =
  ignore (fetch_add begun 0 1);
  failwith \"right\"
let wait () = while fetch_add begun 0 0 = 0 do () done
let both () =
  let (), n = par wait (fun () -> 1 + Sys.opaque_identity fail ()) in
  n + 1
let () = print_int (Sys.opaque_identity both ())
";
    let folder = Folder::with(&[("prog.dl", program)]);
    let trace =
        folder.run("DL_WORKERS=2 DL_BACKTRACE=1 timeout 60 dlc run prog.dl").fails(2, "Failure(\"right\")");
    let places = ["prog.dl:4", "prog.dl:7", "prog.dl:9"].map(|place| trace.rfind(place));
    assert!(places[0].is_some() && places.is_sorted(), "{trace}");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn only_a_native_build_uses_instructions_past_the_baseline() {
    if lacks("objdump") {
        return;
    }
    let program = "let () = print_float (sqrt (Sys.opaque_identity 6.25))\n";
    let folder = Folder::with(&[("prog.dl", program)]);
    for (cpu, has_avx) in [("baseline", false), ("native", std::is_x86_feature_detected!("avx"))] {
        assert_eq!(folder.run(&format!("dlc run --target-cpu {cpu} prog.dl")).succeeds(), "2.5");
        let code =
            folder.run(&format!("dlc build --target-cpu {cpu} --emit obj prog.dl && objdump -d prog.o"));
        assert_eq!(code.succeeds().contains("vsqrtsd"), has_avx);
    }
}

#[test]
fn the_object_depends_on_neither_the_folder_nor_the_number_of_threads() {
    if lacks("taskset") {
        return;
    }
    let program = "let () = Printf.printf \"%d\\n\" (Par.reduce ( + ) 0 (Par.sort compare [| 3; 1; 2 |]))\n";
    let folder = Folder::with(&[("a/prog.dl", program), ("b/prog.dl", program)]);
    let one_cpu = "taskset -c $(grep -Po 'Cpus_allowed_list:\\s*\\K\\d+' /proc/self/status)";
    folder.run(&format!("cd a && dlc build prog.dl && cd ../b && {one_cpu} dlc build prog.dl")).succeeds();
    assert!(folder.read("a/prog") == folder.read("b/prog"));
}

#[test]
fn an_executable_needs_only_the_c_library_and_its_companions() {
    if lacks("readelf") {
        return;
    }
    let dynamic = Folder::with(&[("prog.dl", HELLO)]).run("dlc build prog.dl && readelf -d prog").succeeds();
    let needed: Vec<_> = dynamic.lines().filter(|line| line.contains("(NEEDED)")).collect();
    let usual = ["[libc.", "[libm.", "[libpthread.", "[libdl.", "[ld-linux"];
    assert!(
        !needed.is_empty() && needed.iter().all(|line| usual.iter().any(|name| line.contains(name))),
        "{dynamic}"
    );
}
