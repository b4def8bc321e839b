//! Writes what the optimiser holds or runs in a way of its own: tuples and options, which it flattens, and
//! stencils, which it cuts into segments, vectorises and prefetches for.

use fastrand::Rng;

use super::Generator;

/// A value made of the integer `k`, and the integer that a value `x` gives. `?` is a smaller one of each.
const SHAPES: &[(&str, &str)] = &[
    ("(?, ?)", "(let x, y = x in 3 * ? + let x = y in ?)"),
    ("(k, ?, k land 1 = 0)", "(let a, x, b = x in if b then a + ? else a)"),
    ("(if k mod 3 = 0 then None else Some ?)", "(match x with None -> -1 | Some x -> ?)"),
    ("(Some ?)", "(match x with None -> -2 | Some x -> ?)"),
    ("(if k < 2 then (let k = 5 in ?) else let k = k in ?)", "(0 * ? + ?)"),
];
const LEAVES: &[(&str, &str)] = &[
    ("k", "x"),
    ("(float k)", "(truncate x)"),
    ("(Int32.of_int k)", "(Int32.to_int x)"),
    ("()", "(ignore x; 1)"),
    ("[| k; 1 |]", "(x.(0) + length x)"),
    ("(if k land 1 = 0 then \"a\" else \"bc\")", "(String.length x)"),
    ("(if k land 2 = 0 then [] else [ k ])", "(List.length x)"),
    ("(ref k)", "(!x)"),
];
/// Each gives an integer. `a` is an array of three values, and `make` and `size` are the two functions.
const USES: &[&str] = &[
    "Array.fold_left (fun s x -> 7 * s + size x) 0 a",
    "(a.(0) <- make 4; a.(2) <- a.(1); size a.(0) + size a.(2))",
    "size (Sys.opaque_identity a.(1))",
    "Hashtbl.hash a + Hashtbl.hash a.(1)",
    "compare a.(0) a.(2) + 3 * compare a.(1) (make 1) + if a.(2) = make 2 then 9 else 0",
    "if a.(1) == a.(1) && not (a.(1) == a.(2)) then 1 else 0",
    "if cas a 0 a.(0) a.(2) then size a.(0) else 0",
    "(let b = Array.make 2 a.(0) in parfor 0 2 (fun i -> b.(i) <- a.(2 - i)); size b.(0) - size b.(1))",
    "(let b = Par.map (fun x -> (x, size x)) [| a.(2); a.(0) |] in size (fst b.(0)) + snd b.(1))",
    "(let r = ref a.(0) in let f () = r := a.(1) in Sys.opaque_identity f (); size !r)",
    "(let x, y = par (fun () -> make 7) (fun () -> a.(1)) in size x + 5 * size y)",
    "(let q = Queue.create () in Queue.add a.(0) q; Queue.add a.(2) q; ignore (Queue.pop q); size (Queue.peek q))",
    "(let rec last = function [ x ] -> x | _ :: l -> last l | [] -> make 0 in size (last (Array.to_list a)))",
    "(let b = Array.copy a in Array.sort compare b; size b.(0) + 3 * size b.(2))",
];

/// How an element is made of the integer `?`, and how the element `?` gives one.
const ELEMENTS: &[(&str, &str)] = &[
    ("(?)", "?"),
    ("((?) land 1 = 1)", "(if ? then 1 else 0)"),
    ("(Char.unsafe_chr ((?) land 255))", "(Char.code ?)"),
    ("(Int32.of_int (?))", "(Int32.to_int ?)"),
    ("(?, 1)", "(fst ?)"),
    ("('a', Int32.of_int (?))", "(Int32.to_int (snd ?))"),
];
/// In these `#` is an index, `%` an element as an integer, `?` an integer and `^` a boolean.
const INDICES: &[&str] = &[
    "i",
    "i",
    "i",
    "i",
    "(i + 1) mod n",
    "(i + n - 1) mod n",
    "((i - 2) mod n + n) mod n",
    "(i + w) mod n",
    "max 0 (i - 1)",
    "min (n - 1) (i + 1)",
    "(if i = 0 then n - 1 else i - 1)",
    "i / w",
    "order.(i)",
];
const INTEGERS: &[&str] = &[
    "(? + ?)",
    "(% + % + %)",
    "(? - ?)",
    "(? * 5)",
    "(? * ?)",
    "((% + %) / 9)",
    "(? lsl 3)",
    "(? lsr 2)",
    "(? asr 1)",
    "(? land ?)",
    "(? lxor ?)",
    "(List.fold_left (fun s (d, k) -> s + k * (let i = (i + d) mod n in %)) 0 ((0, 2) :: (1, 1) :: [ (2, 3) ]))",
    "(min ? ?)",
    "(max ? ?)",
    "(if ^ then ? else ?)",
    "(if ^ then % else 0)",
    "(match ? with 2 -> ? | 3 -> 1 | 7 -> ? | _ -> 0)",
];
const SMALL_INTEGERS: &[&str] = &["%", "%", "%", "%", "%", "1", "3", "200", "(-40000)", "w", "i"];
const BOOLEANS: &[&str] =
    &["? < ?", "? = ?", "? >= 3", "i > 0", "i < w", "i <> w", "? = 3 || (? = 2 && % = 1)"];
