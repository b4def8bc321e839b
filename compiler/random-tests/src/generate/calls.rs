//! Writes functions that call each other through data and raise through each other, under handlers in
//! a loop. The optimiser makes some of those calls direct, and returns some of those exceptions.
//!
//! Each function takes a depth `d`, which bounds the recursion, and an integer `x`.

use fastrand::Rng;

use super::chains::pick;

const LEAVES: &[&str] = &[
    "x",
    "d",
    "x + 1",
    "x * 3 mod 7",
    "9 / (x - 2)",
    "[| 4; 5; 6 |].(x)",
    "raise Exit",
    "raise Not_found",
    "raise (Failure \"one\")",
    "raise (Own x)",
    "raise (pick_exception x)",
];

/// `?` is an expression, `F` a function, `C` a closure from data, and `H` the cases of a handler.
const FORMS: &[&str] = &[
    "F (d - 1) (x + 1)",
    "F (d - 1) x",
    "C (d - 1) x",
    "C (d - 1) (?)",
    "(?) + (?)",
    "if x land 1 = 0 then ? else ?",
    "if x mod 3 = 0 then ? else ?",
    "try ? with H",
    "try 1 + F (d - 1) x with H",
    "match ? with y -> y * 2 | exception Not_found -> ?",
    "incr steps; ?",
    "let a, b = par (fun () -> x + 1) (fun () -> if x = 3 then raise Exit else d) in a + b",
    "let exception Inner of int in try (?) + nested (fun y -> if y > x then raise (Inner y) else ?) d with Inner y -> y",
];

const CASES: &[&str] = &[
    "Exit -> ?",
    "Not_found -> ?",
    "Own y -> y + 10",
    "Exit | Not_found -> 20",
    "Own y when y > 2 -> ?",
    "Failure \"one\" -> 30 | Division_by_zero -> 31",
    "Invalid_argument _ -> ? | Failure _ -> 40",
    "_ -> 50",
    "e -> incr steps; raise e",
    "Own _ as e -> (try ? with Exit -> 0) + raise e",
];

/// Each is where a closure is kept: how to put `#` there, and how to fetch one.
const HOMES: &[(&str, &str)] = &[
    ("table.(@) <- #", "table.(x land 3)"),
    ("table.(@) <- #", "table.(0)"),
    ("cell := #", "!cell"),
    (
        "queue := (@, #) :: !queue",
        "(match !queue with _ :: (_, f) :: _ when x > 1 -> f | (_, f) :: _ -> f | [] -> ( + ))",
    ),
];

fn expression(random: &mut Rng, functions: usize, fuel: u32) -> String {
    let form = if fuel == 0 || random.u8(..6) == 0 { pick(random, LEAVES) } else { pick(random, FORMS) };
    fill(random, form, functions, fuel.saturating_sub(1))
}

fn fill(random: &mut Rng, form: &str, functions: usize, fuel: u32) -> String {
    let words = form.split(' ').map(|word| match word {
        "F" => format!("f{}", random.usize(..functions)),
        "C" => pick(random, HOMES).1.to_owned(),
        "H" => {
            let cases = pick(random, CASES);
            fill(random, cases, functions, fuel)
        }
        "?" | "(?)" => format!("({})", expression(random, functions, fuel)),
        "?)" => format!("({}))", expression(random, functions, fuel)),
        _ => word.to_owned(),
    });
    words.collect::<Vec<_>>().join(" ")
}

/// One statement, which prints what it computes.
pub fn program(random: &mut Rng) -> String {
    let count = random.usize(1..5);
    let body =
        |random: &mut Rng, fuel| format!("if d <= 0 then x else ({})", expression(random, count, fuel));
    let functions: Vec<_> = (0..count).map(|index| format!("f{index} d x = {}", body(random, 3))).collect();
    let stores = (0..random.u8(..9)).map(|index| {
        let closure = match random.u8(..3) {
            0 => format!("f{}", random.usize(..count)),
            fuel => format!("(let k = !steps in fun d x -> k + ({}))", body(random, u32::from(fuel) * 2 - 2)),
        };
        pick(random, HOMES).0.replace('@', &(index % 4).to_string()).replace('#', &closure) + "; "
    });
    let stores: String = stores.collect();
    let call = fill(random, "try f0 d x with H", count, 1);
    format!(
        "let () = let module Raised = struct exception Own of int end in let open Raised in \
         let steps = ref 0 and table = alloc 4 ( - ) and cell = ref ( * ) and queue = ref [] in \
         let pick_exception x = if x > 2 then Exit else Own 0 in \
         let rec nested f d = if d <= 0 then 0 else f d + nested f (d - 1) in \
         let rec {} in {stores}\
         for x = 0 to 5 do let d = 3 in print_int (try ({call}) with Own y -> -y | Exit -> -7 | e -> incr steps; -8); \
         print_char ' ' done; print_int !steps",
        functions.join(" and ")
    )
}
