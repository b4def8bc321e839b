//! Compiled programs in the conditions that shells, supervisors and other programs put them in.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::Duration;
use std::{fs, thread};

use serde_json::Value;

use crate::Folder;
use crate::runtime::built;

/// Starts a shell line whose program takes the shell's place, and waits for its first line of output.
fn started(folder: &Folder, line: &str) -> Child {
    let mut command = folder.command("bash");
    let mut child = command.args(["-c", line]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

fn stop(mut child: Child) {
    child.kill().unwrap();
    child.wait().unwrap();
}

fn events(folder: &Folder, file: &str, name: &str) -> usize {
    let trace: Value = serde_json::from_slice(&folder.read(file)).unwrap();
    trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["name"] == name).count()
}

#[test]
fn a_data_file_never_takes_the_place_of_a_closed_standard_one() {
    let folder = built(
        r#"let data = open_out "data"
        let () = output_string data "data"; flush data
        let attempt f = try f (); output_string data "+" with Sys_error _ -> output_string data "-"
        let () = attempt (fun () -> print_endline "out"); attempt (fun () -> ignore (input_char stdin))
        let () = failwith "end""#,
    );
    for (closing, expected) in [(">&-", "data-+"), ("2>&-", "data++"), ("<&- >&- 2>&-", "data--")] {
        folder.run(&format!("echo x | DL_TRACE=trace ./local {closing}")).fails(2, "");
        assert_eq!(folder.read("data"), expected.as_bytes());
        assert!(events(&folder, "trace", "task") > 0);
    }
}

#[test]
fn stack_faults_are_handled_though_the_signal_was_blocked() {
    let folder = built(
        "let rec sink n = if n < 0 then 0 else 1 + Sys.opaque_identity (sink (n + 1))
        let _ = par (fun () -> sink 0) (fun () -> sink 0)",
    );
    folder.run("DL_STACK=8M DL_WORKERS=2 env --block-signal=SEGV ./local").fails(2, "stack overflow");
}

#[test]
fn an_affinity_that_is_set_from_outside_is_kept() {
    let folder = built(
        r#"let flag = alloc 1 0
        let meet () = let n = fetch_add flag 0 1 lor 1 in while fetch_add flag 0 0 <= n do () done
        let () = for _ = 1 to 2 do ignore (par meet meet); print_endline ""; ignore (read_line ()) done"#,
    );
    let mut child = started(&folder, "DL_WORKERS=2 exec ./local");
    let allowed = |status: String| {
        status.lines().find_map(|line| Some(line.strip_prefix("Cpus_allowed_list:")?.trim().to_owned()))
    };
    let own = allowed(fs::read_to_string("/proc/self/status").unwrap()).unwrap();
    let first = own.split([',', '-']).next().unwrap();
    thread::sleep(Duration::from_millis(100));
    folder.run(&format!("taskset -a -p -c {first} {}", child.id())).succeeds();
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), b"\n").unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let threads = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap();
    let sets: Vec<_> = threads
        .map(|thread| allowed(fs::read_to_string(thread.unwrap().path().join("status")).unwrap()))
        .collect();
    stop(child);
    assert_eq!(sets, vec![Some(first.to_owned()); 2]);
}

#[test]
fn a_trace_is_whole_however_the_program_ends_and_whatever_it_starts() {
    let folder = built(
        r#"let () = ignore (Load.churn 20);
          if Array.length Sys.argv = 1 then begin
            ignore (Sys.command "./local child"); print_endline ""; ignore (read_line ())
          end"#,
    );
    for (signal, number) in [("INT", 2), ("TERM", 15), ("KILL", 9)] {
        let mut child = started(&folder, "DL_TRACE=trace exec env --default-signal ./local");
        let _open_input = child.stdin.take();
        folder.run(&format!("kill -{signal} {}", child.id())).succeeds();
        assert_eq!(std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()), Some(number));
        // Only a signal that can be caught leaves time to write the latest events.
        assert_eq!(events(&folder, "trace", "minor collection") > 0, signal != "KILL");
        assert!(events(&folder, "trace.2", "minor collection") > 0);
    }
}

#[test]
fn a_waiting_program_gives_back_its_free_heap_and_its_deep_stack() {
    let folder = built(
        r#"let rec sink n = if n = 0 then 0 else 1 + Sys.opaque_identity (sink (n - 1))
        let () = ignore (Sys.opaque_identity (Array.init 150 (fun _ -> Bytes.make 1_000_000 'x')));
          ignore (Load.churn 100); print_int (sink 10_000_000); print_newline (); ignore (read_line ())"#,
    );
    let child = started(&folder, "exec ./local");
    let megabytes = |field: &str| -> usize {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(field)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() >> 10
    };
    let has_shrunk = (0..300).any(|_| {
        thread::sleep(Duration::from_millis(100));
        megabytes("VmRSS") < 100
    });
    let peak = megabytes("VmHWM");
    stop(child);
    assert!(has_shrunk && peak > 280, "{peak}");
}
