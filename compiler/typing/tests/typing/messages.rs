//! Every kind of error and warning, as a user sees it.

use crate::Files;

pub fn report(sources: &[&str]) -> String {
    let one = |source: &&str| {
        let (mut files, main) = Files::new(source);
        let checked = dislang_typing::check(&mut files, main);
        assert!(!checked.diagnostics.is_empty(), "no message for {source}");
        assert_eq!(checked.program.is_none(), checked.diagnostics.iter().any(|one| one.is_error()));
        format!("----- source\n{source}\n----- messages\n{}\n", files.render(&checked.diagnostics))
    };
    sources.iter().map(one).collect()
}

fn snapshot(name: &str, sources: &[&str]) {
    insta::assert_snapshot!(name, report(sources));
}

#[test]
fn names() {
    snapshot(
        "names",
        &[
            "let total = 1\nlet a = totla + 1",
            "let a = List.fold_lft\nlet b = Lsit.length []",
            "let a = Graph.degree",
            "let a = List.length [] + fold_left",
            "let fact n = if n = 0 then 1 else n * fact (n - 1)",
            "type shape = Circle | Square\nlet a = Circel\nlet f (s : shape) = match s with Sqare -> 1",
            "type p = { width : int }\nlet f p = p.widht\nlet g (p : p) = p.height",
            "let a : integer = 1\ntype t = Node of 'a",
            "let f (x, x) = x\ntype t = A | A\ntype r = { a : int; a : int }",
            "let f = function (x, 0) | (0, _) -> x | _ -> 0",
            "let a = string_length \"\"\nlet b (c : out_channel) = match c with Channel -> ()",
            "let a = Left.x\n--- Left\nlet x = Right.y\n--- Right\nlet y = Left.x",
            "let a = List.map\n--- List\nlet size = 0",
            "let a = printf\nlet b = 1 // a",
        ],
    );
}

#[test]
fn mismatches() {
    snapshot(
        "mismatches",
        &[
            "let a = 1.5 + 2.5\nlet b = 2. *. 3\nlet c n = sqrt (n + 1)",
            "let f x = if x then 1 else \"two\"",
            "let f n = if n > 0 then n\nlet g () = if 1 then ()",
            "let a = [ 1; 2; 'c' ]",
            "let a : string list = List.map succ [ 1 ]",
            "let r = ref 0\nlet a = r + 1\nlet () = !r = 1",
            "let a = print_int (max 1)\nlet b : int = read_int",
            "let a = max (1, 2) + 1\nlet b = List.nth ([ 1 ], 0)",
            "let a = par (print_int 1) ignore",
            "let a = succ 1 2\nlet () =\n  print_int 1\n  print_int 2\nlet c = 1 2",
            "let f = function 0 -> 0 | \"one\" -> 1",
            "let rec f x = f\nlet g l = l :: l",
            "type t = A\nlet a = A\ntype t = B\nlet b : t = a",
            "type id = int\nlet f (x : id) = x ^ \"\"",
            "let f (s : string) = s.(0)\nlet g (s : string) = s.[0] <- 'a'\nlet h = [ 1 ].(0)",
            "let f : 'a. 'a -> 'a = fun x -> x + 1",
            "let () = print_string \"a\"; List.iter print_int; ()",
            "let x = 1\nprint_int x",
        ],
    );
}

#[test]
fn a_path_names_the_member_of_its_own_module() {
    let modules = "module M = struct type t = A type r = { x : int; y : int } end\n\
                   module N = struct type t = A type r = { x : int } end\n";
    let uses = [
        "let a : N.t = M.A",
        "let f (r : N.r) = r.M.x",
        "let f (r : N.r) = r.List.x",
        "let r = { M.y = 1; N.x = 2 }",
    ];
    snapshot("paths", &[&(modules.to_owned() + &uses.join("\n"))]);
}

#[test]
fn a_variable_that_stands_for_any_type_stays_apart() {
    snapshot(
        "rigid",
        &[
            "let f (type a) (type b) (x : a) (y : b) = [ x; y ]",
            "let r = ref []\nlet f (type a) (x : a) = r := [ x ]",
            "let f (type a) (x : a) : 'b = x",
            "let f : 'a. 'a -> 'b -> 'a = fun x y -> y",
            "let f : 'a. 'a -> _ = fun x -> x",
        ],
    );
}

#[test]
fn value_restriction() {
    snapshot(
        "value_restriction",
        &[
            "let sizes = List.map List.length\nlet a = sizes [ [ 1 ] ]\nlet b = sizes [ [ \"s\" ] ]",
            "let empty = Array.of_list []\nlet a = empty.(0) + 1\nlet b = empty.(0) ^ \"s\"",
        ],
    );
}

