//! The tool's correctness mode, and its reports, on the compiler that `cargo test --workspace` builds.

use serde_json::Value;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};
use tempfile::TempDir;

fn bench(folder: &Path, arguments: &[&str]) -> Output {
    let tool = Path::new(env!("CARGO_BIN_EXE_bench"));
    let dlc = tool.with_file_name("dlc");
    assert!(dlc.exists(), "{} is missing: run `cargo test --workspace`", dlc.display());
    let mut command = Command::new(tool);
    command.current_dir(folder).arg("--dlc").arg(dlc).args(["--twins", env!("CARGO_BIN_EXE_twins")]);
    command.args(["--out", ".", "--runs", "1"]).args(arguments).output().unwrap()
}

fn assert_succeeded(output: &Output) {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn report(folder: &Path) -> Value {
    serde_json::from_slice(&fs::read(folder.join("report.json")).unwrap()).unwrap()
}

#[test]
fn every_program_gives_right_answers() {
    assert_succeeded(&bench(TempDir::new().unwrap().path(), &["check"]));
}

#[test]
fn a_kernel_is_reported_beside_its_twin() {
    let folder = TempDir::new().unwrap();
    assert_succeeded(&bench(folder.path(), &["twins", "-f", "primes", "--scale", "0.001"]));
    assert_eq!(report(folder.path())["tables"]["kernels"][1][0], "primes");
}

#[test]
fn the_parallel_library_agrees_with_its_twins_and_a_wrong_peer_is_caught() {
    let folder = TempDir::new().unwrap();
    assert_succeeded(&bench(folder.path(), &["primitives", "--scale", "0.005", "--keys", "skewed"]));
    let tables = &report(folder.path())["tables"];
    assert_eq!([&tables["primitives"][1][0], &tables["chain"][3][0]], ["init", "with `ParSeq`"]);

    let beside_peer = |script: &str| {
        let peer = folder.path().join("peer");
        fs::write(&peer, format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(&peer, fs::Permissions::from_mode(0o755)).unwrap();
        bench(folder.path(), &["primitives", "--scale", "0.001", "-f", "init", "--peer", "./peer"])
    };
    assert_succeeded(&beside_peer("exit 3"));
    assert_eq!(report(folder.path())["tables"]["primitives"][1][4], "-");
    let message = String::from_utf8(beside_peer("echo time: 1; echo result: 0").stderr).unwrap();
    assert!(message.contains("peer on 2: it printed \"result: 0"), "{message}");
}

#[test]
fn a_kernel_is_timed_beside_the_fastest_of_its_peers_whose_answers_are_checked() {
    let folder = TempDir::new().unwrap();
    let peers = folder.path().join("peers/histogram");
    fs::create_dir_all(&peers).unwrap();
    let peer = |name: &str, then: &str| {
        let script =
            format!("#!/bin/sh\n'{}' histogram \"$@\" >/dev/null\n{then}\n", env!("CARGO_BIN_EXE_twins"));
        fs::write(peers.join(name), script).unwrap();
        fs::set_permissions(peers.join(name), fs::Permissions::from_mode(0o755)).unwrap();
    };
    let arguments = ["pbbs", "peers", "--scale", "0.001"];
    peer("slow", "echo time: 9");
    peer("swift", "echo Parlay time: 2");
    assert_succeeded(&bench(folder.path(), &arguments));
    let row = &report(folder.path())["tables"]["pbbs"][2];
    assert_eq!([&row[0], &row[1], &row[3]], ["histogram (ints-exponential)", "swift", "2000"]);
    assert!(fs::read_to_string(folder.path().join("pbbs-ratios.svg")).unwrap().contains("histogram"));

    for (then, cause) in
        [("", "prints no line `time: SECONDS`"), ("echo time: 1; echo 7 >> \"$4\"", "the output is wrong")]
    {
        peer("faulty", then);
        let output = bench(folder.path(), &arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(cause), "{message}");
    }
}

#[test]
fn collectors_are_compared_on_a_given_program() {
    let folder = TempDir::new().unwrap();
    let source = "let () = print_int (List.length (Sys.opaque_identity (List.init (int_of_string Sys.argv.(1)) Fun.id)))";
    fs::write(folder.path().join("list.dl"), source).unwrap();
    assert_succeeded(&bench(
        folder.path(),
        &["collectors", "list.dl", "--heap", "none,16M", "--", "2000000"],
    ));
    let report = report(folder.path());
    assert_eq!(report["samples"][1]["series"]["runs"][0]["statistics"]["collector"], "global");
    assert_eq!(report["tables"]["collectors"][3][3], "out of heap");
    assert_eq!(report["tables"]["projection"][1][0], "list.dl");
}

#[test]
fn the_parts_of_the_collector_and_an_older_compiler_are_compared() {
    let folder = TempDir::new().unwrap();
    let small = ["-f", "merging,light_beside_heavy", "--scale", "0.01"];
    assert_succeeded(&bench(folder.path(), &[&["locality"], &small[..]].concat()));
    let tables = &report(folder.path())["tables"];
    assert_eq!([&tables["locality"][1][0], &tables["light task"][3][0]], ["merging", "global, by the clock"]);

    let dlc = Path::new(env!("CARGO_BIN_EXE_bench")).with_file_name("dlc");
    let release = ["release", "--first-release", dlc.to_str().unwrap()];
    assert_succeeded(&bench(folder.path(), &[&release, &small[..]].concat()));
    assert_eq!(report(folder.path())["tables"]["release"][1][0], "merging");
}

#[test]
fn runs_that_disagree_fail_the_comparison() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("workers.dl"), "let () = print_int (Par.workers ())").unwrap();
    let output = bench(folder.path(), &["collectors", "workers.dl"]);
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        !output.status.success() && message.contains(r#"it printed "2", but the first run printed "1""#),
        "{message}"
    );
}
