//! The shape of the ML tree: what it leaves out, and how its size grows.

use dislang_ml::{Binding, Program};

use crate::{Files, program};

/// How often a form occurs in the last binding.
fn count(program: &Program, form: &str) -> usize {
    format!("{:?}", program.items.last().unwrap()).matches(&format!("kind: {form}")).count()
}

fn names(program: &Program) -> Vec<&str> {
    let var = |item: &Binding| match item {
        Binding::Value { var, .. } => Some(*var),
        Binding::Functions { functions, .. } => Some(functions[0].var),
        Binding::Discard(_) => None,
    };
    program.items.iter().filter_map(var).map(|var| &*program.vars[var].text).collect()
}

#[test]
fn only_the_library_that_is_used_is_loaded_and_kept() {
    let (mut files, main) = Files::new("let a = Option.is_some (Some (1 + 2))");
    let program = dislang_typing::check(&mut files, main).program.unwrap();
    assert_eq!(names(&program), ["Option.is_some", "a"]);
    assert!(!files.library.contains_key("Hashtbl"));
}

#[test]
fn files_run_once_and_before_those_that_name_them() {
    let text = "let first = 0\nlet m = C.c + B.b\n--- A\nlet a = 1\n--- B\nlet b = A.a\n--- C\nlet c = A.a";
    assert_eq!(names(&program(text)), ["A.a", "B.b", "C.c", "first", "m"]);
}

#[test]
fn the_library_by_name() {
    let names = ["Stdlib.Option.is_some", "+.", "Buffer.t", "Nowhere.x"];
    let library = dislang_typing::library(&mut Files::default(), &names).unwrap();
    let found: Vec<_> =
        library.values.iter().map(|var| var.map(|var| &*library.program.vars[var].text)).collect();
    assert_eq!(found, [Some("Option.is_some"), Some("+."), None, None]);
    assert!(library.program.datatypes.values().any(|datatype| &*datatype.name.text == "Buffer.t"));
}

#[test]
fn tuples_that_are_only_taken_apart_are_not_built() {
    let text =
        "let f a b = let x, y = b, a in match x + 1, (y, a) with 0, _ | _, (0, _) -> 0 | _, (_, c) -> c";
    assert_eq!(count(&program(text), "Tuple"), 0);
}

#[test]
fn saturated_formats_and_pipes_make_no_closure() {
    let program =
        program("let add a b = a + b\nlet f n = n + 1 |> add (n * 2) |> Printf.printf \"%d %d\" @@ 3 * n");
    assert_eq!(count(&program, "Function"), 0);
    let piped = crate::program("let add a b = a + b\nlet f n = add n @@ (n + 1 |> add (n * 2))");
    assert_eq!(count(&piped, "Apply"), 2);
}

#[test]
fn a_polymorphic_group_is_cut_into_its_recursive_parts() {
    let text =
        "let rec f x y = g [] + h x and g l = match l with [] -> 0 | _ :: l -> k l and h _ = 1 and k l = g l";
    let (mut files, main) = Files::new(text);
    let checked = dislang_typing::check(&mut files, main);
    let program = checked.program.unwrap();
    let names = |vars: &[_]| vars.iter().map(|&var| &*program.vars[var].text).collect::<String>();
    let part = |item: &Binding| match item {
        Binding::Functions { type_params, .. } => (names(&item.vars()), type_params.len()),
        other => panic!("{other:?}"),
    };
    let parts: Vec<_> = program.items.iter().map(part).collect();
    assert_eq!(parts, [("gk".into(), 1), ("h".into(), 1), ("f".into(), 2)]);
    assert_eq!(names(&checked.top_level), "fghk");
}

#[test]
fn names_that_are_included_twice_do_not_double() {
    let level = |n| format!("module M{n} = struct include M{0} include M{0} end\n", n - 1);
    let text =
        format!("module M0 = struct let x = 1 end\n{}let y = M64.x", (1..=64).map(level).collect::<String>());
    assert_eq!(names(&program(&text)), ["M0.x", "y"]);
}

#[test]
fn a_match_grows_in_proportion_to_its_text() {
    let cases = |n: usize, case: &dyn Fn(usize) -> String| (0..n).map(case).collect::<String>();
    let row =
        |n: usize, part: &dyn Fn(usize) -> &'static str| (0..n).map(part).collect::<Vec<_>>().join(", ");
    let kinds: [&dyn Fn(usize) -> String; 6] = [
        &|n| cases(n, &|i| format!("| {i}, _ | _, {i} -> {i}")),
        &|n| cases(n, &|i| format!("| {i} -> 0 | x when x > {i} -> 1")),
        &|n| cases(n, &|i| format!("| (\"a{i}\" | \"b{i}\"), x when x -> {i}")),
        &|n| format!("{} -> 0", row(n, &|_| "(1 | 2)")),
        &|n| format!("{} -> 0", row(n, &|_| "(Some 1 | None)")),
        &|n| {
            let fields = |i: usize| format!("| {{ a{i} = true; a{} = true; _ }} -> {i}", (i * 7 + 3) % n + n);
            format!("(_ : r) when false -> 0 {}", cases(n, &fields))
        },
    ];
    for (number, kind) in kinds.iter().enumerate() {
        let size = |n| {
            let record = cases(2 * n, &|i| format!("a{i} : bool; "));
            let text = format!("type r = {{ {record} }}\nlet f = function {} | _ -> 0", kind(n));
            let checker =
                std::thread::Builder::new().stack_size(1 << 28).spawn(move || count(&program(&text), ""));
            checker.unwrap().join().unwrap()
        };
        let (small, large) = (size(100), size(1000));
        assert!(large <= 14 * small, "match {number} grows from {small} to {large} nodes");
    }
}
