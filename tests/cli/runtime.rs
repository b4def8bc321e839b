//! Compiled programs at the runtime's limits, and the runtime's variables, under both collectors.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::Value;

use crate::Folder;

pub const COLLECTORS: [&str; 2] = ["local", "global"];

/// Allocates `megabytes` of garbage, a little of which lives long enough to grow old.
const CHURN: &str = "let churn megabytes =
  let kept = Array.make 4096 [] in
  for i = 1 to megabytes * 437 do kept.(i land 4095) <- List.init 100 (fun j -> i + j) done;
  List.length kept.(1)
";

/// A folder with the program built as `./local` and as `./global`.
pub fn built(program: &str) -> Folder {
    let folder = Folder::with(&[("main.dl", &format!("{program}\n")), ("load.dl", CHURN)]);
    folder.run("for gc in local global; do dlc build --gc $gc main.dl -o $gc || exit; done").succeeds();
    folder
}

fn number(stats: &Value, field: &str) -> f64 {
    stats[field].as_f64().unwrap_or_else(|| panic!("no number {field} in {stats}"))
}

fn statistics(folder: &Folder, line: &str) -> Value {
    let finished = folder.run(&format!("DL_STATS=json {line}"));
    serde_json::from_str(&finished.stderr).unwrap_or_else(|_| panic!("{finished:?}"))
}

/// Runs a program on two workers, and gives it its line of input only once it has printed one.
/// Gives the statistics of the worker that collected less, and of the one that collected more.
fn converse(folder: &Folder, collector: &str) -> [Value; 2] {
    let mut command = folder.command("timeout");
    command.args(["60", &format!("./{collector}")]).env("DL_WORKERS", "2").env("DL_STATS", "json");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().as_deref(), Some("collected"));
    // A program that reads nothing may be gone already.
    child.stdin.take().unwrap().write_all(b"input\n").ok();
    assert_eq!(lines.next().as_deref(), Some("input"));
    let stats: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stderr).unwrap();
    let mut workers = [0, 1].map(|index| stats["by_worker"][index].clone());
    workers.sort_by_key(|worker| worker["collections"].as_u64());
    workers
}

#[test]
fn a_task_collects_while_its_sibling_is_blocked_in_a_read() {
    let folder = built(
        r#"let read () = let b = Bytes.create 5 in really_input stdin b 0 5; Bytes.to_string b
        let line, () = par read (fun () -> ignore (Load.churn 300); print_endline "collected")
        let () = print_endline line"#,
    );
    for collector in COLLECTORS {
        let [reader, busy] = converse(&folder, collector);
        assert!(
            number(&busy, "minor_collections") > 30.0 && number(&busy, "major_collections") > 2.0,
            "{busy}"
        );
        assert!(number(&reader, "collections") < 5.0 && number(&reader, "blocked_seconds") > 0.0, "{reader}");
    }
}

#[test]
fn a_fork_is_handed_out_after_its_worker_has_blocked() {
    // The other worker is busy with the outer right branch until well after the reader has blocked.
    let folder = built(
        r#"let flag = alloc 1 0
        let await n = while fetch_add flag 0 0 < n do () done
        let read () = ignore (fetch_add flag 0 1); read_line ()
        let inner () = await 1; fst (par read (fun () -> print_endline "collected"))
        let decoy () = ignore (fetch_add flag 0 1); await 2; ignore (Load.churn 100)
        let () = print_endline (fst (par inner decoy))"#,
    );
    for collector in COLLECTORS {
        let steals: f64 = converse(&folder, collector).iter().map(|worker| number(worker, "steals")).sum();
        assert_eq!(steals, 2.0);
    }
}

#[test]
fn a_task_collects_without_stopping_a_sibling_that_never_allocates() {
    let folder = built(
        r#"let flag = alloc 1 0
        let spin () = while fetch_add flag 0 0 = 0 do () done
        let _ = par spin (fun () -> ignore (Load.churn 300); print_endline "collected"; fetch_add flag 0 1)
        let () = print_endline "input""#,
    );
    let [spinner, busy] = converse(&folder, "local");
    assert!(number(&busy, "minor_collections") > 30.0 && number(&busy, "major_collections") > 2.0, "{busy}");
    assert!(number(&spinner, "collections") < 5.0, "{spinner}");
    assert_eq!([&spinner, &busy].map(|worker| number(worker, "stopped_seconds")), [0.0; 2]);

    let [spinner, _] = converse(&folder, "global");
    assert!(number(&spinner, "stopped_seconds") > 0.0, "{spinner}");
}

