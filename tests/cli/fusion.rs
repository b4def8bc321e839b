//! Which chains are fused, told by what they allocate. `tests/optimiser/fusion.dl` checks their results.

use crate::Folder;

const PRELUDE: &str = "
let n = Sys.opaque_identity 100_000
let numbers = Array.init n Fun.id and list = List.init n Fun.id and cell = ref 0
let even x = x mod 2 = 0
let range lo hi = List.init (hi - lo) (fun i -> lo + i)
let sum l = List.fold_left ( + ) 0 l
let rec steps x = if x <= 1 then 0 else 1 + steps (x / 2)
let start () = Gc.allocated_bytes ()
let report start = print_endline (if Gc.allocated_bytes () -. start < float n then \"fused\" else \"built\")
";

/// Each is the top-level items that bind `r`.
const FUSED: &[&str] = &[
    "let r = Par.init n succ |> Par.map (fun x -> x * x) |> Par.filter even |> Par.map succ |> Par.reduce ( + ) 0",
    "let r = Par.reduce ( +. ) 0. (Par.mapi (fun i x -> float (i * x)) numbers)",
    "let a = Par.map succ numbers let k = n / 2 let b = Par.filter (fun x -> x > k) a let r = Par.reduce max 0 b",
    "let r = let a = Array.map succ numbers in let k = if n > 5 then 1 else 2 in Array.fold_left ( * ) k a",
    "let r = Array.length (Par.filter_map (fun x -> if even x then Some (x, x) else None) numbers)",
    "let r = Par.map succ numbers |> Array.fold_left (fun count x -> if even x then count + 1 else count) 0",
    "let r = range 0 n |> List.filter even |> List.map steps |> sum",
    "let r = Array.to_list numbers |> List.map (fun x -> (x, x)) |> List.exists (fun (x, _) -> x < 0)",
    "let r = Array.map2 ( * ) numbers numbers |> Array.fold_left ( + ) 0",
    "let r = list |> List.map (fun x -> numbers.(x)) |> List.map (fun x -> let s = ref 0 in for k = 1 to x land 3 do s := !s + k done; !s) |> sum",
    "let r = Par.init n succ |> Par.filter (fun x -> x mod 1000 = 0) |> Par.map float",
    "let r = List.mem (-1) (List.map succ list)",
    "let r = list |> List.map (fun x -> numbers.(x)) |> List.map (fun x -> n / (x + 1)) |> List.length",
    "let r = try list |> List.map (fun x -> numbers.(x)) |> sum with Not_found -> 0",
    "let r = list |> List.filter (fun x -> List.for_all (( <> ) x) [ 1; 2 ]) |> List.iter (fun x -> cell := x)",
    "let r = list |> List.map succ |> Array.of_list |> Array.iter (fun x -> if x < 0 then print_int x)",
];

const BUILT: &[&str] = &[
    "let r = Par.map float numbers |> Array.fold_left ( +. ) 0.",
    "let r = Par.map float numbers |> Par.filter (fun x -> x > 1.) |> Par.reduce ( +. ) 0.",
    "let r = Par.map succ numbers |> Array.exists (fun x -> x < 0)",
    "let a = Par.map succ numbers let _ = Sys.time () let r = Par.reduce ( + ) 0 a",
    "let r = list |> List.map (fun x -> x + !cell) |> List.iter (fun x -> cell := x)",
    "let r = let l = List.map succ list in List.length l + sum l",
];

#[test]
fn a_chain_builds_no_middle_unless_something_could_tell() {
    let mut program = PRELUDE.to_owned();
    for items in FUSED.iter().chain(BUILT) {
        program += &format!(
            "let before = start ()\n{items}\nlet _ = Sys.opaque_identity r\nlet () = report before\n"
        );
    }
    let output = Folder::with(&[("p.dl", &program)]).run("DL_WORKERS=1 dlc run p.dl").succeeds();
    let verdicts = FUSED.iter().chain(BUILT).zip(output.lines());
    let fused: Vec<&str> = verdicts.filter(|each| each.1 == "fused").map(|each| *each.0).collect();
    assert_eq!(fused, FUSED);
}

#[test]
fn an_exception_from_a_fused_stage_names_the_line_of_that_stage() {
    let program = "let words = Sys.opaque_identity [ \"1\"; \"x\" ]\n\
                   let numbers = List.map int_of_string words\n\
                   let () = print_int (List.fold_left ( + ) 0 numbers)\n";
    Folder::with(&[("p.dl", program)]).run("dlc run p.dl").fails(2, "raised at p.dl:2");
}

#[test]
fn a_handled_exception_does_not_lend_its_line_to_another() {
    let program = "let parse x = try if x = 0 then failwith \"zero\" else 100 / x with Failure \"zero\" -> 0\n\
                   let check x = if x = 50 then invalid_arg \"fifty\" else x\n\
                   let () = List.map parse (Sys.opaque_identity [ 1; 2; 0 ]) |> List.map check |> List.length |> print_int\n";
    Folder::with(&[("p.dl", program)]).run("dlc run p.dl").fails(2, "raised at p.dl:2");
}

#[test]
fn a_recursion_that_concatenates_copies_no_last_list() {
    let program = "type t = N of int * t list
        let rec flat (N (x, kids)) = x :: List.concat (List.map flat kids)
        let rec spine n t = if n = 0 then t else spine (n - 1) (N (n, [ N (0, []); t ]))
        let () = print_int (List.length (flat (spine 2000 (N (1, [])))))
        let () = Printf.printf \" %b\" (Gc.allocated_bytes () < 2e6)";
    assert_eq!(Folder::with(&[("p.dl", program)]).run("dlc run p.dl").succeeds(), "4001 true");
}
