//! Compiled programs on a machine that is too small for them. Linux would kill one that outgrew it.

use std::fs::{self, File};

use wait4::Wait4;

use crate::runtime::{COLLECTORS, built};

const MEMORY: u64 = 96 << 20;

const GREEDY: &str = r#"type snoc = Nil | Snoc of snoc * int ref
let rec hoard l n = if n < 0 then l else hoard (n :: l) (n + 1)
let rec lean l n = if n < 0 then l else lean (Sys.opaque_identity (Snoc (l, ref n))) (n + 1)
let rec at_depth n f = if n = 0 then f () else 1 + Sys.opaque_identity (at_depth (n - 1) f)
let holes () =
  let pieces = Array.init 650 (fun _ -> Bytes.make 100_000 'x') in
  Array.iteri (fun i _ -> if i mod 10 > 0 then pieces.(i) <- Bytes.empty) pieces;
  let wholes = Array.init 14 (fun _ -> Bytes.make 4_000_000 'y') in
  length (Sys.opaque_identity pieces) + length (Sys.opaque_identity wholes)
let () = print_int (match Sys.argv.(1) with
  | "stacks" -> Par.map_reduce 0 8 (fun _ -> at_depth max_int (fun () -> 0)) ( + ) 0
  | "stack-and-heap" -> at_depth 1_000_000 (fun () -> List.length (hoard [] 0))
  | "marking-stack" -> ignore (lean Nil 0); 0
  | "endless-line" -> String.length (input_line (open_in "/dev/zero"))
  | "holes" -> holes ()
  | _ -> at_depth 1_000_000 (fun () -> Load.churn 100))"#;

#[test]
fn stacks_tables_and_holes_count_towards_the_memory_of_the_machine() {
    let folder = built(GREEDY);
    let small = format!(
        "#include <sys/sysinfo.h>
        int sysinfo(struct sysinfo *info) {{ *info = (struct sysinfo) {{ .totalram = {MEMORY} }}; return 0; }}"
    );
    folder.write("small.c", small);
    folder.run("cc -shared -fPIC small.c -o small.so").succeeds();
    for collector in COLLECTORS {
        let run = |mode: &str| {
            let output = File::create(folder.path("output")).unwrap();
            let mut command = folder.command("timeout");
            command.args(["60", &format!("./{collector}"), mode]);
            command.envs([("LD_PRELOAD", "./small.so"), ("DL_WORKERS", "8"), ("DL_MAX_HEAP", "1G")]);
            let ended = command.stdout(output.try_clone().unwrap()).stderr(output).spawn().unwrap().wait4();
            let ended = ended.unwrap();
            assert!(ended.rusage.maxrss < MEMORY, "{collector} {mode}: {ended:?}");
            (ended.status.code(), fs::read_to_string(folder.path("output")).unwrap())
        };
        for mode in ["stacks", "stack-and-heap", "marking-stack", "endless-line", "holes"] {
            let (status, message) = run(mode);
            let has_cause = message.contains("out of memory") || message.contains("stack overflow");
            assert!(status == Some(2) && has_cause, "{collector} {mode}: {status:?} {message}");
        }
        assert_eq!(run("fits"), (Some(0), "1000100".into()));
    }
}