#[test]
fn idle_workers_share_a_long_collection_and_mature_data_is_not_marked_again() {
    let folder = built(
        "type tree = Leaf | Node of tree * int * tree
        let rec grow n = if n = 0 then Leaf else Node (grow (n - 1), n, grow (n - 1))
        let kept = grow 21
        let () = print_int (Load.churn 1500); ignore (Sys.opaque_identity kept)",
    );
    for gc in COLLECTORS {
        let stats = statistics(&folder, &format!("DL_WORKERS=2 ./{gc}"));
        assert!(number(&stats["by_worker"][1], "major_seconds") > 0.0, "{stats}");
        // A collection of the whole heap marks the tree, which has 64 MB.
        let (marked, majors) = (number(&stats, "marked_bytes"), number(&stats, "major_collections"));
        assert!(majors > 8.0 && marked < 0.6 * 64e6 * majors, "{stats}");
    }
}

#[test]
fn the_span_sees_forks_that_stay_latent() {
    let folder = built(
        r#"let rec fib n = if n < 2 then n else let a, b = par (fun () -> fib (n - 1)) (fun () -> fib (n - 2)) in a + b
        let rec plain n = if n < 2 then n else plain (n - 1) + plain (n - 2)
        let fails n = try fst (par (fun () -> fib n) (fun () -> if fib n > 0 then raise Exit)) with Exit -> 0
        let () = print_int (match Sys.argv.(1) with
          | "wide" -> fails 30 + fib 38
          | "two" -> let a, b = par (fun () -> plain 37) (fun () -> plain 37) in a + b
          | _ -> let sum = ref 0 in for _ = 1 to 2_000_000 do sum := !sum + fib 5 done; !sum)"#,
    );
    for (mode, range) in [("wide", 10.0..f64::MAX), ("two", 1.3..2.1), ("serial", 0.9..3.0)] {
        let stats = statistics(&folder, &format!("DL_WORKERS=1 ./local {mode}"));
        assert_eq!(number(&stats, "published"), 0.0);
        assert!(range.contains(&number(&stats, "parallelism")), "{mode}: {stats}");
    }
}

