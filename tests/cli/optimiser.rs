//! What the optimiser's passes leave in the IR. The programs in `tests/optimiser` check that it is right.

use std::fs;

use crate::{Folder, repository};

/// The optimised IR of a program, by function.
struct Optimised(Vec<Function>);

struct Function {
    name: String,
    signature: String,
    /// The instructions of each block that is not cold.
    blocks: Vec<Vec<String>>,
}

/// Compiles `source`, which defines `f`, as if unknown code called `f`.
fn optimised(source: &str) -> Optimised {
    let program = format!(
        "{source}\nlet () = if Sys.opaque_identity false then let g = Sys.opaque_identity f in apply g\n"
    );
    let text = Folder::with(&[("p.dl", &program)]).run("dlc build --emit ir p.dl").succeeds();
    let mut functions: Vec<Function> = Vec::new();
    let mut is_cold = false;
    for line in text.lines() {
        if let Some((_, rest)) = line.split_once(" = function \"") {
            let (name, signature) = rest.split_once('"').unwrap();
            functions.push(Function { name: name.into(), signature: signature.into(), blocks: Vec::new() });
        } else if let Some(function) = functions.last_mut() {
            match line.strip_prefix("    ") {
                Some(inst) if !is_cold => function.blocks.last_mut().unwrap().push(inst.into()),
                Some(_) => {}
                None => {
                    is_cold = line.contains(" cold");
                    function.blocks.push(Vec::new());
                }
            }
        }
    }
    functions.retain(|function| !["main", "top level"].contains(&function.name.as_str()));
    Optimised(functions)
}

impl Optimised {
    fn insts(&self) -> impl Iterator<Item = &String> {
        self.0.iter().flat_map(|function| function.blocks.iter().flatten())
    }

    /// How many instructions contain `text`.
    fn count(&self, text: &str) -> usize {
        self.insts().filter(|inst| inst.contains(text)).count()
    }

    #[track_caller]
    fn has(&self, text: &str, count: usize) -> &Self {
        assert_eq!(self.count(text), count, "`{text}` in {:#?}", self.insts().collect::<Vec<_>>());
        self
    }

    #[track_caller]
    fn has_some(&self, text: &str) -> &Self {
        assert!(self.count(text) > 0, "no `{text}` in {:#?}", self.insts().collect::<Vec<_>>());
        self
    }

    /// The instructions of the first block that contains `text`.
    fn block_with(&self, text: &str) -> String {
        let mut blocks = self.0.iter().flat_map(|function| &function.blocks).map(|block| block.join("\n"));
        blocks.find(|block| block.contains(text)).unwrap()
    }
}

#[test]
fn higher_order_code_becomes_a_loop_over_registers() {
    optimised(
        "let f a k = let sum = ref 0 in
           Array.iter (fun x -> List.iter (fun y -> sum := !sum + k * y) x) a; !sum
         let apply g = ignore (g [||] 1)",
    )
    .has("call", 0)
    .has("new", 0)
    .has("set", 0);
}

#[test]
fn recursive_functions_are_specialised_to_their_closures() {
    optimised(
        "type order = { before : int -> int -> int }
         let sort order a = Par.sort order.before a
         let f a k = sort { before = (fun x y -> compare (x land k) (y land k)) } a,
           sort { before = compare } a
         let apply g = ignore (g [||] 1)",
    )
    .has("closure", 0)
    .has_some("fork");
}

#[test]
fn an_unknown_function_takes_its_arguments_in_one_tail_call() {
    optimised(
        "let f g (x : int) = g x x x + 0 |> fun y -> g y x y let apply g = ignore (g (Sys.opaque_identity (fun _ _ z -> z)) 1)",
    )
    .has("= call closure", 1)
    .has("tail_call closure", 1)
    .has("/3(", 2)
    .has("new", 0);
}

#[test]
fn par_needs_no_closure_and_no_pair() {
    optimised(
        "let rec f n =
           if n < 2 then n else let a, b = par (fun () -> f (n - 1)) (fun () -> f (n - 2)) in a + b
         let apply g = ignore (g 1)",
    )
    .has_some("fork")
    .has("new", 0);
}

