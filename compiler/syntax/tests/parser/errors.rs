//! Text that does not parse: the messages, and what is left of the tree.

use dislang_syntax::Bump;

use crate::{parsed, show};

fn messages(text: &str) -> String {
    parsed(&Bump::new(), text).1
}

fn snapshot(name: &str, sources: &[&str]) {
    let one = |source: &&str| {
        let arena = Bump::new();
        let (file, messages) = parsed(&arena, source);
        format!(
            "----- source\n{source}\n----- tree\n{}\n----- messages\n{messages}\n",
            show::items(file.items)
        )
    };
    let report: String = sources.iter().map(one).collect();
    insta::assert_snapshot!(name, report);
}

#[test]
fn bad_tokens() {
    snapshot(
        "bad_tokens",
        &[
            "let s = \"open\nlet t = 1",
            "let a = 1 (* a (* b *)\nlet t = 1",
            "let product = List.fold_left (*) 1",
            "let a = 1 [@@inline",
            "let café = 1\nlet b = 2 − 1",
            "let a = [12ab; 0b2; 9223372036854775809; 2147483649l; 2147483648l; -2147483648l]",
            r#"let a = ['é'; '\q'], "\300", "\u{D800}", "C:\dir""#,
        ],
    );
}

#[test]
fn common_mistakes() {
    snapshot(
        "common_mistakes",
        &[
            "let f x =\n  let y = 1\n  y + x\n\nlet g = 2",
            "let a = (1 + 2\nlet b = 2",
            "let a = 1 +\nlet b = 2\nlet c = 3",
            "let () =\n  print_int 1;\n\nlet b = 2",
            "let () =\n  print_int 1\n  let y = 2 in y",
            "let () =\n  print_int 1\n  if a then b\nlet c = 1",
            "let f x = if x then a; b else c",
            "let f x = x <- 1",
            "let a = Node 1 2\nlet f = function Node a b -> a",
            "let f = function 1 .. 9 -> 0",
            "let to = 1\nlet val = 2",
            "type t = F of int -> int\ntype u = a | b",
            "let () = for i = 1 to 2 do f i",
            "let x : string@ = s",
            "val x : int\nmodule type S = sig let y = 1 end",
            "// a comment\nlet x = 1",
        ],
    );
}

#[test]
fn recovery_finds_independent_errors() {
    snapshot(
        "recovery",
        &[
            "let f x =\n  let a = (x + ) in\n  let b = [1; 2 in\n  a + b\ntype t = { x int }\nlet g = f",
            "module M = struct\n  let a = )\n  let b = match with _ -> 1\nend\nlet c = M.",
            "let f r = let n = r. in List.(n) + String.",
        ],
    );
}

const NOT_OFFERED: &[(&str, &str)] = &[
    ("module type S", "abstract module types"),
    ("module rec M : S = struct end", "recursive modules"),
    ("let m = (module M : S)", "first-class modules"),
    ("let f (module M : S) = 1", "first-class modules"),
    ("module M = (val m)", "first-class modules"),
    ("let x = f `A", "polymorphic variants"),
    ("let f = function `A -> 1", "polymorphic variants"),
    ("let f = function #t -> 1", "polymorphic variants"),
    ("type t = [ `A | `B ]", "polymorphic variants"),
    ("let f (x : [> `A ]) = x", "polymorphic variants"),
    ("type _ t = Int : int -> int t", "GADTs"),
    ("let o = object method m = 1 end", "objects"),
    ("class c = object\n  val x = 1\nend", "classes"),
    ("let f o = o#m", "objects"),
    ("let o = new c", "objects"),
    ("type t = < m : int >", "objects"),
    ("effect E : int", "effects"),
    ("let x = 1\neffect E : int", "effects"),
    ("type _ Effect.t += E : int Effect.t", "effects"),
    ("let x = match f () with x -> x | effect E, k -> 1", "effects"),
    ("type t = ..", "extensible variants"),
    ("type exn += E", "extensible variants"),
    ("let x = [%e 1]", "extension nodes"),
    ("let%test x = 1", "extension nodes"),
    ("type 'a t = 'a constraint 'a = int", "`constraint` clauses"),
    ("type t = { f : 'a. 'a -> 'a }", "polymorphic record fields"),
    ("type t = () | A", "new definitions of `()`"),
    ("type t = true | false", "new definitions of `()`"),
    ("let f = function -1n -> 0 | _ -> 1", "nativeint"),
    ("let x = {%sql s|{|s}", "extension nodes"),
    ("let x = a.{1}", "bigarrays"),
    ("let x = a.%(1)", "indexing operators"),
    ("let ( .%() ) a i = a", "indexing operators"),
    ("let x = 1n", "nativeint"),
    ("#use \"other.ml\"", "directives"),
];

#[test]
fn what_is_not_offered_is_refused_once_and_by_name() {
    for (source, feature) in NOT_OFFERED {
        let messages = messages(source);
        let title = messages.lines().next().unwrap_or_default();
        assert!(title.starts_with("error[unsupported]") && title.contains(feature), "{source}\n{messages}");
        assert_eq!(messages.matches("error[").count(), 1, "{source}\n{messages}");
    }
    snapshot(
        "not_offered",
        &[
            "class c = object method m = `A end\nlet f (module M : S) = M.x#y `B\nmodule rec M : S = struct let x = [%e] end\ntype _ t = I : int t",
        ],
    );
}

#[test]
fn depth_and_length_are_limited() {
    let test = || {
        let deep = ["(", "[", "M.(", "! ", "- ", "fun x -> ", "let x = 1 in ", "1 :: ", "1 + ", "a.(", "x."];
        let deep = deep.map(|step| format!("let x = {}", step.repeat(60_000)));
        let others =
            [("let ", "Some "), ("type t = ", "a -> "), ("type t = ", "a "), ("", "module M = struct ")];
        for text in
            deep.into_iter().chain(others.map(|(start, step)| start.to_owned() + &step.repeat(60_000)))
        {
            let messages = messages(&text);
            assert!(messages.starts_with("error[limit]: this is nested too deeply"), "{}", &text[..40]);
            assert!(messages.len() < 2_000, "{}", &text[..40]);
        }
        assert_eq!(messages(&format!("let x = {}1{}", "(".repeat(5_000), ")".repeat(5_000))), "");
        assert_eq!(messages(&format!("let x = [{}]", "1 + 1; ".repeat(60_000))), "");
        assert_eq!(messages(&format!("let {0}x = {0}x", "a :: ".repeat(49_000))), "");
        for (start, step) in
            [("[", "1; "), ("", "f (); "), ("function ", "| 1 -> 1 "), ("fun [", "_; "), ("f ", "x ")]
        {
            let messages = messages(&format!("let x = {start}{}", step.repeat(200_002)));
            assert!(messages.starts_with("error[limit]: this is too long"), "{start}{step}");
        }
        let steps = "a; ".repeat(150_000);
        assert!(messages(&format!("let x = {steps}({steps})")).starts_with("error[limit]: this is too long"));
        assert_eq!(messages(&format!("let x = [{steps}] @ [{steps}], [|{steps}{steps}|]")), "");
        assert_eq!(messages(&"let f x = x ".repeat(60_000)), "");
        assert_eq!(messages(&"let a = )\n".repeat(60_000)).matches("error[").count(), 50);
    };
    std::thread::Builder::new().stack_size(1 << 29).spawn(test).unwrap().join().unwrap();
}
