//! The library's tests that need a shell, and the check that `tests/library/` leaves nothing out.

use std::fs;

use crate::{Folder, repository};

const TOOL: &str = r#"let () =
  match List.tl (Array.to_list Sys.argv) with
  | [ "hello" ] -> print_string "hello"
  | [ "exit"; status ] -> print_string "hello"; exit (int_of_string status)
  | [ "forget"; path ] -> output_string (open_out path) "never closed"
  | [ "count"; last ] -> for i = 1 to int_of_string last do Printf.printf "%d\n" i done
  | [ "copy" ] -> print_string (In_channel.input_all stdin)
  | [ "ask" ] ->
    print_string "? ";
    let line = read_line () in
    let n = read_int () in
    let no_int = read_int_opt () in
    let x = read_float () in
    let y = read_float_opt () in
    Printf.printf "%S %d %b %g %g\n" line n (no_int = None) x (Option.get y);
    ignore (read_line ())
  | others -> List.iter (Printf.printf "%S\n") others
"#;

fn built_tool() -> Folder {
    let folder = Folder::with(&[("tool.dl", TOOL)]);
    folder.run("dlc build tool.dl -o tool").succeeds();
    folder
}

#[test]
fn output_that_cannot_be_written_is_never_lost_in_silence() {
    let folder = built_tool();
    let full = "cannot write to standard output: No space left on device";
    folder.run("./tool hello >/dev/full").fails(2, full);
    folder.run("./tool exit 0 >/dev/full").fails(2, full);
    folder.run("./tool exit 5 >/dev/full").fails(5, full);
    folder.run("./tool forget /dev/full").fails(2, "cannot write to /dev/full: No space left on device");
    folder.run("./tool hello >&-").fails(2, "Bad file descriptor");
    let message =
        folder.run("./tool count 100000 >/dev/full").fails(2, "Sys_error(\"No space left on device\")");
    assert_eq!(message.matches("No space").count(), 1, "{message}");

    // The limit makes one write short, and the next one fail.
    folder.run("trap '' XFSZ; ulimit -f 1; ./tool count 1000 >short").fails(2, "File too large");
    folder.run("seq 1000 | head -c 1024 | cmp - short").succeeds();
    folder.run("./tool forget kept").succeeds();
    assert_eq!(folder.read("kept"), b"never closed");
}

#[test]
fn pipes_behave_as_for_any_unix_tool() {
    let folder = built_tool();
    let cut_short = "./tool count 1000000000 2>errors | head -n 1; echo ${PIPESTATUS[0]}; cat errors";
    assert_eq!(folder.run(cut_short).succeeds(), "1\n141\n");
    let ignoring = folder.run(&format!("trap '' PIPE; {cut_short}")).succeeds();
    assert!(ignoring.starts_with("1\n2\n") && ignoring.contains("Broken pipe"), "{ignoring}");

    // Stopping a process interrupts the write in which it waits for a full pipe.
    let interrupted = "seq 200000 >all; mkfifo pipe; seq 200000 | ./tool copy >pipe & exec 3<pipe
        head -c 100000 <&3 >copy; kill -STOP $!; sleep 0.1; kill -CONT $!; cat <&3 >>copy; wait $! && cmp all copy";
    folder.run(interrupted).succeeds();
}

#[test]
fn arguments_and_standard_input_arrive_unchanged() {
    let folder = built_tool();
    assert_eq!(
        folder.run(r"./tool '' 'a b' $'\xff' --help").succeeds(),
        "\"\"\n\"a b\"\n\"\\255\"\n\"--help\"\n"
    );
    folder.run(r"printf 'a b\n-3\nx\n2.5\n1e3' | ./tool ask >answer").fails(2, "End_of_file");
    assert_eq!(folder.read("answer"), b"? \"a b\" -3 true 2.5 1000\n");
    // The question must come out before the answer goes in.
    let prompted = "coproc ./tool ask; read -t 30 -n 1 mark <&${COPROC[0]}; echo $mark";
    assert_eq!(folder.run(prompted).succeeds(), "?\n");
}

#[test]
fn what_a_task_cannot_share_is_explained_in_its_own_words() {
    let source = "let table = lazy (Array.make 9 0)
let () = parfor 0 9 (fun i -> (Lazy.force table).(i) <- i)
let squares = Seq.memoize (Seq.init 9 (fun i -> i * i))
let lengths = Par.init 9 (fun _ -> Seq.length squares)
let found = Atomic.make []
let () = parfor 0 9 (fun i -> Atomic.set found [ i ])
let () = parfor 0 9 (fun _ -> at_exit print_newline)
let names = ParTable.create 9
let () = parfor 0 9 (fun i -> ignore (ParTable.add names i (string_of_int i)))
";
    let errors =
        Folder::with(&[("prog.dl", source)]).run("dlc check prog.dl").fails(1, "error[entanglement]");
    insta::assert_snapshot!(errors);
}

#[test]
fn emitted_core_runs_the_same_exit_handlers() {
    let source = fs::read_to_string(repository().join("tests/library/exit_in_a_task.dl")).unwrap();
    let folder = Folder::with(&[("prog.dl", &source)]);
    let run = folder.run("dlc build --emit core prog.dl -o prog.dlcore && dlc run prog.dlcore; echo $?");
    assert_eq!(run.succeeds(), "2\n1\n4\n");
}

/// Whether `name` stands in `text` as a whole path or operator.
fn mentions(text: &str, name: &str) -> bool {
    let is_word = name.starts_with(char::is_alphabetic);
    let continues = |c: char| match is_word {
        true => c.is_alphanumeric() || "_.\"".contains(c),
        false => "!$%&*+-./:<=>?@^|~".contains(c),
    };
    let stands_alone =
        |at: usize| !text[..at].ends_with(continues) && !text[at + name.len()..].starts_with(continues);
    text.match_indices(name).any(|(at, _)| stands_alone(at))
}

#[test]
fn every_public_value_has_a_doc_comment_and_a_test() {
    let files = fs::read_dir(repository().join("tests/library")).unwrap().map(|entry| entry.unwrap().path());
    let programs = files.filter(|path| path.extension().is_some_and(|extension| extension == "dl"));
    let mut tests: Vec<_> = programs.map(|path| fs::read_to_string(path).unwrap()).collect();
    tests.push(TOOL.to_owned());
    let reference = fs::read_to_string(repository().join("docs/library.md")).unwrap();

    let (mut module, mut missing, mut values) = ("", Vec::new(), 0);
    for line in reference.lines() {
        module = line.strip_prefix("## ").unwrap_or(module);
        let Some((name, _)) = line.strip_prefix("- `val ").and_then(|rest| rest.split_once(" : ")) else {
            continue;
        };
        let (outer, inner) = (module.split('.').next().unwrap(), module.rsplit('.').next().unwrap());
        // A signature's values are reached through a functor's result, and labelled modules are opened.
        let is_indirect = inner.ends_with('S') || inner.ends_with("Type") || module.contains("Labels");
        let is_tested = |test: &String| match module {
            "Stdlib" => mentions(test, name.trim_matches(['(', ' ', ')'])),
            _ if is_indirect => test.contains(outer) && mentions(&test.replace('.', " "), name),
            _ => mentions(test, &format!("{inner}.{name}")) || mentions(test, &format!("{module}.{name}")),
        };
        values += 1;
        if !line.ends_with('\\') || !tests.iter().any(is_tested) {
            missing.push(format!("{module}.{name}"));
        }
    }
    assert!(values > 1400, "only {values} values were found");
    assert!(missing.is_empty(), "no doc comment or no test: {missing:?}");
}