#[test]
fn tuples_pass_in_registers_and_options_vanish() {
    let ir = optimised(
        "let rec walk (a, b) n = if n = 0 then (a, b +. 1.)
           else let x, y = walk (a + 1, b) (n - 1) in (x * n, y)
         let half n = if n land 1 = 0 then Some (n / 2) else None
         let f n = match half n with Some m -> let a, b = walk (n, float n) m in a + truncate b | None -> 0
         let apply g = ignore (g 1)",
    );
    ir.has("new", 0);
    assert!(
        ir.0.iter().any(|function| function.name == "walk" && function.signature.ends_with("(int, float)"))
    );
}

#[test]
fn constant_blocks_are_static_unless_their_addresses_are_compared() {
    let source = "let k = 3 let f () = [ (k + 1, 'a'); (2, 'b') ] let apply g = ";
    optimised(&format!("{source} ignore (g ())")).has("new", 0);
    optimised(&format!("{source} ignore (Sys.opaque_identity (g () == g ()))")).has("new", 2);
}

#[test]
fn a_local_raise_is_a_jump() {
    optimised(
        "let f a = try Array.iter (fun x -> if x < 0 then raise Exit) a; true with Exit -> false
         let apply g = ignore (g [||])",
    )
    .has("raise", 0)
    .has("call", 0);
}

#[test]
fn a_test_of_compare_is_a_comparison() {
    optimised("let f (x : int) y = compare x y > 0 let apply g = ignore (g 1 2)")
        .has("less(", 1)
        .has("sub(", 0);
}

#[test]
fn a_base_case_is_tested_before_the_call() {
    let ir = optimised(
        "let rec f n = if n = 0 then 0 else 1 + f (n - 1)
         let apply g = ignore (g 1)",
    );
    ir.has("equal(", 2).has("= call", 1);
}

#[test]
fn a_call_behind_an_inlined_base_case_keeps_its_line() {
    let program = "let rec down n =
  if n = 0 then 0
  else if n = 3 then raise Exit
  else
    1 + down (n - 1)
let () = print_int (down (Sys.opaque_identity 4))
";
    Folder::with(&[("p.dl", program)]).run("DL_BACKTRACE=1 dlc run p.dl").fails(2, "p.dl:5");
}

#[test]
fn a_list_is_built_by_a_loop() {
    optimised(
        "let rec f = function [] -> [] | x :: rest -> (x + 1) :: f rest
         let apply g = ignore (g [])",
    )
    .has("= call", 0)
    .has_some("set");
}

#[test]
fn checks_that_the_loop_implies_are_removed() {
    optimised(
        "let f a (g : int -> unit) =
           for i = 0 to length a - 2 do g (a.(i) + a.(i + 1)) done;
           for i = length a - 1 downto 0 do g a.(i) done;
           let rec from i = if i < length a then (g a.(i); from (i + 1)) in from 0
         let apply g = g [||] ignore",
    )
    .has("check", 0);
}

#[test]
fn rows_and_checks_leave_an_inner_loop_and_it_is_unrolled() {
    let ir = optimised(
        "let f m i lo hi = let sum = ref 0 in for j = lo to hi do sum := (!sum + 1) * m.(i).(j + 1) done; !sum
         let apply g = ignore (g [||] 0 0 0)",
    );
    ir.has("check", 0);
    let body = ir.block_with("mul(");
    assert_eq!([body.matches("mul(").count(), body.matches("load").count()], [4, 4], "{body}");
}

#[test]
fn a_field_stays_in_a_register_during_a_loop() {
    let ir = optimised(
        "let f total list = List.iter (fun x -> total := !total *. x) list
         let apply g = g (ref 0.) []",
    );
    // The head and the tail of the list.
    assert!(ir.block_with("float_mul").matches("get").count() <= 2);
}

#[test]
fn a_counted_loop_with_a_branch_runs_in_strips() {
    optimised(
        "let f a = for i = 0 to length a - 1 do if a.(i) < 0 then a.(i) <- 0 done
         let apply g = g [||]",
    )
    .has("below(1024, ", 1);
}

#[test]
fn a_loop_of_a_few_turns_is_flattened() {
    optimised(
        "let f x = let r = ref x in
           for i = -1 to 1 do for j = -1 to 1 do if i <> j then r := !r *. x done done; !r
         let apply g = ignore (g 0.)",
    )
    .has("float_mul", 6)
    .has("if ", 0);
}

