//! Writes loops over arrays of numbers. They hold no pointers, but they are what the optimiser works
//! hardest on: it removes their bounds checks, decides their tests, and unrolls and vectorises them.

use fastrand::Rng;

use super::{Cut, Generator, mix};

const LIMITS: &[&str] =
    &["max_int", "min_int", "(max_int - 3)", "(-1)", "(-7)", "0x7fff_ffff", "0x1_0000_0000"];

/// In these `@` is a loop's index, `#` an index into an array, `?` an integer, `~` a float and `^` a boolean.
/// The integer `u` and the boolean `p` are always in scope.
const INDICES: &[&str] =
    &["@", "@", "@", "@", "@ + 1", "@ - 1", "n - 1 - @", "@ / 2", "2 * @", "? land 3", "? mod n", "0"];
const INTEGERS: &[&str] = &[
    "a.(#)",
    "b.(#)",
    "(? + ?)",
    "(? - ?)",
    "(? * ?)",
    "(? / ?)",
    "(? mod ?)",
    "(? land ?)",
    "(? lor ?)",
    "(? lxor ?)",
    "(? lsl (? land 63))",
    "(? lsr (? land 63))",
    "(? asr 3)",
    "(? / 8)",
    "(? mod 7)",
    "(min ? ?)",
    "(max ? ?)",
    "(abs ?)",
    "(compare ? ?)",
    "(if ? < ? then ? else ?)",
    "(if ? >= 0 && ? <> ? then 1 else 0)",
    "(if ^ then ? else ?)",
    "(if ^ then 1 else 0)",
    "(1 - (if ^ then 1 else 0))",
    "(let u = ? in if ^ then u + ? else ?)",
    "(let p = ^ in if p then ? else ?)",
    "(let p = ? < ? in let u = 1 - (if p then 1 else 0) in if p then ? else if ^ then u else ?)",
    "(match if ^ then Some ? else None with Some u -> ? | None -> ?)",
    "(try if ^ then raise Not_found else ? with Not_found -> ?)",
    "(int_of_float ~)",
    "(int_of_char c.(#))",
    "(match ? with 0 | 2 -> ? | 1 -> ? | k when k < 0 -> ? | _ -> 5)",
];
const BOOLEANS: &[&str] = &[
    "p",
    "(not p)",
    "(u = 0)",
    "(u <> 1)",
    "(? < ?)",
    "(? <= ?)",
    "(? = ?)",
    "(~ < ~)",
    "(not (~ >= ~))",
    "(p = (? > ?))",
    "(p && ? <> ?)",
    "(? >= ? || p)",
];
const FLOATS: &[&str] = &[
    "f.(#)",
    "(float ?)",
    "(~ +. ~)",
    "(~ *. ~)",
    "(~ -. ~)",
    "(~ /. ~)",
    "(sqrt ~)",
    "(-. ~)",
    "(abs_float ~)",
];
const UPDATES: &[&str] = &[
    "a.(#) <- ?",
    "b.(#) <- ?",
    "b.(@) <- a.(@) + ?",
    "f.(#) <- ~",
    "c.(#) <- char_of_int (? land 255)",
    "s := !s + ?",
    "s := ?",
    "t := !t +. ~",
    "if ? > ? then b.(#) <- ?",
    "if ? = ? then raise Not_found",
];
/// Each binds the index `@`, for the body `$`.
const LOOPS: &[&str] = &[
    "for @ = 0 to n - 1 do $ done",
    "for @ = 0 to length a - 1 do $ done",
    "for @ = 1 to n - 2 do $ done",
    "for @ = 0 to n do $ done",
    "for @ = n - 1 downto 0 do $ done",
    "for @ = max_int - 2 to max_int do $ done",
    "parfor 0 n (fun @ -> $)",
    "(let r = ref 0 in while !r < n do let @ = !r in $; r := !r + 3 done)",
    "(let rec go @ = if @ >= 0 then ($; go (@ - 2)) in go (n - 1))",
];

