//! Text that parses, and the tree that it gives.

use dislang_syntax::Bump;
use dislang_syntax::ast::{ItemKind, TypeDefinition};

use crate::{parsed, show};

/// Each line is `source ==> tree`.
fn check(table: &str) {
    for line in table.trim().lines() {
        let (source, expected) = line.trim().split_once(" ==> ").unwrap();
        let arena = Bump::new();
        let (file, messages) = parsed(&arena, source);
        assert_eq!(messages, "", "{source}");
        assert_eq!(show::items(file.items), expected, "{source}");
    }
}

#[test]
fn operators_have_ocamls_precedence() {
    check(
        "a - b - c * d ** e ** f ==> (( - ) (( - ) a b) (( * ) c (( ** ) d (( ** ) e f))))
        a || b && c = d @ e :: f + g ==> (( || ) a (( && ) b (( = ) c (( @ ) d (( :: ) (e, (( + ) f g)))))))
        -. x ** 2. ==> (( ** ) (( ~-. ) x) 2.0)
        - f x, f -1, f (-1), - 1.5 ==> ((( ~- ) (f x)), (( - ) f 1), (f (-1)), (-1.5))
        a != b |> c lsl d mod e ==> (( |> ) (( != ) a b) (( mod ) (( lsl ) c d) e))
        r := a, b ==> (( := ) r (a, b))
        a, r := b ==> (( := ) (a, r) b)
        1 + a.(i) <- x := y ==> (( + ) 1 (a.(i) <- (( := ) x y)))
        f !r.x.[0] a##b ==> (f (((( ! ) r).x).[0]) (( ## ) a b))
        Some x :: f None M.C ==> (( :: ) ((Some x), (f None M.C)))
        (::) (a, M.( + )) ==> (( :: ) (a, M.( + )))",
    );
}

#[test]
fn open_ended_forms_reach_as_far_as_in_ocaml() {
    check(
        "if a then b; c ==> ((if a then b); c)
        if a then r := b else c, d ==> (if a then (( := ) r b) else (c, d))
        if a then if b then c else d ==> (if a then (if b then c else d))
        if a then let x = 1 in b; c ==> (if a then (let x = 1 in (b; c)))
        2 * match x with A -> a; b | _ -> try c with E -> d | F -> e ==> (( * ) 2 (match x with A -> (a; b) | _ -> (try c with E -> d | F -> e)))
        [fun x -> a; b] ==> [(fun x -> (a; b))]
        begin a; b; end; [|a; b;|] ==> ((a; b); [|a; b|])
        assert a && for _ = a downto b do c done ==> (( && ) (assert a) (for _ = a downto b do c done))",
    );
}

#[test]
fn sugar_is_removed() {
    check(
        "let f x (type a) y : t = e ==> let f = (fun x -> (fun (type a) -> (fun y -> (e : t))))
        let ( +! ) a b = a and x, y : t = e ==> let ( +! ) = (fun a b -> a) and ((x, y) : t) = e
        let* x = a and+ y in b ==> (( let* ) (( and+ ) a y) (fun (x, y) -> b))
        { r with M.x; y : t = 1 } ==> {r with M.x = x; y = (1 : t)}
        M.N.(a).x, M.[b] ==> (((let open M.N in a).x), (let open M in [b]))
        let[@inline] f = (g [@a [1]] ) [@@b \"]\"] [@@@c] ==> let f = g",
    );
}

#[test]
fn patterns() {
    check(
        "let A | B, C :: D x as y = e ==> let ((A | (B, (( :: ) (C, (D x))))) as y) = e
        let a as b, Some Some -1 = e ==> let ((a as b), (Some (Some (-1)))) = e
        function exception E x | 'z'..'a' when g -> e ==> (function ((exception (E x)) | 'a' .. 'z') when g -> e)
        fun { a; M.b = [|_|]; _ } M.(C) None x -> e ==> (fun {a = a; M.b = [|_|]} M.(C) None x -> e)",
    );
}

#[test]
fn types_and_timestamps() {
    check(
        "type t = a * b list -> ('a, _) M.t -> c ==> type t = ((a * (b) list) -> (('a, _) M.t -> c))
        type t = string@a list@b * 'a@d ==> type t = ((((string@a)) list@b) * ('a@d))
        type t = forall d a {a <= d, d <= top}. int -> s@a -[d]-> unit ==> type t = (forall d a {a <= d, d <= top}. (int -> ((s@a) -[d]-> unit)))
        type t = (fun d -> s@d) monoid[c, h]@b ==> type t = (((fun d -> (s@d))) monoid[c, h]@b)
        type t = forall list ==> type t = (forall) list
        type (+'a, 'b) t = M.t = | A | B of a * (b * c) and u = { mutable x : t; } ==> type ('a, 'b) t = M.t = A | B of a * (b * c) and u = {mutable x : t}
        module M = struct exception E of t open! N include O end ==> module M = struct exception E of t;; open N;; include O end",
    );
}