#[test]
fn a_loop_over_a_short_constant_list_is_flattened() {
    optimised(
        "let f x = List.fold_left (fun x (k, y) -> if k > 0 then x *. y else x) x [ (1, 3.); (0, 5.); (2, 7.) ]
         let apply g = ignore (g 0.)",
    )
    .has("float_mul", 2)
    .has("get", 0);
}

#[test]
fn simple_loops_are_vectorised_but_float_sums_are_not() {
    let with_loop = |body: &str| {
        optimised(&format!(
            "let f (a : int array) (x : float array) s =
               let n = ref 0 and y = ref 0. in {body}; float !n +. !y
             let apply g = ignore (g [||] [||] \"\")"
        ))
    };
    with_loop("parfor 0 (length x) (fun i -> x.(i) <- x.(i) *. 3.)").has_some("vector f64 binary float_mul");
    with_loop("Array.iter (fun v -> n := !n + v) a").has_some("vector i64 binary add");
    with_loop("while !n < String.length s && s.[!n] <> ',' do incr n done").has_some("vector u8 first");
    with_loop("Array.iter (fun v -> y := !y +. v) x").has("vector", 0);
}

#[test]
fn stencils_are_vectorised_whatever_their_edges_and_arms() {
    let with_turn = |turn: &str| {
        optimised(&format!(
            "let f (a : bool array array) (b : bytes) (p : (float * float) array) k =
               let n = length a and m = ref 0 and y = ref 0. in
               for i = 0 to n - 1 do {turn} done; float !m +. !y
             let apply g = ignore (g [||] Bytes.empty [| (Sys.opaque_identity 0., 1.) |] 0)"
        ))
    };
    let cell = "let at j = if a.(k).(j) then 1 else 0 in a.(0).(i) <-";
    with_turn(&format!("{cell} at ((i + 1) mod n) + at i = 1 || a.(k).(i)")).has_some("vector u8 store");
    with_turn("a.(0).(i) <- Bytes.get_uint8 b i + Bytes.get_uint8 b (i + 1) = 3")
        .has_some("vector u16 store");
    with_turn(&format!("{cell} i > 0 && at (i - 1) = 1")).has_some("vector u8 store");
    with_turn("m := max !m (Bytes.get_uint8 b i)").has_some("vector u8 greatest");
    with_turn("let u, v = p.(i) in y := !y +. u /. sqrt v").has_some("vector f64 unary float_sqrt");
    // Another task may be writing the elements that this one does not.
    with_turn("if a.(k).(i) then Bytes.set b i 'x'").has("vector", 0);
}

#[test]
fn a_gather_is_prefetched_if_its_turns_branch() {
    let with_turn = |turn: &str| {
        optimised(&format!(
            "let f a b c = parfor 0 (length b) (fun i -> {turn}) let apply g = g [| 0 |] [| 0 |] [| 0 |]"
        ))
    };
    with_turn("if a.(b.(i)) > 0 then c.(i) <- 1").has("prefetch", 1);
    with_turn("c.(i) <- a.(b.(i))").has("prefetch", 0);
    with_turn("for k = c.(i) to c.(i + 1) - 1 do c.(0) <- a.(b.(k)) done").has_some("prefetch");
    optimised(
        "let f rows b = Array.iteri (fun i row -> if b.(i) then row.(0) <- i) rows
         let apply g = g [| [| 0 |] |] [| true |]",
    )
    .has_some("prefetch");
}

#[test]
fn a_recursion_is_prefetched_if_it_may_visit_several_children() {
    let with_node = |node: &str| {
        optimised(&format!(
            "type t = Leaf of int | Node of t * int * t
             let rec f = function Leaf n -> n | Node (l, n, r) -> {node} let apply g = ignore (g (Leaf 0))"
        ))
    };
    with_node("f l + f r").has_some("prefetch");
    with_node("let _ = f l in f r").has_some("prefetch");
    with_node("if n > 0 then 1 + f l else 2 * f r").has_some("prefetch");
    with_node("let next = if n > 0 then l else r in f next + f next").has_some("prefetch");
    with_node("if n > 0 then 1 + f l else 2 * f l").has("prefetch", 0);
}

#[test]
fn a_field_that_keeps_its_value_is_not_stored() {
    optimised(
        "type t = { name : string; count : int } [@@flat]
         let f a i = a.(i) <- { (a.(i)) with count = i } let apply g = g [||] 0",
    )
    .has("store", 1);
}

#[test]
fn a_leaf_of_one_integer_or_string_has_no_block_unless_it_is_identified() {
    let with_use = |more: &str| {
        optimised(&format!(
            "type t = Int of int | Text of string | Node of t * t
             let f n s t = if n > 0 then Int n else if n < 0 then Text s else Node (t, t)
             let apply g = let t = g 0 \"\" (g 1 \"\" (Int 0)) in {more}"
        ))
    };
    with_use("ignore t").has("new", 1);
    // A constant needs no barrier, and spoils no region.
    optimised("type t = I of int | N of t * t let f a = a.(0) <- I 0 let apply g = g [| N (I 1, I 2) |]")
        .has("packed", 0);
    with_use("assert (t == Sys.opaque_identity t)").has("new", 3);
}

#[test]
fn a_bisection_asks_for_both_next_elements() {
    optimised(
        "let f a x = ParSeq.bisect (fun y -> y >= x) (ParSeq.of_array a) let apply g = ignore (g [| 0 |] 1)",
    )
    .has("prefetch", 2);
}

#[test]
fn a_list_that_is_only_reversed_is_built_forwards() {
    let with_step = |step: &str| {
        optimised(&format!(
            "let f a = List.rev (Array.fold_left (fun acc x -> {step}) [] a) let apply g = ignore (g [| 0 |])"
        ))
    };
    with_step("if x > 0 then x :: acc else acc").has("new", 1).has_some("set");
    with_step("if List.mem x acc then acc else x :: acc").has("new", 2).has("set", 0);
}

#[test]
fn a_loop_is_written_out_for_the_usual_length() {
    let with_point = |point: &str| {
        optimised(&format!(
            "let f n = Array.fold_left (Array.fold_left ( *. )) 1. (Sys.opaque_identity (Array.init n (fun i -> {point})))
             let apply g = ignore (g 1)"
        ))
        .count("float_mul")
    };
    assert_eq!(with_point("Array.make 5 (float i)"), 5 + with_point("Array.make n (float i)"));
}

#[test]
fn a_merge_does_not_branch_on_its_test() {
    let lists = optimised(
        "let rec f all l r = match (l, r) with
           | x :: xs, y :: ys -> if x <= y then f (x :: all) xs r else f (y :: all) l ys
           | _ -> all
         let apply g = ignore (g [ 0 ] [] [])",
    );
    assert!(lists.block_with("less_equal").contains("new"));
    let arrays = optimised(
        "let f a b out = let i = ref 0 and j = ref 0 in
           while !i < length a && !j < length b do
             if a.(!i) <= b.(!j) then (out.(!i + !j) <- a.(!i); incr i) else (out.(!i + !j) <- b.(!j); incr j)
           done
         let apply g = g [| 0 |] [||] [||]",
    );
    arrays.has("store", 1);
}

/// The best's index is not checked again, so another task must not be able to swap a shorter row in.
#[test]
fn a_row_that_the_best_was_checked_against_is_read_once() {
    let ir = optimised(
        "let f m k order w n first =
           ignore (Sys.opaque_identity m.(k));
           let rec from t best =
             let i = order.(t land 3) in let bias = w.(i) in let row = m.(k) in
             let next = if row.(i) + bias < row.(best) then i else best in
             if t + 1 < n then from (t + 1) next else row.(best) <- 42 in
           from 0 first
         let apply g = g [| [| 0 |] |] 0 [| 0 |] [| 0 |] 1 0",
    );
    assert_eq!(ir.block_with("= and(").matches("= load").count(), 3);
}

#[test]
fn the_best_candidate_is_not_scored_again() {
    let with_turn = |more: &str| {
        let ir = optimised(&format!(
            "let f a = let best = ref 0 in
               for i = 1 to length a - 1 do if sqrt a.(i) < sqrt a.(!best) then best := i; {more} done; !best
             let apply g = ignore (g [||])"
        ));
        let blocks = ir.0.iter().flat_map(|function| &function.blocks);
        blocks.map(|block| block.iter().filter(|inst| inst.contains("sqrt")).count()).max()
    };
    assert_eq!([with_turn("()"), with_turn("a.(0) <- 1.")], [Some(1), Some(2)]);
}

#[test]
fn a_pair_is_compared_with_one_branch() {
    optimised("let f x y l = List.mem (x, y) l let apply g = ignore (g 0 0 [])").has("xor", 2);
}

#[test]
fn tuples_lie_in_their_arrays_unless_that_could_be_seen() {
    let is_flat = |body: &str| {
        let ir = optimised(&format!(
            "let f n = let a = Par.init n (fun i -> (i, float i)) in {body}; snd a.(0)
             let apply g = ignore (g 1)"
        ));
        ir.insts().any(|inst| inst.starts_with("store") && inst.contains(".1("))
    };
    for body in [
        "a.(1) <- a.(2)",
        "a.(0) <- (Par.sort compare (Par.filter (fun (i, _) -> i > 1) a)).(0)",
        "parfor 0 n (fun i -> a.(i) <- (i, 0.5))",
        "let k = Sys.opaque_identity 1 in parfor 0 (n - k) (fun i -> a.(k + i) <- (i, 0.5))",
        "let b = Array.copy a in parfor 0 n (fun i -> a.(i) <- b.(n - 1 - i))",
        "a.(0) <- (Par.init n (fun i -> let own = Array.sub a 0 i in Array.sort compare own; own.(0))).(1)",
    ] {
        assert!(is_flat(body), "{body}");
    }
    for body in [
        "if a.(1) == a.(2) then raise Exit",
        "ignore (cas a 0 a.(1) a.(2))",
        "parfor 0 n (fun i -> a.(i / 2) <- (i, 0.5))",
        "parfor 0 n (fun i -> a.(i) <- a.(n - 1 - i))",
        "parfor 1 n (fun i -> a.(i - 1) <- a.(i))",
        "parfor 1 n (fun i -> a.(i - 1) <- (i, 0.5); a.(i) <- (i, 0.5))",
        "parfor 0 n (fun i -> a.(i + Sys.opaque_identity 0) <- (i, 0.5))",
        "let k = ref 0 in parfor 0 n (fun i -> incr k; a.(i - !k) <- (i, 0.5))",
        "parfor 0 n (fun i -> for k = 0 to n - 1 - i do a.(i + k) <- (i, 0.5) done)",
        "parfor 0 2 (fun _ -> parfor 0 n (fun i -> a.(i) <- (i, 0.5)))",
    ] {
        assert!(!is_flat(body), "{body}");
    }
}

#[test]
fn a_wide_record_stays_a_block_if_it_is_shared() {
    let with_elements = |element: &str| {
        optimised(&format!(
            "type t = {{ a : int; b : int; c : int; d : int; e : int }}
             let f n = let all = Array.init n (fun i -> {{ a = i; b = i; c = i; d = i; e = n }}) in
               Array.init n (fun i -> {element})
             let apply g = ignore (g 1)"
        ))
    };
    with_elements("{ all.(i) with a = 0 }").has("= new layout", 0);
    with_elements("all.(i mod 3)").has_some("= new layout");
}

#[test]
fn an_option_in_a_field_needs_no_block() {
    optimised(
        "type t = { mutable name : string option; mutable best : int option }
         let f t name n = t.name <- Some name; t.best <- Some n
         let apply g = g (Sys.opaque_identity { name = None; best = None }) \"\" 0",
    )
    .has("new", 0)
    .has("set", 3);
}

#[test]
fn only_a_parallel_loop_with_long_turns_offers_each_one() {
    let with_body = |body: &str| {
        optimised(&format!(
            "let f a h = parfor 0 9 (fun i -> {body}) let apply g = g [| 0 |] (Sys.opaque_identity (fun (_ : int) -> ()))"
        ))
    };
    with_body("a.(i) <- i").has("advance", 0).has_some("fork");
    // The loop's own halving, its remaining turns, and a thief's halving of those.
    with_body("h i").has("advance", 1).has("fork", 3);
}

#[test]
fn small_choices_have_no_branch_and_ranges_no_table() {
    optimised("let f (x : int) y = max x y let apply g = ignore (g 1 2)").has("select", 1).has("if ", 0);
    optimised(
        "let f c = match c with 'a' .. 'z' | '0' .. '9' -> 7 | _ -> 3
         let apply g = ignore (g 'a')",
    )
    .has("switch", 0)
    .has("below(", 2);
}

#[test]
fn a_field_is_loaded_in_the_branch_that_uses_it() {
    let ir = optimised(
        "let f (x, y, z, _, _) = if x > 0 then y +. 1. else z *. 3.
         let apply g = ignore (g (Sys.opaque_identity (0, 0., 0., 0, 0)))",
    );
    assert_eq!(ir.block_with("less(").matches("get").count(), 1);
}

#[test]
fn a_small_key_is_hashed_in_line() {
    optimised("let f (x : int) (y : float) = Hashtbl.hash (x, (y, x))\nlet apply g = ignore (g 1 2.)")
        .has("call", 0)
        .has("new", 0);
}

#[test]
fn the_interpreter_agrees_on_hashes_and_identities() {
    let programs = [
        "optimiser/hashing.dl",
        "optimiser/one_identity.dl",
        "core/hashed_constants.dlcore",
        "core/polymorphic_values.dlcore",
    ];
    for program in programs.map(|name| repository().join("tests").join(name)) {
        let output = Folder::with(&[]).run(&format!("dlc interp {}", program.display())).succeeds();
        assert_eq!(output, fs::read_to_string(program.with_extension("out")).unwrap(), "{program:?}");
    }
}

#[test]
fn native_code_refuses_polymorphic_recursion() {
    let program = "alias deep = forall 'a. forall d. int -> 'a -[d]-> int
let knot = %alloc{deep}(1, tfun 'a -> fun d (n : int, x : 'a) -[d]-> int = 0)
let _ = %store{deep}[root](knot, 0, tfun 'a -> fun d (n : int, x : 'a) -[d]-> int =
  let again = %load{deep}[root](knot, 0) in
  if{int} n == 0 then 0 else 1 + again{('a * 'a)@d}[d](n - 1, (x, x)))
