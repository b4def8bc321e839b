//! The types that programs get, each beside the one that OCaml gives or the language asks for.

use dislang_typing::SymbolKind;

use crate::Files;

/// Checks the type of the last value that each text defines.
fn assert_types(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let (mut files, main) = Files::new(text);
        let (checked, index) = dislang_typing::analyse(&mut files, main);
        assert_eq!(files.render(&checked.diagnostics), "");
        let is_value = |kind| matches!(kind, SymbolKind::Value | SymbolKind::Function);
        let last = index.outline().iter().rfind(|symbol| is_value(symbol.kind)).unwrap();
        assert_eq!(last.signature.split_once(" : ").unwrap().1, *expected, "in {text}");
    }
}

#[test]
fn generalisation() {
    assert_types(&[
        ("let compose f g x = f (g x)", "('a -> 'b) -> ('c -> 'a) -> 'c -> 'b"),
        ("let r = ref []", "'_a list ref"),
        ("let r = ref []\nlet () = r := [ 1 ]\nlet s = r", "int list ref"),
        ("let e = [||]", "'a array"),
        ("let pair = ([], None)\nlet _, b = pair", "'a option"),
        ("let id = print_string \"once\"; fun x -> x", "'a -> 'a"),
        ("let order = if 1 > 2 then compare else fun a b -> compare b a", "'a -> 'a -> int"),
        ("let r = ref 1\nlet read = (!r, [])", "int * '_a list"),
        ("let f (x : 'a) (y : 'a) = x", "'a -> 'a -> 'a"),
        ("let f (type t) (x : t) = [ x ]", "'a -> 'a list"),
        ("let f (type s) (x : s) (type t) (y : t) = (y, x)", "'a -> 'b -> 'b * 'a"),
        ("let l = ignore (ref []); []", "'a list"),
        ("let l = ignore (ref ([] : 'a list)); ([] : 'a list)", "'_a list"),
        ("let rec size : 'a. 'a list -> int = function [] -> 0 | _ :: l -> size l", "'a list -> int"),
        ("let rec f x = g x and g y = y\nlet both = (f 1, g \"\")", "int * string"),
    ]);
}

#[test]
fn an_alias_takes_the_freest_type_of_its_pattern() {
    assert_types(&[
        (
            "let map f = function Ok x -> Ok (f x) | Error _ as e -> e",
            "('a -> 'b) -> ('a, 'c) result -> ('b, 'c) result",
        ),
        (
            "let f = function (_, None) as p -> p | a, Some () -> (a, Some 1)",
            "'a * unit option -> 'a * int option",
        ),
        ("let f = function (None :: _) as l -> l | _ -> []", "'a option list -> 'a option list"),
        (
            "let f = function (None as n), _ | _, (None as n) -> n | Some a, Some b -> Some (a, b)",
            "'a option * 'b option -> ('a * 'b) option",
        ),
        ("let f = function Some _ as x -> x | None -> None", "'a option -> 'a option"),
    ]);
}

#[test]
fn constructors_and_fields_are_chosen_by_type() {
    let two = "type a = { x : int; y : int }\ntype b = { x : float }\ntype c = K | L\ntype d = K\n";
    assert_types(&[
        (&format!("{two}let f r = r.x"), "b -> float"),
        (&format!("{two}let f (r : a) = r.x"), "a -> int"),
        (&format!("{two}let f {{ x; y }} = x + y"), "a -> int"),
        (&format!("{two}let f (r : a) = {{ r with x = 1 }}"), "a -> a"),
        (&format!("{two}let f = function L -> 0 | K -> 1"), "c -> int"),
        (&format!("{two}let l = [ L; K ]"), "c list"),
        (&format!("{two}let f = function p, 0 -> p.x | {{ y; _ }}, _ -> y"), "a * int -> int"),
        (&format!("{two}let rec g () = (f 1).x and f n : a = {{ x = n; y = n }}\nlet h = g"), "unit -> int"),
        ("exception E\ntype t = E\nlet f () = raise E", "unit -> 'a"),
        ("module M = struct type t = A let f A = 1 end\nlet n = M.f A", "int"),
        ("type 'a t = { v : 'a; n : int }\nlet f r = { r with v = \"\" }", "'a t -> string t"),
    ]);
}

#[test]
fn square_brackets_index_strings_unless_something_says_otherwise() {
    assert_types(&[
        ("let f s = s.[0]", "string -> char"),
        ("let f b c = b.[0] <- c", "bytes -> char -> unit"),
        ("let f a = let x = a.[0] in (x, length a)", "'a array -> 'a * int"),
        ("let f a = a.[0] + 1", "int array -> int"),
        ("let f a = a.[0] <- a.[1]", "'a array -> unit"),
        ("module Array = struct let get = List.nth end\nlet f l = l.(0)", "'a list -> 'a"),
        (
            "module String = struct include String let set _ _ c = c end\nlet f s = s.[0] <- s.[1]",
            "string -> char",
        ),
        ("let f rows = rows.[0].[1]", "string array -> char"),
    ]);
}

#[test]
fn formats() {
    assert_types(&[
        (
            "let f = Printf.sprintf \"%*d %.*f %Lx %c %%\"",
            "int -> int -> int -> float -> int64 -> char -> string",
        ),
        ("let f = Printf.printf \"%a\"", "(out_channel -> 'a -> unit) -> 'a -> unit"),
        ("let f format = Printf.ksprintf String.length format", "('a, unit, string, int) format4 -> 'a"),
        (
            "let f = format_of_string \"%d%_s%r\"",
            "(int -> 'a -> 'b, 'c, 'd, ('c -> 'a) -> 'e, 'e, 'b) format6",
        ),
        ("let f s = Scanf.sscanf s \"%c %_d%[a]\"", "string -> (char -> string -> 'a) -> 'a"),
        ("let f n = Printf.ksprintf failwith \"%d\" n", "int -> 'a"),
        ("let say = Printf.sprintf\nlet f = say \"%s\"", "string -> string"),
    ]);
}

#[test]
fn modules() {
    assert_types(&[
        ("let n = List.length\n--- List\nlet length = List.length [] > 0", "bool"),
        ("let n = Stdlib.List.length\n--- List\nlet length = ()", "'a list -> int"),
        ("module L = struct include List let one = [ 1 ] end\nlet n = L.(length one)", "int"),
        ("module M = struct type t = A | B end\ntype u = M.t = A | B\nlet a = A", "M.t"),
        ("let f x = let module M = struct let y = x end in M.y", "'a -> 'a"),
        ("module A = struct let x = 1 end\nmodule B = struct let x = 'b' open A end\nlet n = B.x", "char"),
        ("let par x = x\nlet p = par (1, 2)", "int * int"),
        ("let p = par(fun () -> 1, fun () -> 'c')", "int * char"),
    ]);
}
