//! Writes merges, searches for pairs, walks over trees and rows, and short texts that are joined and compared.
//! The optimiser melds, joins or prefetches in those, builds their lists forwards, and copies text by words.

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
    "let rec from acc = function [] -> R | x :: rest -> from ( G ) rest in \
     List.iter show (Sys.opaque_identity (fun a -> from I (Array.to_list a)) A )",
    "let acc = ref I and kept = ref [] in Array.iter (fun x -> acc := (let acc = !acc in G ); \
     if x O K && K > 6 then kept := !acc) A ; List.iter show (let acc = !acc in R ); List.iter show (List.rev !kept)",
    "let sides = Array.fold_left (fun (acc, other) x -> if x O K then (( G ), other) else (acc, (x, float x) :: other)) ( I , []) A in \
     (match List.rev (snd sides) with _ :: (x, y) :: _ -> show (x + truncate y) | _ -> ()); List.iter show (let acc = fst sides in R )",
    "let point x = Sys.opaque_identity [| float x; 2.; float ( K ) |] and other = Array.map float A in \
     let dot a b = let sum = ref 0. in for d = 0 to length a - 1 do sum := !sum +. a.(d) *. b.(d); b.(d) <- !sum done; !sum in \
     List.iter (fun (a, b) -> show (try truncate (dot a b) with Invalid_argument _ -> -1)) \
     (Sys.opaque_identity [ (point K , point K ); (point K , other); (other, point K ); (other, other) ])",
    "let a = Array.make 140000 K and key = K in Array.iteri (fun i x -> a.(i * 9999) <- x) A ; \
     let lo = ref K and hi = ref (length a - K + 2) in (try while !lo < !hi do let mid = (!lo + !hi) / 2 in \
     if a.(mid) O key then lo := mid + 1 else hi := mid done with Invalid_argument _ -> show (-1)); show !lo",
    "let rec add x = function [] -> [ x ] | y :: l -> y :: add x l in let blocks = Array.map (fun x -> add x [ K ]) A and labels = A in \
     let sum = ref 0 in (try Array.iteri (fun i l -> if labels.(i) O K then sum := !sum * 3 + List.hd l) blocks \
     with Invalid_argument _ -> decr sum); show !sum",
    "let a = Array.init 24 (fun i -> (i, float i)) and first = K and b = Array.map (fun x -> (x, 0.5)) A in \
     Par.iteri (fun i x -> a.(first + i) <- x) b; parfor 0 K (fun i -> a.(20 - i) <- (i + K , 1.)); \
     Array.iter (fun (x, y) -> show (x + truncate y)) a",
    "let module T = struct type t = Tip | End | Number of int | Text of string | Row of int array | Node of t * t end in let open T in \
     let make x = match x with 0 -> Tip | 1 -> End | 2 -> Text S | 3 -> Row A | 4 -> Node (Number K , Text \"k\") | _ -> Number ((x - 7) lsl (54 + K )) in \
     let rec size = function Number n -> n | Text s -> String.length s | Row a -> length a | Node (l, r) -> 3 * size l + size r | _ -> 1 in \
     let all = Array.map (fun x -> if x O K then make x else Node (make K , make x)) A in Array.stable_sort compare all; \
     Array.iter (fun t -> show (size t); show (Hashtbl.hash t); show (compare (Some t) (Some (make K )))) all",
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

/// For `I`, `G` and `R`: how a list `acc` starts, grows by `x`, and is used in the end.
const STARTS: &[&str] = &["[]", "[]", "[ K ; K ]", "(Array.to_list A )"];
const GROWTHS: &[&str] = &[
    "x :: acc",
    "if x O K then x :: K :: acc else acc",
    "if x O K then [] else x :: acc",
    "List.rev_append [ x; K ] acc",
    "if x O K then List.rev acc else x :: acc",
    "(let longer = x :: acc in if x O K then longer else K :: acc)",
    "(match acc with y :: older when y O x -> older | _ -> x :: acc)",
    "(try 9 / (x - K ) :: acc with Division_by_zero -> acc)",
];
const ENDINGS: &[&str] = &[
    "List.rev acc",
    "List.rev ( K :: acc)",
    "List.rev_append acc [ K ]",
    "List.rev_append acc acc",
    "List.rev acc @ List.rev ( K :: acc)",
];

fn filled(random: &mut Rng, text: &str) -> String {
    text.split(' ').map(|hole| word(random, hole)).collect::<Vec<_>>().join(" ")
}

fn word(random: &mut Rng, hole: &str) -> String {
    match hole {
        "K" => random.u8(..10).to_string(),
        "O" => pick(random, &["<", "<=", ">", ">="]).to_owned(),
        "I" | "G" | "R" => {
            let choices = match hole {
                "I" => STARTS,
                "G" => GROWTHS,
                _ => ENDINGS,
            };
            let text = pick(random, choices);
            filled(random, text)
        }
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
    let shape = pick(random, SHAPES);
    format!("let () = let show n = print_int n; print_char ' ' in {}", filled(random, shape))
}
