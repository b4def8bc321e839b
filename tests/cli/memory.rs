//! Compiled programs on a machine that is too small for them. Linux would kill one that outgrew it.

use crate::Folder;
use crate::runtime::{COLLECTORS, built};

/// Stands in for a machine of 96 MB, and in the end kills a process that has used more.
const SMALL_MACHINE: &str = "#include <signal.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <unistd.h>
enum { KILOBYTES = 96 << 10 };
int sysinfo(struct sysinfo *info) { *info = (struct sysinfo) { .totalram = KILOBYTES << 10 }; return 0; }
void _exit(int status) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  if (usage.ru_maxrss > KILOBYTES) raise(SIGKILL);
  for (;;) syscall(SYS_exit_group, status);
}";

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
  | "fits" -> at_depth 1_000_000 (fun () -> Load.churn 100)
  | depth -> at_depth (int_of_string depth) (fun () -> Load.churn 10))"#;

fn on_a_small_machine() -> Folder {
    let folder = built(GREEDY);
    folder.write("small.c", SMALL_MACHINE);
    folder.run("cc -shared -fPIC small.c -o small.so").succeeds();
    folder
}

#[test]
fn a_stack_that_leaves_the_heap_nothing_ends_the_program() {
    let folder = on_a_small_machine();
    for gc in COLLECTORS {
        let messages = (1_000_000..8_000_000).step_by(50_000).map(|depth| {
            let run = folder.run(&format!("timeout 60 env LD_PRELOAD=./small.so DL_STACK=1G ./{gc} {depth}"));
            assert!(matches!(run.status, Some(0 | 2)), "{run:?}");
            run.stderr
        });
        let mut before_overflow = messages.take_while(|message| !message.contains("stack overflow"));
        assert!(before_overflow.any(|message| message.contains("out of memory: the heap of 0")));
    }
}

#[test]
fn stacks_tables_and_holes_count_towards_the_memory_of_the_machine() {
    let folder = on_a_small_machine();
    for gc in COLLECTORS {
        let settings = "LD_PRELOAD=./small.so DL_WORKERS=8 DL_MAX_HEAP=1G";
        let run = |mode: &str| folder.run(&format!("timeout 60 env {settings} ./{gc} {mode}"));
        // When the stacks have taken all, a worker that wants a nursery may be the first to notice.
        let message = run("stacks").fails(2, "Fatal error");
        assert!(message.contains("stack overflow") || message.contains("out of memory"), "{message}");
        for mode in ["stack-and-heap", "marking-stack", "endless-line", "holes"] {
            run(mode).fails(2, "out of memory");
        }
        assert_eq!(run("fits").succeeds(), "1000100");
    }
}
