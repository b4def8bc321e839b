//! References, rename and quick fixes. In a program here, `$` marks the cursor.

use std::fs;

use serde_json::{Value, json};

use crate::lsp::Client;

/// Saves the files, and opens only the one that has the cursor.
fn start(files: &[(&str, &str)]) -> (Client, Value) {
    let mut client = Client::start(&[]);
    files.iter().for_each(|(name, text)| client.folder.write(name, text.replace('$', "")));
    let (name, text) = files.iter().find(|file| file.1.contains('$')).unwrap();
    client.open(name, &text.replace('$', ""));
    let lines: Vec<_> = text.split('$').next().unwrap().split('\n').collect();
    let position =
        json!({ "line": lines.len() - 1, "character": lines[lines.len() - 1].encode_utf16().count() });
    let params = json!({ "textDocument": { "uri": client.uri(name) }, "position": position });
    (client, params)
}

fn path(uri: &Value) -> &str {
    &uri.as_str().unwrap()["file://".len()..]
}

fn edit_file(uri: &Value, edits: &Value) {
    let mut text = fs::read_to_string(path(uri)).unwrap();
    for edit in edits.as_array().unwrap().iter().rev() {
        let [start, end] = ["start", "end"].map(|side| {
            let [line, column] =
                ["line", "character"].map(|it| edit["range"][side][it].as_u64().unwrap() as usize);
            let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
            start + text[start..].chars().take(column).map(char::len_utf8).sum::<usize>()
        });
        text.replace_range(start..end, edit["newText"].as_str().unwrap());
    }
    fs::write(path(uri), text).unwrap();
}

fn apply(edit: &Value) {
    for (uri, edits) in edit["changes"].as_object().into_iter().flatten() {
        edit_file(&uri.as_str().into(), edits);
    }
    for change in edit["documentChanges"].as_array().into_iter().flatten() {
        match change["kind"].as_str() {
            Some("rename") => fs::rename(path(&change["oldUri"]), path(&change["newUri"])).unwrap(),
            _ => edit_file(&change["textDocument"]["uri"], &change["edits"]),
        }
    }
}

fn rename(files: &[(&str, &str)], new: &str) -> Result<Client, String> {
    let (mut client, mut params) = start(files);
    params["newName"] = new.into();
    match client.request("textDocument/rename", params).response_result {
        Ok(edit) => apply(&edit),
        Err(error) => {
            client.stop();
            return Err(error.message);
        }
    }
    Ok(client)
}

/// `«old|new»` is text that the rename changes.
fn renames(files: &[(&str, &str)], new: &str) {
    let version = |text: &str, side: usize| -> String {
        let choose = |(at, part): (usize, &'_ str)| {
            if at % 2 == 0 { part } else { part.split('|').nth(side).unwrap() }.to_owned()
        };
        text.split(['«', '»']).enumerate().map(choose).collect()
    };
    let before: Vec<_> = files.iter().map(|(name, text)| (version(name, 0), version(text, 0))).collect();
    let before: Vec<_> = before.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    let client = rename(&before, new).unwrap_or_else(|reason| panic!("{files:?}: {reason}"));
    for (name, text) in files {
        let written = fs::read_to_string(client.folder.path(&version(name, 1))).unwrap();
        assert_eq!(written, version(text, 1).replace('$', ""));
    }
    client.stop();
}

/// As `renames`, for one file in which `@` is each word that goes from `old` to `new`.
fn renames_word(text: &str, old: &str, new: &str) {
    renames(&[("a.dl", &text.replace('@', &format!("«{old}|{new}»")))], new);
}

#[test]
fn a_rename_reaches_interfaces_and_files_that_are_not_open() {
    for cursor in 0..3 {
        let word = |at| if at == cursor { "$«degree|arity»" } else { "«degree|arity»" };
        let graph = format!("let degree = 0\r\nlet {} n = n + degree (* degree *)\r\n", word(0));
        let (interface, main) =
            (format!("val {} : int -> int", word(1)), format!("let n = Graph.{} 1", word(2)));
        let files = [
            ("graph.dl", graph.as_str()),
            ("graph.dli", &interface),
            ("main.dl", &main),
            ("wider.dl", "include Graph"),
            ("indirect.dl", "open Wider let s = \"é\", «degree|arity» 2"),
            ("other.dl", "let degree = ("),
            ("apart/main.dl", "let n = Graph.degree"),
        ];
        renames(&files, "arity");
    }
    renames(&[("lib/far.dl", "let $«away|off» = 1"), ("deep/er/a.dl", "let n = Far.«away|off»")], "off");
}