/// `$` stores the integer that follows it, up to the next `;`.
const TURNS: &[&str] = &[
    "$?;",
    "$?;",
    "if ^ then $?; else $?;",
    "if ^ then $?;",
    "s := !s + ?",
    "if ^ then s := !s + ?",
    "s := max !s ?",
    "(let x = ? in if x < !s then s := x)",
    "s := !s lxor ?",
    "s := !s land ?",
    "(let x = ? in if x > !s then (s := x; t := float i))",
    "t := !t +. sqrt f.(#) /. 3.",
    "if ^ then t := !t +. f.(i)",
    "f.(i) <- (if f.(i) <= 9. then 0. else f.(i))",
];
const RANGES: &[&str] = &["0 to n - 1", "0 to n - 1", "1 to n - 2", "0 to n", "-1 to n - 1"];

fn pick<'a, T>(random: &mut Rng, choices: &'a [T]) -> &'a T {
    &choices[random.usize(..choices.len())]
}

impl Generator<'_> {
    /// Definitions that each print a number.
    pub(super) fn layout_definitions(&mut self, random: &mut Rng) -> Vec<String> {
        let writers = [flat_data, stencil];
        let print = |number| format!("let () = print_int (Sys.opaque_identity (fun () -> {number}) ())");
        writers
            .iter()
            .filter_map(|write| self.statement_with(random, |_, random| print(write(random))))
            .collect()
    }
}

/// The two arms of a conditional have one shape.
fn shape(random: &mut Rng, depth: u8) -> (String, String) {
    let (make, size) = *pick(random, if depth > 0 && random.clone().u8(..4) > 0 { SHAPES } else { LEAVES });
    let (mut made, mut measured) = (make.to_string(), size.to_string());
    while made.contains('?') {
        let random = &mut if make.contains("k < 2") { random.clone() } else { random.fork() };
        let (make, size) = shape(random, depth - 1);
        (made, measured) = (made.replacen('?', &make, 1), measured.replacen('?', &size, 1));
    }
    (made, measured)
}

fn flat_data(random: &mut Rng) -> String {
    let (make, size) = shape(random, 3);
    let array = pick(random, &["Array.init 3 make", "[| make 0; make 1; make 2 |]", "Array.make 3 (make 3)"]);
    let uses: String =
        (0..random.u8(1..4)).map(|_| format!("\n  s := 31 * !s + ({});", pick(random, USES))).collect();
    format!("let make k = {make} in\n  let size x = {size} in\n  let a = {array} and s = ref 0 in{uses} !s")
}

fn stencil(random: &mut Rng) -> String {
    let [source, target] = [(); 2].map(|()| *pick(random, ELEMENTS));
    let (length, width, scale) =
        (random.u8(17..50), random.i8(-1..24), pick(random, &["1", "37", "1000003"]));
    let mut turn = expand(random, TURNS, source.1, 2);
    while let Some((before, rest)) = turn.split_once('$') {
        let (value, after) = rest.split_once(';').expect("a store has an end");
        turn = format!("{before}b.(i) <- {}{after}", target.0.replace('?', value));
    }
    let other = if source == target && random.bool() {
        "a".into()
    } else {
        format!("Array.make n {}", target.0.replace('?', "0"))
    };
    format!(
        "let n = Sys.opaque_identity {length} and w = Sys.opaque_identity ({width}) in
  let a = Array.init n (fun i -> {}) and order = Array.init n (fun i -> n - 1 - i) in
  let b = {other} and f = Array.init n float and s = ref 7 and t = ref 0.5 in
  let run () = for i = {} do {turn} done in
  (try Sys.opaque_identity run () with _ -> incr s);
  Array.fold_left (fun s x -> 31 * s + {}) (!s + truncate (Array.fold_left ( +. ) !t f *. 64.)) b",
        source.0.replace('?', &format!("(i * i * i mod 11 - 3) * {scale}")),
        pick(random, RANGES),
        target.1.replace('?', "x"),
    )
}

/// One of the patterns, with its holes filled. `read` makes an integer of an element.
fn expand(random: &mut Rng, patterns: &[&str], read: &str, fuel: u8) -> String {
    let pattern = *pick(random, patterns);
    let fill = |letter| match letter {
        '#' => (*pick(random, INDICES)).into(),
        '%' => read.replace('?', &format!("a.({})", pick(random, INDICES))),
        '^' => expand(random, BOOLEANS, read, fuel.min(1)),
        '?' if fuel > 0 && random.u8(..4) > 0 => expand(random, INTEGERS, read, fuel - 1),
        '?' => expand(random, SMALL_INTEGERS, read, 0),
        _ => letter.into(),
    };
    pattern.chars().map(fill).collect()
}
