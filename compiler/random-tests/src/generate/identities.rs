//! Writes what the compiler and the interpreter each work out in a way of their own: the hashes of large
//! keys, and the identity of a polymorphic value that is used at two types.

use fastrand::Rng;

use super::Generator;

/// In these `?` is a smaller value, and `#` a length. The integer `k` is always in scope.
const KEYS: &[&str] = &[
    "(?, ?)",
    "(?, k, ?)",
    "(Some ?)",
    "(ref ?)",
    "[ ? ]",
    "(let x = ? in List.init # (fun i -> (i, x)))",
    "(alloc # ?)",
    "(let x = ? in let a = alloc 3 x in (a, a, x))",
];
const SMALL_KEYS: &[&str] =
    &["k", "0.5", "\"key\"", "()", "(Failure \"k\")", "Not_found", "(alloc # k)", "(fun x -> x + k)"];
/// Around the lengths at which a key is no longer read whole.
const LENGTHS: &[&str] = &["0", "1", "7", "96", "97", "300", "16124", "16125"];
/// Few enough elements that a run stays short.
const LIST_LENGTHS: usize = 6;

/// Each can be generalised, and has no type variable of its own.
const VALUES: &[&str] = &["(?, ?)", "(Some ?)", "[ ?; ? ]", "(let w = ? in (w, w))"];
const SMALL_VALUES: &[&str] =
    &["(k, 1)", "(1, 2)", "\"s\"", "(Failure \"s\")", "(fun x -> x + k)", "(fun x -> x + 1)"];
/// Each binds `v` to a pair of `$` and an empty list of any type.
const BINDINGS: &[&str] = &[
    "let v = ($, [])",
    "let v = let u = ($, []) in u",
    "let Some v, _ = (Some ($, []), k)",
    "let v, _ = (($, []), fun x -> x)",
];

impl Generator<'_> {
    /// Definitions that print hashes, and whether the two copies of a value are one.
    pub(super) fn identity_definitions(&mut self, random: &mut Rng) -> Vec<String> {
        let hash = self.statement_with(random, |_, random| {
            format!("let () = print_int (Hashtbl.hash {})", expand(random, KEYS, SMALL_KEYS, 3))
        });
        let identity = self.statement_with(random, |_, random| {
            BINDINGS[random.usize(..BINDINGS.len())].replace('$', &expand(random, VALUES, SMALL_VALUES, 2))
        });
        let compared = identity.is_some().then(|| {
            "let () = let a = fst (v : _ * int list) and b = fst (v : _ * float list) in \
             print_string (if a == b && compare a b = 0 && cas [| a |] 0 b a then \"one\" else \"two\")"
                .into()
        });
        let all: Vec<String> = [hash, identity, compared].into_iter().flatten().collect();
        all.first().map(|_| "let k = Sys.opaque_identity 3".into()).into_iter().chain(all).collect()
    }
}

fn expand(random: &mut Rng, large: &[&str], small: &[&str], depth: u32) -> String {
    let patterns = if depth > 0 && random.u8(..5) > 0 { large } else { small };
    let pattern = patterns[random.usize(..patterns.len())];
    // The elements of a list must have one type.
    let seed = pattern.starts_with('[').then(|| random.u64(..));
    let lengths = if pattern.contains("List") { &LENGTHS[..LIST_LENGTHS] } else { LENGTHS };
    let fill = |letter| match letter {
        '?' => expand(&mut Rng::with_seed(seed.unwrap_or_else(|| random.u64(..))), large, small, depth - 1),
        '#' => lengths[random.usize(..lengths.len())].into(),
        _ => letter.into(),
    };
    pattern.chars().map(fill).collect()
}