#[test]
fn literals() {
    check(
        r#"[0xFF; 0o17; 0b1_1; 0x1e+1] ==> [255; 15; 3; (( + ) 30 1)]
        [-9223372036854775808; 0xFFFF_FFFF_FFFF_FFFF; 0xFFFF_FFFFl; 7L] ==> [(-9223372036854775808); (-1); (-1l); 7L]
        [1.; 1_0e-1; 0x1.8p1; 0x1p-1074; 0x1p-1075; 0x1p1024] ==> [1.0; 1.0; 3.0; 5e-324; 0.0; inf]
        [0x1.00000000000008p0; 0x1.000000000000080000001p0; 0x1.fffffffffffff8p0] ==> [1.0; 1.0000000000000002; 2.0]
        ['\''; '\065'; '\x41'; '\o101'; '"'; x'] ==> ['\''; 'A'; 'A'; 'A'; '\"'; x']
        ["\u{e9}\t\ "; {x|a|}\n|x}] ==> ["\xc3\xa9\t "; "a|}\\n"]
        (* (* "*)" '"' {|*)|} it's *) *) (**) 1 ==> 1"#,
    );
}

#[test]
fn the_papers_par_is_cut_at_its_comma() {
    check(
        "par (f, g) ==> (PAR f g)
        par(fun () -> a, fun () -> b, c) ==> (PAR (fun () -> a) (fun () -> (b, c)))
        par(fun () -> a, b, fun () -> c) ==> (PAR (fun () -> (a, b)) (fun () -> c))
        par(fun () -> let x = a in b; r := x, fun () -> c; d) ==> (PAR (fun () -> (let x = a in (b; (( := ) r x)))) (fun () -> (c; d)))
        par(fun () -> match a with _ -> if b then c.(0) <- d, fun () -> e) ==> (PAR (fun () -> (match a with _ -> (if b then (c.(0) <- d)))) (fun () -> e))
        par (fun () -> (a, fun () -> b)) ==> (par (fun () -> (a, (fun () -> b))))
        par (fun () -> a, fun () -> b) g ==> (par (fun () -> (a, (fun () -> b))) g)",
    );
}

#[test]
fn doc_comments_and_attributes_find_their_definitions() {
    let text = "(** File. *)

(** Before. *)
let a = 1
let b = 2 [@@internal] (** Beside. *)
let c = 3
(** Below. *)

(** Adrift. *)

let d = 4
(** Next. *)
and e = 5
type t = { x : int; (** Field. *) y : int } [@@flat]";
    let arena = Bump::new();
    let (file, _) = parsed(&arena, text);
    assert_eq!(file.doc, Some("File."));
    let mut found = Vec::new();
    for item in file.items {
        match item.kind {
            ItemKind::Let(group) => {
                found.extend(group.bindings.iter().map(|b| (b.meta.doc, b.meta.is_internal)))
            }
            ItemKind::Types { declarations: [point], .. } => {
                let TypeDefinition::Record(fields) = point.definition else { panic!("not a record") };
                found.extend(fields.iter().map(|field| (field.doc, point.meta.flat.is_some())));
            }
            _ => panic!("not in the text"),
        }
    }
    let expected = [
        (Some("Before."), false),
        (Some("Beside."), true),
        (Some("Below."), false),
        (None, false),
        (Some("Next."), false),
        (Some("Field."), true),
        (None, true),
    ];
    assert_eq!(found, expected);
}

#[test]
fn modules_and_signatures() {
    check(
        "module F (X : S) () : T = G (X) (struct end) ==> module F = (functor (X : S) -> (functor () -> (G(X)(struct  end) : T)))
        module type S = A -> B with type t := int and module M.N = P ==> module type S = (functor (_ : A) -> ((B with t := int) with M.N = P))
        module type S = sig val x : t;; type u := t module F (X : A) : B include module type of M end ==> module type S = sig val x : t;; substitute type nonrec u = t;; module F : (functor (X : A) -> B);; include (module type of M) end
        type t = int Map.Make(K).t and u = private A ==> type t = (int) Map.Make(K).t and private u = A",
    );
}

#[test]
fn labels() {
    check(
        "f ~a ?b ~c:x.y ~(d : t) ?e:!r z ==> (f ~a:a ?b:b ~c:(x.y) ~d:(d : t) ?e:(( ! ) r) z)
        fun ~a ?(b : t = 1) ?c:(p, q = d) ~e:(x, y) -> 0 ==> (fun ~a:(a) ?b:((b : t) = 1) ?c:((p, q) = d) ~e:((x, y)) -> 0)
        let f : type a. x:a * a -> ? y : a -> a = g ==> let (f : type a. (~x:(a * a) -> (?y:a -> a))) = g",
    );
}

#[test]
fn laziness_and_coercions() {
    check(
        "function Some lazy (x, _) -> lazy x :: l ==> (function (Some (lazy (x, _))) -> (( :: ) ((lazy x), l)))
        let x : s :> t = (y :> s) ==> let x = (((y :> s) : s) :> t)",
    );
}
