//! `ParText` and the examples that use it, on files, links, pipes and devices.

use crate::{Folder, repository};

const TOOL: &str = r#"let line = function
  | "raise" -> failwith "no more"
  | "exit" -> exit 3
  | "kill" -> string_of_int (Sys.command "kill -KILL $PPID")
  | number -> number

let () =
  match Sys.argv with
  | [| _; "sum"; path |] ->
    print_int (ParSeq.reduce ( + ) 0 (ParSeq.map ParText.int (ParText.lines (ParText.read path))))
  | [| _; "copy"; source; target |] ->
    ParText.read source |> ParText.lines |> ParSeq.map ParText.to_string |> ParSeq.map line |> ParText.write target
  | _ -> exit 9
"#;

fn built_tool() -> Folder {
    let folder = Folder::with(&[("tool.dl", TOOL)]);
    // The numbers are long enough to be read in parallel, and written in several batches.
    folder.run("dlc build tool.dl -o tool && seq 400000 >numbers && mkdir out").succeeds();
    folder
}

#[test]
fn any_kind_of_input_is_read_and_its_first_fault_is_named() {
    let folder = built_tool();
    for command in [
        "./tool sum numbers",
        "./tool sum - <numbers",
        "cat numbers | ./tool sum -",
        "./tool sum <(cat numbers)",
    ] {
        assert_eq!(folder.run(command).succeeds(), "80000200000", "{command}");
    }
    assert_eq!(folder.run("{ read first; ./tool sum -; cat; } <numbers").succeeds(), "80000199999");
    assert_eq!(
        folder
            .run(
                "./tool sum /proc/self/oom_score_adj >a; cat /proc/self/oom_score_adj | diff - <(cat a; echo)"
            )
            .succeeds(),
        ""
    );
    folder.run("sed '300001,$s/$/x/' numbers >bad").succeeds();
    for workers in [1, 4] {
        let fault = "bad:300001:1: expected an integer, found `300001x`";
        folder.run(&format!("DL_WORKERS={workers} ./tool sum bad")).fails(2, fault);
    }
    folder.run("echo x | ./tool sum -").fails(2, "standard input:1:1: expected an integer");
    folder.run("./tool sum - <&-").fails(2, "standard input: Bad file descriptor");
    assert_eq!(folder.run("seq 100 | dlc interp tool.dl -- sum -").succeeds(), "5050");
}

#[test]
fn a_failed_write_leaves_the_older_file_and_nothing_else() {
    let folder = built_tool();
    folder.run("echo older >out/file").succeeds();
    let ending_in = |last: &str, target: &str| {
        format!("{{ cat numbers; echo {last}; }} | ./tool copy - out/{target} || exit $?")
    };
    for target in ["file", "new"] {
        folder.run(&ending_in("raise", target)).fails(2, "no more");
        folder.run(&ending_in("exit", target)).fails(3, "");
        folder.run(&ending_in("kill", target)).fails(137, "");
        let too_large = format!("trap '' XFSZ; ulimit -f 100; ./tool copy numbers out/{target}");
        folder.run(&too_large).fails(2, &format!("out/{target}: File too large"));
    }
    assert_eq!(folder.run("ls -A out; cat out/file").succeeds(), "file\nolder\n");
    folder.run("echo 1 | ./tool copy - /dev/full").fails(2, "/dev/full: No space left on device");
    folder.run("echo 1 | ./tool copy - out").fails(2, "out: Is a directory");
}

#[test]
fn a_write_keeps_links_permissions_and_streams() {
    let folder = built_tool();
    folder
        .run("echo older >out/file; chmod 640 out/file; ln -s file out/link; ln -s new out/dangling")
        .succeeds();
    folder.run("./tool copy numbers out/link && ./tool copy numbers out/dangling").succeeds();
    folder.run("./tool copy out/file out/file").succeeds();
    folder
        .run("test -L out/link && test -L out/dangling && cmp numbers out/file && cmp numbers out/new")
        .succeeds();
    assert_eq!(folder.run("stat -c %a out/file").succeeds(), "640\n");
    folder.run("mkfifo pipe; ./tool copy numbers pipe & cmp numbers pipe && test -p pipe").succeeds();
    let appended = "echo 1 >log; { echo 2 | ./tool copy - /dev/stdout; echo 3; } >>log; cat log";
    assert_eq!(folder.run(appended).succeeds(), "1\n2\n3\n");
    assert_eq!(
        folder.run("seq 2 | dlc interp tool.dl -- copy - out/file; cat out/file").succeeds(),
        "1\n2\n"
    );
}

#[test]
fn the_examples_read_files_as_they_are_saved_and_name_their_faults() {
    let folder = Folder::with(&[]);
    std::os::unix::fs::symlink(repository().join("examples"), folder.path("examples")).unwrap();
    let examples = [
        ("csv_report", "sales.csv", "REGION amount"),
        ("log_report", "access.log", ""),
        ("inverted_index", "harbour.txt", ""),
    ];
    for (name, sample, arguments) in examples {
        let run = |form: &str| {
            folder.run(&format!("<examples/data/{sample} {form} | ./{name} - {arguments}")).succeeds()
        };
        folder.run(&format!("dlc build examples/{name}.dl -o {name}")).succeeds();
        let clean = run("cat");
        for form in [
            r"sed 's/$/\r/'",
            r"tr '\n' '\r'",
            r"sed '1s/^/\xef\xbb\xbf/'",
            "iconv -f UTF-8 -t UTF-16",
            "head -c -1",
        ] {
            assert_eq!(run(form), clean, "{name}: {form}");
        }
        folder.run(&format!("./{name} absent {arguments}")).fails(1, "absent: No such file or directory");
        folder.run(&format!("./{name}")).fails(2, "usage:");
    }
    folder
        .run(r"printf 'a;b\nx;1\ny\n' | ./csv_report - a b")
        .fails(1, ":3:1: expected the header's 2 fields, found 1");
    folder
        .run("echo a,b | ./csv_report - a c")
        .fails(1, ":1:1: expected a header with the column `c`, found `a,b`");
    folder
        .run("sed '3s/ 200 / OK /' examples/data/access.log | ./log_report -")
        .fails(1, ":3:80: expected an integer, found `OK`");
}
