//! What a build leaves on disk.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use crate::{DLC, Folder, HELLO};

#[test]
fn a_source_is_never_overwritten() {
    let folder =
        Folder::with(&[("a.dl", "let x = B.x"), ("b.dl", "let x = 1"), ("c.dl", HELLO), ("plain", HELLO)]);
    folder.run("ln -s c.dl soft && ln b.dl hard").succeeds();
    for output in ["a.dl", "./b.dl", "c.dl", "soft", "hard"] {
        folder.run(&format!("dlc build a.dl -o {output}")).fails(1, "it is a source file");
    }
    folder.run("dlc build plain").fails(1, "it is a source file");
    assert_eq!(
        folder.run("cat a.dl b.dl c.dl plain").succeeds(),
        format!("let x = B.xlet x = 1{HELLO}{HELLO}")
    );
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let folder = Folder::with(&[
        ("bad.dl", "let x = y"),
        ("ok.dl", HELLO),
        ("out", "old"),
        ("bin/cc", "#!/bin/sh\nexit 1"),
    ]);
    folder.run("dlc build bad.dl -o out").fails(1, "error[");
    folder.run("chmod +x bin/cc; PATH=bin:$PATH dlc build ok.dl -o out").fails(1, "`cc`");
    assert_eq!(folder.read("out"), b"old");
    assert_eq!(folder.listing(), ["bad.dl", "bin", "ok.dl", "out"]);
}

#[test]
fn a_build_that_is_killed_while_linking_leaves_nothing() {
    // This `cc` outlives the build, and leaves a temporary file of its own.
    let cc = "#!/bin/sh\n: > $TMPDIR/scratch; echo > linking; read go < killed; echo failed >&2
        : > $TMPDIR/late && echo > linking";
    let folder = Folder::with(&[("ok.dl", HELLO), ("bin/cc", cc)]);
    folder.run("chmod +x bin/cc && mkfifo linking killed").succeeds();
    let mut command = folder.command(DLC);
    command.args(["build", "ok.dl"]).env("PATH", "bin:/usr/bin:/bin").process_group(0).stdin(Stdio::null());
    let mut build = command.spawn().unwrap();
    assert_eq!(folder.run("timeout 60 cat linking").succeeds(), "\n");
    folder.run(&format!("kill -KILL -- -{}", build.id())).succeeds();
    assert!(!build.wait().unwrap().success());
    folder
        .run("timeout 60 sh -c 'echo > killed; cat linking; while [ -e dlc-* ]; do sleep 0.05; done'")
        .succeeds();
    assert_eq!(folder.listing(), ["bin", "killed", "linking", "ok.dl"]);
}

#[test]
fn a_running_executable_can_be_rebuilt() {
    let folder =
        Folder::with(&[("wait.dl", "let () = print_endline \"up\"; flush stdout; ignore (read_line ())")]);
    folder.run("dlc build wait.dl").succeeds();
    let mut running = folder.command("./wait").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    assert_eq!(BufReader::new(running.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "up");
    folder.run("dlc build wait.dl").succeeds();
    running.kill().unwrap();
    running.wait().unwrap();
}

#[test]
fn builds_side_by_side_give_the_same_bytes() {
    let program = "let () = Printf.printf \"%d\" (Par.reduce ( + ) 0 (Par.sort compare (Par.init 100 succ)))";
    let folder = Folder::with(&[("sum.dl", program)]);
    folder.run("for out in a b b; do dlc build sum.dl -o $out & done; wait").succeeds();
    assert!(folder.read("a") == folder.read("b"));
    assert_eq!(folder.run("./b").succeeds(), "5050");
    assert_eq!(folder.listing(), ["a", "b", "sum.dl"]);
}

#[test]
fn a_build_that_runs_out_of_memory_fails_and_one_that_fits_does_not() {
    let long = "let n = 1 + 1\n".repeat(1_000_000);
    let folder = Folder::with(&[("long.dl", &long), ("ok.dl", HELLO)]);
    folder.run("ulimit -v 300000; dlc build long.dl").fails(1, "dlc ran out of memory");
    // Just over the stack that is reserved when there is no limit.
    folder.run("ulimit -v 1120000; dlc build ok.dl").succeeds();
    assert_eq!(folder.listing(), ["long.dl", "ok", "ok.dl"]);
}