#[test]
fn each_kind_of_name_is_renamed_with_all_that_must_match_it() {
    for text in [
        "let f x = let $@ = x in (fun x -> x) @ + match @ with x -> x",
        "let f = function (Ok $@ | Error @) when @ > 0 -> @ | _ -> 0",
        "let rec $@ n = if n = 0 then 0 else g n and g n = @ (n - 1)",
        "let () = for $@ = 0 to 1 do print_int @ done",
        "let ($@, y) = (fun () -> 1, 2) () let z = @ + y",
        "module type S = sig val @ : int end module F (X : S) = struct let y = X.@ end \
         module A = struct let $@ = 1 end module B = F (A) module C : S = struct let @ = 2 end \
         module D = struct let x = 3 end",
        "type r = { mutable $@ : int } type s = r = { mutable @ : int } let f r = r.@ <- r.@; { @ = 1 } \
         type other = { x : int } let g r = r.x",
        "type t = A of { $@ : int } let f (A r) = r.@",
        "module M : sig type t = A of { $@ : int } end = struct type t = A of { @ : int } end",
        "module type S = sig type $@ val v : @ end \
         module M : S with type @ = int = struct type @ = int let v = 1 end let y : M.@ = M.v",
        "let f (type $@) (v : @) : @ = v",
        "let f ~$@:v = v let g ~x = x let apply (h : @:int -> int) = h ~@:1 let y = apply f + g ~x:2",
    ] {
        renames_word(text, "x", "fresh");
    }
    for text in [
        "module M : sig type t = @ | B end = struct type t = $@ | B end let f = function M.@ -> M.B | B -> @",
        "exception $@ of int exception Same = @ let f g = try g () with Same n -> raise (@ n)",
        "module $@ = struct let v = 1 end module L = @ open @ let y = @.v + L.v + @.(v)",
        "module $@ = List let y = @.length (List.rev [])",
        "module F ($@ : sig val v : int end) = struct let y = @.v end",
        "module M : sig module @ : sig end end = struct module $@ = struct end end include M.@",
        "module type $@ = sig end module M : @ = struct end",
    ] {
        renames_word(text, "X", "Fresh");
    }
}

#[test]
fn a_pun_is_spelt_out() {
    for text in [
        "type r = { $«x|y» : int; z : int } let f { «x|y = x»; z } = { «x|y» : int«| = x»; z }",
        "type r = { x : int } let f { «x|x = y» } = $«x|y», { «x|x = y» }, { x : int«| = y» }",
        "module M = struct type r = { «x|y» : int } end let f x = { M.«x|y = x» }.M.$«x|y»",
        "let f ~«x|x:y» = $«x|y» let g x = f ~x",
        "let f ?«(x|x:(y» = 1) () = $«x|y»",
        "let f ?«(x|y:(x» = 1) () = x let g ?x () = f ?«x|y:x» () + f ~$«x|y»:1 ()",
        "let f ~$«x|y» = «x|y» let g x = f ~«x|y:x» + f ~«(x|y:(x» : int)",
        "let f ~x = x let g «x|y» = f ~$«x|x:y»",
    ] {
        renames(&[("a.dl", text)], "y");
    }
}

#[test]
fn a_module_that_is_a_file_is_renamed_with_its_files() {
    let files = [
        ("«graph|net».dl", "let v = 1"),
        ("«graph|net».dli", "val v : int"),
        ("main.dl", "let n = $«Graph|Net».v"),
        ("other.dl", "module G = «Graph|Net» let n = G.v"),
    ];
    renames(&files, "Net");
    let files = [("graph.dl", "let v = 1"), ("a.dl", "let n = $Graph.v"), ("b.dl", "let n = List.length []")];
    assert!(rename(&files, "B").err().unwrap().contains("b.dl` exists already"));
    assert!(rename(&files, "List").err().unwrap().contains("capture the `List` at b.dl:1"));
}

