//! `dlc` among other linkers, namespaces, signals, streams and limits than the usual ones.

use std::io::{self, Write};

use serde_json::Value;

use crate::{Folder, HELLO};

/// A test of what this machine lacks is skipped, and says so.
fn can(folder: &Folder, line: &str) -> bool {
    let works = folder.run(line).status == Some(0);
    if !works {
        // Unlike `eprintln!`, this is shown for a test that passes.
        let _ = writeln!(io::stderr(), "skipped a test that needs `{line}`");
    }
    works
}

#[test]
fn every_linker_gives_a_working_program_and_the_same_bytes_twice() {
    let program = "let () = let a, b = par (fun () -> sin 0.) (fun () -> 2) in
        Printf.printf \"%g %d\" a b; raise Exit";
    for linker in ["bfd", "gold", "lld", "mold"] {
        let cc = format!("#!/bin/sh\nPATH=${{PATH#bin:}} exec cc -fuse-ld={linker} \"$@\"");
        let folder = Folder::with(&[("a.dl", program), ("bin/cc", &cc)]);
        let run = |line: &str| folder.run(&format!("chmod +x bin/cc; PATH=bin:$PATH; {line}"));
        if !can(&folder, &format!("cc -fuse-ld={linker} -Wl,--version")) {
            continue;
        }
        run("dlc build a.dl && dlc build a.dl -o b && cmp a b && ! grep -q libgcc_s.so a").succeeds();
        let ran = run("DL_GC_STRESS=1 ./a");
        assert_eq!(ran.stdout, "0 2", "{linker}");
        ran.fails(2, "raised at a.dl:2");
        assert_eq!(folder.listing(), ["a", "a.dl", "b", "bin"]);
    }
}

#[test]
fn a_pid_namespace_may_keep_its_parents_proc() {
    let folder = Folder::with(&[("a.dl", HELLO)]);
    if can(&folder, "unshare -Urpf true") {
        let printed = folder.run("unshare -Urpf sh -c 'dlc build a.dl && ./a' && unshare -Urpf dlc run a.dl");
        assert_eq!(printed.succeeds(), "hello\nhello\n");
    }
}

#[test]
fn run_hands_on_the_signals_and_streams_that_it_was_given() {
    let program = "let () =
      let status = open_in \"/proc/self/status\" and log = open_out \"log\" in
      (try while true do
         let line = input_line status in
         if List.mem (String.sub line 0 4) [ \"SigI\"; \"SigB\" ] then output_string log line
       done with End_of_file -> ());
      let attempt f = output_string log (try f (); \" done\" with Sys_error e -> e | End_of_file -> \" end\") in
      attempt (fun () -> ignore (read_line ()));
      attempt (fun () -> print_string \"out\"; flush stdout);
      attempt (fun () -> prerr_string \"err\"; flush stderr);
      close_out log";
    let folder = Folder::with(&[("a.dl", program)]);
    folder.run("dlc build a.dl").succeeds();
    let unusual = "env --ignore-signal=PIPE,ABRT,CHLD,INT,BUS --block-signal=USR1,TERM";
    for (before, after) in [("", ""), (unusual, "<&- >&- 2>&-")] {
        let outcome = |command| {
            let ran = folder.run(&format!("rm -f log; {before} {command} {after}"));
            (ran.status, ran.stdout, ran.stderr, String::from_utf8(folder.read("log")).unwrap())
        };
        assert_eq!(outcome("dlc run a.dl"), outcome("./a"));
    }
}

#[test]
fn a_closed_pipe_or_stream_is_the_same_however_a_program_is_run() {
    let program =
        "let () = try while true do print_endline \"y\"; flush stdout done with Sys_error _ -> exit 9";
    let folder = Folder::with(&[("yes.dl", program)]);
    folder.run("dlc build yes.dl").succeeds();
    for command in ["./yes", "dlc run yes.dl", "dlc interp yes.dl"] {
        let line = format!(
            "set -o pipefail; for way in default ignore; do env --$way-signal=PIPE {command} | true; echo $?; done
             timeout 60 {command} >&-; echo $?"
        );
        assert_eq!(folder.run(&line).succeeds(), "141\n9\n9\n", "{command}");
    }
    folder.run("dlc build yes.dl --emit core >&-").fails(1, "cannot write to standard output");
}

#[test]
fn a_shortage_has_a_message_in_either_format() {
    let folder = Folder::with(&[
        ("long.dl", &"let n = 1 + 1\n".repeat(1_000_000)),
        ("deep.dl", &format!("let x = 1{}", " + 1".repeat(49_000))),
        ("ok.dl", HELLO),
        // As Linux does at a cgroup's limit, this kills the process that is compiling.
        ("bin/cc", "#!/bin/sh\nkill -KILL $PPID"),
        ("out", "old"),
    ]);
    for (line, message) in [
        ("ulimit -d 60000; dlc build long.dl", "dlc ran out of memory"),
        ("ulimit -d 45000; dlc build deep.dl", "dlc ran out of stack"),
        ("chmod +x bin/cc; PATH=bin:$PATH dlc build ok.dl", "dlc was killed, most likely because it ran out"),
    ] {
        let said = folder.run(&format!("{line} -o out")).fails(1, message);
        assert!(said.starts_with("error[system]"), "{said}");
        let said = folder.run(&format!("{line} -o out --message-format json")).fails(1, message);
        assert_eq!(serde_json::from_str::<Value>(&said).unwrap()["code"], "system");
        assert_eq!(folder.read("out"), b"old");
    }
}

#[test]
fn killing_dlc_stops_its_work() {
    let folder =
        Folder::with(&[("a.dl", "let () = print_endline \"up\"; flush stdout; while true do () done")]);
    // The pipe ends only when no process is left to write to it.
    let line = "mkfifo out; dlc interp a.dl > out & { read up; kill -KILL $!; timeout 60 cat; } < out";
    folder.run(line).succeeds();
}

#[test]
fn a_files_name_cannot_command_the_terminal() {
    let folder = Folder::with(&[("a\x1B[2J.dl", "let x = y")]);
    for (line, shown) in [("dlc check a*", "--> a␛[2J.dl:1"), ("dlc check $'b\\e[2J.dl'", "`b␛[2J.dl`")] {
        assert!(!folder.run(line).fails(1, shown).contains('\x1B'));
    }
}
