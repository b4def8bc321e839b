//! What editors and `dlc doc` are told.

use dislang_typing::{Index, Symbol};

use crate::Files;

/// The index of a text, and the place that `$` marks in it.
fn indexed(text: &str) -> (Files, Index, dislang_base::FileId, u32) {
    let (mut files, main) = Files::new(&text.replace('$', ""));
    let (_, index) = dislang_typing::analyse(&mut files, main);
    (files, index, main, text.find('$').unwrap() as u32)
}

fn names<'s>(symbols: impl IntoIterator<Item = &'s Symbol>) -> Vec<&'s str> {
    symbols.into_iter().map(|symbol| &*symbol.name).collect()
}

#[test]
fn a_name_leads_to_its_definition_in_another_file() {
    let (files, index, main, at) =
        indexed("let n = Graph.deg$ree 1 + true\n--- Graph\n(** Edges. *)\nlet degree v = v + 1");
    let symbol = &index.at(main, at).unwrap().symbol;
    assert_eq!((&*symbol.signature, symbol.doc.as_deref()), ("val degree : int -> int", Some("Edges.")));
    assert_eq!(files.sources.text(symbol.definition.unwrap()), "degree");
}

#[test]
fn each_kind_of_name_has_a_signature() {
    let declarations = "type 'a t = A of 'a * int\ntype r = { mutable f : r t }\nexception E of string\n";
    for (text, expected) in [
        ("let f ($A _) = 0", "A of 'a * int : 'a t"),
        ("let g r = r.$f", "mutable f : r t"),
        ("let h (x : $r) = x", "type r = { mutable f : r t }"),
        ("let i = $E \"\"", "exception E of string"),
        ("let j $x = x +. 1.", "val x : float"),
        ("let k = 1 $+ 1", "val ( + ) : int -> int -> int"),
    ] {
        let (_, index, main, at) = indexed(&format!("{declarations}{text}"));
        assert_eq!(&*index.at(main, at).unwrap().symbol.signature, expected);
    }
}

#[test]
fn names_in_scope_in_broken_text() {
    let (_, index, main, at) =
        indexed("let early other = 0\nlet f max = let open Queue in (ma\n$\nlet late = 1");
    let symbols = index.in_scope(main, at);
    let has = |name| names(symbols.iter().copied()).iter().filter(|&&other| other == name).count();
    assert_eq!(
        ["early", "max", "push", "Some", "other", "late", "string_length"].map(has),
        [1, 1, 1, 1, 0, 0, 0]
    );
}

#[test]
fn a_module_shows_only_what_users_may_name() {
    let printf = dislang_typing::describe(&mut Files::default(), "Printf", None).unwrap();
    let expected = ["printf", "eprintf", "fprintf", "sprintf", "bprintf", "ksprintf", "ifprintf"];
    assert_eq!(names(&*printf.members)[..expected.len()], expected);
    assert!(!names(&*printf.members).contains(&"join"));
    let buffer = dislang_typing::describe(&mut Files::default(), "Buffer", None).unwrap();
    assert_eq!(&*buffer.members.iter().find(|member| &*member.name == "t").unwrap().signature, "type t");
}

#[test]
fn names_are_seen_through_functors_and_signatures() {
    let modules = "module type S = sig type t\n(** Nothing. *)\nval zero : t end\n\
                   module F (X : S) : sig val pair : X.t * X.t end = struct let pair = X.zero, X.zero let hidden = 1 end\n\
                   module Z = struct type t = int let zero = 0 end\nmodule M = F (Z)\nmodule N : S = Z\n";
    for (text, signature, line, members) in [
        ("let a = M.$pair", "val pair : int * int", 4, &[][..]),
        ("let a = N.$zero", "val zero : N.t", 5, &[]),
        ("let a = $M.pair", "module M", 6, &["pair"]),
        ("module A = $F (Z)", "module F (X : sig type t val zero : X.t end)", 4, &["pair"]),
        ("module A : $S = Z", "module type S", 1, &["t", "zero"]),
        ("module G (Y : S) = struct let a = Y.$zero end", "val zero : Y.t", 3, &[]),
    ] {
        let (files, index, main, at) = indexed(&format!("{modules}{text}"));
        let symbol = &index.at(main, at).unwrap().symbol;
        let found = files.sources[main].line_and_column(symbol.definition.unwrap().start).0;
        assert_eq!((&*symbol.signature, found, &names(&*symbol.members)[..]), (signature, line, members));
        assert_eq!(
            symbol.doc.is_some(),
            signature.contains("val zero : N") || signature.contains("val zero : Y")
        );
    }
}
