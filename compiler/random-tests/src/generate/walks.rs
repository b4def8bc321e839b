//! Writes merges, searches for pairs, walks over trees and rows, and short texts that are joined and compared.
//! The optimiser melds, joins or prefetches in those, and copies text by words.

use fastrand::Rng;

use super::chains::pick;

/// Each prints something. `K` is a small number, `O` an ordering test, `S` a string, and `A` an array of integers.
const SHAPES: &[&str] = &[
    "let rec merge all l r = match (l, r) with [], rest | rest, [] -> List.rev_append all rest \
     | x :: xs, y :: ys -> if x O y then merge (x + K :: all) xs r else merge (y :: all) l ys in \
     List.iter show (merge [] (Array.to_list A ) (Array.to_list A ))",
    "let rec merge l r = match (l, r) with [], rest | rest, [] -> rest \
     | (x, s) :: xs, (y, t) :: ys -> if x O y then (x, s) :: merge xs r else (y * K , t) :: merge l ys in \
     let tagged s a = List.map (fun x -> (x, s)) (Array.to_list a) in \
     List.iter (fun (x, s) -> show x; print_string s) (merge (tagged S A ) (tagged S A ))",
    "let a = A and b = A and out = Array.make ( K + K + K ) 0 and i = ref 0 and j = ref 0 in \
     (try while !i < length a && !j < length b do \
     if a.(!i) O b.(!j) then (out.(!i + !j) <- a.(!i); incr i) else (out.(!i + !j + K land 1) <- b.(!j); incr j) done \
     with Invalid_argument _ -> show (-1)); show !i; show !j; Array.iter show out",
    "let split a b low high = let i = ref 0 and j = ref 0 in for k = 0 to min (length a) (length b) - 1 do \
     let x = float a.(k) and y = float b.(k) in \
     if x O y then (low.(!i) <- x; incr i) else (high.(!j) <- y; incr j) done; !i - !j in \
     let low = Array.make K 0. and high = Array.make ( K + K ) 0. in \
     show (try Sys.opaque_identity split A A low high with Invalid_argument _ -> -1); \
     Array.iter print_float (Array.append low high)",
    "let a = A in let places = Array.to_list (Array.mapi (fun i x -> (x land 3, i land 1, x land 1)) a) in \
     for x = 0 to 3 do for y = 0 to 1 do show (Bool.to_int (List.mem (x, y, K land 1) places)); \
     show (List.length (List.filter (fun (p, q, _) -> p <> x || q <> y) places)) done done",
    "let module T = struct type t = Tip | Leaf of int | Node of t * int * t end in let open T in \
     let rec grow d x = if d = 0 then Tip else if x mod 5 = K then Leaf x else Node (grow (d - 1) (2 * x), x, grow (d - 1) (x + K )) in \
     let rec sum = function Tip -> 1 | Leaf x -> x | Node (l, x, r) -> let a, b = par (fun () -> sum l) (fun () -> sum r) in a * 3 + x + b in \
     let rec each = function Node (l, x, r) -> each l; show x; each r | _ -> () in \
     let tree = grow 4 K in show (sum tree); each tree",
    "let a = A and b = A and best = ref ( K / 4 - 1 ) in let cost i = a.(i) * K - b.(i / 2) in \
     (try for i = K / 4 to K do if cost i O cost !best then best := i done with Invalid_argument _ -> show (-9)); show !best",
    "let nearest points x = let best = ref 0 and cost (p, q) = float (p - x) /. float (q - K ) in \
     for i = 1 to length points - 1 do if cost points.(i) O cost points.(!best) then best := i done; !best in \
     let least l = List.fold_left (fun best p -> if fst p + snd p O fst best + snd best then p else best) (List.hd l) l in \
     let points = Array.mapi (fun i x -> (x, i)) A in show (Sys.opaque_identity nearest points K ); \
     show (snd (Sys.opaque_identity least (( K , 0) :: Array.to_list points)))",
    "let starts = A and columns = A and values = A in \
     for row = 0 to length starts - 2 do let sum = ref 0 in \
     (try for k = starts.(row) to starts.(row + 1) - 1 do sum := !sum + values.(columns.(k)) done \
     with Invalid_argument _ -> decr sum); show !sum done",
    "let parts = [ S ; S ^ S ; String.concat S [ S ; S ; S ]; string_of_int ( K * 1111 * 10 lsl K lsl K - K ) ] in \
     let cut s = String.sub s (min K (String.length s)) (max 0 (String.length s - 9)) in \
     let all = parts @ List.map cut parts and buffer = Buffer.create K in \
     List.iter (fun s -> Buffer.add_string buffer s; Buffer.add_char buffer '|'; show (Hashtbl.hash s); \
     List.iter (fun t -> show (compare s t + Bool.to_int (s O t))) all) all; \
     print_string (String.escaped (Buffer.contents buffer))",
];

fn word(random: &mut Rng, hole: &str) -> String {
    match hole {
        "K" => random.u8(..10).to_string(),
        "O" => pick(random, &["<", "<=", ">", ">="]).to_owned(),
        "S" => {
            let letters =
                (0..random.u8(..19)).map(|_| pick(random, &["a", "a", "a", "a", "b", "\\000", "\\255"]));
            format!("(Sys.opaque_identity \"{}\")", letters.collect::<String>())
        }
        "A" => {
            let items: Vec<_> = (0..random.u8(..12)).map(|_| random.u8(..10).to_string()).collect();
            format!("(Sys.opaque_identity ([| {} |] : int array))", items.join("; "))
        }
        _ => hole.to_owned(),
    }
}

/// One statement.
pub fn program(random: &mut Rng) -> String {
    let words: Vec<_> = pick(random, SHAPES).split(' ').map(|hole| word(random, hole)).collect();
    format!("let () = let show n = print_int n; print_char ' ' in {}", words.join(" "))
}