#[test]
fn a_bad_variable_is_named_with_what_it_accepts() {
    let folder = built(r#"print_string "ran""#);
    let cases = [
        ("DL_WORKERS", &["0", "two", "-1", "5000"][..], "a whole number from 1 to 4096"),
        ("DL_MAX_HEAP", &["1K", "lots", "1.5G", "99999999999T"], "a size of at least 1M"),
        ("DL_STACK", &["0", "8MB"], "a size of at least 256K"),
        ("DL_STATS", &["1", "xml"], "text or json"),
        ("DL_BACKTRACE", &["yes"], "0 or 1"),
        ("DL_GC_STRESS", &["2"], "0 or 1"),
        ("DL_TRACE", &["no/such/folder/file"], "a file that can be written"),
    ];
    for (name, values, accepted) in cases {
        for value in values {
            let finished = folder.run(&format!("{name}={value} ./local"));
            assert_eq!(finished.stdout, "");
            assert!(finished.fails(2, accepted).contains(&format!("{name} is \"{value}\"")));
        }
    }
    let extremes =
        "DL_MAX_HEAP=1M DL_STACK=256K ./local; DL_MAX_HEAP=9999T DL_STACK=9999T DL_WORKERS=4096 ./local";
    assert_eq!(folder.run(extremes).succeeds(), "ranran");
}

#[test]
fn scarce_resources_give_a_result_or_a_message() {
    let folder = built(
        r#"let rec hoard l n = if n < 0 then l else hoard (n :: l) (n + 1)
        let rec sink n = print_string ""; if n < 0 then 0 else 1 + Sys.opaque_identity (sink (n + 1))
        let () = print_string "before ";
          print_int (match Sys.argv.(1) with
            | "work" -> Par.map_reduce 0 400 (fun _ -> Load.churn 0 + List.length (List.init 5000 succ)) ( + ) 0
            | "hoard" -> Par.map_reduce 0 4 (fun _ -> List.length (hoard [] 0)) ( + ) 0
            | "sink" -> snd (par ignore (fun () -> sink 0))
            | size -> try Array.length (Array.make (int_of_string size) 0) with Invalid_argument _ -> -1)"#,
    );
    for gc in COLLECTORS {
        let program = format!("timeout 60 ./{gc}");
        let prints =
            |line: String, output: &str| assert_eq!(folder.run(&line).succeeds(), format!("before {output}"));
        let fails = |line: String, message: &str| {
            let finished = folder.run(&line);
            assert_eq!(finished.stdout, "before ");
            assert_eq!(finished.fails(2, message).matches("Fatal error").count(), 1);
        };
        prints(format!("DL_WORKERS=500 {program} work"), "2000000");
        prints(format!("ulimit -v 60000; DL_WORKERS=64 {program} work"), "2000000");
        prints(format!("ulimit -d 60000; DL_WORKERS=64 {program} work"), "2000000");
        prints(format!("{program} -1"), "-1");
        prints(format!("{program} {}", i64::MAX), "-1");
        fails(format!("{program} 1000000000000"), "no room for a block of 7450G");
        fails(format!("DL_WORKERS=4 DL_MAX_HEAP=16M {program} hoard"), "the heap of 16M has no room");
        fails(format!("ulimit -v 100000; DL_WORKERS=4 {program} hoard"), "the system allows no more");
        fails(
            format!("DL_STACK=4M {program} sink"),
            "stack is full at 4M (DL_STACK sets its size)\n  in sink",
        );
        fails(format!("ulimit -v 100000; {program} sink"), "stack overflow");
    }
}

#[test]
fn a_refused_thread_means_fewer_workers() {
    let folder = built("print_int (Par.map_reduce 0 64 (fun _ -> Load.churn 1) ( + ) 0)");
    folder.write("refuse.c", "int pthread_create() { return 11; }\n");
    folder.run("cc -shared -fPIC refuse.c -o refuse.so").succeeds();
    for gc in COLLECTORS {
        let finished = folder.run(&format!("LD_PRELOAD=./refuse.so DL_WORKERS=4 DL_STATS=json ./{gc}"));
        assert!(finished.stderr.contains("\"steals\":0,\"by_worker\""), "{finished:?}");
        assert_eq!(finished.succeeds(), "6400");
    }
}

#[test]
fn long_lists_are_collected_compared_and_hashed_on_a_small_stack() {
    let folder = built(
        r#"let a, b = par (fun () -> List.init 20_000_000 succ) (fun () -> List.init 20_000_000 succ)
        let () = Printf.printf "%b %d %b" (a = b) (compare a (List.tl b)) (Hashtbl.hash a = Hashtbl.hash b)"#,
    );
    for gc in COLLECTORS {
        assert_eq!(folder.run(&format!("DL_STACK=1M ./{gc}")).succeeds(), "true -1 true");
    }
}

#[test]
fn a_backtrace_runs_from_a_stolen_task_into_its_parent() {
    let folder = built(
        r#"let flag = alloc 1 0
        let rec fall n =
          if n = 0 then (ignore (fetch_add flag 0 1); failwith "down")
          else 1 + Sys.opaque_identity (fall (n - 1))
        let wait () = while fetch_add flag 0 0 = 0 do () done
        let _ = par wait (fun () -> fall 1000)"#,
    );
    for gc in COLLECTORS {
        let short = folder.run(&format!("DL_WORKERS=2 timeout 60 ./{gc}")).fails(2, "");
        assert_eq!(short, "Fatal error: exception Failure(\"down\")\n  raised at main.dl:3\n");
        let long = folder.run(&format!("DL_WORKERS=2 DL_BACKTRACE=1 timeout 60 ./{gc}")).fails(2, &short);
        assert!(long.contains("in fall (main.dl:4)") && long.trim_end().ends_with("(main.dl:6)"), "{long}");
        assert!(long.lines().count() < 12, "{long}");
    }
}

#[test]
fn statistics_add_up_and_the_trace_agrees_with_them() {
    let folder = built(
        "let flag = alloc 1 0
        let _ = par (fun () -> while fetch_add flag 0 0 = 0 do () done) (fun () -> fetch_add flag 0 1)
        let () = print_int (Par.map_reduce 0 8 (fun _ -> Load.churn 20) ( + ) 0)",
    );
    for gc in COLLECTORS {
        let finished = folder.run(&format!("DL_WORKERS=3 DL_STATS=json DL_TRACE=trace.json ./{gc}"));
        assert_eq!((finished.stdout.as_str(), finished.stderr.lines().count()), ("800", 1));
        let stats: Value = serde_json::from_str(&finished.stderr).unwrap();
        let workers = stats["by_worker"].as_array().unwrap();
        assert_eq!((stats["collector"].as_str(), workers.len()), (Some(gc), 3));
        for field in ["collections", "steals", "published", "allocated_bytes", "promoted_bytes"] {
            assert!(number(&stats, field) > 0.0, "{field}");
            assert_eq!(
                number(&stats, field),
                workers.iter().map(|worker| number(worker, field)).sum::<f64>()
            );
        }
        // A list of 100 takes 2400 bytes, and building it may take as much again.
        assert!((1.0..2.1).contains(&(number(&stats, "allocated_bytes") / (8.0 * 20.0 * 437.0 * 2400.0))));
        let phases = ["mutator", "collection", "idle", "stopped", "blocked"];
        let accounted: f64 = phases.iter().map(|phase| number(&stats, &format!("{phase}_seconds"))).sum();
        assert!((0.5..=1.0).contains(&(accounted / 3.0 / number(&stats, "wall_seconds"))), "{stats}");
        assert!(number(&stats, "pause_median_seconds") <= number(&stats, "pause_max_seconds"));

        let trace: Value = serde_json::from_slice(&folder.read("trace.json")).unwrap();
        let count = |name: &str| {
            trace["traceEvents"].as_array().unwrap().iter().filter(|e| e["name"] == name).count()
        };
        assert_eq!(
            [count("steal"), count("publish")].map(|n| n as f64),
            ["steals", "published"].map(|f| number(&stats, f))
        );
        assert!(["task", "minor collection", "sleep"].map(count).iter().all(|&events| events > 0));

        let text = folder.run(&format!("DL_WORKERS=3 DL_STATS=text ./{gc}")).stderr;
        assert!(text.contains("pause p99 seconds") && text.contains("worker 2"), "{text}");
        folder.run(&format!("DL_TRACE=/dev/full ./{gc}")).fails(2, "cannot write the file of DL_TRACE");
    }
}

#[test]
fn regions_are_freed_with_no_tracing_and_their_bytes_are_counted() {
    let folder = built(
        "type tree = Leaf | Node of tree * tree
        let rec grow n = if n = 0 then Leaf else Node (grow (n - 1), grow (n - 1))
        let rec size = function Leaf -> 0 | Node (a, b) -> size a + size b + 1
        let () =
          let depth = int_of_string Sys.argv.(1) and total = ref 0 in
          for _ = 1 to 1 lsl (22 - depth) do total := !total + size (grow depth) done;
          exit (if Gc.allocated_bytes () >= float (8 * !total) then 0 else 1)",
    );
    for collector in COLLECTORS {
        let run = |switch: &str, depth: u32| {
            let line = format!("DL_WORKERS=1 DL_INTERNAL_LOCALITY={switch} ./{collector} {depth}");
            folder.run(&line).succeeds();
            statistics(&folder, &line)
        };
        let (small, unfreed) = (run("", 8), run("no-regions", 8));
        assert!(number(&small, "collections") == 0.0 && number(&unfreed, "collections") > 50.0, "{small}");
        assert_eq!(small["allocated_bytes"], unfreed["allocated_bytes"]);
        // These outgrow the nursery.
        let (large, unfreed) = (run("", 17), run("no-regions", 17));
        assert!(
            number(&large, "peak_heap_bytes") < number(&unfreed, "peak_heap_bytes") / 2.0,
            "{large} {unfreed}"
        );
    }
}

#[test]
fn only_a_heap_of_its_own_frees_what_a_region_promoted_beside_another_task() {
    let folder = built(
        "let flag = alloc 1 0
        let spin () = while fetch_add flag 0 0 = 0 do () done
        let rounds () =
          let total = ref 0 in
          for i = 1 to 200 do
            let list = List.init 10_000 (fun j -> i + j) in
            Gc.minor ();
            total := !total + List.length list
          done;
          fetch_add flag 0 !total
        let _ = par spin rounds",
    );
    let majors =
        |line: &str| number(&statistics(&folder, &format!("DL_WORKERS=2 {line}")), "major_collections");
    assert_eq!(majors("./local"), 0.0);
    assert!(majors("./global") > 2.0 && majors("DL_INTERNAL_LOCALITY=branches ./local") > 2.0);
}