let _ = Stdlib.print_int[root](%load{deep}[root](knot, 0){int}[root](7, 0))";
    let folder = Folder::with(&[("a.dlcore", program)]);
    assert_eq!(folder.run("dlc interp a.dlcore").succeeds(), "7");
    let error = folder.run("dlc build a.dlcore").fails(1, "error[unsupported]: polymorphic recursion");
    for words in ["a.dlcore:5:34", "`again` is given ever larger types", "`dlc interp`"] {
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_sequence_calls_its_function_directly() {
    let ir =
        optimised("let f s = Seq.map (fun x -> x * 12345) s\nlet apply g = Seq.iter print_int (g Seq.empty)");
    assert!(ir.block_with("12345").contains("= new "), "the step that multiplies makes no node");
}

#[test]
fn closures_in_data_are_called_directly_where_few_can_reach() {
    let rules = "type rule = { test : int -> int } type other = { act : int -> int }
        let rules = Sys.opaque_identity [ { test = succ }; { test = (fun x -> x * 3) } ]
        let others = Sys.opaque_identity [ { act = abs }; { act = pred }; { act = ( ~- ) }; { act = lnot }; { act = Fun.id } ]
        let sum n = List.fold_left (fun x rule -> rule.test x) n rules
        let f n = sum n + List.fold_left (fun x other -> other.act x) n others
        let apply g = ignore (g 1)";
    optimised(rules).has("call closure", 0).has_some("mul");
}

#[test]
fn an_exception_that_is_sure_to_be_caught_is_returned() {
    let program = |cases: &str| {
        optimised(&format!(
            "let rec dive d = if d = 0 then raise (Failure \"end\") else if d < 0 then 0 else 1 + dive (d - 1)
            let f d = try dive d with {cases}
            let apply g = ignore (g 1)"
        ))
    };
    program("Failure _ -> 0").has("try_call", 0);
    program("Failure \"other\" -> 0").has("try_call", 1);
}

#[test]
fn a_candidate_is_made_only_once_a_search_has_passed_it() {
    let source = "let rec f (x, seen) =
            let place = (x, x + 1, x, x, x) in
            if List.exists (fun (a, b, _, _, _) -> a = x || b = x) seen then seen else place :: seen
        let apply g = ignore (Sys.opaque_identity (g (1, Sys.opaque_identity [])))";
    assert_eq!(optimised(source).block_with("new layout").matches("new layout").count(), 2);
}

#[test]
fn a_written_out_comparison_is_one_test() {
    optimised(
        "let order (a : float) b = if a > b then 1 else if a < b then -1 else 0
         let f a b = Bool.to_int (order a b > 0)
         let apply g = ignore (g 1. 2.)",
    )
    .has("select", 0);
}
