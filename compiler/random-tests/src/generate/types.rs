//! The ML types of generated programs, with the least value of each and the code that prints one.

use std::rc::Rc;

use fastrand::Rng;

/// The declarations that a program starts with, each after a word that shows that it is needed.
pub(super) const DECLARATIONS: &[(&[&str], &str)] = &[
    (&["item"], "type 'a box = { mutable item : 'a; label : string }"),
    (&["Leaf", "Fork"], "type 'a tree = Leaf | Fork of 'a tree * 'a * 'a tree"),
    (&["first", "weight"], "type 'a duo = { first : 'a; weight : float } [@@flat]"),
    (&["make", "take"], "type 'a port = { make : unit -> 'a; take : 'a -> unit }"),
    (&["fire"], "type 'a hook = { mutable fire : unit -> 'a }"),
    (&["next", "note", "id"], "type node = { id : int; mutable next : node option; mutable note : string }"),
    (&["Text"], "exception Text of string"),
    (&["Cell"], "exception Cell of string ref"),
    (&["Sink"], "exception Sink of (string -> unit)"),
    (&["Source"], "exception Source of (unit -> string)"),
    (&["each"], "let rec each f = function [] -> () | x :: rest -> f x; each f rest"),
    (&["walk"], "let rec walk f = function Leaf -> () | Fork (l, x, r) -> walk f l; f x; walk f r"),
];

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Ty {
    Unit,
    Int,
    String,
    Exn,
    Node,
    /// The type parameter of the enclosing generic function.
    Generic,
    Pair(Rc<Ty>, Rc<Ty>),
    Fun(Rc<Ty>, Rc<Ty>),
    Of(Holder, Rc<Ty>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    List,
    Option,
    Tree,
    /// A flat record.
    Duo,
    /// A record of two closures.
    Port,
    Ref,
    /// Always of two elements.
    Array,
    /// A record with a mutable field.
    Box,
    /// A record with a closure in a mutable field.
    Hook,
}

impl Holder {
    pub const CELLS: [Holder; 3] = [Holder::Ref, Holder::Array, Holder::Box];

    pub fn of(self, ty: &Ty) -> Ty {
        Ty::Of(self, Rc::new(ty.clone()))
    }
}

impl Ty {
    pub fn fun(param: &Ty, result: &Ty) -> Ty {
        Ty::Fun(Rc::new(param.clone()), Rc::new(result.clone()))
    }

    /// Built from `parts` by one type former.
    pub fn around(random: &mut Rng, parts: &[Ty]) -> Ty {
        use Holder::*;
        let [a, b] = [(); 2].map(|()| &parts[random.usize(..parts.len())]);
        match random.u8(..17) {
            0 | 1 => Ty::Pair(Rc::new(a.clone()), Rc::new(b.clone())),
            2 => Ty::fun(a, b),
            3 => Ty::fun(&Ty::Unit, b),
            4 => Ty::fun(a, &Ty::Unit),
            5 => Ty::fun(a, &Ty::fun(&Ty::Int, b)),
            6 => [Ty::Exn, Ty::Node][random.usize(..2)].clone(),
            other => {
                [List, List, Option, Tree, Duo, Port, Ref, Array, Box, Hook][usize::from(other - 7)].of(a)
            }
        }
    }

    pub fn instance(&self, argument: &Ty) -> Ty {
        let part = |part: &Ty| Rc::new(part.instance(argument));
        match self {
            Ty::Generic => argument.clone(),
            Ty::Pair(a, b) => Ty::Pair(part(a), part(b)),
            Ty::Fun(a, b) => Ty::Fun(part(a), part(b)),
            Ty::Of(holder, ty) => Ty::Of(*holder, part(ty)),
            _ => self.clone(),
        }
    }

    /// Whether `compare` gives an answer that the language defines.
    pub fn is_comparable(&self) -> bool {
        match self {
            Ty::Unit | Ty::Int | Ty::String => true,
            Ty::Exn | Ty::Node | Ty::Generic | Ty::Fun(..) | Ty::Of(Holder::Port | Holder::Hook, _) => false,
            Ty::Pair(a, b) => a.is_comparable() && b.is_comparable(),
            Ty::Of(_, ty) => ty.is_comparable(),
        }
    }

    /// A generic function's first parameter is always called `given`.
    pub fn least(&self) -> String {
        match self {
            Ty::Unit => "()".into(),
            Ty::Int => "0".into(),
            Ty::String => "\"\"".into(),
            Ty::Exn => "Not_found".into(),
            Ty::Node => "{ id = 0; next = None; note = \"\" }".into(),
            Ty::Generic => "given".into(),
            Ty::Pair(a, b) => format!("({}, {})", a.least(), b.least()),
            Ty::Fun(_, result) => format!("(fun _ -> {})", result.least()),
            Ty::Of(Holder::List, _) => "[]".into(),
            Ty::Of(Holder::Option, _) => "None".into(),
            Ty::Of(Holder::Tree, _) => "Leaf".into(),
            Ty::Of(Holder::Duo, ty) => format!("{{ first = {}; weight = 0. }}", ty.least()),
            Ty::Of(Holder::Port, ty) => format!("{{ make = (fun () -> {}); take = ignore }}", ty.least()),
            Ty::Of(Holder::Hook, ty) => format!("{{ fire = (fun () -> {}) }}", ty.least()),
            Ty::Of(Holder::Ref, ty) => format!("(ref {})", ty.least()),
            Ty::Of(Holder::Array, ty) => format!("(alloc 2 {})", ty.least()),
            Ty::Of(Holder::Box, ty) => format!("{{ item = {}; label = \"\" }}", ty.least()),
        }
    }

    /// A statement that prints all that the variable `x` leads to, calling any closure on the way.
    pub fn printer(&self) -> String {
        let of = |value: &str, ty: &Ty| format!("(let x = {value} in {})", ty.printer());
        match self {
            Ty::Unit | Ty::Generic => "()".into(),
            Ty::Int => "print_int x".into(),
            Ty::String => "print_string x".into(),
            Ty::Exn => "(match x with Text x -> print_string x | Cell x -> print_string !x | _ -> ())".into(),
            Ty::Node => {
                "(print_string x.note; match x.next with Some x -> print_int x.id | None -> ())".into()
            }
            Ty::Pair(a, b) => format!("({}; {})", of("fst x", a), of("snd x", b)),
            Ty::Fun(param, result) => {
                format!("(try {} with _ -> ())", of(&format!("x {}", param.least()), result))
            }
            Ty::Of(Holder::List, ty) => format!("each (fun x -> {}) x", ty.printer()),
            Ty::Of(Holder::Tree, ty) => format!("walk (fun x -> {}) x", ty.printer()),
            Ty::Of(Holder::Option, ty) => format!("(match x with Some x -> {} | None -> ())", ty.printer()),
            Ty::Of(Holder::Duo, ty) => format!("(print_int (int_of_float x.weight); {})", of("x.first", ty)),
            Ty::Of(Holder::Port, ty) => of("x.make", &Ty::fun(&Ty::Unit, ty)),
            Ty::Of(Holder::Hook, ty) => of("x.fire", &Ty::fun(&Ty::Unit, ty)),
            Ty::Of(Holder::Ref, ty) => of("!x", ty),
            Ty::Of(Holder::Array, ty) => format!("for i = 0 to 1 do {} done", of("x.(i)", ty)),
            Ty::Of(Holder::Box, ty) => format!("(print_string x.label; {})", of("x.item", ty)),
        }
    }
}
