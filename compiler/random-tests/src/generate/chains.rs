//! Writes chains of `List`, `Array` and `Par` operations, which the optimiser fuses where it may.
//!
//! Their callbacks raise, print, and read and write shared cells, so that a wrong order shows. Each
//! chain is a group of statements that ends by printing its result and those cells.

use fastrand::Rng;

use super::Generator;

/// An item's type: its expression for the integer `$`, and the integer for the item `$`.
type Item = (&'static str, &'static str);
const INT: Item = ("$", "$");
const FLOAT: Item = ("float $ /. 7.", "int_of_float ($ *. 1e9) mod 1000");
const ITEMS: &[Item] = &[
    INT,
    INT,
    INT,
    FLOAT,
    ("($, 1)", "fst $ + snd $"),
    ("ref $", "!$"),
    ("string_of_int $", "String.length $"),
    ("ignore $", "(ignore $; 4)"),
];

/// Integers computed from `x`. The last few have effects that only a sequential stage may have.
const BODIES: &[&str] = &[
    "x",
    "x + 1",
    "x * 3 - 2",
    "x mod 5",
    "x lxor 6",
    "x * x",
    "100 / (x - 4)",
    "chain_table.(x)",
    "chain_table.(x land 7)",
    "if x = 3 then raise Exit else x",
    "if x = 2 then failwith \"two\" else x + 2",
    "x + !chain_cell",
    "(let s = ref 0 in for k = 1 to x land 3 do s := !s + k done; !s)",
    "(let rec gcd a b = if b = 0 then a else gcd b (a mod b) in gcd 12 x)",
    "List.fold_left ( + ) x (List.map succ [ x; 2 ])",
    "(incr chain_cell; x)",
    "(chain_cell := !chain_cell * 2 + x; x)",
    "(chain_table.(x land 7) <- x + 1; x)",
    "(print_int x; x)",
];
const SEQUENTIAL_BODIES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    List,
    Array,
}

/// A stage of a kind of sequence. `$` is its callback's integer, and `@` the new item made from that.
/// The third part is the kind that it gives.
const STAGES: &[(Kind, &str, Kind)] = &[
    (Kind::List, "List.map (fun y -> @)", Kind::List),
    (Kind::List, "List.mapi (fun n y -> @)", Kind::List),
    (Kind::List, "List.filter (fun y -> $ land 1 = 0)", Kind::List),
    (Kind::List, "List.filteri (fun n y -> $ mod 3 <> 0)", Kind::List),
    (Kind::List, "List.filter_map (fun y -> if # <> 2 then Some (@) else None)", Kind::List),
    (Kind::List, "List.filter_map (fun y -> if $ land 3 = 1 then None else Some y)", Kind::List),
    (Kind::List, "List.concat_map (fun y -> if $ land 1 = 0 then [ y; y ] else [])", Kind::List),
    (Kind::List, "(fun l -> List.concat (List.map (fun y -> [ @ ]) l))", Kind::List),
    (Kind::List, "Array.of_list", Kind::Array),
    (Kind::Array, "Array.to_list", Kind::List),
    (Kind::Array, "Array.map (fun y -> @)", Kind::Array),
    (Kind::Array, "(fun a -> Array.map2 (fun y _ -> @) a a)", Kind::Array),
    (Kind::Array, "Array.mapi (fun n y -> @)", Kind::Array),
    (Kind::Array, "Par.map (fun y -> @)", Kind::Array),
    (Kind::Array, "Par.mapi (fun n y -> @)", Kind::Array),
    (Kind::Array, "Par.filter (fun y -> $ mod 3 <> 1)", Kind::Array),
    (Kind::Array, "Par.filter_map (fun y -> if $ land 3 = 1 then None else Some y)", Kind::Array),
];

/// Each gives an integer. `M` is the module of the sequence, and `#` the integer of the item `y`.
const CONSUMERS: &[&str] = &[
    "M.fold_left (fun total y -> total * 3 + $) 1",
    "M.fold_left (fun total y -> total + $) 5",
    "M.fold_left (fun total y -> if $ > 2 then total + 1 else total) 0",
    "M.length",
    "(fun s -> M.iter (fun y -> ignore ($)) s; 0)",
    "(fun s -> M.iteri (fun n y -> print_int ($)) s; 0)",
    "(fun s -> Bool.to_int (M.exists (fun y -> $ > 4) s))",
    "(fun s -> Bool.to_int (M.for_all (fun y -> $ < 6) s))",
    "(fun s -> match M.find_opt (fun y -> $ > 3) s with Some y -> # | None -> -1)",
    "(fun s -> Option.value ~default:(-1) (M.find_map (fun y -> if # > 2 then Some ($) else None) s))",
    "(fun s -> M.fold_left (fun total y -> total * 7 + #) (M.length s) s)",
];
const INT_REDUCTIONS: &[&str] = &[
    "Par.reduce ( + ) 0",
    "Par.reduce ( + ) 9",
    "Par.reduce max 0",
    "Par.reduce min 3",
    "Par.reduce ( * ) 1",
    "Par.reduce ( - ) 0",
    "Par.reduce (fun a b -> a * 2 + b) 0",
    "Array.fold_left max 2",
];
const FLOAT_REDUCTION: &str = "(fun s -> Int64.to_int (Int64.bits_of_float (Par.reduce ( +. ) 0. s)))";