#[test]
fn a_rename_is_refused_with_its_reason() {
    for (text, new, reason) in [
        ("let $x = 1", "X", "must start with a small letter"),
        ("type t = $A", "a", "must start with a capital"),
        ("let $x = 1", "method", "keyword"),
        ("let $x = 1", "mod", "keyword"),
        ("let $x = 1", "a b", "not a valid name"),
        ("let $x = 1", "a(**)", "not a valid name"),
        ("let $x = 1", "", "not a valid name"),
        ("let x = $1", "y", "no name here"),
        ("let ( +! ) a b = a + b let x = 1 $+! 2", "y", "operator"),
        ("let x = List.$length []", "y", "the library"),
        ("let x = $List.length []", "Y", "the library"),
        ("let x : $int option = None", "y", "the library"),
        ("let x = Option.value None ~$default:1", "y", "the library"),
        ("module S = Set.Make (struct type t = int let $compare = compare end)", "y", "the library"),
        ("let $x = 1\nlet f y =\nx + y", "y", "the `x` at a.dl:3 would be captured by another `y`"),
        ("let y = 1\nlet f $x =\nx + y", "y", "would capture the `y` at a.dl:3"),
        ("let $x n = n + 2\nlet z = succ 1", "succ", "would capture the `succ` at a.dl:2"),
        ("type a = { y : int } type b = { $x : int }\nlet f r = r.y", "y", "would capture the `y` at a.dl:2"),
        ("type t = $A | B", "B", "given twice"),
        ("let f ?$x:_ ?y:_ () = ()\nlet () = f ~y:1 ()", "y", "change the meaning"),
        ("module $M = struct let get _ _ = 0 end\nlet n = [| 1 |].(0)", "Array", "code at a.dl:2"),
        ("let $x = 1\nlet f r = { nothing = 1; x }", "y", "error at a.dl:2"),
    ] {
        let refusal = rename(&[("a.dl", text)], new).err().unwrap_or_else(|| panic!("{text} was renamed"));
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
    let files = [("a.dl", "let $x = 1"), ("b.dl", "let y = 2\nopen A\nlet z = y")];
    assert!(rename(&files, "y").err().unwrap().contains("capture the `y` at b.dl:3"));
}

#[test]
fn references_cross_files_and_may_leave_out_declarations() {
    let references = |main: &str, with_declarations: bool| {
        let graph = "let degree = List.length []\nlet twice = 2 * degree";
        let (mut client, mut params) =
            start(&[("graph.dl", graph), ("graph.dli", "val degree : int"), ("main.dl", main)]);
        params["context"] = json!({ "includeDeclaration": with_declarations });
        let found = client.request("textDocument/references", params).response_result.unwrap();
        client.stop();
        let place = |it: &Value| {
            let start = &it["range"]["start"];
            format!(
                "{}:{}:{}",
                path(&it["uri"]).rsplit('/').next().unwrap(),
                start["line"],
                start["character"]
            )
        };
        let mut places: Vec<_> = found.as_array().unwrap().iter().map(place).collect();
        places.sort();
        places.join(" ")
    };
    let main = "let degree = Graph.$degree";
    assert_eq!(references(main, true), "graph.dl:0:4 graph.dl:1:16 graph.dli:0:4 main.dl:0:19");
    assert_eq!(references(main, false), "graph.dl:1:16 main.dl:0:19");
    assert_eq!(references("let n = List.$length [] + (", false), "graph.dl:0:18 main.dl:0:13");
}

#[test]
fn the_first_quick_fix_leaves_a_program_with_no_diagnostic() {
    let mut client = Client::start(&[]);
    for (broken, mended) in [
        ("let n = List.lenght []", "let n = List.length []"),
        ("let n = Lisst.length []", "let n = List.length []"),
        ("let () = printf \"a\"", "let () = Printf.printf \"a\""),
        ("type t = Leaf let x : t = Laef", "type t = Leaf let x : t = Leaf"),
        ("let f ~size = size let g sizes = f ~size", "let f ~size = size let g sizes = f ~size:sizes"),
        (
            "type r = { size : int } let g sizes = { size }",
            "type r = { size : int } let g sizes = { size = sizes }",
        ),
        ("let f ~step = step + 1 let n = f ~stpe:1", "let f ~step = step + 1 let n = f ~step:1"),
        ("let f ~step = step + 1 let g stpe = f ~stpe", "let f ~step = step + 1 let g stpe = f ~step:stpe"),
        ("let f ~a ~b = a + b let g = f 1", "let f ~a ~b = a + b let g = f ~a:1"),
        ("let loop n = loop (n + 1)", "let rec loop n = loop (n + 1)"),
        ("type r = { x : int } let f r = r.x <- 1", "type r = { mutable x : int } let f r = r.x <- 1"),
        ("let x = 1.5 + 2.5", "let x = 1.5 +. 2.5"),
        ("let x = 1.5 *. 2", "let x = 1.5 *. 2.0"),
        ("let x = sqrt (1 + 2)", "let x = sqrt (float_of_int (1 + 2))"),
        ("let s = \"a\" ^ List.length []", "let s = \"a\" ^ string_of_int (List.length [])"),
        ("let r = ref 1 let n = succ r", "let r = ref 1 let n = succ !r"),
        ("let r = ref 1 let n = 1+r", "let r = ref 1 let n = 1+(!r)"),
        ("let x : int option = 1", "let x : int option = Some 1"),
        ("let n = succ read_int", "let n = succ (read_int ())"),
        (
            "let f = function\n  | Some n -> n\nlet n = 1",
            "let f = function\n  | Some n -> n\n  | None -> failwith \"todo\"\nlet n = 1",
        ),
        (
            "let f b = 1 + (match b with true -> 1)",
            "let f b = 1 + (match b with true -> 1 | false -> failwith \"todo\")",
        ),
        ("let () = print_newline ();\nlet n = 1", "let () = print_newline ()\nlet n = 1"),
        ("let f = fun x → x", "let f = fun x -> x"),
        ("let s = \"a\\d\"", "let s = \"a\\\\d\""),
        ("let n = 1n", "let n = 1"),
        ("let f = (*)", "let f = ( * )"),
    ] {
        client.folder.write("a.dl", broken);
        client.open("a.dl", broken);
        let range = client.diagnostics("a.dl")[0]["range"].clone();
        let params = json!({ "textDocument": { "uri": client.uri("a.dl") }, "range": range, "context": {} });
        let actions = client.request("textDocument/codeAction", params).response_result.unwrap();
        apply(&actions[0]["edit"]);
        assert_eq!(fs::read_to_string(client.folder.path("a.dl")).unwrap(), mended);
        client.change("a.dl", mended);
        assert_eq!(client.diagnostics("a.dl"), [Value::Null; 0], "{mended}");
    }
    client.stop();
}
