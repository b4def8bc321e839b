//! Writes the shapes that only effects can prove: an old array that tasks fill, and one that is mixed
//! with new ones. A third of them hide a reader or a writer, and then entangle.
//!
//! The array is `out`, and the turn is `i`, which is 0 or 1. Beside it a task reads `view`, which
//! hides `out` itself or an innocent array of the same type. The values come from the whole generator.

use fastrand::Rng;

use super::{Generator, Holder};

/// Marks a store that every turn makes to one slot.
pub const RACING: &str = "(* racing *)";

/// Each runs `turn 0` and `turn 1` in tasks. The last two need the library.
const DRIVERS: &[&str] = &[
    "parfor 0 2 turn",
    "ignore (par (fun () -> turn 0) (fun () -> turn 1))",
    "(let rec split lo n = if n = 1 then turn lo else ignore (par (fun () -> split lo 1) (fun () -> split (lo + 1) 1)) in split 0 2)",
    "ignore (par (fun () -> parfor 0 1 turn) (fun () -> parfor 1 2 turn))",
    "(try parfor 0 2 (fun i -> turn i; if i = 1 then raise Not_found) with Not_found -> ())",
    "Par.iteri (fun i _ -> turn i) [| 0; 0 |]",
    "ignore (Par.init 2 turn)",
];

/// Each stores `v`. The last two need the library.
const STORES: &[&str] = &[
    "out.(i) <- v",
    "out.(0) <- v (* racing *)",
    "out.(0) <- v; out.(1) <- v (* racing *)",
    "(let put a k x = a.(k) <- x in put out i v)",
    "grid.(i).(i) <- v",
    "each (fun a -> a.(i) <- v) [ out ]",
    "Array.fill out 0 2 v (* racing *)",
    "Array.blit [| v |] 0 out i 1",
];

/// A way to hide the array `$`, and to read it again. The last two need the library.
const VIEWS: &[(&str, &str)] = &[
    ("$", "view.(1 - i)"),
    ("(0, $)", "(snd view).(1 - i)"),
    ("(fun k -> $.(k))", "view (1 - i)"),
    ("[ other; $ ]", "each (fun a -> ignore a.(1 - i)) view"),
    ("ref $", "!view.(1 - i)"),
    ("{ item = $; label = \"\" }", "(let { item } = view in item.(1 - i))"),
    ("{ first = $; weight = 0. }", "view.first.(1 - i)"),
    ("{ make = (fun () -> $); take = ignore }", "(view.make ()).(1 - i)"),
    ("$", "(let rec last n a b = if n = 0 then a.(1 - i) else last (n - 1) b a in last 1 other view)"),
    ("$", "Array.copy view"),
    ("Some $", "Hashtbl.hash view"),
];

impl Generator<'_> {
    fn one_of<T: Copy>(&self, random: &mut Rng, forms: &[T]) -> T {
        forms[random.usize(..forms.len() - if self.uses_library { 0 } else { 2 })]
    }

    /// Binds the array once it is filled, or the arrays that the turns chose.
    pub(super) fn fill_statement(&mut self, random: &mut Rng, fuel: u32) -> String {
        let item = &self.any_type(random);
        let array = Holder::Array.of(item);
        let [out, other] = [(); 2].map(|()| self.fill(&mut random.fork(), "alloc 2 ?", &[item], 0));
        let value = self.task(|this| this.expr(&mut random.fork(), item, fuel));
        let hidden = if random.u8(..3) == 0 { "out" } else { "other" };
        let (driver, store, (hide, read)) =
            (self.one_of(random, DRIVERS), self.one_of(random, STORES), self.one_of(random, VIEWS));
        let view = hide.replace('$', hidden);
        let body = match random.u8(..6) {
            // The hidden writer stores through an array that may be the old one.
            0 => format!(
                "let rows = alloc 2 out in let turn i = let v = {value} in let own = [| v; v |] in \
                 let row = if i = 0 then out else own in {}.(0) <- v; ignore out.(0); ignore row.(1); rows.(i) <- row \
                 in {driver}; rows.(1)",
                if hidden == "out" { "row" } else { "own" }
            ),
            // The hidden reader is there only from the second round on.
            1 => format!(
                "let before = ref other in for _ = 0 to 1 do {}let turn i = let v = {value} in ignore !before.(1 - i); \
                 out.(i) <- v in {driver}; before := out done; !before",
                if hidden == "out" { "" } else { "let out = [| out.(0); out.(1) |] in " }
            ),
            _ => format!(
                "let grid = [| out; out |] and view = {view} in \
                 let turn i = let v = {value} in ignore ({read}); {store} in {driver}; out"
            ),
        };
        self.guarded(random, &array, format!("(let out = {out} and other = {other} in {body})"))
    }
}