const GAPS: &[&str] =
    &["!chain_cell", "incr chain_cell", "chain_table.(1) <- 2", "print_char '.'", "1 / !chain_cell"];

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Fills in a form whose items are `old`, and gives the type of those that come out of it.
fn fill(random: &mut Rng, form: &str, old: Item) -> (String, Item) {
    let most = BODIES.len() - if form.starts_with("Par.") { SEQUENTIAL_BODIES } else { 0 };
    let most = if random.bool() { 6 } else { most };
    let own = format!("({})", old.1.replace('$', "y"));
    let integer = format!("(let x = {own} + n in {})", pick(random, &BODIES[..most]));
    let new = if form.contains('@') { pick(random, ITEMS) } else { old };
    (form.replace('@', new.0).replace('$', &integer).replace('#', &own), new)
}

/// Statements that compute a chain, of which the last binds `chain_result`.
fn chain(random: &mut Rng) -> Vec<String> {
    let length = pick(random, &[-1, 0, 1, 3, 3, 5, 5, 8, 8, 21]).to_string();
    let (source, mut kind) = match random.u8(..5) {
        0 => ("List.init LENGTH (fun y -> @)", Kind::List),
        1 => ("Array.init LENGTH (fun y -> @)", Kind::Array),
        2 => ("Par.init LENGTH (fun y -> @)", Kind::Array),
        3 => ("[ 1; 0; 5; 2; 4; 3 ]", Kind::List),
        _ => ("chain_table", Kind::Array),
    };
    let (mut text, mut item) = fill(random, &source.replace("LENGTH", &format!("({length})")), INT);
    let (mut statements, mut count) = (Vec::new(), random.u8(..5));
    loop {
        let stages: Vec<_> = STAGES.iter().filter(|stage| stage.0 == kind).collect();
        let stage = pick(random, &stages);
        let form = match (count, kind) {
            (1.., _) => stage.1.to_owned(),
            (_, Kind::Array) if item == INT && random.bool() => pick(random, INT_REDUCTIONS).to_owned(),
            (_, Kind::Array) if item == FLOAT => FLOAT_REDUCTION.to_owned(),
            _ => pick(random, CONSUMERS).replace("M.", if kind == Kind::List { "List." } else { "Array." }),
        };
        let function;
        (function, item) = fill(random, &form, item);
        text = match random.u8(..4) {
            0 => format!("{function} ({text})"),
            1 => {
                statements.push(format!("let chain_middle = {text}"));
                if random.u8(..3) == 0 {
                    statements.push(format!("let _ = {}", pick(random, GAPS)));
                }
                format!("{function} chain_middle")
            }
            _ => format!("{text} |> {function}"),
        };
        let Some(left) = count.checked_sub(1) else { break };
        (count, kind) = (left, stage.2);
    }
    statements.push(format!("let chain_result = {text}"));
    statements
}

impl Generator<'_> {
    pub(super) fn chain_definitions(&mut self, random: &mut Rng) -> Vec<String> {
        let mut statements = vec![
            "let n = 0 and chain_cell = ref 1 and chain_table = [| 3; 1; 4; 1; 5; 9; 2; 6 |]".to_owned(),
        ];
        for _ in 0..random.u8(2..6) {
            let group = self.statement_with(random, |_, random| {
                let lines = chain(random);
                let may_raise = ["100 /", "1 /", "chain_table.(x)", "raise", "failwith", "(-1) (fun"]
                    .iter()
                    .any(|sign| lines.iter().any(|line| line.contains(sign)));
                let computed = if may_raise || random.bool() {
                    let handler = "e -> print_string (Printexc.to_string e); 0";
                    format!("let chain_result = try {} in chain_result with {handler}", lines.join(" in "))
                } else {
                    lines.join("\n")
                };
                computed
                    + "\nlet () = Printf.printf \" %d %d %d\\n\" chain_result !chain_cell chain_table.(1)"
            });
            statements.extend(group.iter().flat_map(|group| group.lines()).map(str::to_owned));
        }
        statements
    }
}
