//! The errors of signatures and functors.

use crate::messages::report;

#[test]
fn a_mismatch_names_the_item_and_shows_both_sides() {
    insta::assert_snapshot!(report(&[
        "module type S = sig\n  type t\n  val size : t -> int\nend\nmodule M : S = struct\n  type t = string\n  let size s = s ^ \"\"\nend",
        "module M : sig type t val x : t exception E module N : sig end end = struct end",
        "module M : sig val id : 'a -> 'a end = struct let id x = x + 0 end",
        "module M : sig val cell : 'a list ref end = struct let cell = ref [] end",
        "module M : sig type 'a t type u = int type v = A | B end = struct type t type u = bool type v = B | A end",
        "module M : sig type t = { x : int } end = struct type t = private { x : int } end",
        "module M : sig exception E of int end = struct exception E end",
        "module M : sig module type S = sig end end = struct module type S = sig type t end end",
        "module F (X : sig val compare : int -> int -> int end) = struct let c = X.compare 1 2 end\nmodule M = F (String)\nlet a = M.c + 1",
        "module M : functor (X : sig end) -> sig end = struct end",
        "module type S = sig type t = int end with type t = bool\nmodule type T = sig end with type u = int",
        "module type S = sig val name : string@d end",
    ]));
}

#[test]
fn a_signature_hides_what_it_leaves_out() {
    insta::assert_snapshot!(report(&[
        "module M : sig type t val x : t end = struct type t = int let x = 1 let y = 2 end\nlet a = M.x + M.y",
        "module M : sig type t = private A type r = private { mutable x : int } end = struct\n  type t = A type r = { mutable x : int }\nend\nlet a = M.A\nlet f (r : M.r) = r.x <- r.x\nlet b = { M.x = 1 }",
        "type t = private t list",
        "module M : sig val make : 'a -> 'a ref end = struct let make = ref end\nlet r = M.make []\nlet a = 1 :: !r\nlet b = 'c' :: !r",
        "module M : sig type t val x : t end = struct type t = { a : int } [@@flat] let x = { a = 1 } end\nlet f r = compare_and_swap r M.x M.x",
    ]));
}

#[test]
fn functors() {
    insta::assert_snapshot!(report(&[
        "module F (X : sig type t val x : t end) = struct let y = X.x + 1 end\nmodule M = F (struct type t = int let x = 1 end)",
        "module F (X : sig end) = struct let f = function 0 -> 0 end\nmodule A = F (List)\nmodule B = F (Array)",
        "module F () = struct type t = A end\nmodule A = F ()\nmodule B = F ()\nlet a : A.t = B.A",
        "module F (X : sig end) = struct type t = A end\nmodule A = F (List)\nmodule B = F (Array)\nlet a : A.t = B.A",
        "module F () = struct let x = 1 end\nlet a = F.x\nmodule A = F (List)\nmodule B = List (List)",
        "let r = ref []\nmodule F (X : sig type t val x : t end) = struct let () = r := [ X.x ] end",
        "module F (X : sig type t end) = struct let f (a : X.t array) = cas a 0 a.(0) a.(1) end\nmodule M = F (struct type t = { x : int } [@@flat] end)",
    ]));
}

#[test]
fn what_doubles_at_each_level_meets_the_limit() {
    let levels = |level: fn(usize, usize) -> String| (1..40).map(|n| level(n, n - 1)).collect::<String>();
    let functors = levels(|n, below| format!("module F{n} (X : sig end) = F{below} (F{below} (X))\n"));
    let signatures =
        levels(|n, below| format!("module type S{n} = sig module A : S{below} module B : S{below} end\n"));
    let report = report(&[
        &format!("module F0 (X : sig end) = struct end\n{functors}"),
        &format!("module type S0 = sig type t end\n{signatures}"),
    ]);
    let messages = report.split("----- ").filter(|part| part.starts_with("messages"));
    insta::assert_snapshot!(messages.collect::<String>());
}

#[test]
fn interface_files() {
    insta::assert_snapshot!(report(&[
        "let a = Graph.size + Graph.hidden\n--- Graph\nlet size = \"\"\nlet hidden = 1\n--- Graph.dli\nval size : int\nval edges : int",
        "let a = Graph.size\n--- Graph.dli\ntype t\nval size : int",
    ]));
}
