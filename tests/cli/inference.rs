//! What timestamp inference finds, and how it explains a refusal. `tests/inference/` has the
//! programs that it must accept.

use std::fs;

use crate::{Folder, repository};

/// The source, then all that `dlc check --types` says of it.
fn checked(source: &str) -> String {
    let finished = Folder::with(&[("prog.dl", source)]).run("dlc check --types prog.dl");
    format!("{source}\n---\n{}{}", finished.stdout, finished.stderr)
}

fn conformance(path: &str) -> String {
    fs::read_to_string(repository().join("tests/conformance").join(path)).unwrap()
}

#[test]
fn the_case_studies_have_short_types() {
    for name in ["paper_build_selectmap", "paper_closures", "paper_parfor_dedup", "generic_reduce"] {
        insta::assert_snapshot!(name, checked(&conformance(&format!("accept/{name}.dl"))));
    }
}

/// A definition checks at a written type only if the inferred type is at least as general.
#[test]
fn the_inferred_types_are_as_general_as_the_papers() {
    let trees = "
let papers_build : forall d. int -> int -[d]-> tree@d = fun n x -> build n x
let papers_selectmap :
    forall d p f t. (forall e. int -[e]-> bool)@p -> (forall e. int -[e]-> int)@f -> tree@t -[d]-> tree@d =
 fun p f t -> selectmap p f t";
    let sets = "
let papers_parfor : forall d k. int -> int -> (forall e {d <= e}. int -[e]-> unit)@k -[d]-> unit =
 fun a b k -> parfor a b k
let papers_dedup :
    forall d a h l. (forall e {d <= e}. 'a@a -[e]-> int)@h -> 'a@a -> 'a@a array@l -[d]-> 'a@a array@d =
 fun hash dummy items -> dedup hash dummy items";
    for (file, claims) in [("accept/paper_build_selectmap.dl", trees), ("accept/paper_parfor_dedup.dl", sets)]
    {
        Folder::with(&[("prog.dl", &(conformance(file) + claims))]).run("dlc check prog.dl").succeeds();
    }
}

#[test]
fn a_printed_type_can_be_written_back() {
    let source = conformance("accept/generic_reduce.dl");
    let folder = Folder::with(&[("prog.dl", &source)]);
    let types = folder.run("dlc check --types prog.dl").succeeds();
    let printed = types.lines().find_map(|line| line.strip_prefix("val reduce : ")).unwrap();
    folder.write("prog.dl", format!("{source}let again : {printed} = fun c z g lo hi -> reduce c z g lo hi"));
    let types = folder.run("dlc check --types prog.dl").succeeds();
    assert_eq!(types.lines().last().unwrap(), format!("val again : {printed}"));
}

#[test]
fn each_entangled_program_is_explained() {
    for entry in fs::read_dir(repository().join("tests/conformance/reject")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().unwrap() == "dl" {
            let name = path.file_stem().unwrap().to_str().unwrap();
            insta::assert_snapshot!(name, checked(&fs::read_to_string(&path).unwrap()));
        }
    }
}

#[test]
fn independent_faults_are_all_reported() {
    insta::assert_snapshot!(checked(
        "type point = { x : float; y : float }
let () =
  let points = Array.make 4 { x = 0.; y = 0. } and thunks = Array.make 4 (fun () -> 0) in
  parfor 0 4 (fun i -> points.(i) <- { x = float i; y = 0. });
  Par.iteri (fun i _ -> thunks.(i) <- (fun () -> i)) points
let last = ref Exit
let _ = par (fun () -> try failwith \"x\" with e -> last := e) ignore"
    ));
}

#[test]
fn written_timestamps_are_checked() {
    insta::assert_snapshot!(checked(
        "let r : string@root ref@root = ref \"\"
let tied : forall d. int -[d]-> unit = fun i -> r := string_of_int i
let name : forall d. int -[d]-> string@root = fun i -> string_of_int i
let put : forall d a b. string@a ref@d -> string@b -[d]-> unit = fun r s -> r := s
let twice : forall d h. (forall e {e <= h}. unit -[e]-> unit)@d -[d]-> unit = fun f -> ignore (par f f)
let () = parfor 0 2 (fun i -> print_string (string_of_int i : string@root))
let free : (forall d. int -[d]-> unit) list = [ (fun i -> r := string_of_int i) ]"
    ));
}

#[test]
fn malformed_timestamps_are_refused() {
    insta::assert_snapshot!(checked(
        "let scalar = (1 : int@d)
let late = (\"a\" : string@top)
let early : forall d. int -[d]-> int -> int = fun a b -> a + b
let many = [ (succ : forall d e. int -[d]-> int) ]
let bounded = [ (succ : forall d {a <= b}. int -[d]-> int) ]
let counted = ([ 1 ] : int list[a]@b)
let abstracted = ([] : (fun d -> string@d) list)"
    ));
}

#[test]
fn cells_of_two_ages_are_explained_without_a_store() {
    insta::assert_snapshot!(checked(
        "let names = [| string_of_int 0 |]
let pick i = if i = 0 then names else [| string_of_int i |]
let _ = Par.init 2 pick"
    ));
}

#[test]
fn a_long_chain_through_top_level_closures_is_tied_by_any_one() {
    let links: String = (1..40)
        .map(|n| format!("let hook{n} = ref succ\nlet call{n} x = !hook{n} (call{} x)\n", n - 1))
        .collect();
    let chain = format!("let log = ref \"\"\nlet call0 x = x\n{links}");
    let tie = "let () = hook3 := (fun n -> log := string_of_int n; n)\n";
    let fork = |call: &str| format!("let _ = par (fun () -> {call} 0) ignore\n");
    let check =
        |rest: String| Folder::with(&[("prog.dl", &format!("{chain}{rest}"))]).run("dlc check prog.dl");
    check(fork("call39")).succeeds();
    check(format!("{tie}let _ = call39 0\n{}", fork("call2"))).succeeds();
    for rest in [format!("{tie}{}", fork("call39")), fork("call39") + tie] {
        let error = check(rest).fails(1, "error[entanglement]");
        assert!(error.contains("`string_of_int` allocates") && error.contains("fork"), "{error}");
    }
}

#[test]
fn a_type_of_hundreds_of_arrows_is_checked_in_little_memory() {
    let source = format!("let listed (f : ({}unit) ref) = [ !f ]", "string -> ".repeat(950));
    Folder::with(&[("prog.dl", &source)]).run("ulimit -v 4000000; dlc check prog.dl").succeeds();
}

#[test]
fn a_long_curried_closure_returns_its_first_argument_in_a_task() {
    let (params, args) = ("_ ".repeat(40), "\"b\" ".repeat(40));
    let source = format!(
        "let firsts = [ (fun (first : string) {params}-> first) ]
        let made, () = par (fun () -> (List.hd firsts) (string_of_int 7) {args}) ignore
        let () = print_string made"
    );
    assert_eq!(Folder::with(&[("prog.dl", &source)]).run("dlc interp prog.dl").succeeds(), "7");
}