#[test]
fn data() {
    snapshot(
        "data",
        &[
            "type t = Pair of int * int\nlet a = Pair 1\nlet b = List.map Some []\nlet f (None x) = x",
            "type t = { a : int; b : int; c : int }\nlet x = { b = 1 }\nlet y = { a = 1; a = 2 }",
            "type t = { a : int }\nlet f r = r.a <- 1",
            "type t = { a : int }\nlet f = (ref { a = 1 }).a",
            "let a : list = []\ntype t = t list",
            "type t = A | B\ntype u = t = A | C",
            "let f = function exception Exit -> 0\nlet g x = match x with exception Exit -> 0",
            "let f g = match g () with Some x | exception Exit -> x | None | exception Not_found when true -> 0",
            "let rec (a, b) = (1, 2)",
            "let rec n = n + 1\nlet rec l = List.length l :: l\nlet rec m = let t = Some m in 1 :: Option.get t",
            "type t = private int\nlet f (n : int) = (n :> t)\nlet g (a : t array) = (a :> int array)",
            "type t = C of { x : int; y : int }\nlet a = C { x = 1 }\nlet f (C r) = r.z\nlet g r = r.x",
        ],
    );
}

#[test]
fn flat_records() {
    snapshot(
        "flat_records",
        &[
            "type p = { mutable x : int } [@@flat]",
            "type p = { next : p option } [@@flat]",
            "type p = A of int [@@flat]",
            "type p = { x : int; y : int } [@@flat]\n\
             let swap a v = cas a 0 a.(0) v\n\
             let twice a v = swap a v && swap a v\n\
             let f (a : p array) = twice a a.(1)",
            "type p = { x : int } [@@flat]\nlet f r = compare_and_swap r !r { x = 1 }",
        ],
    );
}

#[test]
fn cases() {
    snapshot(
        "cases",
        &[
            "let f = function [] -> 0 | [ _ ] -> 1",
            "let f a b = match a, b with Some (Ok _), _ | None, _ -> 0 | _, 'a' .. 'y' -> 1",
            "type r = { a : bool; b : int array }\nlet f = function { a = true; _ } | { b = [||]; _ } -> 0",
            "let f = function n when n > 0 -> 1 | 0 -> 0\nlet g = function \"\" -> 0",
            "let f (Some x) = x\nlet [ y ] = [ 1 ]",
            "let f = function _ :: _ -> 1 | [] -> 0 | [ _ ] -> 2\nlet g h = try h () with _ -> 0 | Exit -> 1",
        ],
    );
}

#[test]
fn formats() {
    snapshot(
        "formats",
        &[
            "let () = Printf.printf \"%d items\" \"three\"",
            "let () = Printf.printf \"%d %s\" 1\nlet () = Printf.printf \"%d\" 1 2",
            "let a = Printf.sprintf \"100%\"\nlet b = Printf.sprintf \"%z\" 1\nlet c = Printf.sprintf \"%99999999999d\"",
            "let text = \"%d\"\nlet () = Printf.printf text 1\nlet s = format_of_string \"a\" ^ \"b\"",
            "let log format = Printf.ksprintf print_endline format\nlet () = log \"%d\" 1.5",
            "let a = Printf.sprintf \"%_d\"\nlet b = Scanf.sscanf \"\" \"%*d\"\nlet c = Scanf.sscanf \"\" \"%[a-z\"",
            "let a = Printf.sprintf \"%(%d%)\"\nlet b = Scanf.sscanf \"1\" \"%d\" String.length",
        ],
    );
}

#[test]
fn not_offered() {
    snapshot(
        "not_offered",
        &[
            "external id : 'a -> 'a = \"%identity\"",
            "let rec depth : 'a. 'a -> int -> int = fun x n -> if n = 0 then 0 else depth (x, x) (n - 1)",
            "type 'a nested = One of 'a | Deeper of ('a * 'a) nested",
            "let a = Marshal.to_string\nlet b = Domain.spawn\nlet c = Obj.magic `A\nlet d = Par.tabulate ForkJoin.par\nlet e = Unix.fork",
            "type t = { name : string@d }",
        ],
    );
}

#[test]
fn limits() {
    let doubling: String = (1..30).map(|n| format!("let f{n} x = f{0} (f{0} x)\n", n - 1)).collect();
    let pairs: String = (1..30).map(|n| format!("type t{n} = t{0} * t{0}\n", n - 1)).collect();
    snapshot(
        "limits",
        &[
            &format!("let f0 x = (x, x)\n{doubling}"),
            &format!("type t0 = int\n{pairs}"),
            "let p x = (x, x)\nlet a = p (p (p (p (p (p (p (p (p (p (p (p (p (p (p (p 1)))))))))))))))",
        ],
    );
}

#[test]
fn one_fault_gives_one_message() {
    snapshot(
        "no_cascades",
        &[
            "let a = missing 1\nlet b = a + 1\nlet c = a ^ \"\"\nlet d = a.field\nlet e = match a with Any x -> x",
            "open Missing\nlet a = from_missing (Made 1)",
            "let f (x : unknown) = x.field + 1\nlet g = f 1 + f \"\"",
            "let a = (1 +\nlet b = a + 1\nlet c = 1 + \"independent\"",
        ],
    );
}

#[test]
fn labels() {
    let f = "let f ?(step = 1) ~first last = first + step + last\n";
    let uses = [
        "let a = f ~frist:1 2",
        "let a = f ~first:1 ~first:2 3",
        "let a = f 1 2 3",
        "let a = print_int (f 1)",
        "let a = List.fold_left f",
        "let a = f ?step:2 ~first:1 3",
        "let g : type a. a -> a = fun x -> x + 1",
    ];
    snapshot("labels", &[&(f.to_owned() + &uses.join("\n"))]);
}