impl Generator<'_> {
    /// Definitions that print a number. At the top level `u` and `p` are globals, which another function reads.
    pub(super) fn numeric_definitions(&mut self, random: &mut Rng) -> Vec<String> {
        let (choice, [first, second]) = (random.bool(), [(); 2].map(|()| random.u8(..3)));
        let loops = |this: &mut Self, random: &mut Rng| {
            format!("let () = print_int (Sys.opaque_identity (fun () -> {}) ())", this.numeric(random))
        };
        let Some(loops) = self.statement_with(random, loops) else { return Vec::new() };
        vec![
            format!("let u = if Sys.opaque_identity {choice} then {first} else {second}"),
            format!("let p = u = {first}"),
            "let () = if p then print_int u".into(),
            loops,
        ]
    }

    /// An integer that depends on all that some loops did.
    fn numeric(&mut self, random: &mut Rng) -> String {
        let (length, hidden) = (random.u8(1..36), ["", "Sys.opaque_identity "][random.usize(..2)]);
        let alias = if random.u8(..6) == 0 { "a" } else { "alloc n 1" };
        let loops: String = (0..random.u8(1..4))
            .filter_map(|_| self.statement_with(random, |this, random| this.numeric_loop(random, 1)))
            .map(|turns| format!("\n  (try {turns} with _ -> s := !s + 1);"))
            .collect();
        format!(
            "(let n = {hidden}{length} in let a = alloc n 0 in let b = {alias} and f = alloc n 0.5 and c = alloc n 'c' in
  let s = ref 0 and t = ref 0. in for i = 0 to n - 1 do a.(i) <- i * i - 9 done;{loops}
  for i = 0 to n - 1 do s := !s * 31 + a.(i) + 7 * b.(i) + int_of_char c.(i) + int_of_float (f.(i) *. 64.) done;
  !s + int_of_float !t)"
        )
    }

    fn numeric_loop(&mut self, random: &mut Rng, depth: u8) -> String {
        let header = LOOPS[random.usize(..LOOPS.len())].replace('@', &format!("i{depth}"));
        let statement = |this: &mut Self, random: &mut Rng| match random.u8(..8) {
            0 if depth == 1 => this.numeric_loop(random, 2),
            _ => this.expand(random, UPDATES, depth, 3),
        };
        let body: Vec<_> =
            (0..random.u8(1..3)).filter_map(|_| self.statement_with(random, statement)).collect();
        header.replace('$', &if body.is_empty() { "()".into() } else { format!("({})", body.join("); (")) })
    }

    /// One of the patterns, with its holes filled.
    fn expand(&mut self, random: &mut Rng, patterns: &[&str], depth: u8, fuel: u32) -> String {
        let pattern = patterns[random.usize(..patterns.len())];
        let fill = |letter| match letter {
            '@' => format!("i{}", random.u8(1..=depth)),
            '#' => self.expand(&mut random.fork(), INDICES, depth, fuel.min(1)),
            '^' => self.expand(&mut random.fork(), BOOLEANS, depth, fuel),
            '?' | '~' => self.number(random.u64(..), letter == '~', depth, fuel.saturating_sub(1)),
            _ => letter.into(),
        };
        pattern.chars().map(fill).collect()
    }

    fn number(&mut self, seed: u64, is_float: bool, depth: u8, fuel: u32) -> String {
        let random = &mut Rng::with_seed(seed);
        match self.cuts.get(&seed) {
            Some(Cut::Removed) => return if is_float { "0." } else { "0" }.into(),
            Some(Cut::Unwrapped) => return self.number(mix(seed, 1), is_float, depth, 0),
            None => self.nodes.push(seed),
        }
        let small = random.u8(..10).to_string();
        let leaves =
            [&small, &small, "@", "@", "a.(@)", "n", "u", "!s", LIMITS[random.usize(..LIMITS.len())]];
        let patterns = match (is_float, fuel > 0 && random.u8(..4) > 0) {
            (true, true) => FLOATS,
            (true, false) => &["1.5", "0.", "!t", "f.(@)"],
            (false, true) => INTEGERS,
            (false, false) => &leaves,
        };
        self.expand(random, patterns, depth, fuel)
    }
}
